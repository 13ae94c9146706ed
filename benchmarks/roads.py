"""Real road networks, against the fastest peer for each job.

Chicago's published queries were used in tuning, and the fresh ones were not. On New York the peer
answers every tenth of the 1,000 trips, and its mean stands for all. WC-A* must give the same cost.
"""

import copy
import statistics
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.matrix import as_table, families_of
from benchmarks.measure import DYNSP, timed
from benchmarks.peers import NotRun, Peers
from benchmarks.workloads import NEW_YORK, PUBLIC, SEEDS, Trip, chicago, new_york, random_trips
from dynsp_cli import Front, Network, read_network, solve_many
from dynsp_cli.compiling.kernels import cpu_seconds
from dynsp_cli.reports.document import Table
from dynsp_cli.solvers.hierarchy import batches

_CHICAGO_ZONES = 1790
_EPSILON = 0.01
_PATIENCE_SECONDS = 120


def tables(peers: Peers) -> Iterator[Table]:
    if not PUBLIC.is_dir():
        yield Table.of("roads", "Roads", "", [{"Work": "not run: needs ../shared/networks"}])
        return
    yield Table.of("budgets", "Chicago under budgets", "", list(_budgets()))
    yield Table.of("lone", "Chicago, one objective", "In passes.", list(_one_objective()))
    yield Table.of("matrices", "100 origins by 100 destinations", "", list(_matrices()))
    yield Table.of("python", "A batch", "", [_python_share()])
    with tempfile.TemporaryDirectory() as scratch:
        rows = list(_new_york(Path(scratch) / "ny.npz", peers))
    yield Table.of("new-york", "New York", "Means per query.", rows)


def from_scratch(trips: Sequence[Trip], **settings: Any) -> tuple[list[Front], list[float]]:
    """On a copy of the network that no query has touched, and with all of `solve` timed."""
    network, fronts, seconds = copy.copy(trips[0].network), [], []
    for trip in trips:
        began = cpu_seconds()
        fronts.append(trip._replace(network=network).solved(**settings))
        seconds.append(cpu_seconds() - began)
    return fronts, seconds


def _budgets() -> Iterator[dict[str, Any]]:
    network = chicago()
    known = pd.read_csv(PUBLIC / "tntp" / "chicago_budget_fronts.csv")
    queries = known[["source", "sink", "max_delay"]].drop_duplicates().itertuples(index=False)
    given = [Trip(network, str(source), str(sink), budget) for source, sink, budget in queries]
    for name, trips in ("Published", given), ("Fresh", _like_those(network)):
        one_pass = _scipy_seconds(network)
        fronts, seconds = from_scratch(trips)
        one_pass = (one_pass + _scipy_seconds(network)) / 2
        assert all(front.status == "optimal" for front in fronts)
        yield {
            "Queries": f"{name}, {len(trips)}",
            "Mean ms": 1000 * statistics.mean(seconds),
            "Mean passes": statistics.mean(seconds) / one_pass,
            "Most passes": max(seconds) / one_pass,
            **{
                f"Worst epsilon % at {limit} s": 100 * _worst_epsilon(trips, limit)
                for limit in (0.25, 1)
            },
        }


def _worst_epsilon(trips: Sequence[Trip], limit: float) -> float:
    fronts = from_scratch(trips, time_limit=limit)[0]
    return max(np.inf if front.epsilon is None else front.epsilon for front in fronts)


def _like_those(
    network: Network, count: int = 40, among: int | None = _CHICAGO_ZONES
) -> list[Trip]:
    """Budgets a tenth and half of the way from the least delay to the cheapest path's."""
    arcs = network.nodes, network.tails, network.heads
    by_delay = Network(*arcs, network.delays[:, 0], terminals=network.terminals)
    trips = []
    for trip in random_trips(network, count, SEEDS[0], among):
        if not trip.solved():
            continue
        least, most = trip._replace(network=by_delay).solved()[0].cost, trip.solved()[0].delay
        trips += [trip._replace(budget=least + share * (most - least)) for share in (0.1, 0.5)]
    return trips


def _scipy_seconds(network: Network) -> float:
    matrix = csr_array((network.cost + 1e-9, (network.tails, network.heads)))
    times = []
    for source in range(0, _CHICAGO_ZONES, 30):
        began = time.thread_time()
        dijkstra(matrix, indices=source)
        times.append(time.thread_time() - began)
    return statistics.median(times)


def _one_objective() -> Iterator[dict[str, Any]]:
    """Under a budget that binds; and then with a limit on the cost that leaves no path."""
    network = chicago()
    trips = [*_like_those(network, 30, None), Trip(network, "2202", "9326", 5.4)]
    one_pass = _scipy_seconds(network)
    fronts, seconds = from_scratch(trips, objectives="cost")
    reasons = [
        from_scratch([trip], objectives="cost", max_cost=0.99 * front[0].cost)[1][0]
        for trip, front in zip(trips, fronts, strict=True)
    ]
    one_pass = (one_pass + _scipy_seconds(network)) / 2
    for name, own in ("The cheapest path", seconds), ("The reason for no path", reasons):
        yield {
            "Work": name,
            "Median": statistics.median(own) / one_pass,
            "Most": max(own) / one_pass,
        }


