"""Reach, loads and the ranking of links, against the loops that they replace.

A loop is timed on a seeded sample, and scaled up. Reading is on neither side.
"""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.workloads import PUBLIC
from dynsp_cli import critical, reach, read_network, solve, solve_many
from dynsp_cli.compiling.kernels import cpu_seconds
from dynsp_cli.planning.traffic import Traffic
from dynsp_cli.planning.trip_list import TripList
from dynsp_cli.reports.document import Table
from dynsp_cli.tables.read_options import ReadOptions


def seconds(work: Callable[[], Any]) -> float:
    """The second run, so that nothing is compiled or imported."""
    work()
    began = cpu_seconds()
    work()
    return cpu_seconds() - began


def reach_row(rng: np.random.Generator) -> list[Any]:
    network = read_network(PUBLIC / "clock/manhattan.csv", cost="metres", delay="08:00")
    terms, sample = {"source": "1", "objectives": "cost,delay"}, rng.choice(network.nodes, 200)
    own = seconds(lambda: reach(copy.copy(network), **terms))
    loop = seconds(lambda: [solve(network, sink=node, **terms) for node in sample])
    return [
        "reach over all of Manhattan",
        own,
        "A loop over its nodes",
        loop * network.num_nodes / 200,
    ]


def loads_row(rng: np.random.Generator) -> list[Any]:
    network = read_network(PUBLIC / "tntp/ChicagoRegional_net.tntp", cost="free_flow_time")
    origins = rng.choice(1790, 300, replace=False)
    ends = np.column_stack([rng.choice(origins, 100_000), rng.integers(0, 1790, 100_000)])
    trips = TripList(network, np.array(network.nodes)[ends].tolist(), None, None, ReadOptions())
    own = seconds(lambda: Traffic(copy.copy(network), trips, {}).loads())
    matrix = csr_array((network.cost + 1e-9, (network.tails, network.heads)))
    other = seconds(lambda: dijkstra(matrix, indices=origins))
    return ["Loads of 100,000 trips from 300 origins on Chicago", own, "SciPy's Dijkstra", other]


def critical_row(rng: np.random.Generator) -> list[Any]:
    crashes = {"xy": "ita_etrs,pohj_etrs", "xy_crs": "EPSG:3879", "risk": "incidents"}
    crashes["incidents"] = str(PUBLIC / "osm/helsinki_accidents.csv")
    network = read_network(PUBLIC / "osm/helsinki.osm.pbf", cost="travel_time", **crashes)
    trips = rng.uniform((60.165, 24.936), (60.178, 24.952), (5000, 2, 2)).tolist()
    links = critical(network, pairs=trips[:50], worth=1).columns["link"]
    began = cpu_seconds()
    num_used = len(critical(copy.copy(network), pairs=trips, worth=1))
    own, began = cpu_seconds() - began, cpu_seconds()
    for link in rng.choice(links, 3):
        sum(1 for _ in solve_many(network, trips, worth=1, avoid_link=link))
    loop = (cpu_seconds() - began) * num_used / 3
    return ["critical for 5,000 trips on Helsinki", own, "Closing each link, and solving all", loop]


def tables() -> list[Table]:
    rows = [row(np.random.default_rng(0)) for row in (reach_row, loads_row, critical_row)]
    headers = ["Work", "Our s", "Against", "Its s", "Times ours"]
    return [Table("decisions", "Decisions", "", headers, [[*row, row[3] / row[1]] for row in rows])]
