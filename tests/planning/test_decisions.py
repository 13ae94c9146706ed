"""Stops, short lists, reach, loads and the worth of links, against listing every path."""

import csv
import io
import json
import math
from collections import Counter
from itertools import combinations, pairwise, product
from pathlib import Path

import numpy as np
import pytest

from dynsp_cli import (
    InputError,
    Network,
    critical,
    loads,
    protect,
    protect_many,
    reach,
    read_network,
    solve,
    solve_many,
)
from dynsp_cli.display.overlays import overlay_of
from dynsp_cli.display.sentences import trade_offs
from dynsp_cli.display.words import OwnWords
from dynsp_cli.model.turn_rules import TurnRules
from dynsp_cli.network import changed
from tests.networks import grid
from tests.streets.test_local_roads import random_map

SIZE = 7


def small(seed, **more):
    """Whole numbers, so that sums are exact; with parallel arcs, zeros and ties."""
    rng = np.random.default_rng(seed)
    tails, heads = np.array([rng.choice(SIZE, 2, replace=False) for _ in range(15)]).T
    cost, risk, toll = rng.integers(0, 9, (3, 15))
    cost = 100 * cost + np.arange(15) * (seed % 2)
    terms = {"risk": risk, "delays": rng.integers(0, 5, (15, 1)), "amounts": {"toll": toll}}
    return Network(list(map(str, range(SIZE))), tails, heads, cost, **terms | more)


def walks(network, source, sink, seen=()):
    if source == sink:
        yield []
        return
    for arc in np.flatnonzero(network.tails == source).tolist():
        head = network.heads[arc]
        is_barred = network.terminals is not None and network.terminals[head] and head != sink
        if head not in (*seen, source) and not is_barred:
            yield from ([arc, *rest] for rest in walks(network, head, sink, (*seen, source)))


def front_of(points):
    points = set(points)
    return sorted(
        p for p in points if not any(q != p and np.less_equal(q, p).all() for q in points)
    )


@pytest.mark.parametrize("seed", range(12))
def test_stops(seed):
    zones = np.arange(SIZE) == 2
    network = small(seed, terminals=zones if seed % 3 else None, node_cost=np.arange(SIZE))
    rng = np.random.default_rng(seed)
    for nodes in rng.integers(0, SIZE, (8, 4)).tolist():
        legs = product(*(walks(network, *ends) for ends in pairwise(nodes)))
        paths = [[arc for leg in own for arc in leg] for own in legs]
        expected = front_of(
            (network.cost[x].sum() + network.heads[x].sum() + nodes[0], network.risk[x].sum())
            for x in paths
            if network.delays[x].sum() <= 12
        )
        for terms in {}, {"arrive_by": 50}:
            front = solve(
                network, source=nodes[0], via=nodes[1:3], sink=nodes[3], max_delay=12, **terms
            )[0]
            assert list(map(tuple, front.points.tolist())) == expected, (nodes, terms)


def test_stops_at_points_and_nodes_keep_their_order(dynsp):
    network, stops = read_network("town"), [(46.9999, 8.011), "32", (47.0001, 8.02)]
    ends = ["8", *stops, "8"]
    legs = [
        solve(
            network,
            **{
                role + "_at" * isinstance(end, tuple): end
                for role, end in zip(("source", "sink"), own, strict=True)
            },
        )[0][0]
        for own in pairwise(ends)
    ]
    flags = "--via-at", "46.9999,8.011", "--via", "32", "--via-at=47.0001,8.02"
    run = dynsp("solve", "town", "--source", 8, "--sink", 8, *flags, "-o", "trip.geojson")
    (feature,) = json.loads(Path("trip.geojson").read_text())["features"]
    assert feature["properties"]["cost"] == pytest.approx(sum(leg.cost for leg in legs)), run.stderr
    line = np.array(feature["geometry"]["coordinates"]) * (76_056, 111_171)
    assert np.hypot(*np.diff(line, axis=0).T).sum() == pytest.approx(
        feature["properties"]["cost"], 1e-3
    )
    assert (
        next(solve_many(network, [("8", "8")], via="32"))[0][0].cost
        == solve(network, source=8, sink=8, via=32)[0][0].cost
        > 0
    )


