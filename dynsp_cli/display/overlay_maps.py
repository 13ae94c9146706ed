"""An overlay as a page or a picture."""

import pathlib
import textwrap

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

_MOST_NUMBERED = 10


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
    for rank, row in enumerate(
        overlay.panel.rows[: _MOST_NUMBERED * (overlay.panel.noun == "Link")], 1
    ):
        if len(line := chart.line((int(row.parts[0][0, 0]), 0.0, 1.0))):
            box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.6}
            axes.annotate(
                str(rank),
                line.mean(axis=0),
                (7, 7),
                textcoords="offset points",
                bbox=box,
                fontsize=8,
            )
    if np.isfinite(source).all():
        axes.plot(*source, "o", color="#1c1c1c", mfc="white", mew=2, label="source")
    axes.autoscale()
    axes.set(aspect="equal")
    axes.set_axis_off()
    texts = (textwrap.fill(text, 90) for text in (overlay.title, *overlay.panel.says[:1]))
    figure.suptitle(
        "\n".join(for_plot(line) for text in texts for line in text.split("\n")), fontsize="medium"
    )
    if overlay.layers:
        figure.legend(
            loc="outside lower center", ncols=3, frameon=False, title=network.origin.credit
        )
    return image_bytes(figure, kind)
