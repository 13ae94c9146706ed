"""The study of why the paper's colony finds so little, with a random walk as the control."""

import math
from typing import Any

import pandas as pd

from dynsp_cli.display.drawing import COLOURS
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.scores import scored_runs
from dynsp_cli.reports.document import Figure, Heading, Report, Section, Table, roughly, shown
from dynsp_cli.reports.figures import THEIRS, Series, Styles, lines_plot, styles_for
from dynsp_cli.reports.measures import mean_of
from dynsp_cli.reports.paper import published
from dynsp_cli.support.files import readable_name

_PRINTED, _NO_REWARD, _RANDOM = "as printed", "rho 0", "random walk"
_CHANGES = {_PRINTED: {}, _NO_REWARD: {"rho": 0}, _RANDOM: {"alpha": 0, "beta": 0}}
_MEASURES = {
    "paths": ("Non-dominated paths", 1),
    "recall": ("Recall %", 100),
    "hypervolume_ratio": ("Hypervolume ratio", 1),
}
# A colony is locked in once its ants take no more paths than this share of their number.
_LOCKED_SHARE = 0.1
_METHOD = (
    "Eq. 6 rewards an arc each time that an ant crosses it, whatever the path turns out to be"
    " worth. To measure the effect, the colony runs as printed, with rho 0, which removes that"
    " reward, and as a random walk, in which alpha and beta are 0 and every arc is equally likely."
    " The experiment parameter-sweep tries many more settings, and has a report of its own."
)


def add_lock_in(report: Report, experiment: Experiment) -> None:
    report.sections.append(lock_in_section(experiment, styles_for(["aco"], report.styles)))


def lock_in_section(experiment: Experiment, styles: Styles) -> Section:
    means, folder = _means(experiment), readable_name(experiment.folder.name)
    section = Section("Why the colony finds so little", _METHOD)
    last = means[means["iteration"] == published.COLONY["iterations"]]
    if last.groupby("nodes")["variant"].nunique().ne(len(_CHANGES)).any() or last.empty:
        section.introduction += " The runs that this needs are not among the records."
        return section
    looks = {_PRINTED: styles["aco"], _RANDOM: THEIRS}
    looks[_NO_REWARD] = {"color": COLOURS[5], "marker": "P"}
    curves = means.groupby(["nodes", "variant", "iteration"])["distinct"].mean()
    panels = {
        f"{nodes:,} nodes": [
            Series(name, curves[nodes, name].index, curves[nodes, name], looks[name])
            for name in _CHANGES
        ]
        for nodes in last["nodes"].unique()
    }
    section.introduction += f"\n{_finding(curves, last)}"
    section.parts += [
        Figure(
            f"{folder}/distinct",
            "Distinct paths by iteration",
            "How many different paths the 100 ants of one iteration take, in the mean over runs.",
            lines_plot(panels, "iteration", "distinct paths"),
        ),
        Table.of(
            f"{folder}/variants",
            "The colony against a random walk",
            "After 100 iterations. Means over networks, with 95% intervals. The hypervolume ratio"
            " is 1 for the exact front, and also credits paths that are only near it.",
            [_row(rows) for _, rows in last.groupby(["nodes", "variant"])],
        ),
    ]
    return section


def _means(experiment: Experiment) -> pd.DataFrame:
    """A row per network, variant and number of iterations."""
    plan, rows = experiment.plan, []
    for run, record, scores in scored_runs(experiment):
        own, instance = record.parameters, plan.cases[run.case].instance
        changes = {
            key: own.get(key) for key, value in published.COLONY.items() if own.get(key) != value
        }
        changes.pop("iterations", None)
        for variant in (name for name in _CHANGES if _CHANGES[name] == changes):
            keys = plan.instances[instance].nodes, instance, variant, own["iterations"]
            values = record.work.get("distinct"), len(record.points), scores["recall"]
            rows.append((*keys, *values, scores["hypervolume_ratio"]))
    names = ["nodes", "instance", "variant", "iteration"]
    runs = pd.DataFrame(rows, columns=[*names, "distinct", *_MEASURES])
    return runs.set_index(names).astype(float).groupby(names).mean().reset_index()


def _row(rows: pd.DataFrame) -> dict[str, Any]:
    nodes, variant = rows[["nodes", "variant"]].iloc[0]
    row = {"Nodes": nodes, "Colony": variant}
    row |= {name: mean_of(rows, measure, scale) for measure, (name, scale) in _MEASURES.items()}
    paper = _published_paths(nodes, nodes) if variant == _PRINTED else []
    return row | {Heading("Paths (paper)", "Paths in the paper"): ", ".join(map(str, paper))}


def _published_paths(least_nodes: int, most_nodes: float) -> list[int]:
    rows = [row for table in (7, 8, 9, 11) for row in published.rows_of(table)]
    return sorted(row["aco_paths"] for row in rows if least_nodes <= row["nodes"] <= most_nodes)


def _finding(curves: "pd.Series[float]", last: pd.DataFrame) -> str:
    smallest, *larger = sizes = sorted(last["nodes"].unique())
    moments = []
    for nodes in dict.fromkeys([smallest, sizes[-1]]):
        own = curves[nodes, _PRINTED]
        locked = own.index[own <= _LOCKED_SHARE * published.COLONY["ants"]]
        moments.append(
            f"{f'by iteration {locked[0]}' if len(locked) else 'never'} at {nodes:,} nodes"
        )

    def value(variant: str, measure: str, *nodes: int) -> float:
        rows = last[(last["variant"] == variant) & last["nodes"].isin(nodes)]
        return roughly(_MEASURES[measure][1] * rows[measure].mean())

    def mean(variant: str, measure: str, *nodes: int) -> str:
        return shown(value(variant, measure, *nodes))

    finding = (
        f"As printed, the 100 ants lock into ten paths or fewer {' and '.join(moments)}. At"
        f" {smallest:,} nodes, removing Eq. 6's reward (rho 0) takes the share of exact points"
        f" found from {mean(_PRINTED, 'recall', smallest)}% to"
        f" {mean(_NO_REWARD, 'recall', smallest)}%."
    )
    if larger and (paper := _published_paths(larger[0], math.inf)):
        finding += (
            f" From {larger[0]:,} nodes the colony ends with {mean(_PRINTED, 'paths', *larger)}"
            f" paths and a random walk with {mean(_RANDOM, 'paths', *larger)}, where the paper has"
            f" {min(paper)} to {max(paper)}. Its paths have a hypervolume ratio of"
            f" {mean(_PRINTED, 'hypervolume_ratio', *larger)}, and the walk's of"
            f" {mean(_RANDOM, 'hypervolume_ratio', *larger)}. With rho 0 it ends with"
            f" {mean(_NO_REWARD, 'paths', *larger)} paths there, and finds"
            f" {mean(_NO_REWARD, 'recall', *larger)}% of the exact points."
        )
        if value(_NO_REWARD, "paths", *larger) < min(paper):
            finding += " So on larger networks the lock-in is not the whole cause."
    return finding
