"""One result as a picture: each front and, where the network can be drawn, its paths."""

import math
import pathlib
import textwrap
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from dynsp_cli.display.amounts import amount
from dynsp_cli.display.courses import each_result, legs_of, parts_of, route_key
from dynsp_cli.display.departures import draw_departures
from dynsp_cli.display.drawing import (
    COLOURS,
    finish_axes,
    image_bytes,
    image_format,
    new_figure,
    spread,
)
from dynsp_cli.display.layout import MOST_LAID_OUT, Map, map_of
from dynsp_cli.display.marks import LONGEST_NAME, MOST_NUMBERED_NODES, marks_of, node_names
from dynsp_cli.display.overlay_maps import draw_overlay
from dynsp_cli.display.overlays import overlay_of
from dynsp_cli.display.pairs import PairWords, as_result
from dynsp_cli.display.parallel import draw_parallel
from dynsp_cli.display.rows import ROLES
from dynsp_cli.display.scales import Scale, scales_of
from dynsp_cli.display.words import OwnWords
from dynsp_cli.errors import InputError
from dynsp_cli.front import Front, Path
from dynsp_cli.network import Network
from dynsp_cli.protection import Protection
from dynsp_cli.ranking import Ranking
from dynsp_cli.reachability import Reach
from dynsp_cli.result import Result
from dynsp_cli.support.files import atomic_file, check_writable
from dynsp_cli.support.keywords import suggesting_keywords
from dynsp_cli.support.quiet import warnings_ignored
from dynsp_cli.support.text import counted, for_plot, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Annotation

_MOST_PANELS = 12
_MOST_PATHS_DRAWN = 6
_MOST_PAIRS_DRAWN = 3
_MOST_TICKS = 6
_BATCH = 3000
_GAP = np.full((1, 2), np.nan)


@suggesting_keywords
def plot(
    network: Network,
    result: Result | Protection | Reach | Ranking | Iterable[Result] | Iterable[Protection],
    path: str | pathlib.Path,
) -> None:
    """Draw each front and, where the network can be drawn, its paths.

    Args:
        network: The network that was solved.
        result: What `solve` returned. Start times with the same paths share a panel. Several
            times on the clock give travel time against departure. Or what `solve_many` yields,
            for a page. Or what `protect`, `protect_many`, `reach` or `loads` gives, or a `Ranking`.
        path: The file to write: `.png`, `.svg`, `.pdf`, or `.html` for a page to explore.
    """
    path = pathlib.Path(path)
    image_format(path)
    check_writable(path)
    if isinstance(result, Reach | Ranking):
        draw_overlay(network, overlay_of(network, result), path)
        return
    answers, words = each_result(result), None
    if isinstance(sample := next(answers, None), Protection):
        words = PairWords(network, sample)
    results = (
        as_result(x) if isinstance(x, Protection) else x
        for x in chain([sample], answers)
        if x is not None
    )
    if not (first := list(islice(results, 2))):
        raise InputError(
            "there are no trips to draw; to use solve_many's twice, keep them in a list"
        )
    if (kind := image_format(path, has_many_trips=len(first) > 1)) == "html":
        from dynsp_cli.display.page import Page

        page = Page(network, words)
        for each in chain(first, results):
            page.add(page.trip_of(each))
        page.write(path)
        return
    figure = figure_of(network, first[0], words)
    with atomic_file(path) as file:
        file.write(image_bytes(figure, kind))


def editable_figure(result: Result, network: Network | None) -> "Figure":
    if not isinstance(network, Network | None):
        raise InputError("plot takes the network; to save the figure, call its savefig")
    figure = figure_of(network or _stand_in(result), result, has_map=network is not None)
    # A notebook shows a figure by itself only once pyplot is in use.
    figure._repr_png_ = partial(image_bytes, figure)  # type: ignore[attr-defined]
    return figure


