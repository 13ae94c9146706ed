"""An experiment's settings against each other: the heuristics on quality, and all on time."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from dynsp_cli.experiments.design import (
    Couple,
    couples,
    leaders,
    networks_needed,
    timed_settings,
    too_few,
)
from dynsp_cli.experiments.plan import Plan, Setting
from dynsp_cli.reports.document import CANNOT_TELL, Figures, Table, Verdict, roughly, shown
from dynsp_cli.reports.inference import Paired, holm, paired_test
from dynsp_cli.reports.measures import SHORTEST_SECONDS, forfeits, log_seconds, pairs, timing_noise
from dynsp_cli.support.text import counted

Tests = dict[Couple, Paired]

_NOTE = (
    "Wilcoxon's signed-rank test over n independent graphs, or n trips of one. On each, the"
    " setting that fails more often loses. Hypervolume ratios and recalls are the first's less the"
    " second's, with a failed run as an empty front. Times are the first's over the second's,"
    " without failed runs. Intervals are at 95%. Each p has Holm's correction for its family:"
    " heuristics on one measure, recall against an exact solver, or time."
)
_UNEQUAL_EFFORT = 1.25


class Measure(NamedTuple):
    """`sign` is 1 if more is better. `wins` is what the better setting does."""

    column: str
    heading: str
    noun: str
    sign: int
    wins: str
    question: str


HYPERVOLUME = Measure(
    "hypervolume_ratio",
    "Hypervolume ratio",
    "hypervolume ratio",
    1,
    "has the better fronts",
    "does {} find the best fronts of the heuristics",
)
RECALL = Measure(
    "recall",
    "Recall %",
    "recall",
    1,
    "finds more",
    "does {} find the most exact points of the heuristics",
)
TIME = Measure("seconds", "CPU s", "time", -1, "is faster", "is {} the fastest")


class Sample(NamedTuple):
    """Rows whose units are the graphs of a study, or the trips on one graph."""

    name: str
    means: pd.DataFrame
    noun: str = "network"


def samples_of(plan: Plan, means: pd.DataFrame) -> list[Sample]:
    """Where the graphs are too few to decide anything, each is also judged by its own trips."""
    graphs, samples = means.groupby("unit", sort=False), list[Sample]()
    for _, rows in graphs if len(graphs) < networks_needed(1) else ():
        if rows["trip"].nunique() > 1:
            own = plan.instances[rows["instance"].iloc[0]]
            name = f"{plan.name}, on {own.family or own.label}"
            samples.append(Sample(name, rows.assign(unit=rows["trip"]), "trip"))
    return samples if len(graphs) == len(samples) == 1 else [Sample(plan.name, means), *samples]


def compared(plan: Plan, means: pd.DataFrame, name: str) -> tuple[list[Verdict], list[Table]]:
    """The verdicts, quality first, and the table of that `name` unless there is one setting."""
    verdicts, in_full, in_short, samples = [], [], [], samples_of(plan, means)
    for sample in samples if plan.settings[1:] else ():
        own, families = _compared(plan, sample)
        verdicts += [verdict._replace(table=name) for verdict in own]
        where = {"Sample": sample.name} if samples[1:] else {}
        for measure, tests in families:
            in_full += [where | _row(sample, measure, *each) for each in tests.items()]
            in_short += [where | _short_row(sample, measure, *each) for each in tests.items()]
    if not in_full:
        return verdicts, []
    table = Table.of(name, "Paired comparisons", _NOTE, in_short)
    return verdicts, [replace(table, long_form=Table.of(name, table.title, _NOTE, in_full))]


def _compared(plan: Plan, sample: Sample) -> tuple[list[Verdict], list[tuple[Measure, Tests]]]:
    means, heuristics = sample.means, [each for each in plan.settings if each.is_heuristic]
    orders = {measure: ranked(heuristics, means, measure) for measure in (HYPERVOLUME, RECALL)}
    families = [(measure, tested(means, measure, couples(own))) for measure, own in orders.items()]
    verdicts = [_verdict(sample, *family) for family in families if family[1]]
    if len(orders[RECALL]) == 1:
        verdicts.append(_alone(sample, orders[RECALL][0].label))
    labels = {each.label for each in heuristics}
    # Two exact solvers cannot differ in recall, and testing them would only dilute the rest.
    with_exact = [
        couple
        for couple in couples(ranked(plan.settings, means, TIME))
        if not labels.issuperset(couple) and differences(means, RECALL, couple).any()
    ]
    families.append((RECALL, tested(means, RECALL, with_exact)))
    if times := tested(means, TIME, couples(ranked(timed_settings(plan), means, TIME))):
        families.append((TIME, times))
        scope = " of the exact solvers" * (plan.cpu_limit is not None and bool(heuristics))
        verdicts.append(_verdict(sample, TIME._replace(question=TIME.question + scope), times))
    return verdicts, families


def featured(plan: Plan, means: pd.DataFrame) -> list[str]:
    """The labels, best first, but with each solver's best ahead of all others."""
    order = [*ranked(plan.settings, means, HYPERVOLUME), *ranked(plan.settings, means, TIME)]
    return list(dict.fromkeys([*leaders(order), *(each.label for each in order)]))


