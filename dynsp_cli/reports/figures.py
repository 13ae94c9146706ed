"""A report's plots."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dynsp_cli.display.drawing import COLOURS, finish_axes, image_bytes, new_figure, spread
from dynsp_cli.display.words import TINY_RELIABILITY
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.scores import answered_runs, exact_records, is_proven
from dynsp_cli.model.objectives import Objectives
from dynsp_cli.network import Floats
from dynsp_cli.solvers.registry import SOLVERS
from dynsp_cli.support.text import for_plot

Styles = Mapping[str, dict[str, Any]]

OURS = {"color": "#222222", "marker": "o"}
THEIRS = {"color": "#999999", "marker": "x"}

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
    series: Sequence[Series],
    x_label: str,
    y_label: str,
    level: float | None = None,
    is_log: bool = False,
) -> bytes:
    """Dots against a size, with a line across at `level`."""
    figure = new_figure(4.4, 2.1)
    axes = figure.add_subplot()
    for label, x, y, style in series:
        axes.plot(x, y, linestyle="", markersize=3.5, label=label, **style)
    if level is not None:
        axes.axhline(level, color="#555555", linewidth=0.8, zorder=1)
    axes.set_xscale("log" if axes.dataLim.x1 > 5 * axes.dataLim.x0 else "linear")
    axes.set_yscale("log" if is_log and axes.dataLim.y1 > 10 * axes.dataLim.y0 else "linear")
    finish_axes(axes, "", x_label, y_label)
    axes.tick_params(labelsize=8)
    for axis in axes.xaxis, axes.yaxis:
        axis.label.set_fontsize(8)
        axis.set_major_formatter(lambda value, _: f"{value:,g}")
        axis.set_minor_formatter("")
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8, handletextpad=0)
    return image_bytes(figure)


def lines_plot(panels: Mapping[str, Sequence[Series]], x_label: str, y_label: str) -> bytes:
    """Every panel has the same labels."""
    figure = new_figure(max(2.5 * len(panels), 6), 3)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, series) in zip(row, panels.items(), strict=True):
        for label, x, y, style in series:
            axes.plot(x, y, markersize=4, label=label, **style)
        finish_axes(axes, title, x_label, y_label if axes is row[0] else "")
    handles, labels = row[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    return image_bytes(figure)


def time_plot(panels: Mapping[str, pd.DataFrame], size: str, styles: Styles) -> bytes:
    """A panel per frame. Frames have `label`, `seconds`, `is_limit` and the column `size`."""
    figure = new_figure(max(4.8 * len(panels), 6.5), 3.8)
    for place, (title, rows) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(1, len(panels), place)
        for label in styles:
            line = rows[rows["label"] == label].groupby(size)[["seconds", "is_limit"]].mean()
            if not line.empty:
                seconds = line["seconds"].clip(lower=1e-6)
                axes.plot(seconds, label=for_plot(label), markersize=4, **styles[label])
                axes.plot(
                    seconds[line["is_limit"] > 0],
                    "^",
                    color="black",
                    fillstyle="none",
                    markersize=11,
                )
        axes.set(yscale="log", xscale="log" if size == "arcs" else "linear")
        finish_axes(axes, title, size, "CPU seconds")
        if axes.lines:
            axes.legend(frameon=False, fontsize="small")
    return image_bytes(figure)


def recall_plot(seconds: Floats, curves: Mapping[str, Floats], styles: Styles) -> bytes:
    figure = new_figure(7.5, 3.8)
    axes = figure.add_subplot()
    best = sorted(filter(styles.__contains__, curves), key=lambda label: -curves[label].sum())
    lines = [
        axes.plot(seconds, 100 * curves[label], markersize=4, markevery=5, **styles[label])[0]
        for label in best
    ]
    axes.set(xscale="log", ylim=(-3, 103))
    finish_axes(axes, "", "CPU seconds", "recall %")
    figure.legend(lines, list(map(for_plot, best)), loc="outside right upper", frameon=False)
    return image_bytes(figure)


def fronts_plot(experiments: Sequence[Experiment], styles: Styles) -> bytes | None:
    """Some cases, from small to large: the exact front, and each heuristic's first run."""
    cases = sorted(
        (case for experiment in experiments for case in _cases_with_points(experiment)),
        key=lambda case: case[0],
    )
    if not cases:
        return None
    chosen = spread(len(cases), _MOST_FRONTS)
    num_columns = min(len(chosen), 3)
    num_rows = math.ceil(len(chosen) / num_columns)
    figure = new_figure(max(3.6 * num_columns, 6), 3 * num_rows + 0.5)
    handles: dict[str, Any] = {}
    styles = dict(styles)
    styles["exact"] = {"color": "#222222", "marker": "o", "fillstyle": "none", "markersize": 7}
    for place, index in enumerate(chosen, start=1):
        axes = figure.add_subplot(num_rows, num_columns, place)
        _, title, fronts, objectives = cases[index]
        title = title[:40] + f"\n(two of {len(objectives)} objectives)" * (len(objectives) > 2)
        is_tiny = np.concatenate(list(fronts.values())).max(axis=0) > -math.log(TINY_RELIABILITY)
        measures = [
            "risk" if tiny and name == "reliability" else name
            for name, tiny in zip(objectives, is_tiny, strict=True)
        ]
        for label in filter(fronts.__contains__, styles):
            columns = zip(measures, np.array(fronts[label]).T, strict=True)
            values = [np.exp(-own) if name == "reliability" else own for name, own in columns]
            style: dict[str, Any] = {"markersize": 3.5, "zorder": 2 + (label != "exact")} | styles[
                label
            ]
            (handles[label],) = axes.plot(*values[:2], linestyle="", **style)
        finish_axes(axes, "\n".join(map(for_plot, title.split("\n"))), *map(for_plot, measures[:2]))
    names = sorted(handles)
    figure.legend(
        [handles[name] for name in names],
        [for_plot(name) for name in names],
        loc="outside lower center",
        ncols=min(len(names), 3),
        frameon=False,
    )
    return image_bytes(figure)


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
