"""Seeded networks, and long runs of mixed questions about them."""

from contextlib import suppress
from fractions import Fraction
from itertools import permutations
from math import exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from dynsp_cli import Network, generate
from tests.differential.reference import (
    LIMITS,
    USUAL,
    Arc,
    Reference,
    Start,
    TooLongError,
    Totals,
    distances,
)
from tests.networks import grid, roads

OBJECTIVES = [USUAL] * 5 + [
    *permutations(LIMITS, 2),
    *permutations(LIMITS, 1),
    *[*permutations(LIMITS)][::2],
]
QUESTIONS_PER_TRIP = 60


class Case(NamedTuple):
    """`size` is a side, or a number of nodes. A trip's ends are at most `hops` arcs apart."""

    shape: str
    size: int
    cost: str
    risk: str
    delay: str
    timing: str
    hops: int
    trips: int


CASES = {
    "roads": Case("roads", 32, "whole", "irrational", "decimal", "frozen", 13, 8),
    "roads-products": Case("roads", 16, "decimal", "products", "whole", "frozen", 15, 8),
    "roads-riskless": Case("roads", 14, "ties", "none", "irrational", "frozen", 24, 8),
    "grid-ties": Case("grid", 20, "ties", "ties", "whole", "frozen", 18, 8),
    "acyclic": Case("acyclic", 1200, "irrational", "decimal", "whole", "frozen", 6, 8),
    "acyclic-ties": Case("acyclic", 500, "tied roots", "products", "ties", "frozen", 6, 8),
    "clock-roads": Case("roads", 14, "whole", "irrational", "decimal", "once", 10, 5),
    "clock-ties": Case("roads", 12, "ties", "products", "fives", "cycle", 14, 6),
    "clock-grid": Case("grid", 16, "decimal", "decimal", "whole", "cycle", 7, 5),
    "clock-acyclic": Case("acyclic", 400, "ties", "ties", "fives", "once", 5, 6),
}