@pytest.mark.parametrize("most", [None, 0.5, 0])
def test_a_short_list(most):
    network = grid(8, np.random.default_rng(1), weights="opposed")
    whole, front = solve(network)[0], solve(network, pick=4, max_overlap=most)[0]
    assert front[0] == whole[0] and set(front) < set(whole) and len(front) <= 4
    assert (len(front) == 4 and front[-1] == whole[-1]) or most is not None
    for point in whole.points:
        assert (front.points <= point * (1 + front.epsilon + 1e-12)).all(axis=1).any()
    for one, other in combinations(front, 2) if most is not None else ():
        assert network.cost[list({*one.arcs} & {*other.arcs})].sum() <= most * one.cost


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"max_cost": 900, "max_delay": 5},
        {"objectives": "toll,delay,cost", "min_reliability": math.exp(-11.5)},
        {"objectives": "delay", "limit": "toll=9"},
        {"depart": 1, "max_delay": 7, "periods": [0, 3], "avoid_node": 3},
    ],
)
def test_reach_is_a_loop_over_the_nodes(seed, terms):
    delays = (
        {"delays": np.random.default_rng(seed).integers(0, 5, (15, 2))} if "depart" in terms else {}
    )
    network = small(
        seed, terminals=np.arange(SIZE) < seed % 3, node_cost=np.arange(SIZE) * (seed % 2), **delays
    )
    found = reach(network, source=0, **terms)[0]
    assert found.nodes[0] == "0" and len(found["0"]) == 1
    for node in range(1, SIZE):
        front = solve(network, source=0, sink=node, **terms)[0]
        names = [{"reliability": "risk", "toll": "total toll"}.get(x, x) for x in front.objectives]
        points = [[point[name] for name in names] for point in found[node]] if node in found else []
        assert points == front.points.tolist(), node


@pytest.mark.parametrize("style", ["table", "markdown"])
def test_reach_says_how_many_nodes_it_found(dynsp, style):
    run = dynsp("reach", "example", "--start", "L3", "--format", style)
    count = len(reach(read_network("example"), start="L3")[0]) - 1
    assert f"{count} other nodes are within reach" in run.stdout


def test_reach_on_streets_as_json(dynsp, read):
    network = random_map(read, 3)
    run = dynsp(
        "reach",
        "x.osm",
        "--source-at",
        "47.0011,8.0025",
        "--objectives",
        "cost,delay",
        "--format",
        "json",
    )
    document = json.loads(run.stdout)
    source, *others = document["results"][0]["nodes"]
    assert document["format"] == "dynsp-reach/1" and len(others) > 10
    assert source["points"] == [{"cost": 0, "reliability": 1, "risk": 0, "delay": 0}]
    for each in others:
        front = solve(
            network, source_at=(47.0011, 8.0025), sink=each["node"], objectives="cost,delay"
        )[0]
        assert np.allclose([(x["cost"], x["delay"]) for x in each["points"]], front.points)


def demands(seed):
    rng = np.random.default_rng(seed)
    ends = rng.integers(0, (2, SIZE)[:: 1 if seed % 4 else -1], (12, 2)).tolist()
    return [{"source": u, "sink": v, "pupils": rng.integers(0, 9)} for u, v in ends]


def least(network, trip, worth, budget, closed=None, safe=None):
    risk = np.where(np.arange(network.num_arcs) == safe, 0, network.risk)
    return min(
        (
            (network.cost[x].sum() + worth * risk[x].sum(), risk[x].sum(), x)
            for x in walks(network, trip["source"], trip["sink"])
            if closed not in x and network.delays[x].sum() <= (budget or 99)
        ),
        default=(math.inf, 0, []),
    )


