"""Verdicts follow the figures: each claim is made to hold, to fail and to stay open."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from dynsp_cli.reports.document import Verdict
from dynsp_cli.reports.paper import claims, growth, reading_sweep
from dynsp_cli.reports.paper.claims import CANNOT_TELL, FAILS, HOLDS, HOLDS_IN_PART, NOT_TESTED

SIZE = 10
RISING = np.linspace(2, 5, SIZE)
MIXED = np.where(np.arange(SIZE) % 2, RISING, 1 / RISING)


# The tables that each claim rests on.
EVIDENCE = {1: ["exact"], 2: ["small", "medium"], 3: ["large"], 4: ["quality"], 5: ["quality"]}


def means(count=SIZE, **changes):
    """`changes` are like aco_seconds=...; all else is 1."""
    frames, place = [], np.arange(SIZE)
    for label in "extended", "classical", "aco":
        columns = {"case": place, "unit": place, "nodes": 5000 + place, "arcs": place}
        columns |= {"label": label, "experiment": "x", "is_limit": False}
        columns |= dict.fromkeys(["seconds", "paths", "spacing", "error_ratio", "recall"], 1.0)
        columns |= {
            "runs": 1,
            "scatter": np.nan,
            "diversity": 1.0,
            "subset_spacing": 1.0,
            "subset_diversity": 1.0,
        }
        columns |= {
            key.partition("_")[2]: value for key, value in changes.items() if key.startswith(label)
        }
        frames.append(pd.DataFrame(columns | {"median_seconds": columns["seconds"]})[:count])
    return pd.concat(frames)


def outcomes(**tables):
    """The tables that are not given are empty, so a claim that reads the wrong one is untested."""
    empty = dict.fromkeys(claims.Evidence._fields, means(0))
    return [verdict.outcome for verdict in claims.judge(claims.Evidence(**empty | tables))]


@pytest.mark.parametrize(
    ("claim", "changes", "outcome"),
    [
        (1, {"classical_seconds": RISING}, HOLDS),
        (1, {"classical_seconds": RISING[::-1]}, HOLDS_IN_PART),
        (1, {"classical_seconds": 1 / RISING}, FAILS),
        (1, {"classical_seconds": MIXED}, CANNOT_TELL),
        (1, {"classical_seconds": RISING, "count": 5}, CANNOT_TELL),
        (2, {"aco_seconds": RISING}, HOLDS),
        (2, {"aco_seconds": np.linspace(1.4, 1.5, SIZE)}, HOLDS_IN_PART),
        (2, {"aco_seconds": 1 / RISING}, FAILS),
        (3, {"aco_seconds": 1 / RISING}, HOLDS),
        (3, {"aco_seconds": np.geomspace(0.6, 0.3, SIZE)}, HOLDS),
        (3, {"aco_seconds": np.geomspace(0.7, 0.3, SIZE)}, HOLDS_IN_PART),
        (3, {"aco_seconds": np.geomspace(1, 0.5, SIZE)}, HOLDS_IN_PART),
        (3, {"aco_seconds": np.geomspace(2, 0.5, SIZE)}, HOLDS_IN_PART),
        (3, {"aco_seconds": np.geomspace(2, 1, SIZE)}, FAILS),
        (3, {"aco_seconds": 0.5, "count": 5}, CANNOT_TELL),
        (3, {"aco_seconds": RISING}, FAILS),
        (3, {"aco_seconds": MIXED}, CANNOT_TELL),
        (4, {"aco_error_ratio": 0.5}, HOLDS),
        (4, {"aco_error_ratio": 0.5, "count": 5}, CANNOT_TELL),
        (4, {"aco_error_ratio": 0.9}, claims.NOT_REPRODUCED),
        (4, {"aco_error_ratio": np.where(np.arange(SIZE) < 1, 0.9, 0.5)}, CANNOT_TELL),
        (4, {"aco_error_ratio": np.where(np.arange(SIZE) < 3, 0.9, 0.5)}, claims.NOT_REPRODUCED),
        (5, {"aco_spacing": RISING, "aco_diversity": RISING}, HOLDS),
        (5, {"aco_spacing": RISING}, HOLDS_IN_PART),
        (
            5,
            {"aco_spacing": RISING, "aco_subset_spacing": 9, "aco_diversity": RISING},
            HOLDS_IN_PART,
        ),
        (5, {"aco_spacing": RISING, "aco_subset_spacing": 9}, claims.ONLY_BY_SIZE),
        (5, {"aco_spacing": RISING, "aco_subset_spacing": RISING}, claims.ONLY_BY_SIZE),
        (5, {"aco_spacing": 1 / RISING}, FAILS),
        (5, {"aco_spacing": np.nan}, CANNOT_TELL),
    ],
)
def test_verdicts(claim, changes, outcome):
    found = outcomes(**dict.fromkeys(EVIDENCE[claim], means(**changes)))
    assert found[claim - 1] == outcome
    unrelated = [other for other in EVIDENCE if EVIDENCE[other] != EVIDENCE[claim]]
    assert {found[other - 1] for other in unrelated} == {NOT_TESTED}


def test_small_and_medium_networks_are_told_apart():
    slow, fast = means(aco_seconds=RISING), means(aco_seconds=1 / RISING)
    verdict = claims.judge(claims.Evidence(means(0), slow, fast, means(0), means(0)))[1]
    assert verdict.outcome == "holds on small networks and is reversed on medium ones"
    other = claims.judge(claims.Evidence(means(0), fast, slow, means(0), means(0)))[1]
    assert other.outcome == "holds on medium networks and is reversed on small ones"
    assert "faster on 0 of 10" in dict(verdict.evidence)["Small"]
    assert "faster on 10 of 10" in dict(verdict.evidence)["Medium"]


def test_a_ratio_near_one_is_level_whichever_side_it_falls():
    for first in 0.9, 1.1:
        large = means(aco_seconds=np.geomspace(first, 0.5, SIZE))
        verdict = claims.judge(claims.Evidence(*[means(0)] * 3, large, means(0)))[2]
        assert "is level with extended at 5,000 nodes, and takes 0.5 times" in verdict.summary


def test_one_band_of_sizes_is_only_part_of_a_claim():
    assert outcomes(small=means(aco_seconds=RISING))[1] == HOLDS_IN_PART
    assert outcomes(large=means(aco_seconds=1 / RISING).assign(nodes=4999))[2] == NOT_TESTED


def test_no_runs_no_verdicts():
    assert outcomes() == [NOT_TESTED] * 5


def test_a_difference_within_the_timing_noise_is_no_verdict():
    slightly = 1 / np.linspace(1.2, 1.3, SIZE)
    assert outcomes(large=means(aco_seconds=slightly, extended_scatter=0.02))[2] == HOLDS_IN_PART
    assert outcomes(large=means(aco_seconds=slightly, extended_scatter=0.2))[2] == CANNOT_TELL
    repeated = means(aco_seconds=slightly, extended_scatter=0.2).assign(runs=10)
    assert outcomes(large=repeated)[2] == HOLDS_IN_PART
    assert outcomes(large=means(aco_seconds=slightly**0.1))[2] == CANNOT_TELL


def test_growth_and_the_size_at_which_the_colony_overtakes():
    nodes = 1000 * np.arange(1, SIZE + 1)
    wobble = 1 + 0.01 * (-1) ** np.arange(SIZE)
    rows = means(extended_seconds=(nodes / 4000) ** 2 * wobble, aco_seconds=nodes / 4000)
    rows["nodes"] = np.tile(nodes, 3)
    rows["arcs"] = rows["nodes"] ** 2
    table = growth.growth_table({"x": rows})
    assert [cell.mean for cell in table.rows[0][3:]] == pytest.approx([2, 1], abs=0.01)
    assert "about 4,000 nodes" in growth.overtaking(rows)
    assert "has not overtaken by 10,000" in growth.overtaking(
        rows.assign(median_seconds=rows["median_seconds"] * np.where(rows["label"] == "aco", 9, 1))
    )
    assert "does not show" in growth.overtaking(means())


def readings(error):
    """`error(start, budget)` is added to the colony's error ratio, on top of seeded noise."""
    rng, frames = np.random.default_rng(0), []
    for place, (start, budget) in enumerate(product(["L1", "L4"], [10, np.inf])):
        errors = rng.normal(0.5, 0.02, SIZE) + error(start, budget)
        rows = means(aco_error_ratio=errors).assign(reach=0.1, start=start, max_delay=budget)
        frames.append(rows.assign(case=rows["case"] + SIZE * place))
    return reading_sweep.effects_in(pd.concat(frames))


