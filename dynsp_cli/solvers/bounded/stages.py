"""The default exact solver: searches that lower bounds prune, with dearer bounds only on demand.

A query begins with the cheapest bounds. Whenever its search has run about as long as better ones
would take to compute, it gets those and goes on from the points found:

1. More and more weightings (`bounds.lagrangian`), in `zone_search`.
2. With cycles: `bounds.backward_fronts` as well, and labels in order of delay.

With resources it is step 1 alone, under the budget of `surrogate`. Without a budget there are
`two_criteria`, whose labels are far cheaper, and trips from one source may share a search
(`many_sinks`).

Under the clock the bounds are on the delays of `windows`, and labels keep their true times. Without
it, a graph that is asked enough earns a hierarchy (`accounts`). Fronts without a budget are then
found `by_lanes`, and those with one on its `core`. `tuning` says when to move on.

All that is for two objectives, where it pays. More, and values that follow the clock, go
`by_totals`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from dynsp_cli.solvers.bounded import by_totals
from dynsp_cli.solvers.bounded.accounts import account_of, vertices_searched
from dynsp_cli.solvers.bounded.by_lanes import ByLanes
from dynsp_cli.solvers.bounded.lane_search import Searches
from dynsp_cli.solvers.bounded.many_sinks import shared_outcome
from dynsp_cli.solvers.bounded.progress import Progress
from dynsp_cli.solvers.bounded.surrogate import best_weights, summed, with_rooms
from dynsp_cli.solvers.bounded.ties import timed_front
from dynsp_cli.solvers.bounded.tuning import TUNING, Tuning
from dynsp_cli.solvers.bounded.two_criteria import TwoCriteria
from dynsp_cli.solvers.bounded.windows import relaxed
from dynsp_cli.solvers.bounded.zone_search import ZoneSearch
from dynsp_cli.solvers.bounds.lagrangian import LagrangianBounds
from dynsp_cli.solvers.hierarchy.core import Core
from dynsp_cli.solvers.limits import STOPS, LimitReached, why_stopped
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.query import Outcome, Query
from dynsp_cli.solvers.resources import Resource
from dynsp_cli.solvers.routes import best_routes, retraced, without_loops

# When a limit stops the search without the budget, about this many of its routes are timed.
_MOST_TIMED = 200


def solve(query: Query, tuning: Tuning = TUNING) -> Outcome:
    query.work.update(bounds=0, labels=0, expanded=0)
    if query.totals is not None:
        return by_totals.solve(query, query.totals, tuning)
    if (outcome := shared_outcome(query)) is not None:
        return outcome
    outcome = _search(query, tuning)
    if query.graph.is_acyclic or (outcome.stopped is None and query.wanted.factor == 1):
        return outcome
    # A route that is not on the front may have gone round a loop that weighs something.
    heads, walks = query.graph.exiting.neighbour, best_routes(outcome.routes)
    routes = [query.along(without_loops(query.source, heads, walk.arcs)) for walk in walks]
    return outcome._replace(routes=list(map(query.timed, routes)) if query.has_clock else routes)


def _search(
    query: Query, tuning: Tuning, stage: Callable[[Query, Tuning, Progress], Outcome] | None = None
) -> Outcome:
    """From the first stage that suits the query, unless one is given."""
    limits, progress = query.limits, Progress(query)
    outer, limits.progress = limits.progress, progress
    with progress.owner as memo:
        try:
            is_new = query.is_objective_timed and query.window is None
            if (bounded := relaxed(query, memo) if is_new else query) is None:
                return Outcome([])
            find = _within_budget if query.has_budget else _without_budget
            find = _with_resources if query.resources else find
            outcome = (stage or find)(bounded, tuning, progress)
            return outcome if outcome.stopped else outcome._replace(epsilon=query.wanted.factor - 1)
        except STOPS as stop:
            return progress.outcome()._replace(stopped=why_stopped(stop))
        finally:
            limits.progress = outer


def _without_budget(query: Query, tuning: Tuning, progress: Progress) -> Outcome:
    if query.graph.is_acyclic and len(query.delay) > tuning.most_ordered_acyclic_arcs:
        return _by_zones(_free_relaxation(query), tuning, progress)
    account = None if query.has_clock or query.graph.is_acyclic else account_of(query, tuning)
    work_before = vertices_searched(query.work)

    def by_lanes(work_at_stake: float) -> Outcome | None:
        nonlocal account
        if not isinstance(searches := account and account.earned(query, work_at_stake), Searches):
            return None
        search, account = searches.one_for(progress.owner), None
        return ByLanes(query, search, partial(_free_relaxation, query)).run(tuning, progress)

    if (outcome := by_lanes(0.0)) is None:
        plain = progress.stage = TwoCriteria(query, tuning, progress.owner)
        outcome = plain.run() or by_lanes(tuning.work_at_stake * plain.price)
        if outcome is None:
            progress.stage = plain
            outcome = plain.within_hull()
    if account is not None:
        account.pay_in(vertices_searched(query.work) - work_before)
    return outcome


def _within_budget(query: Query, tuning: Tuning, progress: Progress) -> Outcome:
    relaxation = progress.stage = LagrangianBounds(query)
    free = _free_relaxation(query)
    if not free.compute(tuning.acyclic_weightings[0] if query.graph.is_acyclic else 2):
        return Outcome([])
    known = query.all_timed(free.front)
    relaxation.learn(known)
    # The front without a budget is the answer if all of it is on time. Try it only if its two
    # ends are, since it may be far larger than the front within the budget.
    if all(route.delay <= query.budget for route in known):
        outcome = query.free_outcome(partial(_search, tuning=tuning))
        if outcome.stopped is not None:
            sample = outcome.routes[:: len(outcome.routes) // _MOST_TIMED + 1]
            relaxation.learn(list(map(query.timed, sample)))
            raise LimitReached(outcome.stopped)
        routes = timed_front(query, outcome)
        if all(route.delay <= query.budget for route in routes):
            return Outcome(routes)
        relaxation.learn(routes)
        known += routes
    if query.is_budget_timed:
        if (bounded := relaxed(query, query.memo)) is None:
            return Outcome([])
        relaxation = LagrangianBounds(bounded)
        relaxation.learn(known)
    if query.has_clock or query.graph.is_acyclic:
        return _by_zones(relaxation, tuning, progress)
    account, work_before = account_of(query, tuning), vertices_searched(query.work)

    def on_core(work_ahead: float) -> Outcome | None:
        core = account.earned(query, work_ahead)
        return _by_core(core, query, tuning) if isinstance(core, Core) else None

    outcome = _by_zones(relaxation, tuning, progress, on_core)
    account.pay_in(vertices_searched(query.work) - work_before)
    return outcome


def _by_core(core: Core, query: Query, tuning: Tuning) -> Outcome:
    with Memo() as memo:
        own, lift = core.posed(query, memo)
        outcome = _search(own, tuning, _from_zones)
    if outcome.stopped is not None and outcome.epsilon is None:
        raise LimitReached(outcome.stopped)  # The whole graph has more to show.
    return outcome._replace(routes=retraced(outcome.routes, lift))


def _from_zones(query: Query, tuning: Tuning, progress: Progress) -> Outcome:
    return _by_zones(LagrangianBounds(query), tuning, progress)


def _with_resources(query: Query, tuning: Tuning, progress: Progress) -> Outcome:
    """Under the clock, the budget stays that on the time."""
    if query.is_budget_timed and query.has_budget:
        if (bounded := relaxed(query, query.memo)) is None:
            return Outcome([])
        query = bounded
    elif query.has_budget and not query.has_clock:
        query = query._replace(resources=(*query.resources, Resource(query.delay, query.budget)))
    resources, known = with_rooms(query), list(query.known_routes)
    if (resources.room[query.source] < 0).any():
        return Outcome([])
    relaxation = LagrangianBounds(query)
    stages = tuning.resource_weightings
    for stage, num_weightings in enumerate(stages):
        if stage < 2 and not query.has_clock:  # Even weights are tried first, since they are free.
            weights = np.ones(len(query.resources))
            if stage:
                weights, routes = best_weights(query, relaxation.middle())
                known += routes + relaxation.front
            relaxation = LagrangianBounds(summed(query, weights))
        progress.stage = relaxation
        relaxation.learn([relaxation.query.along(route.arcs) for route in known])
        if not relaxation.compute(num_weightings):
            return Outcome([])
        size = num_weightings * max(relaxation.num_vertices_bounded, 1)
        allowed = tuning.resource_expansions + tuning.zone_per_bound * size
        is_last = (
            stage + 1 == len(stages) or size * stages[-1] / num_weightings > tuning.most_bounds
        )
        search = progress.stage = ZoneSearch(relaxation, resources=resources)
        if search.run(np.inf if is_last and stage else allowed):
            break
    return search.outcome()


def _free_relaxation(query: Query) -> LagrangianBounds:
    """The bounds without a budget, which all start times share."""
    return query.shared("free bounds", lambda: LagrangianBounds(query.without_budget()))


def _by_zones(
    relaxation: LagrangianBounds,
    tuning: Tuning,
    progress: Progress,
    instead: Callable[[float], Outcome | None] = lambda _: None,
) -> Outcome:
    """Before each stage, `instead` is told its price, and may answer in its place."""
    query = relaxation.query
    if query.window is not None:
        relaxation.learn([query.window.quickest])
    stages, last, next_size = tuning.acyclic_weightings, np.inf, 0.0
    if not query.graph.is_acyclic:
        stages, last = tuning.budget_weightings, tuning.weightings_for_fronts
    for num_weightings, next_count in zip(stages, [*stages[1:], last], strict=True):
        progress.stage = relaxation
        if (outcome := instead(next_size)) is not None:
            return outcome
        if not relaxation.compute(num_weightings):
            return Outcome(relaxation.front)
        next_size = next_count * max(relaxation.num_vertices_bounded, 1)
        allowed = tuning.zone_expansions + tuning.zone_per_bound * next_size
        search = progress.stage = ZoneSearch(relaxation)
        if search.run(allowed if next_size <= tuning.most_bounds else np.inf):
            return search.outcome()
        del search  # The next bounds need its memory.
    progress.stage = relaxation
    return instead(next_size) or _by_delay(relaxation, tuning, progress)


def _by_delay(relaxation: LagrangianBounds, tuning: Tuning, progress: Progress) -> Outcome:
    progress.stage, (coarse, fine) = relaxation, tuning.blurs
    if relaxation.sketch_backwards() < tuning.widest_gap_to_sketch:
        ZoneSearch(relaxation, is_by_delay=True, blur=coarse).run(np.inf)
    relaxation.add_fronts()
    relaxation.compute(tuning.last_weightings)
    ZoneSearch(relaxation, is_by_delay=True, blur=fine).run(np.inf)
    search = progress.stage = ZoneSearch(relaxation, is_by_delay=True)
    search.run(np.inf)
    return search.outcome()