@pytest.mark.parametrize("seed", range(1, 16, 2))
@pytest.mark.parametrize(("worth", "budget"), [(0, None), (70, None), (70, 5)])
def test_loads_and_the_worth_of_links(seed, worth, budget):
    network, trips = small(seed), demands(seed // 2)
    terms, bests = {"volume": "pupils", "worth": worth, "max_delay": budget}, []
    expected = Counter()
    for trip in trips:
        bests.append(best := least(network, trip, worth, budget))
        expected.update(dict.fromkeys(best[2], trip["pupils"]))
    found = loads(network, trips, **terms)
    assert {row["arc"]: row["load"] for row in found} == +expected
    served = [
        (trip, best[0]) for trip, best in zip(trips, bests, strict=True) if best[0] < math.inf
    ]
    assert found.volume - found.unserved == sum(trip["pupils"] for trip, _ in served)

    def changes(**patch):
        return [
            (trip["pupils"], least(network, trip, worth, budget, **patch)[0] - best)
            for trip, best in served
        ]

    ranking = [
        (row["stranded"], row["change"], row["arc"])
        for row in critical(network, pairs=trips, **terms)
    ]
    assert {arc for *_, arc in ranking} == set(expected)
    assert [row[:2] for row in ranking] == sorted((row[:2] for row in ranking), reverse=True)
    for stranded, change, arc in ranking:
        assert stranded == sum(volume for volume, own in changes(closed=arc) if own == math.inf)
        assert change == sum(volume * own for volume, own in changes(closed=arc) if own < math.inf)
    if worth and not budget:
        gains = {arc: -sum(v * own for v, own in changes(safe=arc)) for arc in range(15)}
        found = critical(network, pairs=trips, improve=True, **terms)
        assert {row["arc"]: row["change"] for row in found} == +Counter(gains)


def test_the_trees_agree_with_single_searches_on_streets(public_networks):
    """With turns, private roads and points. A limit that never binds takes the other way."""
    folder, rng = public_networks / "osm", np.random.default_rng(0)
    crashes = {
        "incidents": folder / "helsinki_accidents.csv",
        "xy": "ita_etrs,pohj_etrs",
        "xy_crs": "EPSG:3879",
    }
    network = read_network(folder / "helsinki.osm.pbf", risk="incidents", spread=15, **crashes)
    trips = rng.uniform((60.166, 24.938), (60.175, 24.95), (4, 2, 2)).tolist()
    quick, slow = (
        {
            row["arc"]: (row["stranded"], round(row["change"], 2))
            for row in critical(network, pairs=trips, worth=3, **x)
        }
        for x in ({}, {"max_cost": 1e9})
    )
    assert quick == slow and len(quick) > 50


def test_a_link_that_is_taken_there_and_back_is_improved_both_ways(read):
    links = "link_id,from,to,cost,risk\na,s,m,1,0\nb,m,t,1,0\nspur,m,x,1,5\nfar,s,t,9,0\n"
    Path("turns.csv").write_text("from_link,to_link\na,b\n")
    network = read(links, undirected=True, risk="risk", turns="turns.csv")
    (row,) = critical(network, pairs=[("s", "t")], worth=1, improve=True)
    assert (row["link"], row["change"]) == ("spur", 5)


RING = (
    "link_id,from,to,km,availability\na,A,B,1,0.999\nb,B,C,1,0.99\nc,C,A,3,0.999\nd,C,D,1,0.999\n"
)
DEMANDS = "id,source,sink,gbps,cost,owner\none,A,B,10,x,=Ann\ntwo,A,D,5,y,Bo\nthree,B,B,1,z,\n"


def test_demands(dynsp, read):
    network = read(RING, undirected=True, reliability="availability")
    Path("demands.csv").write_text(DEMANDS)
    flags = "links.csv", "--undirected", "--reliability", "availability", "--pairs", "demands.csv"
    run = dynsp("protect", *flags, "--volume", "gbps", "--loads", "loads.csv", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(run.stdout)))
    assert [(x["id"], x["status"], x["trip cost"], x["owner"]) for x in rows] == [
        *[("one", "optimal", "x", "'=Ann")] * 2,
        ("two", "infeasible", "y", "Bo"),
        ("three", "infeasible", "z", ""),
    ]
    found = {
        (x["from"], x["to"]): (x["load"], x["backup_load"])
        for x in csv.DictReader(Path("loads.csv").read_text().splitlines())
    }
    assert found == {("A", "B"): ("10", "0"), ("A", "C"): ("0", "10"), ("C", "B"): ("0", "10")}
    assert (
        next(protect_many(network, "demands.csv"))[0].pairs
        == protect(network, source="A", sink="B")[0].pairs
    )