def _stand_in(result: Result) -> Network:
    """A network of one arc, which has several start times and the totals that are in play."""
    totals = [(path.cost, path.risk, path.delay) for front in result for path in front]
    cost, risk, delay = np.any(totals or [(1, 1, 1)], axis=0).astype(float)
    nodes = list(dict.fromkeys([result.source, result.sink]))
    return Network(nodes, [0], [0], [cost], risk=[risk], delays=[[delay, delay]])


def figure_of(
    network: Network, result: Result, words: OwnWords | None = None, has_map: bool = True
) -> "Figure":
    alike: dict[object, list[Front]] = {}
    for front in result:
        key = front.status, front.points.tobytes(), *map(route_key, front)
        alike.setdefault(key, []).append(front)
    groups, words = list(alike.values()), words or OwnWords(network, result.time_unit)
    names: list[Annotation] = []

    has_pairs = isinstance(words, PairWords)
    chart = map_of(network, result.source) if has_map else None
    if result.clock is not None and len(result) > 1 and not has_pairs:
        figure = new_figure(9 if chart is None else 12, 5.5)
        panel = figure.add_subplot(1, 1 if chart is None else 2, 1)
        paths = draw_departures(panel, result, words)
        if chart is not None:
            names += _draw_map(figure.add_subplot(1, 2, 2), network, chart, words, result, paths)
    elif len(groups) > _MOST_PANELS:
        figure = new_figure(9, 6)
        _draw_all_fronts(figure.add_subplot(), result, words)
    elif chart is not None and has_pairs:
        height = 1 + (max(map(len, result)) > 1)
        figure = new_figure(11, 4.2 * height * len(groups))
        for row, fronts in enumerate(groups):
            cell = partial(figure.add_subplot, height * len(groups), 2)
            drawn = spread(len(fronts[0]), _MOST_PAIRS_DRAWN)
            _draw_front(cell(2 * height * row + 1), fronts, drawn, words)
            pairs = [fronts[0][at] for at in drawn]
            for at, title in enumerate(words.captions(pairs, result.objectives)):
                axes, both = cell(2 * height * row + 2 + at), list(parts_of(pairs[at]))
                names += _draw_map(axes, network, chart, words, result, both, ROLES, COLOURS[at])
                axes.set_title(for_plot(title), fontsize="medium")
    else:
        num_columns = min(len(groups), 2) if chart is None else 2
        num_rows = math.ceil(len(groups) / 2) if chart is None else len(groups)
        figure = new_figure(max(5.2 * num_columns, 7), max(3.6 * num_rows, 5.4))
        panels = (
            figure.add_subplot(num_rows, num_columns, at + 1) for at in range(2 * len(groups))
        )
        for fronts in groups:
            drawn = [] if chart is None else _worth_drawing(fronts[0])
            _draw_front(next(panels), fronts, drawn, words)
            if chart is not None:
                panel, front = next(panels), fronts[0]
                paths = [front[at] for at in drawn]
                labels = words.captions(paths, front.objectives)
                names += _draw_map(panel, network, chart, words, result, paths, labels)
                if len(drawn) < len(front):
                    panel.set_title(f"{len(drawn)} of the {len(front):,} paths", fontsize="medium")
    title = textwrap.shorten(words.headline(result), 200, placeholder=" ...")
    lines = wrapped(title, int(11 * figure.get_figwidth())).split("\n")
    figure.suptitle("\n".join(map(for_plot, lines)), fontsize="medium")
    if credit := network.origin.credit:
        figure.supxlabel(for_plot(credit), x=0.99, ha="right", fontsize="small", color="#555555")
    _hide_overlaps(figure, names)
    return figure


def _worth_drawing(front: Front) -> list[int]:
    """The best in each objective, and others along the front."""
    along = spread(len(front), _MOST_PATHS_DRAWN)
    bests = front.points.argmin(axis=0).tolist() if front.paths and front.objectives[2:] else []
    return sorted(list(dict.fromkeys([*bests, *along]))[:_MOST_PATHS_DRAWN])


