"""Putting a question to its solver, one start at a time."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from dynsp_cli.model.dominance import on_front
from dynsp_cli.model.objectives import Total, sum_of
from dynsp_cli.network import Ints
from dynsp_cli.questions.closures import Closures
from dynsp_cli.questions.question import Question
from dynsp_cli.questions.starts import Start
from dynsp_cli.questions.totals import with_totals
from dynsp_cli.solvers.bounded import stages
from dynsp_cli.solvers.bounded.by_totals import routes_along
from dynsp_cli.solvers.bounded.ties import timed_front
from dynsp_cli.solvers.graph.cache import cache_of
from dynsp_cli.solvers.graph.graph import Graph
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.pace import DELAY, FROZEN, Timing
from dynsp_cli.solvers.query import Outcome, Query, Region
from dynsp_cli.solvers.registry import DEFAULT_SOLVER, SOLVERS
from dynsp_cli.solvers.resources import Resource
from dynsp_cli.solvers.routes import Routes, best_routes, quickest_of_ties
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.totals import Totals
from dynsp_cli.solvers.trail import Trail
from dynsp_cli.support.recent import Recent

# The rest of epsilon goes to thinning what the search finds.
_SEARCH_SHARE = 0.6
_MOST_MEMOS = 8


class Memos(Recent[Memo]):
    """For one sink, a memo for each of the few graphs last searched."""

    def __init__(self) -> None:
        super().__init__(_MOST_MEMOS, Memo.close)

    def of(self, graph: Graph) -> Memo:
        return self.get(graph, Memo)

    def close(self) -> None:
        for memo in self.values():
            memo.close()


def query_of(question: Question, start: Start, limits: Limits, memos: Memos) -> Query:
    """The solver sees the totals in the question's order, as cost, risk and delay."""
    cache, order = cache_of(question.network, start.is_arrival), question.order_at(start)
    graph, third = question.view_at(start, order)
    stated, timing = question.limits_at(start), FROZEN
    if start.clock is not None:
        timing = Timing(order.index("delay"), start.pace(graph.steps), FROZEN.latest)
        horizon = start.horizon(cache.longest_last_delay)
        stated["delay"] = min(stated.get("delay", np.inf), horizon) + 2 * timing.pace.rounding
    most_cost, most_risk, budget = (
        criterion.units.limit(stated[total], graph.num_vertices) if total in stated else np.inf
        for total, criterion in zip(order, (graph.cost, graph.risk, third), strict=True)
    )
    ends = (question.source, question.sink)[:: -1 if start.is_arrival else 1]
    factor = 1 + _SEARCH_SHARE * question.epsilon * (not question.is_filtered)
    # A third total that is 0 throughout breaks no tie. Under the clock, only time can.
    has_ties = timing.total == DELAY or (
        timing is FROZEN and question.solver == DEFAULT_SOLVER and not third.is_zero
    )
    is_lone, keeps_ties = len(question.minimised_at(start)) == 1, has_ties and factor == 1
    query = Query(
        graph,
        *graph.transformation.ends(*ends),
        third,
        budget,
        Region(most_cost, most_risk, is_lone, factor, keeps_ties),
        timing,
        limits,
        cache,
        memos.of(graph),
        Counter(),
        Trail(),
        question.seed,
        question.forecast,
        None if start.is_arrival else question.fellows,
    )
    return with_totals(question, start, query) if question.is_general else query


def outcome_of(question: Question, start: Start, query: Query) -> Outcome:
    """Run the solver, and keep the non-dominated routes within the limits.

    A route that drives over its own source or sink is never the better for it, but may tie. Only
    then are those arcs closed, since other trips and shortcuts share the graph as it is.
    """
    outcome = _outcome_within_limits(question, start, query)
    is_exact = SOLVERS[question.solver].is_exact and not (question.epsilon or outcome.stopped)
    if not may_pass_ends(question, start, query, is_exact):
        return outcome
    passing = question.landing.arcs_past(question.source, question.sink)
    is_passing = np.isin(query.graph.steps.row, passing)
    routes = Routes.of(outcome.routes)
    routes = routes[np.array([not is_passing[arcs].any() for arcs in routes.walks()], np.bool_)]
    if len(routes) == len(outcome.routes):
        return outcome
    if outcome.stopped is not None:
        return Outcome(routes, outcome.stopped)
    closed = passing if question.closures is None else np.union1d(passing, question.closures.arcs)
    closures = (question.closures or Closures(closed))._replace(arcs=closed)
    with closing(Memos()) as memos:
        question = question._replace(closures=closures, fellows=None, forecast=None)
        own = query_of(question, start, query.limits, memos)
        own = own._replace(work=query.work, trail=query.trail)
        return _outcome_within_limits(question, start, own)


