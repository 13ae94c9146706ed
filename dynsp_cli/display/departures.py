"""Travel time against the time of departure, for the paths that matter."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from dynsp_cli.display.advice import best_path, best_word, shown_objectives
from dynsp_cli.display.amounts import larger_unit
from dynsp_cli.display.courses import route_key
from dynsp_cli.display.drawing import COLOURS, finish_axes, spread
from dynsp_cli.display.words import OwnWords
from dynsp_cli.front import Path, total_getter
from dynsp_cli.model.objectives import USUAL_OBJECTIVES, columns_among
from dynsp_cli.result import Result
from dynsp_cli.support.text import for_plot, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 6
_MOST_TICKS = 7


def draw_departures(axes: "Axes", result: Result, words: OwnWords) -> list[Path]:
    """Return the paths drawn, in the order of their colours."""
    fronts = sorted(result, key=lambda front: front.time or 0.0)
    times = [front.time or 0.0 for front in fronts]
    named = tuple(each for each in result.objectives if each != "delay")

    def line_key(path: Path) -> int:
        """Where tolls change, one route has a line for each price."""
        totals = (number(total_getter(each)(path), 9) for each in named)
        return hash((route_key(path), *totals))

    titles: dict[int, Counter[str]] = {}
    paths: dict[int, Path] = {}
    for front in filter(len, fronts):
        for objective in shown_objectives(result, words):
            path = best_path(front, objective)
            paths.setdefault(line_key(path), path)
            titles.setdefault(line_key(path), Counter())[best_word(objective)] += 1
    chosen = sorted(paths, key=lambda key: -titles[key].total())[:_MOST_PATHS]
    delays = [
        {line_key(path): path.delay for path in sorted(front, key=lambda path: -path.delay)}
        for front in fronts
    ]
    longest = max((path.delay for path in paths.values()), default=0)
    unit, size = larger_unit(longest, result.time_unit or "", 2)
    labels = words.captions(
        [paths[key] for key in chosen], named if columns_among(named) else USUAL_OBJECTIVES
    )
    for key, colour, label in zip(chosen, COLOURS, map(for_plot, labels), strict=False):
        own = [each.get(key, np.nan) / size for each in delays]
        axes.plot(times, own, "o-", color=colour, markersize=3.5, label=label)
    if result.max_delay is not None:
        axes.axhline(
            result.max_delay / size, color="#555555", linestyle="--", linewidth=1, label="budget"
        )
    ticks = spread(len(fronts), _MOST_TICKS)
    axes.set_xticks([times[at] for at in ticks], [for_plot(fronts[at].start) for at in ticks])
    unit = f" ({unit})" if unit else ""
    across = "departure" if result.clock == "depart" else "time to arrive by"
    finish_axes(
        axes, "The best paths, at the times when each is on the front", across, f"travel time{unit}"
    )
    if chosen:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, frameon=False)
    return [paths[key] for key in chosen]
