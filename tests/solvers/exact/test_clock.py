"""Objectives, limits and the clock, against path enumeration and against `classical`."""

import math
import random
import re
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest

from dynsp_cli import Network, solve
from dynsp_cli.solvers.pace import Pace, arrival
from tests.networks import network_of, proven_factor, roads
from tests.timetables import best_totals, leave
from tests.tunings import TUNINGS, solve_tuned

NAMES = ("cost", "reliability", "delay")
OBJECTIVES = [*permutations(NAMES, 2), *permutations(NAMES, 1)]
CHANCES = [Fraction(each, 100) for each in (100, 100, 90, 90, 81, 80, 72, 50)]


def random_case(rng, mode, acyclic=False):
    nodes = ["s", *"abcd"[: rng.randint(1, 4)], "t"]
    step = rng.choice([1, Fraction(1, 10)])
    periods = sorted(step * Fraction(each) for each in rng.sample(range(12), rng.randint(1, 4)))
    delays = [0, math.inf, *(step * Fraction(each) for each in (1, 1, 2, 3, 4, 7, 30))]
    arcs = []
    for _ in range(rng.randint(5, 15)):
        ends = rng.sample(range(len(nodes)), 2)
        tail, head = sorted(ends) if acyclic or rng.random() < 0.5 else ends
        own = rng.choices(delays, k=1 if mode == "frozen" else len(periods))
        arcs.append((nodes[tail], nodes[head], rng.randint(0, 3), rng.choice(CHANCES), *own))
    limits = {
        "max_cost": rng.randint(1, 6),
        "min_reliability": rng.choice(CHANCES),
        "max_delay": step * rng.randint(0, 14),
    }
    question = {name: value for name, value in limits.items() if rng.random() < 0.3}
    if mode != "frozen":
        question |= {"periods": periods, mode: periods[0] + step * rng.randint(0, 25)}
        if rng.random() < 0.6:
            question["cycle"] = step * Fraction(12)
    return arcs, question


def as_floats(question):
    return {
        name: list(map(float, value)) if name == "periods" else float(value)
        for name, value in question.items()
    }


@pytest.mark.parametrize("mode", ["frozen", "depart", "arrive_by"])
@pytest.mark.parametrize("objectives", OBJECTIVES, ids=",".join)
def test_every_exact_solver_agrees_with_enumeration(objectives, mode):
    rng, num_paths = random.Random(f"{objectives}{mode}"), 0
    compared = objectives if mode == "frozen" else (*objectives, "delay")
    slack = 1e-5 if mode == "arrive_by" else 1e-9  # A departure may be an instant early.
    for trial in range(80):
        arcs, question = random_case(rng, mode, acyclic=trial % 2)
        expected = best_totals(arcs, objectives, **question)
        num_paths += len(expected)
        for solver in ("bounded", "astar", "classical", "extended")[: 3 + trial % 2]:
            front = solve(
                network_of(arcs), solver=solver, objectives=objectives, **as_floats(question)
            )[0]
            found = [getattr(path, name) for path in front for name in compared]
            wanted = [float(row[name]) for row in expected for name in compared]
            assert found == pytest.approx(wanted, rel=1e-9, abs=slack), (solver, arcs, question)
            assert front.status == ("optimal" if expected else "infeasible")
    assert num_paths > 25


@pytest.mark.parametrize("mode", ["depart", "arrive_by"])
def test_a_paths_times_are_those_of_travelling_it(mode):
    rng, num_waits = random.Random(mode), 0
    for _ in range(200):
        arcs, question = random_case(rng, mode)
        for path in solve(network_of(arcs), **as_floats(question))[0]:
            # A latest departure may be an instant before a period ends.
            time = Fraction(path.depart).limit_denominator(10**5)
            time -= Fraction(1, 10**12) * (time - Fraction(path.depart) > 1e-13)
            for arc, elapsed in zip(path.arcs, path.cumulative_delay[1:], strict=True):
                time = leave(arcs[arc][4:], question["periods"], question.get("cycle"), time)
                assert path.depart + elapsed == pytest.approx(float(time), abs=1e-5)
            assert path.arrival == pytest.approx(float(time), abs=1e-5)
            assert path.arrival <= question.get("arrive_by", math.inf) + 1e-9
            num_waits += any(path.waits)
    assert num_waits > 3


@pytest.mark.parametrize("mode", ["frozen", "depart"])
def test_the_value_that_an_empty_front_names_is_the_nearest_that_works(mode):
    rng, seen = random.Random(5), set()
    keyword = {"cost": "max_cost", "reliability": "min_reliability", "delay": "max_delay"}
    for _ in range(250):
        arcs, question = random_case(rng, mode)
        network, question = network_of(arcs), as_floats(question)
        reason = solve(network, **question)[0].reason or ""
        for name, value in re.findall(r"possible (\w+) is ([\d.e-]+),", reason):
            tighter = float(value) * (1 + 1e-6 if name == "reliability" else 1 - 1e-6)
            assert len(solve(network, **question | {keyword[name]: float(value)})[0]) > 0
            assert not (tighter and solve(network, **question | {keyword[name]: tighter})[0].paths)
            seen.add(name)
    assert seen == set(NAMES)