def _matrices() -> Iterator[dict[str, Any]]:
    """The loop solves every tenth trip, on one network."""
    network, rng = chicago(), np.random.default_rng(SEEDS[2])
    crashes = rng.negative_binomial(0.3, 0.1, network.num_arcs)
    counted = Network(
        network.nodes,
        network.tails,
        network.heads,
        network.cost,
        risk=crashes,
        terminals=network.terminals,
    )
    ends = (1 + rng.choice(_CHICAGO_ZONES, (2, 100), replace=False)).astype(str).tolist()
    for name, own in ("time and length", network), ("time and sparse counts", counted):
        began = cpu_seconds()
        results = solve_many(copy.copy(own), origins=ends[0], destinations=ends[1])
        sizes = [len(result[0]) for result in results]
        shared = cpu_seconds() - began
        fronts, seconds = from_scratch([Trip(own, *pair) for pair in product(*ends)][::10])
        np.testing.assert_equal(list(map(len, fronts)), sizes[::10])
        yield {
            "Chicago by": name,
            "Table, s": shared,
            "A loop, times that": 10 * sum(seconds) / shared,
        }


def _python_share() -> dict[str, Any]:
    """All of a table's time that is spent outside the search's kernel, checking the trips too."""
    (_, trips, _), search, inside = next(families_of("Manhattan")), batches.search, [0.0]

    def timed_search(*arguments: Any) -> float:
        began = cpu_seconds()
        answer = search(*arguments)
        inside[0] += cpu_seconds() - began
        return answer

    pairs = [trip[1:3] for trip in trips]
    deque(solve_many(trips[0].network, pairs), maxlen=0)
    with mock.patch.object(batches, "search", timed_search):
        began = cpu_seconds()
        deque(solve_many(trips[0].network, pairs), maxlen=0)
        outside = cpu_seconds() - began - inside[0]
    each = 1000 / len(pairs)
    return {"Manhattan": "ms a trip", "Kernel": each * inside[0], "Python": each * outside}


def _new_york(saved: Path, peers: Peers) -> Iterator[dict[str, Any]]:
    joined = NEW_YORK[0], "--join", NEW_YORK[1], "--risk", "USA-road-t.NY"
    yield {
        "Work": "prepare, whole process",
        "Our ms": 1000 * timed(*DYNSP, "prepare", *joined, "-o", saved).cpu_seconds,
    }
    network = read_network(saved)
    trips = random_trips(network, 1000, SEEDS[0])
    fronts, whole = dict[int, Front](), []
    own = as_table(trips, lambda row, front: row % 10 or fronts.setdefault(row, front))
    began = cpu_seconds()
    assert all(path.nodes for front in fronts.values() for path in front)
    listing = (cpu_seconds() - began) / len(fronts)
    theirs = _or_why(_boa_seconds, peers, trips[::10], list(fronts.values()))
    absent = theirs if isinstance(theirs, NotRun) else None
    yield _row("Prepared, 1,000 trips", [own.mean()] * len(fronts), "Enhanced BOA*", theirs)
    yield _row("Listing their nodes", [listing], "Finding them", own.mean())
    for trip in trips[:9] if absent is None else ():
        flags = "--source", trip.source, "--sink", trip.sink
        timed(*DYNSP, "solve", saved, *flags)  # It may have kernels to compile.
        whole.append((timed(*DYNSP, "solve", saved, *flags), peers.run_roadhog(trip, "BOA_enh")))
    if whole:
        row = _row(
            "One prepared trip, whole process",
            [run.cpu_seconds for run, _ in whole],
            "Enhanced BOA*",
            sum(run.cpu_seconds for _, run in whole),
        )
        yield row | {"Our MB": max(run.megabytes for run, _ in whole)}

    plain = new_york()
    trips = [trip._replace(network=plain) for trip in trips[:30]]
    yield from _approximate(trips, peers)
    arcs = plain.nodes, plain.tails, plain.heads, plain.cost
    yield _cheapest_within(Network(*arcs, delays=plain.risk[:, None]), trips, peers)


def _approximate(trips: Sequence[Trip], peers: Peers) -> Iterator[dict[str, Any]]:
    name, exact = f"Epsilon {_EPSILON}", sum(from_scratch(trips)[1])
    seconds = from_scratch(trips, epsilon=_EPSILON)[1]
    yield _row(name, seconds, "Our exact search", exact)
    yield _row(name, seconds, "A*pex", _or_why(lambda: peers.mohs(trips, "Apex", _EPSILON).seconds))


def _cheapest_within(timed_network: Network, trips: Sequence[Trip], peers: Peers) -> dict[str, Any]:
    """The peer sets each budget: 20, 50 or 80% of the way from the least time to the most."""
    name = "The cheapest path within a budget"
    try:
        answers = [peers.wc_a(trip, (20, 50, 80)[at % 3]) for at, trip in enumerate(trips)]
    except NotRun as reason:
        return {"Work": name, "Against": "WC-A*", "Its ms": f"not run: {reason}"}
    times, budgets, costs = zip(*answers, strict=True)
    fronts, seconds = from_scratch(
        [
            trip._replace(network=timed_network, budget=budget)
            for trip, budget in zip(trips, budgets, strict=True)
        ]
    )
    np.testing.assert_equal([front[0].cost for front in fronts], costs)
    return _row(name, seconds, "WC-A*", sum(times))


def _boa_seconds(peers: Peers, trips: Sequence[Trip], fronts: Sequence[Front]) -> float:
    queries = zip(trips, fronts, strict=True)
    return sum(peers.enhanced_boa(*query, _PATIENCE_SECONDS).seconds for query in queries)


def _or_why(measure: Callable[..., float], *arguments: Any) -> Any:
    try:
        return measure(*arguments)
    except NotRun as reason:
        return reason


def _row(name: str, own: Sequence[float], peer: str, total: float | NotRun) -> dict[str, Any]:
    row = {"Work": name, "Our ms": 1000 * statistics.mean(own), "Against": peer}
    if isinstance(total, NotRun):
        return row | {"Its ms": f"not run: {total}"}
    return row | {"Its ms": 1000 * total / len(own), "Times ours": total / sum(own)}