def _hide_overlaps(figure: "Figure", names: list["Annotation"]) -> None:
    """Of two names that would overlap, the first stays."""
    if any(name.get_bbox_patch() is None for name in names):
        with warnings_ignored("Glyph .* missing from"):
            figure.draw_without_rendering()
            boxes = [name.get_window_extent() for name in names]
        taken: list[Any] = []
        for name, box in zip(names, boxes, strict=True):
            name.set_visible(name.get_bbox_patch() is not None or not box.count_overlaps(taken))
            taken += [box] * name.get_visible()


def _set_scales(axes: "Axes", title: str, across: Scale, up: Scale) -> list[list[float]]:
    """Return where the paths lie, across and up."""
    finish_axes(axes, for_plot(title), for_plot(across.title), for_plot(up.title))
    for axis, scale in (axes.xaxis, across), (axes.yaxis, up):
        axis.set_ticks([at for at, _ in scale.ticks], [text for _, text in scale.ticks])
    axes.set(xlim=across.ends, ylim=up.ends)
    return [across.places, up.places]


def _draw_front(axes: "Axes", fronts: list[Front], drawn: list[int], words: OwnWords) -> None:
    front = fronts[0]
    title = f"{counted(len(front), words.noun)} ({front.status})"
    if words.names_start(front):
        starts = textwrap.shorten(", ".join(each.start for each in fronts), 40, placeholder=" ...")
        title = f"{starts}: {title}"
    if not front.paths:
        finish_axes(axes, for_plot(title), "", "")
        reason = for_plot(front.reason or "")
        axes.text(0.5, 0.5, wrapped(reason, 45), ha="center", va="center")
        axes.set(xticks=[], yticks=[])
        return
    if len(scales := scales_of(words, front.objectives, front.paths)) > 2:
        draw_parallel(axes, title, scales, drawn)
        return
    x, y = _set_scales(axes, title, *scales)
    axes.step(x, y, where="post", color="#999999", linewidth=1)
    axes.plot(x, y, "o", color="#777777" if drawn else COLOURS[0], markersize=4)
    for index, colour in zip(drawn, COLOURS, strict=False):
        axes.plot(x[index], y[index], "o", color=colour, markersize=9)


def _draw_all_fronts(axes: "Axes", result: Result, words: OwnWords) -> None:
    paths = [path for front in result for path in front]
    title, order = (
        counted(len(result), "start time"),
        [at for at, f in enumerate(result) for _ in f],
    )
    scales = scales_of(words, result.objectives, paths) if paths else []
    points: Any
    if len(scales) > 2:
        points = draw_parallel(axes, title, scales, array=order, clim=(0, len(result) - 1))
    else:
        x, y = _set_scales(axes, title, *scales) if paths else ([], [])
        points = axes.scatter(x, y, c=order, s=14, vmin=0, vmax=len(result) - 1)
    ticks = spread(len(result), _MOST_TICKS)
    scale = axes.figure.colorbar(points, label="start time")
    scale.set_ticks(ticks, labels=[for_plot(result[at].start[:LONGEST_NAME]) for at in ticks])


def _draw_map(
    axes: "Axes",
    network: Network,
    chart: Map,
    words: OwnWords,
    result: Result,
    drawn: list[Path],
    labels: Sequence[str] = (),
    pair_colour: str | None = None,
) -> list["Annotation"]:
    """Return the names on it. The paths are in its legend if they have `labels`."""
    from matplotlib.collections import LineCollection

    is_large, segments = network.num_nodes > MOST_LAID_OUT, chart.segments
    # A few long lines with gaps are drawn far sooner than many short ones.
    streets: Any = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    batches = np.split(streets, range(_BATCH, len(streets), _BATCH))
    axes.add_collection(
        LineCollection(
            batches,
            colors="#c8c8c8",
            linewidths=0.5 if is_large else 1,
            rasterized=len(segments) > 20_000,
        )
    )
    ends = chart.ends(result)
    corners = [ends]
    # Each path is thinner than the one beneath it, so that shared stretches show them all.
    widths = np.linspace(min(2.2 * len(drawn), 6 if is_large else 10), 1.5, len(drawn))
    for path, colour, width in zip(drawn, COLOURS, widths, strict=False):
        lines = [chart.line(leg) for leg in legs_of(network, path)]
        corners.append(np.concatenate([part for line in lines for part in (line, _GAP)] or [_GAP]))
        style: dict[str, Any] = {"color": colour, "linewidth": width, "solid_capstyle": "round"}
        if pair_colour is not None:
            style |= {
                "color": pair_colour,
                "linewidth": 3,
                "linestyle": "-" if path is drawn[0] else ":",
            }
        axes.plot(*corners[-1].T, **style)
    for line, label in zip(axes.lines, labels, strict=False):
        line.set_label(for_plot(label))
    _draw_marks(axes, network, chart)
    names = _name_places(axes, network, chart, words, result, drawn)

    shown = np.concatenate(corners)
    if not is_large or np.isnan(shown).all():
        shown = np.concatenate([shown, chart.nodes, streets])
    low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
    margin = 0.12 * (high - low).max() or 1.0
    axes.dataLim.set_points(np.array([low - margin, high + margin]))
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.set_axis_off()
    if metres := chart.metres():
        _draw_scale(axes, metres, (high - low).max() + 2 * margin)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False, fontsize=8)
    return names