def ranked(settings: list[Setting], means: pd.DataFrame, measure: Measure) -> list[Setting]:
    """Those that have the measure or have failed, best first. Each unit counts once."""
    is_time = measure.column == TIME.column
    values = log_seconds(means["median_seconds"]) if is_time else means[measure.column]
    own = pd.DataFrame({"value": -measure.sign * values, "failed": means["failed"] / means["runs"]})
    scores = own.groupby([means["label"], means["unit"]]).mean().groupby("label").mean()
    if is_time:  # A failure has a quality, which is the worst, but no time.
        scores = scores[scores["value"].notna() | (scores["failed"] > 0)]
    order = (
        scores.sort_values(["failed", "value"])
        if is_time
        else scores.dropna().sort_values(["value", "failed"])
    )
    by_label = {each.label: each for each in settings}
    return [by_label[label] for label in order.index if label in by_label]


def differences(means: pd.DataFrame, measure: Measure, couple: Couple) -> "pd.Series[float]":
    """By unit. One that a setting forfeits is infinitely worse for it."""
    return _with_forfeits(_measured(means, measure, couple), means, measure, couple)


def _measured(means: pd.DataFrame, measure: Measure, couple: Couple) -> "pd.Series[float]":
    return pairs(means, measure.column, *couple).set_index("unit")["difference"].round(12)


def _with_forfeits(
    measured: "pd.Series[float]", means: pd.DataFrame, measure: Measure, couple: Couple
) -> "pd.Series[float]":
    if not means["failed"].any():
        return measured
    lost = -measure.sign * math.inf * forfeits(means, *couple)
    return pd.concat([measured.drop(lost.index, errors="ignore"), lost]) if len(lost) else measured


def tested(means: pd.DataFrame, measure: Measure, wanted: Iterable[Couple]) -> Tests:
    tests = {}
    for couple in wanted:
        measured = _measured(means, measure, couple)
        if len(own := _with_forfeits(measured, means, measure, couple)):
            noise = timing_noise(means, *couple) if measure is TIME else None
            tests[couple] = paired_test(own, noise, measured)
    return dict(zip(tests, holm(list(tests.values())), strict=True))


def _gap(measure: Measure, test: Paired) -> str:
    if math.isnan(test.difference):
        return ""
    if measure is TIME:
        return test.as_ratio()
    return _gap_in_quality(measure, test) + " points" * (measure is RECALL)


def _gap_in_quality(measure: Measure, test: Paired) -> str:
    return shown(test.gap._replace(least=-1, most=1).times(100 if measure is RECALL else 1))


def _short_ratio(test: Paired) -> str:
    ratio, low, high = (shown(math.exp(each)) for each in (test.difference, *test.interval))
    return f"{ratio} ({low} to {high})" if low else ratio


def _num_failed(means: pd.DataFrame, label: str) -> int:
    return int(means.loc[means["label"] == label, "failed"].sum())


def _row(sample: Sample, measure: Measure, couple: Couple, test: Paired) -> dict[str, Any]:
    winner = {measure.sign: couple[0], -measure.sign: couple[1]}.get(test.direction)
    return {
        "Measure": measure.heading,
        "First": couple[0],
        "Second": couple[1],
        "Networks": test.num_pairs if sample.noun == "network" else 1,
        **({"Trips": test.num_pairs} if sample.noun == "trip" else {}),
        "First against second": _gap(measure, test),
        "Effect": test.effect,
        **test.p_column,
        "Verdict": f"{winner} {measure.wins}" if winner else CANNOT_TELL,
        "Tests in family": test.num_tests,
        "Networks needed": networks_needed(test.num_tests),
        "Failed, first": _num_failed(sample.means, couple[0]),
        "Failed, second": _num_failed(sample.means, couple[1]),
    }


