"""The paper's five claims, each judged from the rows that `means_of` gives."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsp_cli.experiments.design import too_few
from dynsp_cli.reports.document import CANNOT_TELL, Verdict, roughly, shown
from dynsp_cli.reports.inference import (
    Paired,
    line_at,
    paired_test,
    ratio_text,
    share_interval,
    side_of,
    trend,
)
from dynsp_cli.reports.measures import mean_of, pairs, time_test
from dynsp_cli.reports.paper import published
from dynsp_cli.reports.paper.growth import overtaking

HOLDS = "holds"
HOLDS_IN_PART = "holds in part"
ONLY_BY_SIZE = "holds only because the exact front has more points"
FAILS = "does not hold"
NOT_REPRODUCED = "not reproduced from the printed equations"
REVERSED_ON_SMALL = "holds on medium networks and is reversed on small ones"
REVERSED_ON_MEDIUM = "holds on small networks and is reversed on medium ones"
NOT_TESTED = "not tested"
RUNS_MISSING = "The runs that it needs are not among the records."

LARGE_NODES = 5000
WORST_PUBLISHED_ERROR = 0.57

# 57% is the worst of the paper's 21 networks, and one more like them exceeds it once in 22 times.
_SHARE_ABOVE_BY_CHANCE = 1 / 22
_LEAST_NETWORKS = 6
_TABLES = 5, 7, 9, 10, 11
# Repeats on one machine cannot show how far the ratio of the colony's time to extended's moves
# from one processor to another. This is the most that we have measured.
_MACHINE_SPREAD = 1.6
# A ratio of times has moved this far between two runs on one machine, so within it they are level.
_LEVEL = 1.2
_OUTCOME_OF_DIRECTION = {1: HOLDS, 0: CANNOT_TELL, -1: FAILS}

Finding = tuple[str, str, list[tuple[str, str]]]
"""A verdict's outcome, summary and evidence."""


class Evidence(NamedTuple):
    """The rows behind the claims: those of Tables 5, 7, 8, 9, and 10 with 11, or their like.

    `quality` has the columns of `controls.with_controls` too.
    """

    exact: pd.DataFrame
    small: pd.DataFrame
    medium: pd.DataFrame
    large: pd.DataFrame
    quality: pd.DataFrame


def judge(evidence: Evidence) -> list[Verdict]:
    findings = {
        "Extended beats classical, by a margin that grows with size.": _extended_beats_classical,
        "Extended is faster than the colony on small and medium networks.": _extended_beats_colony,
        f"The colony is faster from {LARGE_NODES:,} nodes up.": _colony_is_faster,
        "The colony's error ratio is 0 to 57%.": _error_is_moderate,
        "The exact front is more evenly spaced than the colony's.": _exact_is_more_even,
    }
    untested: Finding = NOT_TESTED, RUNS_MISSING, []
    smaller = pd.concat([evidence.small, evidence.medium])
    data = evidence.exact, smaller, evidence.large, evidence.quality, evidence.quality
    verdicts = []
    for (claim, find), rows, table in zip(findings.items(), data, _TABLES, strict=True):
        verdict = Verdict(claim, *(find(evidence) or untested), table=f"table{table}")
        shortage = too_few(rows.groupby(["experiment", "unit"]).ngroups, 1, "solvers")
        is_short = shortage and verdict.outcome == CANNOT_TELL
        verdicts.append(verdict._replace(summary=shortage) if is_short else verdict)
    return verdicts


def _extended_beats_classical(evidence: Evidence) -> Finding | None:
    table = pairs(evidence.exact, "seconds", "classical", "extended")
    if table.empty:
        return None
    test = time_test(evidence.exact, "classical", "extended")
    growth, figures = trend(table["arcs"], table["difference"])
    outcome = _OUTCOME_OF_DIRECTION[_side(test.direction, test.difference)]
    if outcome == HOLDS and growth != 1:
        outcome = HOLDS_IN_PART
    course = {1: "grows", 0: "does not clearly grow", -1: "shrinks"}[growth]
    paper = max(
        row["classical_seconds"] / row["extended_seconds"]
        for row in published.rows_of(5)
        if not isinstance(row["classical_seconds"], str)
    )
    first, last = map(shown, np.exp(table["difference"].to_numpy()[[0, -1]]))
    return (
        outcome,
        f"Classical {_pace(test.direction, test.difference)}, where the paper has up to"
        f" {paper:.0f} times.",
        [
            ("Time", _times("Classical", test)),
            ("Growth", f"That ratio {course} with the arcs, from {first} to {last} ({figures})."),
        ],
    )


