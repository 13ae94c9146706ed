"""A user's function as a solver of queries."""

import math
import time
import traceback
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from dynsp_cli.errors import DynspError, quote
from dynsp_cli.network import NODE_VALUES, Ints, Network, changed
from dynsp_cli.solvers.graph.steps import values_at_nodes
from dynsp_cli.solvers.limits import STOPS, WALL_PER_CPU, LimitReached, Limits, why_stopped
from dynsp_cli.solvers.plugins.checks import Fault, checked_arcs
from dynsp_cli.solvers.plugins.confinement import confined
from dynsp_cli.solvers.plugins.problem import Problem
from dynsp_cli.solvers.plugins.stopwatch import Stopwatch
from dynsp_cli.solvers.query import Outcome, Query
from dynsp_cli.solvers.routes import Route
from dynsp_cli.support.text import number

Search = Callable[[Problem], Iterable[Any] | None]
Find = tuple[float, Ints | None]
"""The solver's own CPU seconds so far, and a path. The last find has none."""

# A solver that watches `time_left` gets this long to hand its paths over.
_GRACE_SECONDS = 0.05
_GRACE_SHARE = 0.02
# Where rivals get equal time, grace would be a head start, so it is only a share of that time.
_CPU_GRACE_SHARE = 0.1
_SILENCE_PER_CPU = 4
_LONGEST_MESSAGE = 200


def solve(
    query: Query, name: str, search: Search, file: str, pose: Callable[[Query], Problem]
) -> Outcome:
    """`file` is where the solver is written, for naming the line of an error."""
    problem, limits, trail = pose(query), query.limits, query.trail
    number_of = np.empty(len(query.graph.steps.cost), np.int32)
    number_of[query.graph.steps.row] = query.graph.exiting.number
    finds = (_within_cpu_limit if limits.is_cpu else _within_time_limit)(
        search, problem, file, limits
    )
    routes: list[Route] = []
    before, own_seconds, stopped = trail.seconds, 0.0, None
    try:
        with closing(finds):
            for own_seconds, arcs in finds:
                if arcs is not None:
                    own = _with_visits(query, number_of[arcs])
                    route = _within_budget(query, problem, arcs, own)
                    query.work["paths"] += 1
                    if _add_to_front(route, routes):
                        trail.note(route.cost, route.risk, before + own_seconds)
    except STOPS as stop:
        stopped = why_stopped(stop)
    except Fault as fault:
        raise DynspError(f"the solver {name} {fault}") from fault.__cause__
    trail.set(before + own_seconds)
    return Outcome(routes, stopped)


def _within_time_limit(
    search: Search, problem: Problem, file: str, limits: Limits
) -> Generator[Find, None, None]:
    left, began = max(limits.seconds_left, 0), time.monotonic()
    grace, make = _grace_after(left), partial(_finds, search, problem, file)
    limits.quota()
    with closing(make() if left == math.inf else confined(make, problem.deadline + grace)) as finds:
        for find in finds:
            yield find or (time.monotonic() - began, None)
            # From just before the limit to the end of the grace, nothing may stop it.
            if not -grace < limits.seconds_left < _GRACE_SECONDS:
                limits.quota()
    limits.quota()


def _within_cpu_limit(
    search: Search, problem: Problem, file: str, limits: Limits
) -> Generator[Find, None, None]:
    """Its CPU time is known only when it yields. One that stays silent goes by the wall clock."""
    left, heard, seconds = max(limits.seconds_left, 0), time.monotonic(), 0.0
    longest = left + _grace_after(left)
    make = partial(_finds, search, problem, file, left)
    with closing(confined(make, heard + WALL_PER_CPU * longest)) as finds:
        for find in finds:
            if find is not None:
                yield find
                seconds, heard = find[0], time.monotonic()
            elif time.monotonic() - heard > _SILENCE_PER_CPU * longest:
                yield (seconds := left), None
                break
    if seconds >= left:
        raise LimitReached(limits.time_up)


def _grace_after(seconds: float) -> float:
    return _GRACE_SECONDS + _GRACE_SHARE * seconds


