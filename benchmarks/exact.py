"""`bounded` against the peers and `extended`.

Generated rows total three networks, on which nothing was tuned. All solvers get the same numbers:
risks are rounded to whole units, which the peers need. Boost must give the same points. The two
BOA* programs do not print their fronts, so the size is what is checked.

The solvers take turns for five rounds on one network, and the median counts. A peer that is stopped
is compared on the queries that it began. For every solver, reading the network, indexing its arcs
and listing a path's nodes are left out. Memory is what the query allocates.
"""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import click
import numba
import numpy as np

from benchmarks.peers import NotRun, Peers, Timing
from benchmarks.workloads import INSTANCES, Trip, workloads
from dynsp_cli import Front
from dynsp_cli.network import Floats, Ints
from dynsp_cli.reports.document import Table, shown
from dynsp_cli.solvers.graph.cache import cache_of

Contender = Callable[[Trip, Front, float], Timing]

_ROUNDS = 5
# A run this long is steady enough without a repeat.
_LONG_SECONDS = 2.0
_SECONDS_PER_ROW = 40.0
_FLOOR = "one backward pass"


def tables(peers: Peers) -> Iterator[Table]:
    rows = []
    for name, trips in workloads():
        click.echo(f"Measuring {name}", err=True)
        fronts = [trip.solved() for trip in trips]
        contenders = _contenders(name, trips[0], peers)
        for solver, (own, other) in _race(contenders, trips, fronts).items():
            row: dict[str, Any] = (
                {"Work": name, "Paths": sum(map(len, fronts))} if solver == "bounded" else {}
            )
            rows.append(row | {"Solver": solver} | _cells(own, other))
    yield Table.of("exact", "Exact solvers", "Totals over each row's queries.", rows)


def _contenders(name: str, trip: Trip, peers: Peers) -> dict[str, Contender]:
    contenders: dict[str, Contender] = {"bounded": partial(_ours, "bounded")}
    if cache_of(trip.network).view(0).graph.is_acyclic:
        contenders |= {"extended": partial(_ours, "extended"), "Boost": peers.boost}
    if trip.budget is None:
        contenders |= {"Enhanced BOA*": peers.enhanced_boa, "BOA*": peers.boa}
        contenders["astar"] = partial(_ours, "astar")
    else:
        contenders |= {"cspy, cheapest path only": peers.cspy}
    return contenders | ({_FLOOR: _floor} if name in INSTANCES else {})


def _race(
    contenders: dict[str, Contender], trips: list[Trip], fronts: list[Front]
) -> dict[str, tuple[float, Timing | NotRun]]:
    """Each solver's total, beside that of `bounded` on the same queries.

    A first round checks the answers. The timed rounds take the solvers in turn, so that a busy
    spell on the machine slows them alike.
    """
    timings: dict[str, list[Timing]] = {solver: [] for solver in contenders}
    absent: dict[str, NotRun] = {}
    for trip, front in zip(trips, fronts, strict=True):
        samples: dict[str, list[Timing]] = {}
        for solver, contender in contenders.items():
            if solver in absent or any(timing.is_cut_short for timing in timings[solver]):
                continue
            spent = sum(timing.seconds for timing in timings[solver])
            try:
                samples[solver] = [contender(trip, front, max(_SECONDS_PER_ROW - spent, 1))]
            except NotRun as reason:
                absent[solver] = reason
        for _ in range(_ROUNDS):
            for solver, own in samples.items():
                if own[0].seconds < _LONG_SECONDS and not own[0].is_cut_short:
                    own.append(contenders[solver](trip, front, _SECONDS_PER_ROW))
        for solver, own in samples.items():
            seconds = statistics.median(timing.seconds for timing in own[1:] or own)
            megabytes = (
                _peak_allocation(trip, solver)
                if solver in ("bounded", "extended", "astar")
                else own[0].megabytes
            )
            timings[solver].append(own[0]._replace(seconds=seconds, megabytes=megabytes))
    return {
        solver: (
            _total(timings["bounded"][: len(own) or 1]).seconds,
            absent.get(solver) or _total(own),
        )
        for solver, own in timings.items()
    }


def _total(timings: list[Timing]) -> Timing:
    seconds, megabytes, labels, cut_short = zip(*timings, strict=True)
    return Timing(
        sum(seconds), max(megabytes), None if None in labels else sum(labels), any(cut_short)
    )


def _cells(own: float, other: Timing | NotRun) -> dict[str, Any]:
    if isinstance(other, NotRun):
        return {"ms": f"not run: {other}"}
    mark = "over " * other.is_cut_short
    return {
        "ms": mark + shown(1000 * other.seconds) if mark else 1000 * other.seconds,
        "Times bounded": mark + shown(other.seconds / own) if mark else other.seconds / own,
        "Labels": other.labels,
        "Peak MB": other.megabytes or None,
    }


def _ours(solver: str, trip: Trip, exact: Front, _: float) -> Timing:
    front = trip.solved(solver)
    np.testing.assert_allclose(front.points, exact.points, rtol=1e-9)
    return Timing(front.seconds, 0.0, front.work["labels"])


def _peak_allocation(trip: Trip, solver: str) -> float:
    tracemalloc.start()
    trip.solved(solver)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def _floor(trip: Trip, exact: Front, _: float) -> Timing:
    arcs = cache_of(trip.network).view(0).graph.exiting
    to_go = np.zeros(trip.network.num_nodes)
    began = time.thread_time()
    _cheapest_to_go(arcs.first, arcs.neighbour, arcs.cost, to_go)
    seconds = time.thread_time() - began
    np.testing.assert_equal(to_go[0], exact[0].cost)
    return Timing(seconds, 0.0)


@numba.njit
def _cheapest_to_go(first: Ints, heads: Ints, cost: Floats, to_go: Floats) -> None:
    for tail in range(len(to_go) - 2, -1, -1):
        best = np.inf
        for arc in range(first[tail], first[tail + 1]):
            best = min(best, cost[arc] + to_go[heads[arc]])
        to_go[tail] = best
