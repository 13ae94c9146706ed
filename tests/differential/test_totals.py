"""Up to five objectives, and values that change on the way, against every path and every wait.

The enumeration knows no rule of dominance. It tries each link at once, and at every whole time.
"""

import math
import os
import random
from collections import defaultdict
from fractions import Fraction
from operator import add, itemgetter
from typing import NamedTuple

import pytest

from dynsp_cli import Network
from tests.differential.reference import INSTANT, Arc, Reference
from tests.tunings import TUNINGS, solve_tuned

SEEDS = range(int(os.environ.get("DYNSP_SEEDS", "1")))
COLUMNS = ("toll", "climb", "noise")
NAMES = ("cost", "reliability", *COLUMNS, "delay")
SPAN = 8
NEAR = 1e-6


class Link(NamedTuple):
    """`values` has, for each of the names but the delay, a value at each whole time of the span."""

    arc: Arc
    values: dict


def random_network(rng, size, num_arcs, is_timed):
    def periods(most):
        return [0, *sorted(rng.sample(range(1, SPAN), rng.randint(0, most)))]

    cycle, begins = rng.choice([SPAN, SPAN, None]), periods(2)
    changes = {name: periods(3) for name in rng.sample(NAMES[:-1], is_timed * rng.randint(1, 3))}
    tables, links = {name: [] for name in NAMES[:-1]}, []
    for _ in range(num_arcs):
        delays = [rng.choice([0, 1, 1, 2, 3, 3, math.inf]) for _ in begins]
        values = {}
        for name, table in tables.items():
            own = changes.get(name, [0])
            choices = [0, 0, 1, 2, 3, 5, 8, *[math.inf] * (len(own) > 1)]
            row = (
                [rng.choice(choices) for _ in own]
                if rng.random() < 0.6
                else [rng.choice(choices[:7])] * len(own)
            )
            table.append([each / 10 for each in row])
            values[name] = [row[sum(at <= time for at in own) - 1] for time in range(SPAN)]
        links.append(Link(Arc(*rng.sample(range(size), 2), 0, 0, delays), values))
    own = {name: [row[0] for row in table] for name, table in tables.items()}
    network = Network(
        list(map(str, range(size))),
        [link.arc.tail for link in links],
        [link.arc.head for link in links],
        own["cost"],
        risk=own["reliability"],
        delays=[link.arc.delays for link in links],
        amounts={name: own[name] for name in COLUMNS},
        periods=begins,
        cycle=cycle or "none",
        timetables={
            name.replace("reliability", "risk"): (at, tables[name]) for name, at in changes.items()
        },
    )
    return network, links, Reference([], periods=begins, cycle=cycle)


def simple_paths(links, node, sink, seen=()):
    if node == sink:
        yield []
        return
    for link in links:
        if link.arc.tail == node and link.arc.head not in seen and min(link.arc.delays) < math.inf:
            yield from (
                [link, *rest] for rest in simple_paths(links, link.arc.head, sink, (*seen, node))
            )


def added(link, clock, time, used):
    """What a link adds if it is entered then, or None if it cannot be."""
    at = math.floor(time) % SPAN if clock.cycle else min(math.floor(time), SPAN - 1)
    values = [link.values[name][at] if name in used else 0 for name in NAMES[:-1]]
    is_closed = link.arc.delays[clock.period(time)[2]] == math.inf
    return None if is_closed or math.inf in values else values


def totals_along(path, clock, kind, at, used):
    """For every way of waiting. The last total is the delay."""
    if kind == "start":
        steps = [added(link, clock, at, used) for link in path]
        delay = sum(link.arc.delays[clock.period(at)[2]] for link in path)
        return [] if None in steps else [(*map(sum, zip(*steps, strict=True)), delay)]
    totals_at = {at: {(0, 0, 0, 0, 0)}}
    for link in path if kind == "depart" else path[::-1]:
        entering, before = defaultdict(set), totals_at
        for time, totals in before.items():
            for entry in entries_of(link, clock, kind, time):
                entering[entry] |= totals
        totals_at = defaultdict(set)
        for entry, totals in entering.items():
            values = added(link, clock, entry, used)
            then = clock.cross(link.arc, entry)[0] if kind == "depart" else entry
            if values is not None and then < math.inf:
                totals_at[then] |= {tuple(map(add, each, values)) for each in totals}
    return [(*each, abs(time - at)) for time, totals in totals_at.items() for each in totals]


