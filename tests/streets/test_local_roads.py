"""Private roads serve a trip's ends, and points land where a person would start."""

import itertools
import math
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from dynsp_cli import critical, protect, read_network, solve, solve_many, write_network
from tests.streets.extracts import extract, relation, way

STEPS = [(n, n + s) for n in range(1, 40) for s in (1, 10) if 0 < n % 10 < 6 and n + s < 36]
STEPS = [(u, v) for u, v in STEPS if v % 10 < 6]


def random_map(read, seed, **options):
    rng = random.Random(seed)
    kinds = ["", "", "", "oneway=yes", "access=private", "access=destination"]
    ways = [
        way(at, rng.sample(step, 2), f"{rng.choice(kinds)} maxspeed={rng.randint(10, 90)}")
        for at, step in enumerate(rng.sample(STEPS, 26), 1)
    ]
    return read(extract(*ways), "x.osm", **options)


def plain_front(network, source, sink):
    """Of all simple paths whose local arcs come only first and last."""
    graph = nx.DiGraph()
    for arc, ends in enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True)):
        graph.add_edge(*ends, arc=arc)
    is_public = [
        (~network.local[ends == node]).any() and not network.local_nodes[node]
        for ends, node in ((network.tails, source), (network.heads, sink))
    ]
    points = set()
    for path in nx.all_simple_edge_paths(graph, source, sink):
        arcs = [graph.edges[edge]["arc"] for edge in path]
        runs = "".join("L" if own else "P" for own, _ in itertools.groupby(network.local[arcs]))
        forms = itertools.product(
            ["", "L"][: 2 - is_public[0]], ["", "P"], ["", "L"][: 2 - is_public[1]]
        )
        if runs in map("".join, forms):
            points.add((round(network.cost[arcs].sum(), 3), round(network.delays[arcs].sum(), 2)))
    return sorted(
        p for p in points if not any(q != p and np.less_equal(q, p).all() for q in points)
    )


@pytest.mark.parametrize("seed", range(6))
def test_fronts_are_those_of_a_plain_search(read, seed):
    network = random_map(read, seed)
    write_network(network, "saved.npz")
    trips = random.Random(seed).sample(list(itertools.permutations(network.nodes, 2)), 40)
    for own, terms in (
        (network, {}),
        (read_network("saved.npz"), {"solver": "classical"}),
        (network, {"arrive_by": "09:00"}),
    ):
        for trip, result in zip(
            trips, solve_many(own, trips, objectives="cost,delay", **terms), strict=True
        ):
            expected = plain_front(network, *map(network.node_index, trip))
            assert result[0].points.round(3).tolist() == [list(each) for each in expected], trip


@pytest.mark.parametrize("seed", range(20))
def test_the_rule_cuts_nobody_off_from_the_public_streets(read, seed):
    network = random_map(read, seed)
    graph = nx.DiGraph(list(zip(network.tails.tolist(), network.heads.tolist(), strict=True)))
    public = network.nodes[network.tails[~network.local][0]]
    names = [network.nodes[n] for n in max(nx.strongly_connected_components(graph), key=len)]
    Path("open.csv").write_text("on,tags,car\nvalue,private|destination,yes\n")
    free = random_map(read, seed, access="open.csv")
    trips = [trip for name in names for trip in ((name, public), (public, name))]
    found = [[bool(each[0].paths) for each in solve_many(x, trips)] for x in (network, free)]
    assert found[0] == found[1]


YARD = (
    way(1, [1, 11]),
    way(2, [11, 12, 13], "access=private"),
    way(3, [11, 31, 33, 13]),
    way(4, [13, 3]),
)


def test_other_questions_keep_the_rule(read, caplog):
    network, trip = read(extract(*YARD), "x.osm"), {"source": "1", "sink": "3"}
    assert {each.status for each in critical(network, **trip).links["L1"]} == {"infeasible"}
    assert not protect(network, source="11", sink="13").fronts[0].pairs
    assert solve(network, **trip, solver="guided-aco")[0][0].links == ("1", "3", "4")
    assert "keeps off private roads" in caplog.text
    reason = solve(network, **trip, avoid_link="3")[0].reason
    assert reason.endswith("with those closures and private roads only at its ends")


def test_a_private_drive_leaves_a_dead_end_its_turning_place(read):
    streets = (
        way(1, [11, 12]),
        way(2, [12, 13]),
        way(3, [12, 2]),
        way(4, [13, 14], "access=private"),
    )
    ban = relation("from:w1 via:n12 to:w3", "restriction=no_left_turn")
    path = solve(read(extract(*streets, ban), "x.osm"), source="11", sink="2")[0][0]
    assert path.nodes == ("11", "12", "13", "12", "2")


def test_turns_are_blamed_only_when_they_are_the_cause(read):
    streets = way(1, [11, 12], "oneway=yes"), way(2, [12, 13], "oneway=yes"), way(3, [12, 2])
    network = read(
        extract(*streets, relation("from:w1 via:n12 to:w2", "restriction=no_straight_on")), "x.osm"
    )
    assert "turns" not in solve(network, source="13", sink="11")[0].reason
    assert "turns" in solve(network, source="11", sink="13", avoid_link="3")[0].reason