def test_a_factor_is_named_only_if_its_effect_beats_the_noise():
    def verdict(error, *outcomes):
        return reading_sweep.dependence(3, list(outcomes), readings(error))[:2]

    assert verdict(lambda _, budget: 0.3 * (budget == 10), HOLDS, FAILS) == (
        "depends on the reading",
        "The budget moves the error ratio by more than noise.",
    )
    assert verdict(lambda *_: 0, HOLDS, CANNOT_TELL) == (
        "differs between readings only by noise",
        "No factor moves the error ratio by more than noise.",
    )
    assert verdict(lambda *_: 0, HOLDS, HOLDS)[0] == "the same in every reading"
    assert "start time" in verdict(lambda *reading: 0.3 * (reading == ("L1", 10)), HOLDS)[1]
    assert "start time" not in verdict(lambda *reading: 0.3 * (reading == ("L1", np.inf)), HOLDS)[1]


@pytest.mark.parametrize(
    ("others", "outcome", "sentence"),
    [
        (None, HOLDS, "Only ours was run."),
        ([NOT_TESTED], HOLDS, "Only ours was run."),
        (
            [HOLDS, HOLDS, HOLDS_IN_PART, HOLDS_IN_PART],
            HOLDS,
            "Under 2 of 4 readings (those with a budget), it holds. Under 2 (those without a"
            " budget), it holds in part.",
        ),
        ([HOLDS] * 3, HOLDS, "Under 3 of 3 readings, it holds."),
        ([FAILS] * 2, "holds under our reading", "Under 2 of 2 readings, it does not hold."),
        (
            [HOLDS, claims.REVERSED_ON_SMALL, HOLDS],
            "holds under our reading",
            "Under 2 of 3 readings, it holds. Under 1, it holds on medium networks and is reversed"
            " on small ones.",
        ),
    ],
)
def test_a_verdict_says_how_it_fares_under_other_readings(others, outcome, sentence):
    ours = Verdict("A claim.", HOLDS, "So it is.")
    sweep = others and reading_sweep.Sweep(
        {
            (at, "L1", 10 if at < 2 else np.inf): [ours._replace(outcome=each)]
            for at, each in enumerate(others)
        },
        [],
        None,
        None,
    )
    verdict = reading_sweep.with_readings(ours, 0, sweep)
    assert (verdict.outcome, dict(verdict.evidence)["Readings"]) == (outcome, sentence)