def _extended_beats_colony(evidence: Evidence) -> Finding | None:
    bands = {"small": evidence.small, "medium": evidence.medium}
    every = {band: time_test(means, "aco", "extended") for band, means in bands.items()}
    tests = {band: test for band, test in every.items() if test.num_pairs}
    sides = [_side(test.direction, test.difference) for test in tests.values()]
    if not sides:
        return None
    if {1, -1} == set(sides):
        outcome = REVERSED_ON_SMALL if sides[0] == -1 else REVERSED_ON_MEDIUM
    elif 1 in sides:
        outcome = HOLDS if sides == [1, 1] else HOLDS_IN_PART
    else:
        outcome = _OUTCOME_OF_DIRECTION[min(sides)]
    paces = _paces(
        {f"on {band} networks": (x.direction, x.difference) for band, x in tests.items()}
    )
    rows = [(band.capitalize(), _times("The colony", test)) for band, test in tests.items()]
    missing = "".join(f"; no {band} networks were run" for band in bands if band not in tests)
    finding = outcome, f"The colony {paces}{missing}.", rows
    return _across_machines(finding, min(test.difference for test in tests.values()))


def _colony_is_faster(evidence: Evidence) -> Finding | None:
    """The ratio changes with size, so the claim is judged at both ends of the range."""
    large = evidence.large[evidence.large["nodes"] >= LARGE_NODES]
    table, test = pairs(large, "seconds", "aco", "extended"), time_test(large, "aco", "extended")
    if table.empty:
        return None
    recall = mean_of(large[large["label"] == "aco"], "recall", 100).mean
    found = "" if np.isnan(recall) else f"; it finds {_share(recall)} of the best paths"
    ends, rows = {"": (test.direction, test.difference)}, [("Large", _times("The colony", test))]
    if table["nodes"].nunique() >= _LEAST_NETWORKS:
        sizes, ends = np.log(table["nodes"].astype(float)), {}
        for nodes in table["nodes"].min(), table["nodes"].max():
            end = line_at(sizes, table["difference"], math.log(nodes))
            ends[f"at {nodes:,} nodes"] = side_of(end.interval, test.noise or 0), end.mean
            ratio = ratio_text(end.mean, end.interval)
            rows.append(
                (f"{nodes:,} nodes", f"By a line through those networks, it takes {ratio} as long.")
            )
        series = pd.concat([evidence.medium, evidence.large])
        rows.append(
            ("Crossing", overtaking(series.drop_duplicates(["experiment", "case", "label"])))
        )
    sides = [-_side(*end) for end in ends.values()]
    outcome = HOLDS_IN_PART if 1 in sides and min(sides) < 1 else _OUTCOME_OF_DIRECTION[min(sides)]
    finding = outcome, f"The colony {_paces(ends)}{found}.", rows
    return _across_machines(finding, min(-log_ratio for _, log_ratio in ends.values()))


def _across_machines(finding: Finding, least_log_lead: float) -> Finding:
    """A lead that another processor could reverse holds only in part."""
    outcome, summary, rows = finding
    if outcome != HOLDS or least_log_lead > math.log(_MACHINE_SPREAD):
        return finding
    margin = (
        f"A lead of less than {_MACHINE_SPREAD} times holds only in part, since we have seen the"
        " ratio move that far between two processors. We chose this margin after seeing results."
    )
    return HOLDS_IN_PART, summary, [*rows, ("Machines", margin)]


def _error_is_moderate(evidence: Evidence) -> Finding | None:
    colony = _colony_by_network(evidence.quality, "error_ratio", "recall")
    if colony.empty:
        return None
    errors, total = colony["error_ratio"], len(colony)
    num_above = int((errors > WORST_PUBLISHED_ERROR).sum())
    low, high = share_interval(num_above, total)
    recall = mean_of(colony, "recall", 100)
    interval = f" (95% interval {' to '.join(map(_share, recall.interval))})" * (recall.margin > 0)
    outcome = HOLDS if not num_above and total >= _LEAST_NETWORKS else CANNOT_TELL
    above = (
        f"The error ratio is above 57% on {num_above / total:.0%} of our networks (95% interval"
        f" {low:.0%} to {high:.0%}). If the claim held, that would be about"
        f" {_SHARE_ABOVE_BY_CHANCE:.0%}."
    )
    found = (
        "The error ratio only counts paths, right or wrong. The colony finds"
        f" {_share(recall.mean)} of the exact points{interval}."
    )
    return (
        NOT_REPRODUCED if low > _SHARE_ABOVE_BY_CHANCE else outcome,
        f"Ours returns {errors.min():.0%} to {errors.max():.0%} fewer paths than the exact front"
        f" has, which is worse than 57% on {num_above} of {total} networks.",
        [("Errors", above), ("Recall", found)],
    )


