"""A front of three or more objectives in parallel coordinates: an axis each, and a line a path."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dynsp_cli.display.drawing import COLOURS
from dynsp_cli.display.scales import Scale
from dynsp_cli.support.text import for_plot, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection

_CHARACTERS_ACROSS = 48


def draw_parallel(
    axes: "Axes", title: str, scales: Sequence[Scale], drawn: Sequence[int] = (), **style: Any
) -> "LineCollection":
    """The paths that are `drawn` on the map have their colours. Return the lines of all."""
    from matplotlib.collections import LineCollection
    from matplotlib.patheffects import withStroke

    heights = np.transpose([_heights(scale, scale.places) for scale in scales])
    across = np.broadcast_to(np.arange(len(scales)), heights.shape)
    style = style or {"colors": "#888888" if drawn else COLOURS[0]}
    lines = LineCollection(
        list(np.dstack([across, heights])),
        linewidths=1,
        alpha=float(np.clip(4 / len(heights) ** 0.6, 0.03, 0.8)),
        rasterized=len(heights) > 2000,
        **style,
    )
    axes.add_collection(lines)
    for at, colour in zip(drawn, COLOURS, strict=False):
        axes.plot(heights[at], "o-", color=colour, linewidth=2, markersize=5)
    halo = [withStroke(linewidth=3, foreground="white")]
    for place, scale in enumerate(scales):
        ticks = _heights(scale, [at for at, _ in scale.ticks])
        axes.plot([place] * len(ticks), ticks, "_", color="#1c1c1c")
        axes.axvline(place, color="#1c1c1c", linewidth=0.8)
        for height, (_, text) in zip(ticks, scale.ticks, strict=True):
            axes.text(
                place - 0.04, height, text, ha="right", va="center", size=8, path_effects=halo
            )
    width = _CHARACTERS_ACROSS // len(scales)
    names = ["\n".join(map(for_plot, wrapped(scale.title, width).split("\n"))) for scale in scales]
    axes.set_xticks(range(len(scales)), names)
    axes.set(xlim=(-0.4, len(scales) - 0.8), ylim=(0, 1), yticks=[], frame_on=False)
    axes.set_title(for_plot(title), fontsize="medium")
    return lines


def _heights(scale: Scale, values: Sequence[float]) -> Any:
    low, high = scale.ends
    return (np.array(values) - low) / (high - low)