def timed_roads(rng, side, weights, is_steady=False):
    base = roads(side, rng, weights=weights, has_zones=True)
    delays = np.repeat(np.minimum(base.delays, 30), 6, axis=1)
    if not is_steady:
        delays = (delays * rng.uniform(0.3, 3, delays.shape)).round(2)
        delays[rng.random(delays.shape) < 0.03] = np.inf
        delays[rng.random(delays.shape) < 0.03] = 0
    return Network(
        base.nodes,
        base.tails,
        base.heads,
        base.cost,
        risk=base.risk,
        delays=delays,
        terminals=base.terminals,
        periods=[0, 5, 10, 20, 25, 40],
        cycle=60,
    )


def totals(front):
    return [
        value for path in front for value in (*front.points[front.paths.index(path)], path.delay)
    ]


@pytest.mark.parametrize("hurry", ["usual", "both"])
@pytest.mark.parametrize("weights", ["related", "tied"])
def test_roads_agree_with_classical(weights, hurry):
    rng, num_paths, num_near = np.random.default_rng(11), 0, 0
    for trial in range(36):
        network = timed_roads(rng, 9, weights)
        source, sink = map(str, rng.choice(81, 2, replace=False))
        mode = "arrive_by" if trial % 4 == 0 else "depart"
        trip = {"source": source, "sink": sink, mode: float(rng.integers(0, 60))}
        known = solve(network, **trip, objectives="delay,cost")[0]
        if not known.paths:
            continue
        limits = {"max_delay": 0.6 * known[0].delay + 0.4 * known[-1].delay}
        risky = {"min_reliability": math.sqrt(known[0].reliability * known[-1].reliability)}
        for objectives, limit in [
            ("cost,reliability", {}),
            ("cost,reliability", limits),
            ("cost,delay", {}),
            ("cost,delay", risky),
            ("reliability,delay", {"max_cost": (known[0].cost + known[-1].cost) / 2}),
            ("delay", risky),
            ("cost", limits | risky),
        ]:
            question = {**trip, "objectives": objectives, **limit}
            found = solve_tuned(TUNINGS[hurry], network, **question)[0]
            exact = solve(network, solver="classical", **question)[0]
            assert totals(found) == pytest.approx(totals(exact), rel=1e-9), question
            num_paths += len(found)
            if len(exact) > 2:
                near = solve_tuned(TUNINGS[hurry], network, epsilon=0.1, **question)[0]
                assert proven_factor(near, exact) <= 1.1 + 1e-9, question
                num_near += 1
    assert num_paths > 300 and num_near > 10


def test_with_equal_delays_the_clock_changes_nothing():
    rng, num_paths = np.random.default_rng(3), 0
    for _ in range(25):
        network = timed_roads(rng, 10, "related", is_steady=True)
        trip = {"source": "0", "sink": "99", "max_delay": float(rng.uniform(20, 90))}
        frozen = solve(network, **trip, start="L1")[0]
        num_paths += len(frozen)
        for clock in {"depart": 57.5}, {"arrive_by": 3}:
            assert totals(solve(network, **trip, **clock)[0]) == pytest.approx(totals(frozen))
    assert num_paths > 20


@pytest.mark.parametrize("budget", [None, 25, 40])
def test_a_range_gives_what_each_departure_does(budget):
    network = timed_roads(np.random.default_rng(8), 6, "tied")
    trip = {"source": "14", "sink": "22", "max_delay": budget}
    together = solve(network, **trip, depart="0-59/1")
    assert len({tuple(totals(front)) for front in together}) > 3
    for front in together:
        assert totals(front) == pytest.approx(totals(solve(network, **trip, depart=front.start)[0]))


def test_an_arc_that_takes_many_cycles():
    network = network_of([("s", "t", 1, 1, 1e12, math.inf)])
    path = solve(network, periods=[0, 1], cycle=2, depart=0)[0][0]
    assert (path.delay, *path.waits) == pytest.approx((2e12 - 1, 1e12 - 1), rel=1e-11)


def test_going_back_in_time_nobody_overtakes_within_an_instant():
    table = np.array([[0.0, 20.0]])
    table.flags.writeable = False
    columns, row = np.arange(2, dtype=np.int32), np.zeros(1, np.int32)
    pace = Pace(np.array([-30.0, -5, 45]), columns, 75.0, table, row, 0.0).turned(0.0, 75.0)
    times = [arrival(pace, 0, 5 + share * pace.instant) for share in (-1, 0, 0.25, 1, 2)]
    assert times == sorted(times)
    assert times[2] == 5 + pace.instant
