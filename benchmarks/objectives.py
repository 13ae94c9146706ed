"""Three objectives against LTMOA* and A*pex, and what tolls by the hour cost.

A family is a network with three weights of 1 or more: those of the matrix, and a third of the same
kind. Its ten trips end at a fixed rank in a breadth-first search, since LTMOA* would take hours to
cross New York. Both sides are timed on all their work but reading. On each trip, the fastest form
of LTMOA* counts that gives a front of the same size within 20 s. Memory is what the largest trip
adds, from an untouched network.

Nothing was tuned on Chicago or Washington.
"""

import copy
import pickle
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from typing import Any
from unittest import mock

import click
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from benchmarks import measure
from benchmarks.limits import chicago_trips
from benchmarks.matrix import families_of
from benchmarks.peers import NotRun, Peers
from benchmarks.roads import from_scratch
from benchmarks.workloads import PUBLIC, SEEDS, Trip, generated, random_trips
from dynsp_cli import Network, read_network, solve_many
from dynsp_cli.compiling.kernels import cpu_seconds
from dynsp_cli.network import changed
from dynsp_cli.questions.question import Question
from dynsp_cli.reports.document import Table
from dynsp_cli.support.times import clock_text

CITIES = "New York", "Chicago", "Washington"
FORMS = "LTMOA", "LazyLTMOA", "LTMOABucket", "LTMOAR", "LTMOARBucket"

_OBJECTIVES = "cost", "reliability", "third"
# In a city, and in New York, where shorter trips would only time the peer's backward searches.
_SINK_RANK = {"alike": (8000, 80_000), "independent": (3000, 12_000)}
_NUM_TRIPS = 10
_EPSILON = 0.05
# The toll in each hour, as a share of the peak's.
_HOURLY = np.repeat([0.25, 0.5, 1, 0.75, 1, 0.5, 0.25], [5, 2, 3, 6, 3, 2, 3])


def tables(peers: Peers) -> Iterator[Table]:
    try:
        rows = [_row(peers, name, *family) for name in CITIES for family in families(name)]
    except NotRun as reason:
        rows = [{"Network": f"not run: {reason}"}]
    yield Table.of("objectives", "Three objectives", "The peer's time over ours.", rows)
    yield Table.of("tolls", "Tolls by the hour", "Totals over the trips.", list(toll_rows()))
    yield Table.of(
        "special", "The search for any totals, on two objectives", "", list(special_rows())
    )


def families(name: str) -> Iterator[tuple[str, list[Trip]]]:
    rng = np.random.default_rng(SEEDS[1])
    for weights, long, _ in families_of(name):
        if weights not in _SINK_RANK:
            return
        base = long[0].network
        skewed = base.cost * rng.uniform(0.7, 1.3, base.num_arcs)
        third = skewed if weights == "alike" else rng.uniform(0, 2000, base.num_arcs)
        network = Network(
            base.nodes,
            base.tails,
            base.heads,
            base.cost.clip(1),
            risk=base.risk.clip(1),
            amounts={"third": third.round().clip(1)},
        )
        links = csr_array((np.ones(base.num_arcs), (base.tails, base.heads)))
        trips = []
        for trip in long[:_NUM_TRIPS]:
            order = breadth_first_order(links, int(trip.source))[0]
            sink = order[min(_SINK_RANK[weights][name == "New York"], len(order) - 1)]
            trips.append(trip._replace(network=network, sink=str(sink)))
        yield weights, trips


def timed(trips: Sequence[Trip], epsilon: float | None = None) -> tuple[float, list[int]]:
    """Our seconds from an untouched network, and the fronts' sizes."""
    network, pairs = copy.copy(trips[0].network), [(trip.source, trip.sink) for trip in trips]
    began = cpu_seconds()
    results = solve_many(network, pairs, objectives=_OBJECTIVES, epsilon=epsilon)
    sizes = [len(result[0]) for result in results]
    return cpu_seconds() - began, sizes


def _megabytes(trips: Sequence[Trip]) -> float:
    """As for the peer: the peak of a process that solves them, less that of one that does not."""
    script = (
        "import pickle, sys; from benchmarks.objectives import timed;"
        "trips = pickle.load(open(sys.argv[1], 'rb'))[: int(sys.argv[2])];"
        "[timed([trip]) for trip in trips]"
    )
    tiny = next(families("Anaheim"))[1][0]
    with tempfile.NamedTemporaryFile() as file:
        pickle.dump([tiny, *trips], file)
        file.flush()
        idle, busy = (measure.timed(sys.executable, "-c", script, file.name, n) for n in (1, 2))
    return busy.megabytes - idle.megabytes