def test_the_ends_cap_a_pair():
    network = Network(["a", "b"], [0, 0], [1, 1], [1, 2], node_reliability=[0.9999] * 2)
    front = protect(network, min_reliability="99.999%")[0]
    assert front.reason == "its two end nodes allow 99.980001% at most, and the floor is 99.999%"


@pytest.mark.parametrize(
    ("function", "terms", "cause"),
    [
        (solve, {"max_overlap": 0.5}, "needs pick"),
        (solve, {"worth": 1, "objectives": "delay"}, "takes no other objectives"),
        (solve, {"via": "1", "solver": "aco"}, "takes no via"),
        (reach, {"sink": "t"}, "sink does not go with reach"),
        (reach, {"arrive_by": 9}, "arrive_by does not go with reach"),
        (protect, {"via": "1"}, "via does not go with pairs"),
        (critical, {"improve": True}, "improve does not go with one trip"),
        (critical, {"pairs": [("s", "t")], "improve": True, "start": "L1"}, "needs worth"),
        (loads, {"queries": [("s", "t")], "max_delay": 5}, "give one start"),
        (loads, {"queries": [("s", "t")], "volume": "n"}, "its volume"),
    ],
)
def test_refusals(function, terms, cause):
    with pytest.raises(InputError, match=cause):
        function(read_network("example"), **terms)


def test_a_chosen_path_is_never_called_the_best_of_all():
    network = Network("st", [0] * 4, [1] * 4, [1, 2, 5, 9], risk=[9, 4, 3, 1], source="s", sink="t")

    def sentence(**terms):
        return next(trade_offs(solve(network, **terms)[0], OwnWords(network)))

    assert sentence().startswith("The safest path:")
    assert sentence(pick=2).startswith("The safest path of these:")
    assert solve(network, worth=1)[0].reason == "the least cost + 1 x risk"


def walks_by_turns(network, stops, turns):
    """The least cost and delay of the walks past these nodes, by a search over (leg, last arc)."""
    points, pending = {}, [(1, stops[0], None, False, 0, 0)]
    while pending:
        leg, node, last, has_stopped, *point = pending.pop()
        known = points.setdefault((leg, node, last, has_stopped), [])
        if any(cost <= point[0] and delay <= point[1] for cost, delay in known):
            continue
        known.append(tuple(point))
        if leg < len(stops) and node == stops[leg]:
            pending.append((leg + 1, node, last, True, *point))
        for arc in np.flatnonzero(network.tails == node).tolist() if leg < len(stops) else ():
            penalty = turns.get((last, arc), 0)
            if has_stopped and penalty == math.inf and arc // 2 == last // 2:
                penalty = 0
            if penalty < math.inf:
                totals = point[0] + network.cost[arc], point[1] + network.delays[arc, 0] + penalty
                pending.append((leg, network.heads[arc], arc, False, *totals))
    return front_of(x for (leg, *_), own in points.items() if leg == len(stops) for x in own)