def entries_of(link, clock, kind, time):
    """Waiting for more than a cycle would only bring the same values round again."""
    if kind == "depart":
        return [time, *range(math.ceil(time), math.ceil(time) + SPAN if clock.cycle else SPAN)]
    if (latest := clock.latest_entry(link.arc, time)) == -math.inf:
        return []
    whole = range(math.floor(latest) - SPAN if clock.cycle else 0, math.floor(latest) + 1)
    entries = [latest, *whole, *(each - INSTANT for each in whole)]
    return [each for each in entries if clock.cycle or each >= 0]


def enumerated(links, clock, sink, kind, at, used):
    rows = {
        (*(each / 10 for each in totals), float(delay))
        for path in simple_paths(links, 0, sink)
        for *totals, delay in totals_along(path, clock, kind, at, used)
    }
    return [dict(zip(NAMES, row, strict=True)) for row in rows if row[-1] < math.inf]


def front_of(rows, objectives):
    front = []
    for row in sorted(
        rows, key=lambda row: [*(round(row[x], 9) for x in objectives), row["delay"]]
    ):
        if not any(covers(kept, row, objectives) for kept in front):
            front.append(row)
    return front


def covers(row, other, objectives, epsilon=0):
    return all(row[name] <= other[name] * (1 + epsilon) + NEAR for name in objectives)


def replayed(path, links, clock, kind, at, used):
    """Its totals, from its own links, departure and waits."""
    own, totals = [links[arc] for arc in path.arcs], []
    assert path.nodes == ("0", *(str(link.arc.head) for link in own)), "the nodes"
    assert len(set(path.nodes)) == len(path.nodes), "a node repeats"
    if kind == "start":
        (totals,) = totals_along(own, clock, kind, at, used)
        return dict(zip(NAMES, [*(each / 10 for each in totals[:-1]), totals[-1]], strict=True))
    depart = Fraction(path.depart)
    for step, link in enumerate(own):
        # A wait is at the node, until the link is entered, and on the link while it is closed.
        here, there = (depart + Fraction(each) for each in path.cumulative_delay[step : step + 2])
        entries = here, *range(math.ceil(here - 1e-11), math.floor(there + 1e-11) + 1)
        fitting = []
        for entry in entries:
            entry = round(entry) if abs(entry - round(entry)) < 1e-11 else entry
            leaves, closed = clock.cross(link.arc, entry - Fraction(entry != round(entry), 10**12))
            miss = abs(entry - here + closed - path.waits[step])
            is_told = miss < (1e-10 if entry == here and not closed else NEAR)
            if is_told and abs(leaves - there) < NEAR and added(link, clock, entry, used):
                fitting.append((miss, added(link, clock, entry, used)))
        assert fitting, f"the times of link {step} are not possible"
        # Entries an instant apart may both fit, and yet lie in different periods.
        totals.append(min(fitting, key=itemgetter(0))[1])
    assert kind == "depart" or path.arrival <= at + 1e-9, "it is late"
    delay = path.arrival - at if kind == "depart" else at - path.depart
    return dict(
        zip(NAMES, [*(sum(each) / 10 for each in zip(*totals, strict=True)), delay], strict=True)
    )


