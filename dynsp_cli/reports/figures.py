"""A report's plots. They are narrow, so as to be read on a phone or in one column of a paper."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from dynsp_cli.display.drawing import COLOURS, finish_axes, new_figure, spread
from dynsp_cli.display.words import TINY_RELIABILITY
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.scores import answered_runs, exact_records, is_proven
from dynsp_cli.model.objectives import Objectives
from dynsp_cli.solvers.registry import SOLVERS
from dynsp_cli.support.text import for_plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Styles = Mapping[str, dict[str, Any]]

OURS = {"color": "#222222", "marker": "o"}
THEIRS = {"color": "#999999", "marker": "x"}

_WIDTH = 4.6
_MOST_FRONTS = 6
_MARKERS = "osD^vP*X<>ph"


class Series(NamedTuple):
    label: str
    x: Any
    y: Any
    style: dict[str, Any]


def styles_for(labels: Iterable[str], given: dict[str, dict[str, Any]]) -> Styles:
    """The looks of the first seven settings, which are all that a figure shows.

    `given` has the looks that the report has used so far, and gains the new ones. A new one gets a
    colour that none of these has, and the next marker. The built-in solvers' never change.
    """
    built_in = (name for name, solver in SOLVERS.items() if solver.module)
    for name, colour, marker in zip(built_in, COLOURS, _MARKERS, strict=False):
        given.setdefault(name, {"color": colour, "marker": marker})
    shown = list(dict.fromkeys(labels))[: len(COLOURS)]
    for label in (each for each in shown if each not in given):
        used = {given[each]["color"] for each in shown if each in given}
        colour = next((each for each in COLOURS[-2::-1] if each not in used), COLOURS[-1])
        given[label] = {"color": colour, "marker": _MARKERS[len(given) % len(_MARKERS)]}
    return {label: given[label] for label in shown}


def small_plot(
    series: Sequence[Series], title: str, level: float | None = None, is_log: bool = False
) -> "Figure":
    """Dots against the number of nodes, with a line across at `level`."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    figure = new_figure(1.9, 1.65)
    figure.set_dpi(240)
    axes = figure.add_subplot()
    for label, x, y, style in series:
        axes.plot(x, y, linestyle="", markersize=2.5, label=label, markeredgewidth=0.7, **style)
    if level is not None:
        axes.axhline(level, color="#555555", linewidth=0.8, zorder=1)
    axes.set_xscale("log" if axes.dataLim.x1 > 5 * axes.dataLim.x0 else "linear")
    axes.set_yscale("log" if is_log and axes.dataLim.y1 > 10 * axes.dataLim.y0 else "linear")
    finish_axes(axes, "", "", "")
    axes.set_xlabel("nodes", fontsize=9, labelpad=0)
    axes.tick_params(labelsize=9, length=0, which="both", pad=2)
    for axis, scale in (axes.xaxis, axes.get_xscale()), (axes.yaxis, axes.get_yscale()):
        axis.set_major_locator(LogLocator(numticks=4) if scale == "log" else MaxNLocator(3))
        axis.set_major_formatter(lambda value, _: f"{value:,g}")
        axis.set_minor_formatter("")
    spacing = {"handletextpad": 0, "columnspacing": 0.2, "handlelength": 1, "borderpad": 0}
    figure.legend(
        loc="outside upper center",
        ncols=3,
        frameon=False,
        fontsize=9,
        title=title,
        title_fontsize=9,
        labelspacing=0.1,
        borderaxespad=0.1,
        **spacing,
    )
    return figure


def lines_plot(panels: Mapping[str, Sequence[Series]], x_label: str, y_label: str) -> "Figure":
    """Every panel has the same labels."""
    num_rows = math.ceil(len(panels) / 2)
    figure = new_figure(_WIDTH, 2 * num_rows + 0.5)
    for place, (title, series) in enumerate(panels.items()):
        axes = figure.add_subplot(num_rows, 2, place + 1, sharey=figure.axes[0] if place else None)
        _draw(axes, series)
        finish_axes(axes, title, x_label, "" if place % 2 else y_label)
    return _with_legend(figure)


def stacked_plot(
    panels: Mapping[str, Sequence[Series]], x_label: str, ticks: list[str]
) -> "Figure":
    """A panel for each measure, against the levels of a factor."""
    figure = new_figure(_WIDTH, 2 * len(panels) + 1)
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (y_label, series) in zip(column, panels.items(), strict=True):
        _draw(axes, series)
        is_log = "seconds" in y_label and any((np.array(each.y) > 0).any() for each in series)
        axes.set_yscale("log" if is_log else "linear")
        finish_axes(axes, "", x_label if axes is column[-1] else "", y_label)
    labels = [for_plot(text[:40]).replace(", ", ",\n") for text in ticks]
    is_crowded = len(ticks) * max(len(line) for x in labels for line in x.split("\n")) > 55
    column[-1].set_xticks(range(len(ticks)), labels, rotation=90 * is_crowded, fontsize="small")
    return _with_legend(figure)