@pytest.mark.parametrize("seed", range(12))
def test_turn_rules_hold_at_stops(seed):
    rng = np.random.default_rng(seed)
    ends = np.array([rng.choice(SIZE, 2, replace=False) for _ in range(9)])
    cost, delays = rng.permutation(9).repeat(2), rng.integers(0, 5, (18, 1))
    nodes = list(map(str, range(SIZE)))  # Arcs 2 i and 2 i + 1 are the ways of one street.
    network = Network(nodes, ends.ravel(), ends[:, ::-1].ravel(), cost, delays=delays)
    moves = np.argwhere(network.heads[:, None] == network.tails).astype(np.int32)
    moves = moves[rng.random(len(moves)) < 0.5]
    penalty = rng.choice([2, 7, math.inf], len(moves))
    rules = TurnRules(*moves.T.copy(), penalty, np.zeros(len(moves), np.int32))
    network = changed(network, turns=rules)
    turns = dict(zip(map(tuple, moves.tolist()), penalty, strict=True))
    for nodes in rng.integers(0, SIZE, (12, 4)).tolist():
        for terms in {}, {"arrive_by": 500}:
            trip = {"source": nodes[0], "via": nodes[1:3], "sink": nodes[3]}
            front = solve(network, objectives="cost,delay", **trip | terms)[0]
            assert list(map(tuple, front.points.tolist())) == walks_by_turns(network, nodes, turns)


@pytest.mark.parametrize("seed", range(4))
def test_each_leg_has_its_own_private_stretches(read, seed):
    network, rng = random_map(read, seed), np.random.default_rng(seed)
    for nodes in rng.choice(network.nodes, (30, 3)).tolist():
        legs = [solve(network, source=a, sink=b, objectives="cost")[0] for a, b in pairwise(nodes)]
        whole = solve(network, source=nodes[0], via=nodes[1], sink=nodes[2], objectives="cost")[0]
        expected = [sum(leg[0].cost for leg in legs)] if all(leg.paths for leg in legs) else []
        assert [path.cost for path in whole] == pytest.approx(expected), nodes


@pytest.mark.parametrize(
    ("rows", "stranded"),
    [
        ("bridge,A,B,no,5,1\nferry,B,A,no,5,30", 0),
        ("road,A,B,no,5,1\nslip,B,A,yes,5,1", 0),
        ("there,A,B,yes,5,1\nback,B,A,yes,5,30", 1),
    ],
)
def test_only_copies_of_a_link_close_together(read, rows, stranded):
    network = read(f"link_id,from,to,oneway,cost,delay\n{rows}", "x.csv", oneway="oneway")
    assert [row["stranded"] for row in critical(network, pairs=[("B", "A")])] == [stranded]


def test_loads_name_a_trip_that_is_off_the_map_and_a_volume_that_is_not_used(dynsp):
    Path("trips.csv").write_text(
        "id,from_lat,from_lon,to_lat,to_lon,volume\nnear,46.9999,7.998,47.0001,8.028,3\n"
        "off,10,10,47.0001,8.028,5\n"
    )
    run = dynsp("solve", "town", "--pairs", "trips.csv", "--loads", "loads.csv")
    said = " ".join((run.stderr + run.stdout).split())
    assert "1 trip unplaced, such as 'off': the source: the point is far" in said
    assert "give --volume volume" in said and "A volume of 1 has no path." in said


def test_a_picture_names_ten_streets_once_each():
    town = read_network("town")
    ranking = loads(town, origins=town.nodes, destinations=town.nodes)
    overlay = overlay_of(town, ranking)
    names = [text.rpartition(":")[0] for text, _ in overlay.numbered]
    assert len(set(names)) == len(names) > 3 and overlay.numbered[0][1] == ranking.arcs[0][0]


def test_a_map_of_reach_lists_trade_offs_and_says_what_it_leaves_out():
    network = read_network("example")
    panel = overlay_of(network, reach(network, start=["L3", "L4"])).panel
    assert "This leaves out 1 other start time" in panel.says[0]
    (sink,) = [row for row in panel.rows if row.cells[0][0] == "t"]
    assert len(sink.says) == 1 + 4 and sink.says[1] == "cost 10, 31.5%"
