"""Columns as objectives, against enumeration in exact fractions."""

import csv
import io
import json
import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from dynsp_cli import (
    InputError,
    Network,
    critical,
    metrics,
    plot,
    protect,
    read_network,
    solve,
    solve_many,
)
from tests.networks import network_of, roads
from tests.timetables import seeded_arcs, simple_paths, totals_of

PERIODS = 0, 4, 9
NAMES = ["x", "y", "hops", "cost", "reliability", "delay"]
LINKS = """from,to,toll ($),climb (m),time (min)
a,b,4,1,10
a,b,1,9,30
a,c,1,2,5
c,b,1.5,2,5
"""
FRONT = [{"toll ($)": toll, "climb (m)": climb} for toll, climb in [(1, 9), (2.5, 4), (4, 1)]]


def seeded(seed):
    """Arcs in exact fractions with zeros among them, their columns, and a question."""
    rng = random.Random(seed)
    arcs = seeded_arcs(rng, len(PERIODS))
    amounts = {name: [Fraction(rng.randrange(8), 10) for _ in arcs] for name in "xy"}
    if seed % 5 == 0:
        amounts["x"][rng.randrange(len(arcs))] = math.inf
    objectives = [rng.choice(NAMES[:3])]
    if seed % 6:
        objectives.insert(rng.randrange(2), rng.choice([x for x in NAMES if x not in objectives]))
    limits = {
        "cost": rng.choice([None, 4, 7]),
        "reliability": rng.choice([None, Fraction(88, 100)]),
        "delay": rng.choice([None, 5, 8]),
        "y": rng.choice([None, None, Fraction(9, 10)]),
    }
    return arcs, amounts, objectives, limits


def enumerated(arcs, amounts, objectives, limits, clock):
    """The front's points, and the true totals of every path that keeps the limits."""
    place, rows = {id(arc): at for at, arc in enumerate(arcs)}, {}
    for path in simple_paths(arcs):
        own = tuple(place[id(arc)] for arc in path)
        row = totals_of(path, PERIODS, None, **clock) | {"hops": len(path)}
        row |= {name: sum(values[at] for at in own) for name, values in amounts.items()}
        fits = all(
            most is None or (row[name] >= most if name == "reliability" else row[name] <= most)
            for name, most in limits.items()
        )
        if fits and math.inf not in (row[name] for name in ("delay", *objectives)):
            rows[own] = row
    front = []
    signed = {
        tuple(-row[x] if x == "reliability" else row[x] for x in objectives)
        for row in rows.values()
    }
    for point in sorted(signed):
        front += [point] * (not front or point[-1] < front[-1][-1])
    return [abs(float(value)) for point in front for value in point], rows


def value_of(path, name):
    return path.totals[name] if name in NAMES[:3] else getattr(path, name)


@pytest.mark.parametrize("solver", ["bounded", "classical"])
@pytest.mark.parametrize("clock", [{}, {"depart": 2}, {"arrive_by": 12}])
def test_fronts_equal_enumeration(solver, clock):
    sizes = []
    for seed in range(100):
        arcs, amounts, objectives, limits = seeded(seed)
        points, rows = enumerated(arcs, amounts, objectives, limits, clock)
        network = network_of(arcs, amounts={x: list(map(float, amounts[x])) for x in amounts})
        most = {name: own and float(own) for name, own in limits.items()}
        (front,) = solve(
            network,
            solver=solver,
            objectives=objectives,
            max_cost=most["cost"],
            min_reliability=most["reliability"],
            max_delay=most["delay"],
            limit={"y": most["y"]},
            **(clock | {"periods": PERIODS} if clock else {"start": "L1"}),
        )
        found = [value_of(path, name) for path in front for name in objectives]
        assert found == pytest.approx(points, rel=1e-8), seed
        assert front.status == ("optimal" if points else "infeasible")
        for path in front:
            for name in (*path.totals, "cost", "reliability", "delay"):
                assert value_of(path, name) == pytest.approx(float(rows[path.arcs][name])), seed
        sizes.append(len(front))
    assert sizes.count(0) > 5 and sum(size > 1 for size in sizes) > 5


def with_columns(network, **amounts):
    return Network(
        network.nodes,
        network.tails,
        network.heads,
        network.cost,
        risk=network.risk,
        source=network.nodes[0],
        sink=network.nodes[-1],
        amounts=amounts,
    )


def test_columns_serve_as_cost_and_risk_do_on_a_larger_network():
    rng = np.random.default_rng(0)
    plain = roads(14, rng)
    x, y = rng.integers(1, 99, (2, plain.num_arcs))
    network = with_columns(plain, x=x, y=y)
    ends = {"source": network.source, "sink": network.sink}
    twin = Network(plain.nodes, plain.tails, plain.heads, x, risk=y, **ends)
    exact = solve(network, objectives="x,y")[0]
    assert len(exact) > 5 and exact.points.tolist() == solve(twin)[0].points.tolist()
    rough = solve(network, objectives="x,y", epsilon=0.1)[0]
    assert len(rough) < len(exact)
    assert all((rough.points <= 1.1 * point).all(axis=1).any() for point in exact.points)
    assert metrics.hypervolume_ratio(exact, exact) == 1
    trips = [(network.source, sink) for sink in plain.nodes[1:40]]
    many, twins = solve_many(network, trips, objectives="x,y"), solve_many(twin, trips)
    assert [x[0].points.tolist() for x in many] == [x[0].points.tolist() for x in twins]


