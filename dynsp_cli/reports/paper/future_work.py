"""The paper's four closing questions: other algorithms, closed arcs, size and other objectives."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dynsp_cli.experiments.factors import CLOSED, NODES, OBJECTIVES, Level, factors_of
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.plan import Plan
from dynsp_cli.experiments.scores import exact_records
from dynsp_cli.model.dominance import on_front
from dynsp_cli.model.objectives import USUAL_OBJECTIVES
from dynsp_cli.reports.anytime import recall_parts
from dynsp_cli.reports.comparisons import HYPERVOLUME, TIME, featured, ranked, tested
from dynsp_cli.reports.document import Estimate, Report, Section, Table, Verdict, roughly, shown
from dynsp_cli.reports.figures import styles_for
from dynsp_cli.reports.inference import estimate
from dynsp_cli.reports.measures import means_of
from dynsp_cli.reports.own_experiment import METRICS_EXPLAINED, what_ran
from dynsp_cli.reports.paper.claims import NOT_TESTED, RUNS_MISSING
from dynsp_cli.reports.paper.growth import growth_table
from dynsp_cli.reports.summaries import factor_parts, summary_table
from dynsp_cli.support.files import readable_name

FUTURE_WORK = "future-work"

_ALGORITHMS = "Do other algorithms beat the paper's two?"
_QUESTIONS = {
    CLOSED: ("Closed arcs", "Do closed arcs change which algorithms are best?", "{}% closed"),
    NODES: ("Size", "Does size change which algorithms are best?", "{} nodes"),
    OBJECTIVES: ("Other objectives", "Do other pairs of objectives change that?", "{}"),
}
_INTRODUCTION = (
    "The paper closes by asking about other algorithms, closed arcs, sensitivity to size and other"
    " pairs of objectives. Exact solvers are judged by their time, and heuristics by the"
    " hypervolume ratio that they reach in equal time. The networks follow the paper's likely"
    " generator, so the answers are about those and not about roads."
)


def add_future_work(report: Report, experiment: Experiment) -> None:
    plan, means, folder = (
        experiment.plan,
        means_of(experiment),
        readable_name(experiment.folder.name),
    )
    report.title = report.title if report.verdicts else "The paper's future work"
    report.tested += [_INTRODUCTION, f"{what_ran(experiment)} {METRICS_EXPLAINED}"]
    instances = [plan.instances[at] for at in means["instance"]]
    is_open = np.array([not each.interdict for each in instances], dtype=bool)
    is_usual = np.array([each.objectives == USUAL_OBJECTIVES for each in instances], dtype=bool)
    plain, factors = means[is_open & is_usual], factors_of(plan)
    if not {"extended", "aco"} <= set(plain.dropna(subset=HYPERVOLUME.column)["label"]):
        report.verdicts.append(Verdict(_ALGORITHMS, NOT_TESTED, RUNS_MISSING))
        return
    styles = styles_for(featured(plan, plain), report.styles)
    summary = summary_table(f"{folder}/summary", plan, plain)
    report.verdicts.append(_other_algorithms(plan, plain)._replace(table=summary.name))
    recalls = recall_parts(f"{folder}/recall", [experiment], styles)[:1]
    report.sections.append(Section("Other algorithms", "", [summary, *recalls]))
    # Each factor is varied on the same graphs, with the other two as the paper has them.
    samples = {
        CLOSED: means[is_usual & means["unit"].isin(means["unit"][~is_open])],
        NODES: plain,
        OBJECTIVES: means[is_open & means["unit"].isin(means["unit"][~is_usual])],
    }
    for factor, (title, question, _) in _QUESTIONS.items():
        if factor not in factors or samples[factor].empty:
            report.verdicts.append(Verdict(question, NOT_TESTED, RUNS_MISSING))
            continue
        parts = factor_parts(folder, plan, samples[factor], factor, factors[factor], styles)
        if factor == CLOSED:
            parts.insert(0, damage := _damage(f"{folder}/damage", experiment))
            effect = _worst_damage(damage)
        elif factor == NODES:
            parts.append(growth_table({"Exact": plain[plain["is_proven"]]}, f"{folder}/growth"))
            effect = _growth(plan, plain)
        else:
            exact = samples[factor][samples[factor]["is_proven"]]
            sizes = exact.groupby(exact["case"].map(factors[factor].__getitem__))["paths"].mean()
            effect = f"fronts have {sizes.min():.0f} to {sizes.max():.0f} points"
        verdict = _by_level(plan, samples[factor], factor, factors[factor], effect)
        report.verdicts.append(verdict._replace(table=parts[0].name))
        report.sections.append(Section(title, "", parts))


def _worst_damage(table: Table) -> str:
    if not table.rows:
        return "no closed network could be compared with its open one"
    share, *_, cost, _ = table.rows[-1]
    return f"with {shown(share)}% closed the cheapest path costs {cost.mean:.0f}% more"


def _growth(plan: Plan, means: pd.DataFrame) -> str:
    (_, (fastest, *_)), _ = _contests(plan, means)
    ends = means["nodes"].min(), means["nodes"].max()
    small, large = (means[means["nodes"] == nodes] for nodes in ends)
    theirs, ours = (
        shown(roughly(_mean(large, x, "seconds") / _mean(small, x, "seconds")))
        for x in ("extended", fastest)
    )
    return (
        f"from {ends[0]:,} to {ends[1]:,} nodes extended's time grows {theirs} times and"
        f" {fastest}'s {ours} times"
    )


def _contests(plan: Plan, means: pd.DataFrame) -> Iterator[tuple[Any, list[str]]]:
    """For the exact solvers and then the heuristics: the measure, and their labels, best first."""
    for measure in TIME, HYPERVOLUME:
        own = [each for each in plan.settings if each.is_heuristic == (measure is HYPERVOLUME)]
        yield measure, [each.label for each in ranked(own, means, measure)]


def _mean(means: pd.DataFrame, label: str, measure: str) -> float:
    return float(means[means["label"] == label].groupby("unit")[measure].mean().mean())


def _other_algorithms(plan: Plan, means: pd.DataFrame) -> Verdict:
    rows, bests, is_beaten = [], [], []
    for (measure, labels), theirs in zip(_contests(plan, means), ("extended", "aco"), strict=True):
        tests = tested(means, measure, [(label, theirs) for label in labels if label != theirs])
        if not tests:
            return Verdict(_ALGORITHMS, NOT_TESTED, RUNS_MISSING)
        is_beaten.append(any(test.direction == measure.sign for test in tests.values()))
        bests.append(next(iter(tests.items())))
        for (label, _), test in tests.items():
            finding = f"It takes {test.as_ratio()} as long as extended"
            if measure is HYPERVOLUME:
                finding = f"Its hypervolume ratio less the colony's is {shown(test.gap)}"
            rows.append((label, f"{finding} ({test.test_summary})."))
    ((exact, _), time), ((heuristic, _), _) = bests
    recalls = (Estimate(_mean(means, x, "recall"), math.nan, 0, 1) for x in (heuristic, "aco"))
    ours, theirs = (shown(each.times(100)) for each in recalls)
    return Verdict(
        _ALGORITHMS,
        {2: "yes", 1: "one of them", 0: "no"}[sum(is_beaten)],
        f"Of the exact solvers, {exact} takes {shown(roughly(math.exp(time.difference)))} times as"
        f" long as extended in the geometric mean, and in equal time {heuristic} finds {ours}% of"
        f" the exact points where the colony finds {theirs}%.",
        rows,
    )


def _by_level(
    plan: Plan, means: pd.DataFrame, factor: str, levels: Sequence[Level], effect: str
) -> Verdict:
    """Whether at some level a solver clearly beats the one that is best over all of them."""
    (_, question, form), rows, upsets = _QUESTIONS[factor], [], []
    leaders = {measure: labels[0] for measure, labels in _contests(plan, means)}
    for level, own in means.groupby(means["case"].map(levels.__getitem__), sort=False):
        name, orders = form.format(shown(level)), []
        for measure, labels in _contests(plan, own):
            couples = [(label, leaders[measure]) for label in labels if label != leaders[measure]]
            tests = tested(own, measure, couples).items()
            winners = [label for (label, _), test in tests if test.direction == measure.sign]
            upsets += [f"{winners[0]} {measure.wins} at {name}"] if winners else []
            orders.append(", ".join(labels) or "none could be scored")
        size = shown(_mean(own, leaders[TIME], "paths"))
        finding = f"Fronts have {size} points. By time: {orders[0]}. By quality: {orders[1]}."
        rows.append((name, finding))
    summary = f"The best are {leaders[TIME]} and {leaders[HYPERVOLUME]}"
    summary += f", but {' and '.join(upsets)}" if upsets else ", and nowhere clearly beaten"
    summary += f"; {effect}."
    return Verdict(question, "yes" if upsets else "no", summary, rows)


def _damage(name: str, experiment: Experiment) -> Table:
    plan, fronts = experiment.plan, dict[float, dict[Any, Any]]()
    for case, record in exact_records(experiment).items():
        instance = plan.instances[(asked := plan.cases[case]).instance]
        if instance.objectives == USUAL_OBJECTIVES:
            key = instance.identity, asked.start, asked.max_delay, asked.delay_rule
            fronts.setdefault(instance.interdict, {})[key] = record.points
    whole, rows = fronts.pop(0, {}), []
    for share, own in sorted(fronts.items()):
        both = [(whole[key], points) for key, points in own.items() if whole.get(key)]
        served = [(before, after) for before, after in both if after]
        kept = estimate([on_front(before, after).mean() for before, after in served], 0, 1)
        rises = [[b[0][0] / a[0][0] - 1, math.exp(a[-1][1] - b[-1][1]) - 1] for a, b in served]
        cost, reliability = np.reshape(rises, (-1, 2)).T
        rows.append(
            {
                CLOSED: 100 * share,
                "Cases": len(both),
                "Without a path": len(both) - len(served),
                "Points kept %": kept.times(100),
                "Rise in least cost %": estimate(cost, 0).times(100),
                "Fall in best reliability %": estimate(-reliability, 0, 1).times(100),
            }
        )
    note = "Against the same network with every arc open. Means, with 95% intervals."
    return Table.of(name, "What closed arcs do to the exact front", note, rows)