def _row(peers: Peers, name: str, weights: str, trips: list[Trip]) -> dict[str, Any]:
    click.echo(f"Measuring {name}, {weights}", err=True)
    timed(trips[:1], _EPSILON)
    (seconds, sizes), (rough, _) = timed(trips), timed(trips, _EPSILON)
    runs = {form: peers.mohs(trips, form, further=["third"]) for form in FORMS}
    times = np.array(
        [np.where(np.equal(run.sizes, sizes), run.searching, np.inf) for run in runs.values()]
    )
    if (searching := times.min(axis=0).sum()) == np.inf:
        raise NotRun("its fronts differ")
    bounding = min(run.seconds - sum(run.searching) for run in runs.values())
    at = int(np.argmax(sizes))
    form, largest = FORMS[times[:, at].argmin()], [trips[at]]
    return {
        "Network": name,
        "Weights": weights,
        "Paths": statistics.mean(sizes),
        "Our ms": 1000 * seconds / len(trips),
        "LTMOA*, times ours": (bounding + searching) / seconds,
        "Its search alone": searching / seconds,
        "Our MB": _megabytes(largest),
        "Its MB": peers.mohs(largest, form, further=["third"]).megabytes,
        "Our ms within 5%": 1000 * rough / len(trips),
        "A*pex, times ours": peers.mohs(trips, "Apex", _EPSILON, ["third"]).seconds / rough,
    }


def toll_rows() -> Iterator[dict[str, Any]]:
    """Time against toll under the clock, on 40 trips at random times. Frozen tolls are the start's.

    The cordon is round the 1,000 nodes nearest to one node.
    """
    base = read_network(PUBLIC / "clock" / "manhattan.csv", cost="metres", time_unit="s")
    rng = np.random.default_rng(SEEDS[2])
    links = csr_array((np.ones(base.num_arcs), (base.tails, base.heads)))
    is_inside = np.isin(range(base.num_nodes), breadth_first_order(links, 0, False)[0][:1000])
    peaks = {
        "A cordon": 9.0 * (is_inside[base.heads] & ~is_inside[base.tails]),
        "A fifth of the links": rng.integers(1, 50, base.num_arcs)
        * 0.04
        * (rng.random(base.num_arcs) < 0.2),
    }
    trips, hours = random_trips(base, 40, SEEDS[1]), [clock_text(3600 * at) for at in range(24)]
    departures = rng.integers(0, 1440, len(trips)) * 60
    for name, peak in peaks.items():
        table = np.outer(peak, _HOURLY).round(2)
        frozen = [changed(base, amounts={"toll": own.copy()}) for own in table.T]
        timetables = Network(
            base.nodes, base.tails, base.heads, base.cost, timetables={"toll": (hours, table)}
        )
        varying = changed(base, amounts=timetables.amounts, timetables=timetables.timetables)
        for budget in None, 3600:
            measures = np.zeros((2, 2))
            for trip, at in zip(trips, departures.tolist(), strict=True):
                for side, network in enumerate((frozen[at // 3600], varying)):
                    own = trip._replace(network=network, budget=budget)
                    fronts = [
                        own.solved(depart=clock_text(at), objectives="delay,toll") for _ in range(3)
                    ]
                    measures[side] += (
                        statistics.median(each.seconds for each in fronts),
                        len(fronts[0]),
                    )
            yield {
                "Tolls": name,
                "Budget": "none" if budget is None else "1 h",
                "Frozen paths": measures[0, 1] / len(trips),
                "Paths": measures[1, 1] / len(trips),
                "Mean ms": 1000 * measures[1, 0] / len(trips),
                "Times frozen": measures[1, 0] / measures[0, 0],
            }


def special_rows() -> Iterator[dict[str, Any]]:
    """Whether the searches for two objectives pay. A trip with limits is stopped after 10 s."""
    path = PUBLIC / "clock" / "manhattan.csv"
    network = read_network(
        path, cost="metres", risk="hops", risk_rate=0.01, time_unit="s"
    ).by_period
    trips, start = random_trips(network, 30, SEEDS[1]), {"start": "08:00"}
    ends = [trip.solved(**start, objectives="cost,delay") for trip in trips]
    budgeted = [
        trip._replace(budget=(own[0].delay + own[-1].delay) / 2)
        for trip, own in zip(trips, ends, strict=True)
        if own.paths
    ]
    patient = {"time_limit": 10}
    work: dict[str, tuple[list[Trip], dict[str, Any]]] = {
        "Manhattan, metres and time": (trips, start | {"objectives": "cost,delay"}),
        "The same under the clock": (trips, {"depart": "08:00", "objectives": "cost,delay"}),
        "Manhattan, metres and hops within a budget": (budgeted, start),
        "That under the clock": (budgeted, {"depart": "08:00"}),
        "B under a limit on a toll": (
            _tolled(generated(5000, 226_075, 1 / 18, None, SEEDS[0])),
            patient,
        ),
        "Chicago under three limits": (chicago_trips(40), patient),
    }
    for name, (own, question) in work.items():
        from_scratch(own[:10], **question | {"time_limit": 1})
        special = sum(from_scratch(own, **question)[1])
        with mock.patch.object(Question, "is_general", True):
            fronts, seconds = from_scratch(own, **question)
        yield {
            "Work": name,
            "Special ms": 1000 * special / len(own),
            "General, times that": sum(seconds) / special,
            "Stopped": sum(front.status == "limit" for front in fronts),
        }


def _tolled(trip: Trip) -> list[Trip]:
    """With a limit half way from the least toll to the cheapest path's."""
    tolls = np.random.default_rng(SEEDS[2]).integers(0, 100, trip.network.num_arcs).astype(float)
    trip = trip._replace(network=changed(trip.network, amounts={"toll": tolls}))
    ends = trip.solved(objectives="cost,toll").points[[0, -1], 1]
    return [trip._replace(limit={"toll": ends.sum() // 2})]
