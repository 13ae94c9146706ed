"""Everything said about an answer is true. `DYNSP_SEEDS=N` tries N networks of each kind."""

import math
import os
import random
import re
from contextlib import nullcontext
from fractions import Fraction
from itertools import count, pairwise

import numpy as np
import pytest

from dynsp_cli import solve
from dynsp_cli.display.advice import advice
from dynsp_cli.solvers.bounded import by_totals, stages, ties
from dynsp_cli.solvers.bounded.lane_search import LaneSearch
from dynsp_cli.solvers.bounded.ordered_search import OrderedSearch
from dynsp_cli.solvers.bounded.zone_search import ZoneSearch
from dynsp_cli.solvers.bounds.hull import Hull
from dynsp_cli.solvers.hierarchy.core import Core
from tests.differential.questions import CASES, build, questions
from tests.differential.reference import LIMITS
from tests.tunings import TUNINGS, searched_generally, solve_tuned

SEEDS = range(int(os.environ.get("DYNSP_SEEDS", "1")))
EFFORTS = {"label_limit", "time_limit"}
TITLES = {"Cheapest": "cost", "Safest": "reliability", "Quickest": "delay"}
NAMED_VALUE = re.compile(
    r"(?:(?:least|best) possible (\w+) is|quickest path on the front has a delay of)"
    r" (\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
)
BEST_LINE = re.compile(r"(\w+)( of these paths)?: (?:leave|arrive by) (.+) \(([^ )]+).*")
MISSED_LINE = re.compile(r"The (\w+) path (?:does not fit the budget|is not possible) for (.+)\.")


STAGES = {
    "ordered": (OrderedSearch, "outcome"),
    "hull": (Hull, "band"),
    "zones": (ZoneSearch, "outcome"),
    "by delay": (stages, "_by_delay"),
    "windows": (stages, "relaxed"),
    "core": (Core, "posed"),
    "lanes": (LaneSearch, "outcome"),
    "totals": (by_totals, "layout_of"),
    "ties": (ties, "_quickest"),
}


@pytest.fixture
def reached(monkeypatch):
    """The stages of `bounded` that have run."""
    names = set()
    for stage, (owner, name) in STAGES.items():

        def noting(*arguments, stage=stage, function=getattr(owner, name)):  # noqa: B008
            names.add(stage)
            return function(*arguments)

        monkeypatch.setattr(owner, name, noting)
    return names


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CASES)
def test_every_claim_holds_over_a_long_run_of_questions(name, seed, reached, monkeypatch):
    # Each look at the clock takes a second, so a time limit always strikes at the same step.
    monkeypatch.setattr("dynsp_cli.solvers.limits.wall_seconds", count().__next__)
    rng, statuses = random.Random(f"{name} {seed}"), set()
    tunings = random.Random(seed)
    network, reference = build(CASES[name], rng)
    for number, (question, starts) in enumerate(questions(CASES[name], reference, rng)):
        tuning = tunings.choice(list(TUNINGS))
        # The search for any totals must do for two objectives as well.
        is_general = tunings.random() < 0.2
        try:
            with searched_generally() if is_general else nullcontext():
                result = solve_tuned(TUNINGS[tuning], network, **question)
            for front, start in zip(result, starts, strict=True):
                statuses.add(front.status)
                check_front(network, reference, question, start, front)
            if result.clock and len(starts) > 1:
                check_advice(result, [reference.front(question, start) for start in starts])
        except Exception as error:
            error.add_note(
                f"{name}, seed {seed}, question {number}, {tuning}, {is_general=}: {question}"
            )
            raise
    assert statuses == {"optimal", "approximate", "infeasible", "limit"}
    expected = {"ordered", "hull", "zones", "ties", "totals"}
    if CASES[name].shape in ("roads", "grid"):
        expected |= {"by delay", "lanes"} | (set() if network.periods else {"core"})
    assert reached >= expected | ({"windows"} if network.periods else set())


def is_near(found, exact, objective):
    """A departure just before a period ends is off by an instant, which a pace can magnify."""
    return math.isclose(
        found, exact, rel_tol=1e-11, abs_tol=2e-5 if objective == "delay" else 1e-11
    )