def _draw_marks(axes: "Axes", network: Network, chart: Map) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    for label, shape, colour, places in marks_of(network, chart):
        style: dict[str, Any] = {"label": label, "color": colour, "zorder": 1.5}
        if shape == "area":
            outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in places))
            axes.add_patch(PathPatch(outline, alpha=0.3, **style))
        else:
            is_many = len(places[0]) > 2000
            style |= {"markersize": 1.8 if is_many else 3, "alpha": 0.35 if is_many else 0.7}
            axes.plot(*places[0].T, "o", markeredgewidth=0, rasterized=is_many, **style)


def _draw_scale(axes: "Axes", metres: float, width: float) -> None:
    """`width` is the map's, in units of that many `metres`."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

    power = 10.0 ** math.floor(math.log10(most := metres * width / 4))
    length = max(power * times for times in (1, 2, 5) if times == 1 or power * times <= most)
    text = f"{amount(length)} m" if length < 1000 else f"{amount(length / 1000)} km"
    axes.add_artist(
        AnchoredSizeBar(axes.transData, length / metres, text, "lower left", frameon=False)
    )


def _name_places(
    axes: "Axes", network: Network, chart: Map, words: OwnWords, result: Result, drawn: list[Path]
) -> list["Annotation"]:
    """A name covers its node on a small diagram, or stands beside a dot. Those on paths lead."""
    from matplotlib.patheffects import withStroke

    nodes, ends = node_names(network, chart, words), chart.ends(result)
    is_diagram = len(nodes) == network.num_nodes <= MOST_NUMBERED_NODES
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "#555555"}

    halo = [withStroke(linewidth=2, foreground="white")]

    def written(name: str, place: Any, up: float, **style: Any) -> "Annotation":
        style |= {"textcoords": "offset points", "ha": "center", "va": "center"}
        return axes.annotate(for_plot(name), place, (0, up), **style)

    names, ids = [], (result.source, result.sink)
    for side, (name, place) in enumerate(zip(words.ends(result), ends, strict=True)):
        up = 0
        if not (is_diagram and ids[side] in network.nodes):
            axes.plot(*place, "o", color="#1c1c1c", markeredgecolor="white", markersize=7, zorder=4)
            up = 13 if side == ends[:, 1].argmax() else -13
        names.append(written(name[: 2 * LONGEST_NAME], place, up, size=8, weight="bold", bbox=box))
    passed = {name for path in drawn for name in path.nodes}
    for node in sorted(nodes, key=lambda node: network.nodes[node] not in passed):
        if network.nodes[node] in ids:
            continue
        if is_diagram:
            names.append(written(nodes[node], chart.nodes[node], 0, size=8, bbox=box))
        else:
            axes.plot(*chart.nodes[node], "o", markersize=2.2, color="#444444")
            names.append(
                written(
                    nodes[node], chart.nodes[node], 6, size=7, in_layout=False, path_effects=halo
                )
            )
    return names