def random_question(rng, rows, objectives, limited):
    question, limits = {"objectives": objectives}, {}
    for name in limited:
        limits[name] = round(rng.choice(rows)[name], 1) + 0.01 if rows else 1
    keywords = {"cost": "max_cost", "delay": "max_delay"}
    question |= {keywords[name]: limits[name] for name in limits.keys() & keywords.keys()}
    question["limit"] = {name: limits[name] for name in COLUMNS if name in limits}
    if "reliability" in limits:
        question["min_reliability"] = math.exp(-limits["reliability"])
    if rng.random() < 0.3:
        question["epsilon"] = rng.choice([0.05, 0.3, 1])
    if rng.random() < 0.2:
        question["label_limit"] = rng.randint(1, 200)
    return question, limits


def check(front, found, exact, question):
    objectives = question["objectives"]
    for path, row in zip(front, found, strict=True):
        stated = {"cost": path.cost, "reliability": path.risk, "delay": path.delay} | (
            path.totals or {}
        )
        assert stated == pytest.approx({name: row[name] for name in stated}, abs=NEAR), "the totals"
        assert path.reliability == pytest.approx(math.exp(-path.risk))
    if front.status == "limit":
        assert "label_limit" in question
    elif exact:
        assert front.status == ("approximate" if "epsilon" in question else "optimal")
        assert front.epsilon == question.get("epsilon", 0)
    else:
        assert (front.status, found) == ("infeasible", [])
    for point in exact if front.epsilon is not None else ():
        assert any(covers(row, point, objectives, front.epsilon) for row in found), f"lost: {point}"
    for row in found if front.status == "optimal" else ():
        ties = [point for point in exact if covers(row, point, objectives)]
        # An instant is dynsp's own, so a point that is an instant quicker may be on its front too.
        assert ties or ("arrive_by" in question and "delay" in objectives), f"beaten: {row}"
        if ties and not (question["limit"] or {"max_cost", "min_reliability"} & question.keys()):
            assert row["delay"] <= ties[0]["delay"] + NEAR or len(objectives) == 1, (
                "a tie is quicker"
            )
    points = front.points
    assert (points[:, None] <= points).all(axis=2).sum() == len(points), "not a front"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("kind", "is_timed", "size", "num_arcs", "num_networks"),
    [
        ("start", False, 8, 30, 40),
        ("start", True, 8, 30, 30),
        ("depart", False, 5, 11, 40),
        ("depart", True, 5, 10, 70),
        ("arrive_by", False, 5, 10, 30),
        ("arrive_by", True, 5, 9, 60),
    ],
)
def test_fronts_are_those_of_every_path_and_wait(
    kind, is_timed, size, num_arcs, num_networks, seed
):
    rng, num_waits, sizes = random.Random(f"{kind} {is_timed} {seed}"), 0, set()
    for number in range(num_networks):
        network, links, clock = random_network(rng, size, num_arcs, is_timed)
        at = rng.choice(clock.periods) if kind == "start" else rng.randrange(SPAN + 4)
        when = {kind: network.starts[clock.periods.index(at)] if kind == "start" else at}
        for _ in range(3):
            objectives = tuple(rng.sample(NAMES, rng.randint(1, 5)))
            limited = rng.sample(NAMES, rng.choice([0, 0, 1, 2]))
            used = {"cost", "reliability", *objectives, *limited}
            rows = enumerated(links, clock, size - 1, kind, at, used)
            question, limits = random_question(rng, rows, objectives, limited)
            question |= {"source": 0, "sink": size - 1} | when
            tuning = rng.choice(list(TUNINGS))
            try:
                (front,) = solve_tuned(TUNINGS[tuning], network, **question)
                found = [replayed(path, links, clock, kind, at, used) for path in front]
                assert all(covers(row, limits, limits) for row in found), "a limit is broken"
                fitting = [row for row in rows if covers(row, limits, limits)]
                check(front, found, front_of(fitting, objectives), question)
            except Exception as error:
                error.add_note(f"network {number}, {tuning}: {question}")
                raise
            sizes.add(len(front))
            num_waits += any(any(path.waits or ()) for path in front)
    if seed == 0:  # The usual run must meet large fronts and waits. Another may by chance not.
        assert max(sizes) > 2
        assert num_waits or kind == "start"