def problem_of(
    network: Network,
    source: int,
    sink: int,
    column: int | None,
    max_delay: float | None,
    query: Query,
) -> Problem:
    """A query as the user put it: with nodes for vertices, and values in their own units."""
    usable = query.graph.open_arcs()
    if network.has_node_values:
        network = _with_nodes_in_arcs(network, source)
        usable = usable[np.isfinite(network.cost + network.risk)[usable]]
    delays = np.full(network.num_arcs, np.inf)
    delays[usable] = network.delays[usable, column]
    if network.terminals is not None:
        is_barred = network.terminals.copy()
        is_barred[[source, sink]] = False
        delays[is_barred[network.tails] | is_barred[network.heads]] = np.inf
    delays.flags.writeable = False
    return Problem(
        network,
        source,
        sink,
        delays,
        max_delay if query.has_budget else None,
        np.random.default_rng(query.seed),
        time.monotonic() + query.limits.seconds_left,
    )


def _with_nodes_in_arcs(network: Network, source: int) -> Network:
    """Each arc with the values of the node that it enters, and of the source if it leaves that."""
    totals, is_first = {}, network.tails == source
    for name, at_nodes in zip(("cost", "risk", "delays"), values_at_nodes(network), strict=True):
        totals[name] = getattr(network, name) + at_nodes[network.heads]
        totals[name][is_first] += at_nodes[source]
    return changed(
        network, **totals, reliability=np.exp(-totals["risk"]), **dict.fromkeys(NODE_VALUES)
    )


def _with_visits(query: Query, arcs: Ints) -> Ints:
    """A path of exiting arcs along links, with the steps at its nodes put in."""
    exiting, steps = query.graph.exiting, query.graph.steps
    vertices = np.append(query.source, exiting.neighbour[arcs])
    places = np.flatnonzero(exiting.first[vertices] < exiting.end[vertices])
    places = places[steps.row[exiting.first[vertices[places]]] >= steps.first_visit]
    return np.insert(arcs, places, exiting.first[vertices[places]])


def _finds(
    search: Search, problem: Problem, file: str, cpu_limit: float = math.inf
) -> Generator[Find, None, None]:
    """The clock stands still while a path is checked.

    Just past the limit, a solver that watches the time is handing over.
    """
    watch = Stopwatch(cpu_limit)
    try:
        paths = search(problem if cpu_limit == math.inf else replace(problem, _left=watch.left))
        if paths is None:
            raise Fault("returned None; it should yield its paths, or return a list of them")
        for path in paths:
            if (seconds := watch.seconds) > cpu_limit * (1 + _CPU_GRACE_SHARE * watch.is_watched):
                watch.resume_from(cpu_limit)
                break
            yield seconds, checked_arcs(path, problem)
            watch.resume_from(seconds)
    except Fault:
        raise
    except (Exception, SystemExit) as error:
        raise Fault(f"raised {described(error, file)}") from error
    yield watch.seconds, None


def described(error: BaseException, file: str) -> str:
    """An error of the user's code, with the last line of `file` that it came through."""
    lines = [
        each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == file
    ]
    place = f" at {Path(file).name}, line {lines[-1]}" if lines else ""
    message = str(error).strip().partition("\n")[0][:_LONGEST_MESSAGE]
    return f"{type(error).__name__}{place}: {message}".removesuffix(": ")


def _add_to_front(route: Route, front: list[Route]) -> bool:
    """Return whether it belongs there. `front` is cheapest first."""
    place = bisect_right(front, route.cost, key=attrgetter("cost"))
    if place and front[place - 1].risk <= route.risk:
        return False
    first = place - bool(place and front[place - 1].cost == route.cost)
    while place < len(front) and front[place].risk >= route.risk:
        place += 1
    front[first:place] = [route]
    return True


def _within_budget(query: Query, problem: Problem, arcs: Ints, exiting_arcs: Ints) -> Route:
    route = query.along(exiting_arcs)
    if route.delay > query.budget:
        raise Fault(
            f"gave the path {quote(arcs.tolist())}, whose delay of"
            f" {number(problem.delays[arcs].sum(), 14)} passes the budget of"
            f" {number(problem.max_delay or 0, 14)}"
        )
    return route