def is_within(found, exact, objective, epsilon=0):
    most = exact.of(objective) * (1 + epsilon)
    return found.of(objective) <= most or is_near(found.of(objective), most, objective)


def check_front(network, reference, question, start, front):
    found = [checked_totals(reference, question, start, path) for path in front]
    for each in found:
        eased = each._replace(delay=float(each.delay) * (1 - 1e-12) - 1e-20)
        assert reference.fits(eased, question, start), f"a path breaks a limit: {each}"
    exact, objectives = reference.front(question, start), question["objectives"]
    if front.status == "limit":
        assert question.keys() & EFFORTS and front.reason.startswith("stopped"), "a false limit"
    elif exact:
        status = "approximate" if "epsilon" in question else "optimal"
        assert (front.status, front.epsilon) == (status, question.get("epsilon", 0)), "the status"
    else:
        assert (front.status, found) == ("infeasible", []), "the status"
        check_reason(network, reference, question, start, front)

    # How long an instant is, is dynsp's choice, so its own delays decide the order.
    stated = [each._replace(delay=path.delay) for each, path in zip(found, front, strict=True)]
    points = np.reshape(
        [[each.of(name) for name in objectives] for each in stated], (-1, len(objectives))
    )
    assert (points[:, None] <= points).all(axis=2).sum() == len(points), "not a front"
    assert all(a <= b or is_near(a, b, "cost") for a, b in pairwise(points[:, 0])), "not in order"
    for point in exact if front.epsilon is not None else ():
        assert any(
            all(is_within(each, point, name, front.epsilon) for name in objectives)
            for each in found
        ), f"a point is not within epsilon: {point}, {front.headline}"
    if front.status == "optimal":
        for each in found:
            names = ["delay"] if each.is_just_before and "delay" in objectives else objectives
            ties = [at for at in exact if all(is_near(each.of(o), at.of(o), o) for o in names)]
            assert ties, f"a point is not on the front: {each}"
            if len(objectives) > 1 or start.kind != "start":
                assert is_within(each, ties[0], "delay"), f"a tied path is quicker: {ties[0]}"


def checked_totals(reference, question, start, path):
    """The path's exact totals, once it is known to be what it says."""
    arcs, tick = [reference.arcs[link] for link in path.arcs], reference.scales[2]
    nodes = [question["source"], *(arc.head for arc in arcs)]
    assert [arc.tail for arc in arcs] == nodes[:-1] and nodes[-1] == question["sink"], "not a path"
    assert path.nodes == tuple(map(str, nodes)), "the nodes"
    assert len(set(nodes)) == len(nodes), "a node repeats"
    assert not reference.terminals & set(nodes[1:-1]), "a path passes through a terminal"
    assert not set(question.get("avoid_node", ())) & set(nodes), "an avoided node"
    assert not set(question.get("avoid_link", ())) & set(path.arcs), "an avoided link"

    delays = [0]
    for arc in arcs[:: -1 if start.kind == "arrive_by" else 1]:
        delays.append(reference.step(arc, start, delays[-1]))
        assert max(arc.cost, arc.risk, delays[-1]) < math.inf, "a closed link"
    totals = reference.totals(sum(a.cost for a in arcs), sum(a.risk for a in arcs), delays[-1])
    stated = path.cost, path.risk, path.delay
    assert all(map(is_near, stated, totals, LIMITS)), f"the totals: {stated}, {totals}"
    assert math.isclose(path.reliability, math.exp(-totals.risk), rel_tol=1e-11), "the totals"
    stated, exact = path.cumulative_delay, delays
    if start.kind != "start":
        depart = start.at - delays[-1] if start.kind == "arrive_by" else start.at
        times, waits = drive(reference, arcs, depart)
        stated = path.depart, path.arrival, *path.waits, *path.cumulative_delay
        exact = depart, times[-1], *waits, *(time - depart for time in times)
    exact = [float(each / tick) for each in exact]
    assert stated == pytest.approx(exact, rel=1e-8, abs=2e-5 if totals.is_just_before else 1e-7), (
        "the times"
    )
    if start.kind == "arrive_by":
        # A departure such as 1/3 has to be rounded, perhaps upwards. A short decimal does not.
        rounding = Fraction(path.depart != round(path.depart, 6), 10**12)
        times, _ = drive(reference, arcs, (Fraction(str(path.depart)) - rounding) * tick)
        assert times[-1] <= start.at, f"the departure arrives late: {path.depart}"
    return totals