def test_a_file_needs_no_cost(dynsp):
    Path("links.csv").write_text(LINKS)
    assert dynsp("prepare", "links.csv", "--cost", "none", "-o", "saved.npz").exit_code == 0
    for name in "links.csv", "saved.npz":
        run = dynsp("solve", name, "--objectives", "Toll,climb", "--format", "json")
        assert [path["totals"] for path in json.loads(run.stdout)["results"][0]["paths"]] == FRONT
    Path("trips.csv").write_text("source,sink\na,b\nb,a\n")
    run = dynsp("solve", "links.csv", "--objectives", "climb", "--pairs", "trips.csv")
    assert [row["total climb (m)"] for row in csv.DictReader(io.StringIO(run.stdout))] == ["1", ""]


def test_a_part_of_a_link_has_its_share():
    network = Network(
        "ab", [0], [1], [8], coordinates=[(8, 47), (8.01, 47)], amounts={"toll": [4]}, sink="b"
    )
    ((path,),) = solve(network, source_at=(47, 8.0075), snap="link", objectives="toll")
    assert (path.cost, path.totals["toll"]) == pytest.approx((2, 1), rel=1e-3)


def test_weak_links_frames_and_plots(read):
    network = read(LINKS, cost="none")
    ranking = critical(network, objectives="toll,climb")
    least = {link.arc: list(link.totals.values()) for link in ranking.links["L1"]}
    assert least == {0: [1, 4], 1: [2.5, 1], 2: [1, 1], 3: [1, 1]}
    (front,) = result = ranking.result
    assert front.to_frame()["totals"].tolist() == FRONT
    assert front.to_frame().equals(result.to_frame())
    assert "toll ($) 2.5, climb (m) 4, cost 0" in str(front)
    axes = result.plot(network).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (r"toll (\$)", "climb (m)")
    assert result.plot().axes[0].get_ylabel() == "climb (m)"
    plot(network, result, "page.html")
    assert "toll against climb" in Path("page.html").read_text()


def test_a_config_knows_its_columns(dynsp):
    Path("study.yaml").write_text(
        "name: study\nsolvers: [bounded, extended]\nobjectives: [toll, climb]\n"
        "networks: [{file: links.csv}]\n"
    )
    for links, last in (LINKS, [4, 1]), (LINKS.replace("4,1,10", "5,1,10"), [5, 1]):
        Path("links.csv").write_text(links)
        assert dynsp("compare", "study.yaml", "--out", "out").exit_code == 0
        record = json.loads(Path("out/study/records.jsonl").read_text().splitlines()[-1])
        assert record["points"] == [[1, 9], [2.5, 4], last]
    assert dynsp("report", "out").exit_code == 0


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"objectives": "tol,cost"}, "unknown objective 'tol'; choose from .*'toll"),
        ({"objectives": "cost,relability"}, "did you mean 'reliability'"),
        ({"objectives": "toll,TOLL"}, "twice"),
        ({"solver": "aco", "objectives": "toll"}, "the solver aco weighs only two"),
        ({"delay_rule": "filter", "max_delay": 9}, "the delay rule filter needs"),
        ({"solver": "extended", "max_delay": 9, "max_cost": 9}, "takes no max_cost"),
    ],
)
def test_refusals(read, question, words):
    network = read(LINKS, cost="none", delay="time")
    with pytest.raises(InputError, match=words):
        solve(network, **{"objectives": "toll,climb"} | question)


def test_pairs_and_misspellings_are_refused_by_name(dynsp):
    with pytest.raises(InputError, match="take no objectives"):
        protect(read_network("example"), objectives="hops,cost")
    run = dynsp("solve", "towns", "--objectives", "cost,relability")
    assert run.exit_code == 2 and "did you mean 'reliability'" in run.stderr


@pytest.mark.parametrize("objectives", ["cost,toll", "toll,climb", "reliability,toll"])
def test_of_paths_that_tie_in_two_objectives_the_quickest_is_returned(objectives):
    values = {name: [1, 1] if name in objectives else [1, 2] for name in ("cost", "reliability")}
    network = Network(
        "st",
        [0, 0],
        [1, 1],
        values["cost"],
        risk=values["reliability"],
        delays=[[9], [2]],
        amounts={"toll": [3, 3], "climb": [4, 4]},
    )
    assert [path.delay for path in solve(network, objectives=objectives)[0]] == [2]
