"""The part of a report for a user's own experiment."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from dynsp_cli.experiments.design import dependence_notes, trips_by_graph
from dynsp_cli.experiments.factors import factors_of
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.plan import Plan
from dynsp_cli.reports.anytime import recall_parts
from dynsp_cli.reports.comparisons import compared, featured
from dynsp_cli.reports.document import Figure, Report, Section, Table
from dynsp_cli.reports.figures import fronts_plot, styles_for, time_plot
from dynsp_cli.reports.measures import cell, means_of
from dynsp_cli.reports.solved import solved_parts
from dynsp_cli.reports.summaries import (
    COLUMNS,
    factor_parts,
    parameter_cells,
    parameter_tables,
    summary_table,
)
from dynsp_cli.support.files import readable_name
from dynsp_cli.support.text import counted, number

METRICS_EXPLAINED = (
    "Recall is the share of the exact front's points that a solver found. The hypervolume ratio is"
    " 1 for the exact front, and also credits points that are only near it."
)


def add_own(report: Report, experiment: Experiment) -> None:
    plan, means, folder = (
        experiment.plan,
        means_of(experiment),
        readable_name(experiment.folder.name),
    )
    report.tested.append(" ".join([what_ran(experiment), *dependence_notes(plan)]))
    report.sections.append(section := Section(f"Experiment {plan.name}", METRICS_EXPLAINED))
    if means.empty:
        section.introduction = "No run has been answered yet."
        return
    if means["recall"].isna().all():
        section.introduction = "Metrics are blank: no exact solver found a front to compare with."
    report.warnings += _cut_short(plan, means)
    verdicts, tables = compared(plan, means, f"{folder}/comparisons")
    report.verdicts += verdicts
    styles, factors = styles_for(labels := featured(plan, means), report.styles), factors_of(plan)
    if len(labels) > len(styles):
        section.introduction += " Figures show seven settings, with each solver's best."
    parts = section.parts
    parts += [summary_table(f"{folder}/summary", plan, means), *tables]
    if max(trips_by_graph(plan).values()) > 1:
        parts += solved_parts(f"{folder}/solved", means, styles)
    for factor, levels in factors.items():
        parts += factor_parts(folder, plan, means, factor, levels, styles)
    parts += parameter_tables(folder, plan, means)
    parts += recall_parts(f"{folder}/recall", [experiment], styles)
    if drawing := fronts_plot([experiment], styles):
        note = "The exact front, and each heuristic's first run."
        parts.append(Figure(f"{folder}/fronts", "Fronts", note, drawing))
    note = "Means over the cases of each size. An open triangle marks a time limit."
    times = Figure(f"{folder}/times", "CPU time", note, time_plot({"": means}, "arcs", styles))
    report.appendix.append(
        Section(section.title, "", [times, _by_case(folder, plan, means, factors)])
    )


def _cut_short(plan: Plan, means: pd.DataFrame) -> Iterator[str]:
    """On what a limit did to the scores."""
    is_exact = means["setting"].map(lambda at: not plan.settings[at].is_heuristic)
    cases = means[is_exact].groupby("case")["is_proven"].max()
    if num_unscored := int((~cases).sum()):
        effect = "judged without them" if cases.any() else "not judged"
        yield (
            f"In {plan.name}, no exact solver finished {num_unscored:,} of"
            f" {counted(len(cases), 'case')}, so quality is {effect}."
        )
    if plan.cpu_limit is not None:
        is_empty = (means["paths"] == 0) & (means["found_by"] >= plan.cpu_limit) & ~is_exact
        for label, own in means[is_empty & means["recall"].notna()].groupby("label", sort=False):
            yield (
                f"In {plan.name}, {label} gave no path within the CPU limit in"
                f" {counted(len(own), 'case')}. Later paths do not count."
            )


def what_ran(experiment: Experiment) -> str:
    plan, trips = experiment.plan, trips_by_graph(experiment.plan)
    text = f"The experiment {plan.name} ran {counted(len(plan.settings), 'solver setting')} on"
    text += f" {sum(trips.values()):,} trips of" * (max(trips.values()) > 1)
    text += f" {counted(len(trips), 'network')}, in {counted(len(experiment.records), 'run')}."
    if plan.cpu_limit is not None:
        text += f" Each run of a heuristic had {number(plan.cpu_limit)} s of CPU time."
    return text


def _by_case(folder: str, plan: Plan, means: pd.DataFrame, factors: dict[str, Any]) -> Table:
    swept = parameter_cells(plan)

    def cells(row: Any) -> dict[str, Any]:
        what = {"Network": row.network, "Nodes": row.nodes, "Arcs": row.arcs, "Start": row.start}
        what |= {"Max delay": row.max_delay, "Rule": row.delay_rule, "Solver": row.label}
        measured = {heading: cell(row, name, scale) for name, (heading, scale) in COLUMNS.items()}
        further = {name: own[row.case] for name, own in factors.items() if name not in what}
        return (
            what
            | {"Runs": row.runs}
            | measured
            | {"Failed": row.failed}
            | further
            | swept[row.setting]
        )

    note = "Means over runs, with 95% intervals. A blank is undefined."
    return Table.of(f"{folder}/results", "Results by case", note, map(cells, means.itertuples()))
