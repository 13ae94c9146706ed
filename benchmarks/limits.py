"""Questions with many limits, and pairs of paths."""

import statistics
import time
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from benchmarks.peers import NotRun, Peers
from benchmarks.roads import from_scratch
from benchmarks.workloads import PUBLIC, SEEDS, Trip, chicago, random_trips
from dynsp_cli import Network, protect, read_network
from dynsp_cli.model.dominance import non_dominated
from dynsp_cli.reports.document import Table
from dynsp_cli.streets.link_names import two_way_links

_TEN_RESOURCES = 5, 7, 13, 14, 21, 23
_ROUNDS = 5
_PATIENCE_SECONDS = 60
_BOOST_SECONDS = 5
_MOST_LISTED = 50_000


def tables(peers: Peers) -> Iterator[Table]:
    yield Table.of("rcsp", "Ten resources", "Medians, in ms.", list(_library(peers)))
    yield Table.of("three-limits", "Chicago under three limits", "", [_chicago(peers)])
    yield Table.of("pairs", "Pairs of paths", "", list(_pairs()))


def _library(peers: Peers) -> Iterator[dict[str, Any]]:
    contenders = {"Boost": peers.boost, "cspy": peers.cspy, "PathWyse": peers.pathwyse}
    for problem in _TEN_RESOURCES:
        network = read_network(PUBLIC / "rcsp" / f"rcsp{problem}.txt")
        trip = Trip(network, network.nodes[0], network.nodes[-1], network.max_delay)
        front = trip.solved()
        row: dict[str, Any] = {"Problem": problem, "Least cost": front[0].cost if front else "none"}
        row["dynsp"] = 1000 * statistics.median(from_scratch([trip])[1][0] for _ in range(_ROUNDS))
        for name, peer in contenders.items():
            try:
                times = [peer(trip, front, _PATIENCE_SECONDS).seconds]
                times += [
                    peer(trip, front, 9).seconds for _ in range((times[0] < 1) * (_ROUNDS - 1))
                ]
                row[name] = 1000 * statistics.median(times)
            except NotRun as reason:
                row[name] = f"not run: {reason}"
        yield row


def chicago_trips(count: int) -> list[Trip]:
    """Each limit lies half way from the cheapest path's total to that of a path that suits all."""
    base, rng = chicago(), np.random.default_rng(SEEDS[1])
    tails = np.where(base.terminals is not None and base.terminals[base.tails], -1, base.tails)
    is_kept = tails >= 0  # The peers know no zones.
    arcs = base.nodes, base.tails[is_kept], base.heads[is_kept]
    cost, risk, delay = ((1000 * x[is_kept]).round() for x in (base.cost, base.risk, base.delays))
    amounts = {"toll": rng.integers(0, 100, len(cost)), "hops": np.ones(len(cost))}
    network = Network(*arcs, cost, risk=risk, delays=delay, amounts=amounts)
    blend = sum(each / each.mean() for each in (delay[:, 0], *amounts.values()))
    blended = Network(*arcs, blend, delays=delay, amounts=amounts)
    trips, loose = [], dict.fromkeys(amounts, 1e12)
    for trip in random_trips(network, 400, SEEDS[0]):
        if len(trips) == count:
            break
        ends = [trip._replace(network=each, limit=loose).solved() for each in (network, blended)]
        if all(ends):
            far, near = np.array([[end[0].delay, *(end[0].totals or {}).values()] for end in ends])
            if (far > near + 1).all():
                budget, *mosts = np.floor((far + near) / 2).tolist()
                trips.append(
                    trip._replace(budget=budget, limit=dict(zip(amounts, mosts, strict=True)))
                )
    return trips


