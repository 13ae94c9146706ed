"""Why a front is empty: which limit binds, and the nearest value that would work."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from typing import Any

import numpy as np

from dynsp_cli.errors import InputError, MissingExtraError, quote
from dynsp_cli.front import Path, Status, total_getter
from dynsp_cli.model.objectives import TOTAL_OF, Objective, Total
from dynsp_cli.network import open_arcs
from dynsp_cli.questions.paths import paths_of
from dynsp_cli.questions.queries import Memos, outcome_of, query_of
from dynsp_cli.questions.question import LIMIT_OF, Question, with_infinite_closed
from dynsp_cli.questions.starts import Start
from dynsp_cli.solvers.bounds.backward_search import BY_COST, BY_DELAY, search_backwards
from dynsp_cli.solvers.limits import STOPS, LimitReached, Limits, why_stopped
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.registry import DEFAULT_SOLVER, SOLVERS, configure
from dynsp_cli.streets.geography import has_geography
from dynsp_cli.streets.nearest import index_of
from dynsp_cli.streets.pieces import reached
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import chance, number

_DIGITS = 14
# The value at which a column's limit would do is looked for only while that is quick.
_MOST_EASED = 4
_MOST_LABELS = 200_000
_TOUCHING_METRES = 0.01


def explain(
    question: Question, start: Start, query: Query, binding: Sequence[str]
) -> tuple[Status, str]:
    """An exact solver has proven the front empty, so a limit can cut short only the reason."""
    try:
        return _explained(question, start, query, binding)
    except STOPS as stop:
        if not SOLVERS[question.solver].is_exact:
            raise
        return "infeasible", f"no path meets the limits; the search for why {why_stopped(stop)}"


def _explained(
    question: Question, start: Start, query: Query, binding: Sequence[str]
) -> tuple[Status, str]:
    limited, solver = question.limits_at(start).keys(), SOLVERS[question.solver]
    is_plain = not query.has_clock and limited == {question.order_at(start)[2]} == {"delay"}
    is_plain &= not question.column_limits
    least = search_backwards(query, BY_DELAY if is_plain else BY_COST).from_source
    if least == np.inf or question.has_closed_end:
        return "infeasible", _why_unreachable(question)
    if is_plain and least > query.budget and not question.is_filtered:
        least /= query.third.units.scale
        return "infeasible", _shortfall("delay", least, question, start)

    def has_paths() -> bool:
        if is_plain:
            return least <= query.budget
        constrained = question._replace(delay_rule="constrain")
        return _best("cost", constrained, start, query.limits) is not None

    if not solver.is_exact and has_paths():
        finder = "the ants" if solver.module.startswith("colonies") else question.solver
        return "heuristic", f"{finder} brought back no path, though one exists"
    if question.is_general and question.column_limits:
        is_possible = _best("cost", question._replace(column_limits=()), start, query.limits)
        binding = [name for name, _ in question.column_limits] if is_possible else ()
    if binding:
        return "infeasible", _binding_columns(question, start, query, binding)
    reason = _binding_limits(question, start, query.limits)
    if question.is_filtered and has_paths():
        reason += "; other paths fit, and the delay rule constrain finds them"
    return "infeasible", reason


def _why_unreachable(question: Question) -> str:
    network = question.network
    source, sink = (quote(network.nodes[end]) for end in (question.source, question.sink))
    reason = f"nothing leads from the source {source} to the sink {sink}"
    if network.stops:
        return f"{reason} by way of its stops"
    if question.has_closed_end:
        return f"{reason}, since one of them is avoided"
    with suppress(InputError, MissingExtraError):
        if has_geography(question.landing.whole) and (gap := _gap(question)):
            return f"{reason}: they lie in different pieces of the network, {gap}"
    hindrances = _hindrances(question)
    return reason + f" with {' and '.join(hindrances)}" * bool(hindrances)


def _hindrances(question: Question) -> list[str]:
    """The rules that are enough to part the ends, or else all that do so together."""
    network, size = question.network, question.network.num_nodes
    is_open = open_arcs(network)
    if (column := question.starts[0].column) is not None and len(question.starts) == 1:
        is_open &= np.isfinite(network.delays[:, column])
    leaves_source = network.tails == question.source
    is_open &= (network.tails < question.landing.whole.num_nodes) | leaves_source
    barred: dict[str, Any] = {}
    if question.closures is not None:
        barred["those closures"] = np.isin(np.arange(network.num_arcs), question.closures.arcs)
    if question.landing.whole.terminals is not None and network.terminals is not None:
        barred["its zones"] = network.terminals[network.tails] & ~leaves_source

    def is_reached(*stretches: Any) -> bool:
        roots = np.array([question.source])
        for own in stretches:
            arcs = is_open & own
            roots = np.flatnonzero(reached(network.tails[arcs], network.heads[arcs], size, roots))
        return question.sink in roots

    if not is_reached(True):
        return ["its one-way streets"] * (network.origin.bars is not None)
    if alone := [name for name, is_barred in barred.items() if not is_reached(~is_barred)]:
        return alone
    is_free = ~np.any([np.zeros_like(is_open), *barred.values()], axis=0)
    if not is_reached(is_free):
        return list(barred)
    names, local = list(barred), network.local
    if local is not None:
        own = is_free & local
        if network.turns is None or not is_reached(own, is_free & ~local, own):
            return [*names, "private roads only at its ends"]
    return names + ["its rules for turns"] * (network.turns is not None)


def _gap(question: Question) -> str | None:
    """Where the pieces with the two ends come nearest, if those are two."""
    network = question.landing.whole
    index = index_of(network, "a map")
    ends = map(question.landing.whole_node, (question.source, question.sink))
    piece, other = index.pieces[list(ends)].tolist()
    if piece == other:
        return None
    node, distance = index.gap(piece, other)
    if distance == np.inf:
        return None
    # Lines that touch and are not joined are kept apart by the rule, or by their levels.
    flag = option("tolerance" if distance >= _TOUCHING_METRES else "junctions")
    return (
        f"which come within {index.where.distance_text(distance)} of each other at the node"
        f" {quote(network.nodes[node])} ({index.where.point_text(index.where.nodes[node])})"
        + f"; see {flag}"
        * network.origin.is_joined_by_place
    )


def _binding_limits(question: Question, start: Start, limits: Limits) -> str:
    """For a front that is empty even without the limits on columns."""
    limited, causes = question.limits_at(start), []
    with suppress(*[LimitReached] * bool(question.column_limits)):
        own = limits.with_labels(_MOST_LABELS) if question.column_limits else limits
        causes = list(_shortfalls(question, start, own))
    if causes:
        has_others = len(limited) + len(question.column_limits) > 1
        return "with the other limits kept, " * has_others + "; or ".join(causes)
    if names := [name for name, _ in question.column_limits]:
        reason = _binding_limits(question._replace(column_limits=()), start, limits)
        return f"even without the limit on {' and '.join(names)}, {reason}"
    if limited and (path := _best("cost", *_eased(question, start, *limited), limits)):
        totals = ", ".join(
            f"{name} {(chance if name == 'reliability' else number)(getattr(path, name), _DIGITS)}"
            for name in TOTAL_OF
        )
        return f"more than one limit must ease; the cheapest path has {totals}"
    if start.is_arrival:
        return "every path would have to begin before the first period"
    return "every path meets a link that stays closed from the last period on"


def _shortfalls(question: Question, start: Start, limits: Limits) -> Iterator[str]:
    for objective, total in TOTAL_OF.items():
        is_limited = total in question.limits_at(start)
        if is_limited and (path := _best(objective, *_eased(question, start, total), limits)):
            yield _shortfall(objective, getattr(path, objective), question, start)


def _binding_columns(question: Question, start: Start, query: Query, binding: Sequence[str]) -> str:
    """No path keeps the `binding` limits and those on the totals. Nearest values may be hard."""
    limited, most_of = question.limits_at(start), dict(question.column_limits)
    limits, causes = query.limits.with_labels(_MOST_LABELS), list[str]()
    with suppress(LimitReached):
        for name in binding if len(binding) <= _MOST_EASED else ():
            others = tuple(each for each in question.column_limits if each[0] != name)
            if path := _best(name, question._replace(column_limits=others), start, limits):
                least = total_getter(name)(path)
                causes.append(
                    f"the least possible {name} is {number(least, _DIGITS)},"
                    f" above the limit of {number(most_of[name], _DIGITS)}"
                )
        causes += _shortfalls(question, start, limits) if len(binding) <= _MOST_EASED else ()
    if causes:
        is_one = len(limited) + len(most_of) == 1
        return "with the other limits kept, " * (not is_one) + "; or ".join(causes)
    totals: list[str] = [name for name, total in TOTAL_OF.items() if total in limited]
    *names, last = totals + list(binding)
    if not names:
        return f"no path keeps the limit on {last}"
    return f"no path keeps the limits on {', '.join(names)} and {last} together"


def _eased(question: Question, start: Start, *totals: Total) -> tuple[Question, Start]:
    """With no limit on these totals."""
    lifted: dict[str, Any] = {LIMIT_OF[total]: None for total in totals}
    start = start._replace(most_delay=None) if "delay" in totals else start
    return question._replace(**lifted), start


def _best(objective: Objective, question: Question, start: Start, limits: Limits) -> Path | None:
    """Under the rule filter it is the best on the front, since no other could be returned."""
    question = question._replace(
        objectives=question.objectives if question.is_filtered else (objective,),
        closures=with_infinite_closed(question.network, (objective,), question.closures),
        solver=DEFAULT_SOLVER,
        solve=configure(DEFAULT_SOLVER, {}),
        epsilon=0.0,
        forecast=None,
    )
    with closing(Memos()) as memos:
        query = query_of(question, start, limits, memos)
        outcome = outcome_of(question, start, query)
    if outcome.stopped is not None:
        raise LimitReached(outcome.stopped)
    paths = paths_of(question, start, query, outcome.routes)[0]
    return min(paths, key=total_getter(objective), default=None)


def _shortfall(objective: Objective, best: float, question: Question, start: Start) -> str:
    if objective == "cost":
        limit = number(question.max_cost or 0, _DIGITS)
        return f"the least possible cost is {number(best, _DIGITS)}, above the limit of {limit}"
    if objective == "reliability":
        # A limit on reliability has almost no tolerance, so the value is rounded down.
        shown = float(number(best, _DIGITS - 2))
        if shown > best * (1 + 1e-15):
            shown -= 10.0 ** (math.floor(math.log10(best)) - _DIGITS + 3)
        limit = chance(question.min_reliability or 0, _DIGITS)
        return f"the best possible reliability is {number(shown)}, below the limit of {limit}"
    limits = {"the budget of {}": question.max_delay}
    limits["the {} from the earliest departure"] = start.most_delay
    given = {text: most for text, most in limits.items() if most is not None}
    passed = [text.format(number(most, _DIGITS)) for text, most in given.items() if most < best]
    subject = "the least possible delay is"
    if question.is_filtered:
        subject = "the quickest path on the front has a delay of"
    return f"{subject} {number(best, _DIGITS)}, above {' and '.join(passed)}"