def _short_row(sample: Sample, measure: Measure, couple: Couple, test: Paired) -> dict[str, Any]:
    """For people, and narrow enough for a page."""
    failed = [_num_failed(sample.means, label) for label in couple]
    gap = _short_ratio(test) if measure is TIME else _gap_in_quality(measure, test)
    return {
        "Measure": {HYPERVOLUME: "Hypervolume", TIME: "Time ratio"}.get(measure, measure.heading),
        "First": couple[0],
        "Second": couple[1],
        "n": test.num_pairs,
        **({"Failed runs": f"{failed[0]}, {failed[1]}"} if sample.means["failed"].any() else {}),
        "First against second": Figures(gap),
        **test.p_column,
        "Better": {measure.sign: "first", -measure.sign: "second"}.get(test.direction, "unclear"),
    }


def _alone(sample: Sample, label: str) -> Verdict:
    """For a heuristic that has no other to be compared with."""
    means = sample.means
    recalls = means[means["label"] == label].groupby("unit")["recall"].mean().dropna()
    return Verdict(
        f"In {sample.name}, does {label} find the whole exact front?",
        "yes" if recalls.min() == 1 else "no",
        f"It does on {(recalls == 1).sum()} of {counted(len(recalls), sample.noun)}, and finds"
        f" {shown(100 * recalls.mean())}% of the exact points on average.",
    )


def _verdict(sample: Sample, measure: Measure, tests: Tests) -> Verdict:
    """Whether the setting that leads beats all that it was tested against."""
    (leader, rival), test = next(iter(tests.items()))
    own = [each for (first, _), each in tests.items() if first == leader]
    directions = [measure.sign * each.direction for each in own]
    outcome = "no" if -1 in directions else CANNOT_TELL if 0 in directions else "yes"
    leads = measure.sign * differences(sample.means, measure, (leader, rival))
    summary = (
        f"It beats the next, {rival}, on {(leads > 0).sum()} of {counted(len(leads), sample.noun)}"
    )
    summary += f", and ties on {(leads == 0).sum()}." if (leads == 0).any() else "."
    for label, lost in (leader, leads == -math.inf), (rival, leads == math.inf):
        summary += f" On {lost.sum()}, {label} loses by failing." * bool(lost.any())
    if outcome == CANNOT_TELL:
        summary += f" {too_few(test.num_pairs, test.num_tests, measure.noun, sample.noun)}".rstrip()
    evidence = [("Test", f"{test.test_summary}.")]
    if measure.column != TIME.column:
        table, unit = pairs(sample.means, measure.column, leader, rival), "%" * (measure is RECALL)
        first, second = map(shown, table[["first", "second"]].mean() * (100 if unit else 1))
        finding = f"{first}{unit} for {leader}, and {second}{unit} for {rival}."
        evidence.insert(0, (f"Mean {measure.noun}", finding))
        summary += _unequal_effort(sample.means, leader, rival)
    elif not math.isnan(test.difference):
        where = ", where neither fails" * bool(leads.abs().max() == math.inf)
        finding = f"It takes {test.as_ratio()} as long as {rival}{where}."
        evidence.insert(0, ("Geometric mean", finding))
    if len(own) > 1:
        evidence.append(("Rivals", f"It clearly beats {directions.count(1)} of {len(own)}."))
    return Verdict(
        f"In {sample.name}, {measure.question.format(leader)}?", outcome, summary, evidence
    )


def _unequal_effort(means: pd.DataFrame, *couple: str) -> str:
    """A time limit goes by the wall clock, so checks of paths and other programs use it up too."""
    stopped = means[means["label"].isin(couple) & (means["num_limit"] == means["runs"])]
    stopped = stopped[stopped["case"].duplicated(keep=False)]
    seconds = stopped.groupby("label")["seconds"].sum().clip(lower=SHORTEST_SECONDS)
    if stopped.empty or (ratio := seconds.max() / seconds.min()) < _UNEQUAL_EFFORT:
        return ""
    return (
        f" Their effort was not equal: at the time limit, {seconds.idxmax()} had used"
        f" {shown(roughly(ratio))} times as much CPU time. Give cpu_limit for equal time."
    )