def _chicago(peers: Peers) -> dict[str, Any]:
    fronts, seconds = from_scratch(trips := chicago_trips(40), time_limit=_PATIENCE_SECONDS)
    row = {"Trips": len(trips), "Unfinished": sum(front.status == "limit" for front in fronts)}
    row |= {"Mean ms": 1000 * statistics.mean(seconds), "Most s": max(seconds)}
    try:
        theirs = [peers.boost(*each, _BOOST_SECONDS) for each in zip(trips, fronts, strict=True)]
    except NotRun as reason:
        return row | {"Boost": f"not run: {reason}"}
    done = [
        (its.seconds, own) for its, own in zip(theirs, seconds, strict=True) if not its.is_cut_short
    ]
    return row | {
        "Boost finished": len(done),
        "Boost, times ours on those": sum(its for its, _ in done) / (sum(x for _, x in done) or 1),
        "On all, at least": sum(its.seconds for its in theirs) / sum(seconds),
    }


def _backbone(name: str) -> Network:
    """Links fail in proportion to their length, times a seeded factor. Cogent's have no lengths."""
    cost = "dist" if name.endswith("json") else "hops"
    base, rng = (
        read_network(PUBLIC / name, cost=cost, reliability="none"),
        np.random.default_rng(SEEDS[0]),
    )
    link = two_way_links(base)
    length = base.cost if cost == "dist" else rng.integers(50, 1000, base.num_arcs)[link]
    risk = 4e-6 * length * rng.lognormal(0, 1, base.num_arcs)[link]
    return Network(base.nodes, base.tails, base.heads, length, risk=risk)


def _pairs() -> Iterator[dict[str, Any]]:
    rng = np.random.default_rng(SEEDS[1])
    for name in "telecom/cost266.json", "telecom/germany50.json", "graphml/Cogentco.graphml":
        network = _backbone(name)
        trips = list(combinations(range(network.num_nodes), 2))
        trips = [trips[at] for at in rng.permutation(len(trips))][
            : 100 if "Cogent" in name else None
        ]
        fronts = [
            protect(network, source=network.nodes[source], sink=network.nodes[sink], time_limit=10)[
                0
            ]
            for source, sink in trips
        ]
        own = theirs = num_listed = 0.0
        for trip, front in zip(trips[:12], fronts, strict=False):
            began = time.thread_time()
            if (points := _by_listing(network, *trip)) is not None:
                own, theirs = own + front.seconds, theirs + time.thread_time() - began
                found = [(pair.cost, pair.unavailability) for pair in front]
                np.testing.assert_allclose(found, points, rtol=1e-9)
                num_listed += 1
        yield {
            "Network": name.split("/")[1],
            "Trips": len(trips),
            "Finished in 10 s": sum(front.status != "limit" for front in fronts),
            "Mean ms": 1000 * statistics.mean(front.seconds for front in fronts),
            "Most s": max(front.seconds for front in fronts),
            "Listed, of 12": num_listed,
            "Listing, times ours": theirs / own if own else None,
        }


def _by_listing(network: Network, source: int, sink: int) -> list[tuple[float, float]] | None:
    """Every simple path, paired by masks of their nodes. None if there are too many."""
    exits: list[list[tuple[int, float, float]]] = [[] for _ in network.nodes]
    for tail, *arc in zip(
        *(x.tolist() for x in (network.tails, network.heads, network.cost, network.risk)),
        strict=True,
    ):
        exits[tail].append(tuple(arc))
    paths, waiting, steps = [], [(source, 1 << source, 0.0, 0.0)], 100 * _MOST_LISTED
    while waiting:
        node, seen, cost, risk = waiting.pop()
        if node == sink:
            paths.append((seen ^ 1 << source ^ 1 << sink, cost, -np.expm1(-risk)))
        elif len(paths) > _MOST_LISTED or not (steps := steps - 1):
            return None
        else:
            waiting += [
                (to, seen | 1 << to, cost + c, risk + r)
                for to, c, r in exits[node]
                if not seen >> to & 1
            ]
    masks = np.array([path[0] for path in paths], np.int64 if network.num_nodes < 63 else object)
    costs, failures = (np.array([path[at] for path in paths]) for at in (1, 2))
    points: list[tuple[float, float]] = []
    for at, (mask, cost, failure) in enumerate(paths):
        others = np.flatnonzero(masks[:at] & mask == 0)
        points += zip(
            (costs[others] + cost).tolist(), (failures[others] * failure).tolist(), strict=True
        )
    return [points[at] for at in non_dominated(points)]