def may_pass_ends(question: Question, start: Start, query: Query, is_exact: bool) -> bool:
    """Whether a route that is found may drive over its own source or sink."""
    causes = question.landing.parts, question.network.turns, question.network.local
    can_pass = any(each is not None for each in causes) and not question.network.stops
    return can_pass and not (is_exact and _detours_lose(question, start, query))


def _detours_lose(question: Question, start: Start, query: Query) -> bool:
    """Whether every link adds to some objective. Under the clock, a detour may replace a wait."""
    totals = tuple(question.minimised_at(start))

    def check() -> bool:
        network = question.network
        values = {"cost": network.cost, "risk": network.risk}
        if start.column is not None:
            values["delay"] = network.delays[:, start.column]
        return any((values[total] > 0).all() for total in totals if total in values)

    return query.cache.kept(("detours lose", totals, start.column), check)


def _outcome_within_limits(question: Question, start: Start, query: Query) -> Outcome:
    """A column's limit enters the search only once a route has broken it.

    So one that does not bind costs next to nothing.
    """
    if query.totals is not None:
        return _general_outcome(question, query, query.totals)
    outcome, binding = _outcome_within_totals(question, start, query), dict[Total, Resource]()
    waiting = _resources(question, start, query)
    while waiting:
        walks = [route.arcs for route in outcome.routes]
        fits = {name: list(map(each.admits, walks)) for name, each in waiting.items()}
        routes = [
            route for route, *own in zip(outcome.routes, *fits.values(), strict=True) if all(own)
        ]
        if len(routes) == len(walks):
            break
        if outcome.stopped is not None:
            return Outcome(routes, outcome.stopped)
        binding |= {name: waiting.pop(name) for name, own in fits.items() if not all(own)}
        # Without a budget, a frozen delay is no part of this search.
        keeps_ties = query.wanted.keeps_ties and (query.has_budget or query.has_clock)
        own = query._replace(
            wanted=query.wanted._replace(keeps_ties=keeps_ties),
            resources=tuple(
                each._replace(amounts=each.amounts.clip(0, 2 * each.most + 1))
                for each in binding.values()
            ),
            known_routes=routes,
            work=Counter(),
        )
        outcome = question.solve(own)
        query.work.update(own.work)
        outcome = _best_of(own, outcome._replace(routes=query.all_timed(outcome.routes)))
    columns = {sum_of(name): name for name, _ in question.column_limits}
    names = tuple(columns[total] for total in binding if total in columns)
    return outcome._replace(binding=names) if names else outcome


def _general_outcome(question: Question, query: Query, totals: Totals) -> Outcome:
    if question.has_closed_end:
        return Outcome([])
    if question.stays:
        routes = routes_along(query, totals, _walks_that_stay(question, query))
        return Outcome(routes[(totals.most >= routes.totals.T).all(axis=1)])
    outcome = question.solve(query)
    if not question.is_filtered or totals.delay == NONE:
        return outcome
    routes = Routes.of(outcome.routes)
    is_on_time = routes.totals[totals.delay] <= query.budget
    return outcome if is_on_time.all() else Outcome(routes[is_on_time], outcome.stopped)


def _resources(question: Question, start: Start, query: Query) -> dict[Total, Resource]:
    """The limits on columns, and on the totals whose places in the search columns have taken."""
    cache = query.cache
    limits = {
        sum_of(name): (cache.criterion(sum_of(name)), most) for name, most in question.column_limits
    }
    for total, most in question.displaced_limits(start).items():
        limits[total] = cache.criterion(total), most
    return {
        total: Resource(own.values, own.units.limit(most, query.graph.num_vertices))
        for total, (own, most) in limits.items()
    }