def _exact_is_more_even(evidence: Evidence) -> Finding | None:
    means = evidence.quality
    if pairs(means, "paths", "aco", "extended").empty:
        return None
    if pairs(means, "spacing", "aco", "extended").empty:
        return (
            CANNOT_TELL,
            "Spacing needs three points, and no network has them in both fronts.",
            [],
        )
    whole, matched, spacings = _evenness(means, "spacing")
    _, spread, spreads = _evenness(means, "diversity")
    outcome = _OUTCOME_OF_DIRECTION[whole.direction]
    summary = {
        1: "The exact front is more even",
        0: "Neither front is clearly the more even",
        -1: "The colony's front is the more even",
    }[whole.direction]
    if outcome == HOLDS:
        outcome, rest = {
            2: (HOLDS, "and stays so when cut down to the colony's size"),
            1: (
                HOLDS_IN_PART,
                "but it has more points; at the colony's size, it leads on one of our two measures",
            ),
            0: (ONLY_BY_SIZE, "but no longer when cut down to the colony's size"),
        }[(matched.direction == 1) + (spread.direction == 1)]
        summary += f", {rest}"
    sizes = pairs(means, "paths", "aco", "extended")[["second", "first"]].mean().tolist()
    method = (
        "The paper defines no measure. We use Schott's spacing, and Deb's spread, which also asks"
        " that a front reach both ends. In both, lower is more even. The exact front averages"
        f" {shown(sizes[0])} points and the colony's {shown(sizes[1])}, so we also cut the exact"
        " front down to the colony's size, at random."
    )
    return (
        outcome,
        f"{summary}.",
        [("Measures", method), ("Spacing", spacings), ("Spread", spreads)],
    )


def _evenness(means: pd.DataFrame, measure: str) -> tuple[Paired, Paired, str]:
    """The colony against the exact front, and against subsets of it at the colony's size."""
    table, control = pairs(means, measure, "aco", "extended"), f"subset_{measure}"
    colony = _colony_by_network(means, measure, control)
    whole, matched = (
        paired_test(table["difference"]),
        paired_test(colony[measure] - colony[control]),
    )
    return (
        whole,
        matched,
        f"The colony has {shown(mean_of(table, 'first'))}. The exact front has"
        f" {shown(mean_of(table, 'second'))} ({_wins(whole)}). Cut down, it has"
        f" {shown(mean_of(colony, control))} ({_wins(matched)}).",
    )


def _colony_by_network(means: pd.DataFrame, *measures: str) -> pd.DataFrame:
    colony = means[means["label"] == "aco"].dropna(subset=list(measures))
    return colony.groupby(["experiment", "unit"])[list(measures)].mean()


def _wins(test: Paired) -> str:
    return (
        f"the colony is lower on {test.num_lower} of {test.num_pairs} networks; {test.test_summary}"
    )


def _side(direction: int, log_ratio: float) -> int:
    return direction if abs(log_ratio) > math.log(_LEVEL) else 0


def _pace(direction: int, log_ratio: float, names_extended: bool = True) -> str:
    """Every ratio of times in the report is a rival's over extended's."""
    if abs(log_ratio) <= math.log(_LEVEL):
        return "is level" + " with extended" * names_extended
    if direction == 0:
        return "is not clearly faster or slower" + " than extended" * names_extended
    return (
        f"takes {shown(roughly(math.exp(log_ratio)))} times as long"
        + " as extended" * names_extended
    )


def _paces(places: dict[str, tuple[int, float]]) -> str:
    parts = (f"{_pace(*own, at == 0)} {place}" for at, (place, own) in enumerate(places.items()))
    return ", and ".join(part.rstrip() for part in parts)


def _share(per_cent: float) -> str:
    return f"{shown(roughly(per_cent))}%" if per_cent else "none"


def _times(rival: str, test: Paired) -> str:
    return (
        f"{rival} takes {test.as_ratio()} as long as extended, and is the faster on"
        f" {test.num_lower} of {test.num_pairs} networks ({test.test_summary})."
    )
