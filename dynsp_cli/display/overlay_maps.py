"""An overlay as a page or a picture."""

import pathlib
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from dynsp_cli.display.drawing import image_bytes, image_format, new_figure
from dynsp_cli.display.layout import Map, map_of
from dynsp_cli.display.overlays import Overlay
from dynsp_cli.display.page_file import Grid, Pens, packed_panels, rendered
from dynsp_cli.errors import InputError
from dynsp_cli.network import Floats, Network
from dynsp_cli.support.files import atomic_file, write_text
from dynsp_cli.support.spelling import FILE, option
from dynsp_cli.support.text import for_plot

# Where a number may stand, in points from its link.
_OFFSETS = np.array([(x * far, y * far) for far in (13, 26) for x in (1, -1) for y in (1, -1)])
_ROOM_FOR_A_NUMBER = 16
_POINTS_ACROSS = 450


def draw_overlay(
    network: Network, overlay: Overlay, path: pathlib.Path, has_faults: bool = False
) -> None:
    chart = map_of(network, "") if network.num_arcs else None
    of_arc = np.zeros(network.num_arcs, dtype=np.int32)
    for pen, layer in enumerate(overlay.layers, 1):
        of_arc[layer.arcs] = pen
    pens = Pens(of_arc, [("#a8a8a8", 1.0), *((x.colour, x.width) for x in overlay.layers)])
    source = np.full(2, np.nan)
    if chart is not None and overlay.question is not None:
        source = chart.source(overlay.question)
    if (kind := image_format(path)) == "html":
        grid = None if chart is None else Grid(chart)
        legend = [("line", layer.label, layer.colour) for layer in overlay.layers]
        place = grid.place(source) if grid else []
        panels = packed_panels(network, grid, overlay.panel, source=place)
        write_text(
            path,
            rendered(
                network, grid, panels, overlay.title, legend, pens=pens, has_faults=has_faults
            ),
        )
    elif chart is None:
        raise InputError(f"a map needs the nodes' places; give {option('nodes', FILE)}")
    else:
        with atomic_file(path) as file:
            file.write(_picture(network, overlay, chart, pens, source, kind))


def _picture(
    network: Network, overlay: Overlay, chart: Map, pens: Pens, source: Floats, kind: str
) -> bytes:
    from matplotlib.collections import LineCollection

    figure = new_figure(9, 8)
    axes, pen_of = figure.add_subplot(), chart.of_segments(pens.of_arc)
    labels = ["_links", *(for_plot(layer.label) for layer in overlay.layers)]
    for pen, ((colour, width), label) in enumerate(zip(pens.styles, labels, strict=True)):
        lines = list(chart.segments[pen_of == pen])
        axes.add_collection(
            LineCollection(lines, colors=colour, lw=0.7 * width, label=label, capstyle="round")
        )
    _point_out(axes, chart, overlay.numbered)
    if np.isfinite(source).all():
        axes.plot(*source, "o", color="#1c1c1c", mfc="white", mew=2, label="source")
    axes.autoscale()
    axes.set(aspect="equal")
    axes.set_axis_off()
    figure.suptitle(_filled([overlay.title, *overlay.panel.says[:1]], 90), fontsize="medium")
    if overlay.layers:
        figure.legend(
            loc="outside lower center", ncols=3, frameon=False, title=network.origin.credit
        )
    return image_bytes(figure, kind)


def _point_out(axes: Any, chart: Map, numbered: Sequence[tuple[str, int]]) -> None:
    """Each number takes the first place that is free, and a list beside the map explains them."""
    if not numbered:
        return
    scale = _POINTS_ACROSS / (np.nanmax(np.ptp(chart.segments.reshape(-1, 2), axis=0)) or 1)
    box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.6}
    stem = {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    style = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 8}
    courses = enumerate((chart.line((arc, 0.0, 1.0)) for _, arc in numbered), 1)
    middles = {rank: line.mean(axis=0) for rank, line in courses if len(line)}
    taken = [scale * middle for middle in middles.values()]
    for rank, middle in middles.items():
        places = scale * middle + _OFFSETS
        gaps = np.linalg.norm(places[:, None] - taken, axis=2)
        taken.append(places[best := gaps.min(axis=1, initial=_ROOM_FOR_A_NUMBER).argmax()])
        axes.annotate(str(rank), middle, _OFFSETS[best], bbox=box, arrowprops=stem, **style)
    listing = _filled([f"{rank}. {text}" for rank, (text, _) in enumerate(numbered, 1)], 40)
    axes.text(1.02, 0.95, listing, transform=axes.transAxes, va="top", fontsize=9, linespacing=1.6)


def _filled(texts: Sequence[str], width: int) -> str:
    return "\n".join(for_plot(line) for text in texts for line in textwrap.wrap(text, width))