def time_plot(panels: Mapping[str, pd.DataFrame], size: str, styles: Styles) -> "Figure":
    """A panel per frame. Frames have `label`, `seconds`, `is_limit` and the column `size`."""
    figure = new_figure(_WIDTH, 2.4 * len(panels) + 0.8)
    for place, (title, rows) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(len(panels), 1, place)
        for label, style in styles.items():
            line = (
                rows[rows["label"] == label].groupby(size)[["seconds", "is_limit"]].mean().dropna()
            )
            if not line.empty:
                seconds = line["seconds"].clip(lower=1e-6)
                _draw(axes, [Series(label, seconds.index, seconds, style)])
                late = seconds[line["is_limit"] > 0]
                axes.plot(late, "^", color="black", fillstyle="none", markersize=11)
        axes.set(yscale="log", xscale="log" if size == "arcs" else "linear")
        finish_axes(axes, title, size, "CPU seconds")
    return _with_legend(figure)


def steps_plot(series: Sequence[Series], y_label: str) -> "Figure":
    """What has been reached by each time."""
    figure = new_figure(_WIDTH, 3.8)
    axes = figure.add_subplot()
    _draw(axes, series, drawstyle="steps-post", markevery=0.15)
    axes.set_xscale("log")
    finish_axes(axes, "", "CPU seconds", y_label)
    return _with_legend(figure)


def _draw(axes: Any, series: Iterable[Series], **look: Any) -> None:
    for label, x, y, style in series:
        # A label that begins with an underscore would be left out of the legend.
        axes.plot(x, y, label=f" {for_plot(label)}", **{"markersize": 4} | look | style)


def _with_legend(figure: "Figure") -> "Figure":
    entries = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    if handles := {label: handle for own in entries for handle, label in own}:
        num_columns = max(min(52 // (max(map(len, handles)) + 4), 4), 1)
        figure.legend(
            handles.values(), handles, loc="outside lower center", ncols=num_columns, frameon=False
        )
    return figure


def fronts_plot(experiments: Sequence[Experiment], styles: Styles) -> "Figure | None":
    """Some cases, from small to large: the exact front, and each heuristic's first run."""
    cases = sorted(
        (case for experiment in experiments for case in _cases_with_points(experiment)),
        key=lambda case: case[0],
    )
    if not cases:
        return None
    chosen = spread(len(cases), _MOST_FRONTS)
    num_columns = min(len(chosen), 2)
    num_rows = math.ceil(len(chosen) / num_columns)
    figure = new_figure(_WIDTH + 0.6, 2.3 * num_rows + 0.8)
    styles = dict(styles)
    styles["exact"] = {"color": "#222222", "marker": "o", "fillstyle": "none", "markersize": 7}
    for place, index in enumerate(chosen, start=1):
        axes = figure.add_subplot(num_rows, num_columns, place)
        _, title, fronts, objectives = cases[index]
        title = title[:26] + f"\n(two of {len(objectives)} objectives)" * (len(objectives) > 2)
        is_tiny = np.concatenate(list(fronts.values())).max(axis=0) > -math.log(TINY_RELIABILITY)
        measures = [
            "risk" if tiny and name == "reliability" else name
            for name, tiny in zip(objectives, is_tiny, strict=True)
        ]
        for label in filter(fronts.__contains__, styles):
            columns = zip(measures, np.array(fronts[label]).T, strict=True)
            values = [np.exp(-own) if name == "reliability" else own for name, own in columns]
            look: dict[str, Any] = {
                "markersize": 3.5,
                "zorder": 2 + (label != "exact"),
                "linestyle": "",
            }
            _draw(axes, [Series(label, values[0], values[1], styles[label])], **look)
        finish_axes(axes, "\n".join(map(for_plot, title.split("\n"))), *map(for_plot, measures[:2]))
    return _with_legend(figure)


def _cases_with_points(experiment: Experiment) -> list[tuple[int, str, dict[str, Any], Objectives]]:
    """Each case's number of arcs, title, points by label, and objectives, if it has several."""
    plan = experiment.plan
    fronts = {
        case: {"exact": record.points}
        for case, record in exact_records(experiment).items()
        if record.points
    }
    for run, record in answered_runs(experiment):
        if record.points and not is_proven(record):
            fronts.setdefault(run.case, {}).setdefault(
                plan.settings[run.setting].label, record.points
            )
    return [
        (instance.arcs, f"{instance.label}, {plan.cases[case].start}", points, instance.objectives)
        for case, points in fronts.items()
        for instance in [plan.instances[plan.cases[case].instance]]
        if len(instance.objectives) > 1
    ]