def drive(reference, arcs, depart):
    times, waits = [depart], []
    for arc in arcs:
        time, wait = reference.cross(arc, times[-1])
        times.append(time)
        waits.append(wait)
    return times, waits


def check_reason(network, reference, question, start, front):
    reason = front.reason
    named = {name or "delay": float(value) for name, value in NAMED_VALUE.findall(reason)}
    if "the search for why stopped" in reason:
        assert question.keys() & EFFORTS, "a false limit"
        return
    if "nothing leads" in reason:
        assert not reference.best(question, start), f"a path exists: {reason}"
    if "other paths fit" in reason:
        assert reference.front(question | {"delay_rule": "constrain"}, start), f"none fit: {reason}"
    for objective, limit in LIMITS.items():
        if objective == "delay" and "earliest" in reason:
            continue
        eased = reference.allowed({k: v for k, v in question.items() if k != limit}, start)
        if objective not in named:
            is_excused = question.get("delay_rule") == "filter" and "rule" in reason
            assert not eased or is_excused, f"a binding limit is not named: {limit}, {reason}"
            continue
        again = {k: v for k, v in question.items() if k not in EFFORTS}
        again |= {start.kind: front.start, limit: named[objective]}
        assert solve(network, **again)[0].paths, f"the value does not work: {limit}, {reason}"
        value = -math.log(named[objective]) if objective == "reliability" else named[objective]
        nearest = min((row.of(objective) for row in eased), default=math.inf)
        assert is_near(value, nearest, objective), f"not the nearest value: {limit}, {reason}"


def check_advice(result, exact):
    """`exact` has the reference's front for each time."""
    names, lines = [front.start for front in result], list(advice(result))

    def times_in(text):
        spans = [span.split(" to ") for span in re.sub(r" and \d+ more", "", text).split(", ")]
        return [at for s in spans for at in range(names.index(s[0]), names.index(s[-1]) + 1)]

    def least(fronts, objective):
        total = "risk" if objective == "reliability" else objective
        return min((getattr(row, total) for front in fronts for row in front), default=math.inf)

    if any(line.startswith("No path fits") for line in lines):
        assert all(front.status == "infeasible" for front in result), f"not proven: {lines}"
    titled = [match for line in lines if (match := BEST_LINE.fullmatch(line))]
    shown = {*result.objectives, "delay"} if any(front.paths for front in result) else set()
    assert {TITLES[match[1]] for match in titled} == shown, f"a line is missing: {lines}"
    for match in titled:
        title, is_of_these, times, value = match.groups()
        objective = TITLES[title]
        assert is_of_these or objective in result.objectives, f"not an objective: {match[0]}"
        fronts = list(result) if is_of_these else exact
        best = least(fronts, objective)
        stated = math.exp(-best) if objective == "reliability" else best
        # The advice rounds delays to four digits, reliabilities to six and costs to ten.
        share = {"delay": 1e-3, "reliability": 1e-5, "cost": 1e-9}[objective]
        assert float(value) == pytest.approx(
            stated, share, 2e-5 if objective == "delay" else 1e-8
        ), f"not the best: {match[0]}"
        for at in times_in(times):
            assert is_near(least([fronts[at]], objective), best, objective), f"not then: {match[0]}"
    for match in filter(None, map(MISSED_LINE.fullmatch, lines)):
        objective = TITLES[match[1].capitalize()]
        for at in times_in(match[2]):
            there, best = least([exact[at]], objective), least(result, objective)
            assert there > best and not is_near(there, best, objective), f"it fits: {match[0]}"