def whole_log(number):
    """Summed over prime factors, so that equal products have exactly equal logarithms."""
    factor = next((each for each in range(2, number + 1) if number % each == 0), None)
    return round(log(factor) * 2**60) + whole_log(number // factor) if factor else 0


PER_CENT = {whole_log(100) - whole_log(each): each for each in (100, 96, 90, 81, 80, 75, 72)}
# The whole values that an arc may have, and what they are divided by.
WEIGHTS = {
    "none": ([0], 1),
    "ties": (range(3), 1),
    "whole": (range(12), 1),
    "fives": ([0, 0, 5, 5, 10, 20], 1),
    "decimal": (range(120), 10),
    "irrational": (range(2**50), 2**47),
    "tied roots": (range(4), Fraction(sqrt(2))),
    "products": (list(PER_CENT), 2**60),
}


def build(case, rng):
    """The same network twice: dynsp's, and the reference's."""
    shape_rng = np.random.default_rng(rng.getrandbits(32))
    if case.shape == "roads":
        shape = roads(case.size, shape_rng, has_zones=True)
    elif case.shape == "grid":
        shape = grid(case.size, shape_rng)
    else:
        shape = generate(case.size, 4 * case.size, reach=20 / case.size, seed=rng.getrandbits(30))
    (costs, cost_scale), (risks, risk_scale), (delays, tick) = map(WEIGHTS.get, case[2:5])
    risk_scale *= 1 if case.risk == "products" else 100
    is_frozen = case.timing == "frozen"

    def draw(values, closed, zero=0.03):
        return rng.choices([inf, 0, rng.choice(values)], [closed, zero, 1])[0]

    def row():
        return [draw(delays, *(0.03, 0.03) if is_frozen else (0.08, 0.08)) for _ in range(4)]

    ends = zip(shape.tails.tolist(), shape.heads.tolist(), strict=True)
    arcs = [Arc(*each, draw(costs, 0.005), draw(risks, 0.005), row()) for each in ends]
    extras = {"risk": [arc.risk / risk_scale for arc in arcs]}
    if case.risk == "products":
        extras = {"reliability": [PER_CENT.get(arc.risk, 0) / 100 for arc in arcs]}
    clock = {}
    if not is_frozen:
        *periods, cycle = 0, *sorted(rng.sample(range(10, 90, 5), 4))
        extras |= {"periods": periods, "cycle": cycle if case.timing == "cycle" else "none"}
        clock["periods"] = [each * tick for each in periods]
        clock["cycle"] = cycle * tick if case.timing == "cycle" else None
    network = Network(
        [str(node) for node in range(shape.num_nodes)],
        shape.tails,
        shape.heads,
        [float(arc.cost / cost_scale) for arc in arcs],
        delays=[[delay / tick for delay in arc.delays] for arc in arcs],
        terminals=shape.terminals,
        **extras,
    )
    terminals = [] if shape.terminals is None else np.flatnonzero(shape.terminals).tolist()
    return network, Reference(arcs, (cost_scale, risk_scale, tick), terminals, **clock)


def questions(case, reference, rng):
    """Pairs of `solve`'s keywords and the start of each front. The trips are interleaved."""
    asked = []
    while len(asked) < case.trips * QUESTIONS_PER_TRIP:
        trip, step = _trip(case, reference, rng), rng.choice([1, 5, 20])
        times = range(first := rng.randrange(0, 40, min(step, 5)), first + 3 * step, step)
        with suppress(TooLongError):
            asked += [_question(reference, *trip, times, rng) for _ in range(QUESTIONS_PER_TRIP)]
    rng.shuffle(asked)
    return asked


def _trip(case, reference, rng):
    """Its ends, and closures on or beside its shortest routes."""
    zones = sorted(reference.terminals)
    source = rng.choice(zones) if zones and rng.random() < 0.3 else rng.choice(reference.arcs).tail
    onward, back = reference.neighbours()
    hops = distances(onward, source, lambda arc, count: count + 1)
    near = [node for node in hops if hops[node] <= case.hops]
    sink = rng.choice(near[-len(near) // 3 :])
    if rng.random() < 0.3:
        sink = next((node for node in reversed(near) if node in zones), sink)
    left = distances(back, sink, lambda arc, count: count + 1)
    on_way = [node for node in near if hops[node] + left.get(node, inf) <= hops[sink] + 1]
    links = [link for node in on_way for _, link, _ in onward[node]]
    closures = {
        "avoid_node": rng.choices(on_way, k=rng.randrange(3)),
        "avoid_link": rng.sample(links, min(len(links), rng.randrange(4))),
    }
    return {"source": source, "sink": sink}, closures


def _starts(reference, times, rng):
    count = rng.choice([1, 1, 3])
    if reference.periods is None:
        columns = rng.sample(range(4), count)
        return {"start": [f"L{at + 1}" for at in columns]}, [Start("start", at) for at in columns]
    kind = rng.choice(["depart", "arrive_by"])
    times = [time + 45 * (kind == "arrive_by") for time in times]
    when = {kind: f"{times[0]}-{times[-1]}/{times[1] - times[0]}"}
    if count == 1:
        times = [rng.choice(times)]
        when = {kind: times[0]}
    return when, [Start(kind, time * reference.scales[2]) for time in times]


def _question(reference, ends, closures, times, rng):
    """Limits lie on, near or far from some good path's totals, so that many of them bind."""
    when, starts = _starts(reference, times, rng)
    question = ends | when | (closures if rng.random() < 0.25 else {})
    rows = [row for start in starts for row in reference.best(question, start)]

    def near(objective):
        row = rng.choice(rows or [Totals(1, 1, 1)])
        return float(row.of(objective) * rng.choice([1, 1, 1, 0.6, 0.9, 1.1, 20]))

    question["objectives"] = objectives = rng.choice(OBJECTIVES)
    for objective, chance in ("cost", 0.3), ("reliability", 0.3), ("delay", 0.6):
        if rng.random() < chance:
            value = near(objective)
            value = exp(-min(value, 500)) if objective == "reliability" else value
            question[LIMITS[objective]] = float(f"{value:.6g}")
    if "arrive_by" in question:
        # Missing a limit by an instant is within dynsp's tolerance, so it may go either way.
        edges = {float(round(row.delay, 9)) for row in rows if row.is_just_before}
        if round(question.get("max_delay", -1), 9) in edges:
            question["max_delay"] += 0.001
        arrivals = [start.at // reference.scales[2] for start in starts]
        earliest = max(0, arrivals[0] - round(near("delay")))
        if rng.random() < 0.4 and edges.isdisjoint(time - earliest for time in arrivals):
            question["depart"] = earliest
    has_budget = "max_delay" in question or {"depart", "arrive_by"} <= question.keys()
    if rng.random() < 0.3 and (len(objectives) > 1 or "delay" in objectives or not has_budget):
        question["delay_rule"] = "filter"
    if rng.random() < 0.25:
        question["epsilon"] = rng.choice([0.001, 0.02, 0.1, 0.5])
    if rng.random() < 0.2:
        question["label_limit"] = round(2 ** rng.uniform(0, 11))
    elif rng.random() < 0.25:
        question["time_limit"] = round(2 ** rng.uniform(0, 6))
    return question, starts