@pytest.mark.parametrize(
    ("tags", "metres", "link"),
    [
        ("tunnel=yes", 3, "3"),
        ("tunnel=yes", 0, "2"),
        ("tunnel=building_passage", 3, "2"),
        ("level=-1", 3, "3"),
        ("highway=motorway oneway=no", 3, "2"),
        ("highway=motorway oneway=no", 30, "3"),
        ("highway=motorway oneway=no bridge=yes", 3, "3"),
    ],
)
def test_a_point_passes_over_what_nobody_starts_on(read, caplog, tags, metres, link):
    text = extract(way(1, [1, 11]), way(2, [11, 15], tags), way(3, [11, 21, 25]))
    network, point = read(text, "x.osm"), (47.001 + metres / 111_200, 8.004)
    write_network(network, "saved.npz")
    for each in network, read_network("saved.npz"):
        assert solve(each, source_at=point, sink="1")[0][0].links[0] == link
    assert ("m away has " in caplog.text) == (link == "3")


def test_between_two_carriageways_the_search_chooses(read):
    there = '<node id="41" lat="47.0012" lon="8.001"/><node id="45" lat="47.0012" lon="8.005"/>'
    streets = way(1, [11, 15, 45], "oneway=yes"), way(2, [45, 41, 11], "oneway=yes")
    network = read(extract(there, *streets), "x.osm")
    for latitude, first in (47.00108, "2"), (47.00102, "1"):
        point = latitude, 8.002
        (path,) = solve(network, source_at=point, sink="11")[0]
        assert path.links[0] == first
        assert next(solve_many(network, [(point, "11")]))[0][0].cost == path.cost


def test_a_street_that_turns_make_a_trap_is_passed_over(read, caplog):
    ring = way(1, [11, 13, 33]), way(2, [33, 31, 11]), way(6, [31, 30]), way(7, [33, 34])
    trap = (
        way(3, [11, 1, 2], "oneway=yes"),
        way(4, [2, 3, 13], "oneway=yes"),
        way(5, [2, 22], "oneway=yes"),
    )
    only = relation("from:w3 via:n2 to:w5", "restriction=only_left_turn")
    front = solve(read(extract(*ring, *trap, only), "x.osm"), source_at=(47, 8.0015), sink="33")[0]
    assert front.status == "optimal"
    assert "cut off from the rest" in caplog.text


CRASHES = "latitude,longitude\n" + "".join(f"47.001,{8.002 + at / 5000}\n" for at in range(5))
SIDEWALK = (
    '<node id="41" lat="47.00104" lon="8.001"/><node id="45" lat="47.00104" lon="8.005"/>'
    + way(1, [11, 15])
    + way(2, [11, 41, 45, 15], "highway=footway")
)


def test_a_gain_from_the_sidewalk_gets_a_note_until_it_is_spread(read, caplog):
    Path("crashes.csv").write_text(CRASHES)
    terms = {"mode": "foot", "incidents": "crashes.csv", "risk": "incidents"}
    front = solve(read(extract(SIDEWALK), "x.osm", **terms), source="11", sink="15")[0]
    assert [path.risk for path in front] == [5, 0]
    assert "hardly real" in caplog.text
    caplog.clear()
    front = solve(read(extract(SIDEWALK), "x.osm", **terms, spread=15), source="11", sink="15")[0]
    beside = 5 * math.sqrt(1 - (4.447 / 15) ** 2)
    assert [path.risk for path in front] == pytest.approx([5, beside], 2e-3)
    assert "hardly real" not in caplog.text


def test_a_spread_point_counts_once_however_the_street_is_cut(read):
    Path("crashes.csv").write_text(CRASHES)
    terms = {"incidents": "crashes.csv", "risk": "incidents", "spread": 40}
    for ways in [way(1, [11, 15])], [way(at, [at, at + 1]) for at in range(11, 15)]:
        network = read(extract(*ways), "x.osm", **terms)
        assert solve(network, source="11", sink="15")[0][0].risk == pytest.approx(5)


def test_a_trip_that_ends_in_mid_link_counts_only_the_points_that_it_passes(read):
    Path("crashes.csv").write_text("latitude,longitude\n47.001,8.002\n")
    terms = {"incidents": "crashes.csv", "risk": "incidents", "spread": 30}
    network = read(
        extract(way(1, [11, 13, 19])), "x.osm", set="people=3*incidents", columns="people", **terms
    )
    write_network(network, "saved.npz")
    for *ends, count in (8.0015, 8.003, 1), (8.008, 8.004, 0), (8.005, 8.002, 0.5):
        source, sink = ((47.001, longitude) for longitude in ends)
        for each in network, read_network("saved.npz"):
            (path,) = solve(each, source_at=source, sink_at=sink, limit="people=9")[0]
            assert (path.risk, path.totals["people"]) == pytest.approx((count, 3 * count), abs=1e-4)
