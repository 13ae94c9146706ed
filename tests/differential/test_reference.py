"""The reference search agrees with listing every path."""

import math
import random
from fractions import Fraction

import pytest

from tests.differential.questions import OBJECTIVES, PER_CENT
from tests.differential.reference import Arc, Reference, Start
from tests.timetables import best_totals


@pytest.mark.parametrize("cycle", [None, 12])
@pytest.mark.parametrize("kind", ["start", "depart", "arrive_by"])
def test_the_reference_finds_the_enumerated_front(kind, cycle):
    rng, periods, num_points = random.Random(f"{kind} {cycle}"), [*map(Fraction, (0, 4, 7))], 0
    for _ in range(150):
        arcs, rows = [], []
        for _ in range(12):
            ends, cost, risk = rng.sample("sabct", 2), rng.randrange(4), rng.choice([*PER_CENT])
            delays = rng.choices([0, 1, 2, 3, 5, math.inf], k=3)
            arcs.append(Arc(*ends, cost, risk, delays))
            rows.append((*ends, cost, Fraction(PER_CENT[risk], 100), *delays))
        goal = {"objectives": rng.choice([each for each in OBJECTIVES if len(each) < 3])}
        limits = {"max_cost": 4, "min_reliability": Fraction(72, 100), "max_delay": 5}
        goal |= {name: value for name, value in limits.items() if rng.random() < 0.3}
        start = Start(kind, 0 if kind == "start" else rng.randrange(16))
        clock = {} if kind == "start" else {kind: Fraction(start.at)}
        listed = best_totals(rows, **goal, periods=periods, cycle=cycle, **clock)
        reference = Reference(arcs, (1, 2**60, 1), periods=periods, cycle=cycle)
        front = reference.front({"source": "s", "sink": "t", **goal}, start)
        for name in *goal["objectives"], "delay":
            found = [
                math.exp(-row.risk) if name == "reliability" else row.of(name) for row in front
            ]
            assert found == pytest.approx([row[name] for row in listed], abs=1e-12), (rows, start)
        num_points += len(front)
    assert num_points > 75