def _outcome_within_totals(question: Question, start: Start, query: Query) -> Outcome:
    if question.has_closed_end:
        return Outcome([])
    if question.stays:
        routes = query.all_timed(list(map(query.along, _walks_that_stay(question, query))))
        return Outcome(query.wanted.among([own for own in routes if own.delay <= query.budget]))
    solved, column = partial(_solved, question, start, query), None
    if query.has_clock and query.deadline < np.inf:
        column = query.timing.pace.steady_column(query.deadline)
    # Trips that end in the period in which they begin are alike.
    outcome = solved() if column is None else query.shared((column, query.budget), solved)
    return _best_of(query, outcome)


def _best_of(query: Query, outcome: Outcome) -> Outcome:
    routes = query.wanted.among(outcome.routes)
    if query.wanted.keeps_ties:
        return outcome._replace(routes=quickest_of_ties(routes, query.graph.margins))
    return outcome._replace(routes=best_routes(routes))


def _walks_that_stay(question: Question, query: Query) -> list[Ints]:
    """The path of one node, unless that node's own values rule it out."""
    graph, steps, visits = query.graph, query.graph.steps, np.empty(0, dtype=np.int32)
    if question.network.has_node_values:
        row = steps.first_visit + question.source
        visits = graph.exiting.number[
            (steps.row == row) & (graph.exiting.neighbour != graph.nowhere)
        ]
        if not len(visits) and (steps.cost[row] or steps.risk[row] or steps.delays[row].any()):
            return []
    return [visits[:1]]


def _solved(question: Question, start: Start, query: Query) -> Outcome:
    solve, solver = question.solve, SOLVERS[question.solver]
    if solver.plugin is not None:
        from dynsp_cli.solvers.plugins.running import problem_of

        terms = question.network, question.source, question.sink, start.column, question.max_delay
        solve = partial(solve, pose=partial(problem_of, *terms))  # type: ignore[call-arg]
    if question.order_at(start)[2] not in question.limits_at(start):
        return _without_limit(solve, query)
    if not question.is_filtered:
        return solve(query)

    free = _without_limit(solve, query._replace(budget=start.budget_to_arrive(query)))
    front = best_routes(query.wanted.among(free.routes))
    is_timed = query.has_clock or query.wanted.keeps_ties
    timed = free.routes if is_timed else query.all_timed(front)
    routes = [route for route in timed if route.delay <= query.budget]
    if len(routes) == len(timed) or free.stopped is not None:
        return Outcome(routes, free.stopped, free.epsilon if len(routes) == len(timed) else None)
    if is_timed or not solver.is_exact:
        return Outcome(routes)
    # A point whose path is late may have another path, tied with it, that is on time.
    on_time = solve(query)
    is_tied = on_front([route[:2] for route in on_time.routes], [route[:2] for route in front])
    routes += [route for route, own in zip(on_time.routes, is_tied, strict=True) if own]
    return Outcome(routes, on_time.stopped)


def _without_limit(solve: Callable[[Query], Outcome], query: Query) -> Outcome:
    """The front where the budget, if any, only rules out the paths that never arrive."""
    free = query.free_outcome(solve)
    if not (query.is_budget_timed or query.wanted.keeps_ties):
        return free
    if query.wanted.keeps_ties and free.routes and not (free.ties or free.stopped):
        # The paper's solvers keep no ties.
        ties = query.shared("ties", lambda: stages.solve(query.without_budget()).ties)
        free = free._replace(ties=ties)
    front = best_routes(query.wanted.among(free.routes))
    timed = timed_front(query, free._replace(routes=front))
    routes = (
        timed
        if query.budget == np.inf
        else [route for route in timed if route.delay <= query.budget]
    )
    if len(routes) == len(timed):
        return free._replace(routes=routes)
    if free.stopped is not None:
        return Outcome(routes, free.stopped)
    outcome = solve(query)  # Other paths may take the place of those that are stuck.
    fitting = query.wanted.among(outcome.routes)
    return outcome._replace(routes=quickest_of_ties(fitting, query.graph.margins))
