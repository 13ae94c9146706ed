"""The part of a report that reproduces the paper."""

from collections.abc import Mapping

import pandas as pd

from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.reports.anytime import recall_parts
from dynsp_cli.reports.document import Figure, Report, Section, shown
from dynsp_cli.reports.figures import Styles, fronts_plot, styles_for, time_plot
from dynsp_cli.reports.measures import means_of
from dynsp_cli.reports.paper import published, tables
from dynsp_cli.reports.paper.claim_figures import claim_figures
from dynsp_cli.reports.paper.claims import Evidence, judge
from dynsp_cli.reports.paper.controls import with_controls
from dynsp_cli.reports.paper.growth import growth_table
from dynsp_cli.reports.paper.lock_in import lock_in_section
from dynsp_cli.reports.paper.reading_sweep import READINGS, sweep_of, with_readings
from dynsp_cli.reports.paper.table4 import table4
from dynsp_cli.support.text import counted

STUDIES = ("lock-in", "reading-sweep")
"""Those that the verdicts draw on, if they are among the records."""


def add_paper(
    report: Report, experiments: Mapping[int, Experiment], studies: Mapping[str, Experiment]
) -> None:
    """`experiments` go by the number of their table, and `studies` by a name in `STUDIES`."""
    means = {number: means_of(experiment) for number, experiment in experiments.items()}

    for number in means.keys() & {7, 11}:
        means[number] = with_controls(experiments[number], means[number])

    def rows_of(*numbers: int) -> pd.DataFrame:
        present = [means[number] for number in numbers if number in means]
        return pd.concat(present, ignore_index=True) if present else next(iter(means.values()))[:0]

    report.title = "Five claims of Shojaie and Seyed Bariran, tested"
    report.tested.append(_what_was_tested(experiments))
    evidence = Evidence(rows_of(5), rows_of(7), rows_of(8), rows_of(9), rows_of(7, 11))
    labels = (each.label for own in experiments.values() for each in own.plan.settings)
    styles = styles_for(["classical", "extended", "aco", *labels], report.styles)
    behind_verdicts = _add_verdicts(report, evidence, studies, styles)
    section = Section(
        "The paper's tables",
        "Columns headed paper are from Shojaie and Seyed Bariran (2021), who ran MATLAB on networks"
        " that they did not publish. Ours are compiled code on seeded networks of the same sizes."
        " So compare the ratios of times, not the seconds.",
    )
    parts = section.parts
    if 2 in experiments:
        parts.append(tables.table2(experiments[2]))
    if 4 in experiments:
        parts += table4(experiments[4], means[4])
    if 5 in experiments:
        parts += [
            tables.table5(means[5]),
            _time_figure(3, means[5], 5, styles, "classical", "extended"),
        ]
    if with_colony := [experiments[number] for number in (7, 8, 9, 11) if number in experiments]:
        parts.append(tables.table6(with_colony))
    parts += [
        tables.time_table(number, experiments[number], means[number])
        for number in (7, 8, 9)
        if number in experiments
    ]
    if 9 in experiments:
        parts.append(_time_figure(5, means[9], 9, styles, "extended", "aco"))
    parts += [
        tables.metrics_table(number, means[source])
        for number, source in ((10, 7), (11, 11))
        if source in means
    ]

    added = Section(
        "Not in the paper", "The same networks, with this project's solvers and further metrics."
    )
    if drawing := fronts_plot(with_colony, styles):
        added.parts.append(
            Figure(
                "fronts",
                "Exact and colony fronts",
                "Each colony's first run. Up and to the left is better.",
                drawing,
            )
        )
    added.parts += [
        tables.added_table(number, means[number]) for number in (5, 7, 8, 9, 11) if number in means
    ]
    added.parts += recall_parts(
        "recall", [experiments[number] for number in (7, 8, 9) if number in experiments], styles
    )
    growth = growth_table({"Table 5": rows_of(5), "Tables 8 and 9": rows_of(8, 9)})
    added.parts += [growth] if growth.rows else []
    report.sections += [section, *behind_verdicts]
    report.appendix.extend([added] * bool(added.parts))


def _add_verdicts(
    report: Report, evidence: Evidence, studies: Mapping[str, Experiment], styles: Styles
) -> list[Section]:
    """Return the sections of the studies, which the verdicts draw on."""
    sweep = sweep_of(studies["reading-sweep"]) if "reading-sweep" in studies else None
    report.tested.append(f"{READINGS} {_our_reading(evidence)}".rstrip())
    figures = claim_figures(evidence, styles)
    for claim, (verdict, figure) in enumerate(zip(judge(evidence), figures, strict=True)):
        report.verdicts.append(with_readings(verdict._replace(figure=figure), claim, sweep))
    sections = [lock_in_section(studies["lock-in"], styles)] if "lock-in" in studies else []
    if sweep is not None:
        sections.append(sweep.section)
        report.appendix.append(sweep.details)
    return sections


def _our_reading(evidence: Evidence) -> str:
    def span(values: "pd.Series[float]") -> str:
        ends = dict.fromkeys(map(shown, (values.min(), values.max())))
        return " to ".join(ends)

    def budget(rows: pd.DataFrame) -> str:
        budgets = rows["max_delay"].dropna()
        return f"a budget of {span(budgets)}" if len(budgets) else "no budget"

    parts = {"claim 1": evidence.exact, "claims 2 to 5": pd.concat(evidence[1:])}
    rows = pd.concat(parts.values())
    if rows["reach"].isna().all():
        return ""
    budgets = [f"{budget(own)} for {name}" for name, own in parts.items() if len(own)]
    return (
        f"Our reading starts at {' and '.join(rows['start'].unique())}, with a reach of"
        f" {span(rows['reach'])}, and has {' and '.join(budgets)}."
    )


def _what_was_tested(experiments: Mapping[int, Experiment]) -> str:
    sizes = [each.nodes for _, plan, _ in experiments.values() for each in plan.instances]
    num_runs = sum(len(each.records) for each in experiments.values())
    return (
        "Shojaie and Seyed Bariran (2021) look for every trade-off between a path's cost and its"
        " reliability. They compare two exact methods, a classical and an extended Dijkstra, with"
        " an ant colony that may miss paths. Their code and networks are unpublished, so we wrote"
        f" all three and tested their five claims in {counted(num_runs, 'run')}, on"
        f" {counted(len(sizes), 'network')} of {min(sizes):,} to {max(sizes):,} nodes."
    )


def _time_figure(
    number: int, means: pd.DataFrame, table: int, styles: Styles, *solvers: str
) -> Figure:
    paper = [
        (name, row["nodes"], float(str(seconds).lstrip(">")), isinstance(seconds, str))
        for name in solvers
        for row in published.rows_of(table)
        for seconds in [row[f"{name}_seconds"]]
    ]
    panels = {
        "This run": means[means["label"].isin(solvers)],
        "The paper": pd.DataFrame(paper, columns=["label", "nodes", "seconds", "is_limit"]),
    }
    title = f"Figure {number}. CPU time of {' and '.join(solvers)}"
    note = (
        f"The runs of Table {table}, as means over all networks of a size. An open triangle marks a"
        " run that passed its time limit."
    )
    return Figure(f"figure{number}", title, note, time_plot(panels, "nodes", styles))
