"""Trips as a web page that needs nothing else: a trip's front beside the map."""

import mmap
import pathlib
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from dynsp_cli.display import page_file
from dynsp_cli.display.layout import map_of
from dynsp_cli.display.page_file import Grid, packed_panels, rendered
from dynsp_cli.display.panels import Panel, paths_panel, starts_panel, trip_row, trips_panel
from dynsp_cli.display.words import OwnWords
from dynsp_cli.network import Network
from dynsp_cli.result import Result
from dynsp_cli.support.files import write_text
from dynsp_cli.support.text import counted

_MOST_TRIPS = 2000
_MOST_PATHS = 2000
# Fronts are thinned to this many paths before a trip is left out.
_FEWEST_PATHS = 5
_MOST_STEPS = 1_500_000
# The figures of a path, or the words of a front, take about as much memory as this many steps.
_STEPS_PER_TEXT = 25


class Trip(NamedTuple):
    """What a page keeps of a result, which is itself stripped of its paths. It pickles quickly.

    Its `panel` is one of its `fronts`, or leads to them. `entry` is for the table of trips.
    """

    result: Result
    panel: Panel
    fronts: list[Panel]
    entry: Any
    headline: str
    names: list[str]


def _num_steps(front: Panel) -> int:
    legs = sum(len(part) for row in front.rows for part in row.parts)
    return legs + _STEPS_PER_TEXT * (1 + len(front.rows))


class Page:
    """Takes any number of trips, and keeps as many of the first as fit."""

    def __init__(self, network: Network, words: OwnWords | None = None) -> None:
        self._network, self._trips, self._own_words = network, list[Trip](), words
        self._words = cache(lambda time_unit: words or OwnWords(network, time_unit))
        self._num_added, self._num_steps, self._most_paths = 0, 0, _MOST_PATHS
        # One byte, which forked jobs share, so that they too stop describing trips.
        self._is_full = mmap.mmap(-1, 1)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker on another machine only describes trips."""
        return Page, (self._network, self._own_words)

    def trip_of(self, result: Result) -> Trip | None:
        """What to `add`. Any job may call this."""
        if self._is_full[0]:
            return None
        longest = max((len(front[0].arcs) for front in result if front.paths), default=1)
        most = max(min(_MOST_PATHS, _MOST_STEPS // (len(result) * max(longest, 1))), 2)
        words = self._words(result.time_unit)
        fronts = [paths_panel(self._network, words, front, most) for front in result]
        return Trip(
            replace(result, fronts=(replace(result[0], paths=(), found_at=None),)),
            starts_panel(result, words, fronts) if fronts[1:] else fronts[0],
            fronts,
            trip_row(result, words),
            words.headline(result),
            words.ends(result),
        )

    def add(self, trip: Trip | None) -> None:
        self._num_added += 1
        if trip is None or self._is_full[0]:
            return
        for front in trip.fronts:
            front.thin(self._most_paths)
            self._num_steps += _num_steps(front)
        self._trips.append(trip)
        self._is_full[0] = len(self._trips) == _MOST_TRIPS
        while self._num_steps > _MOST_STEPS and self._shrink(0.9):
            pass

    def write(self, path: pathlib.Path, num_asked: int = 0) -> None:
        """`num_asked` counts also the trips that were never solved."""
        if self._trips:
            write_text(path, self._text(max(num_asked, self._num_added)))

    def _shrink(self, share: float) -> bool:
        """Towards this share of its size. False if nothing more can go."""
        longest = max(len(front.rows) for trip in self._trips for front in trip.fronts)
        fewest = _FEWEST_PATHS if len(self._trips) > 1 else 2
        if longest > fewest:
            self._most_paths = max(int(longest * min(share, 0.75)), fewest)
        elif len(self._trips) > 1:
            self._is_full[0] = True
            del self._trips[max(int(len(self._trips) * share), 1) :]
        else:
            return False
        kept = [front for trip in self._trips for front in trip.fronts]
        for front in kept:
            front.thin(self._most_paths)
        self._num_steps = sum(map(_num_steps, kept))
        return True

    def _text(self, num_asked: int) -> str:
        first, is_one, most = self._trips[0], num_asked == 1, page_file.MOST_BYTES
        chart = map_of(self._network, first.result.source)
        grid = None if chart is None else Grid(chart)
        panels = self._packed(grid, is_one)
        while len(panels) > most and self._shrink(0.95 * most / len(panels)):
            panels = self._packed(grid, is_one)
        legend = [("line", "this path", "#d55e00")]
        if self._words(None).noun == "pair":
            legend = [("line", "primary", "#d55e00"), ("line", "backup", "#5e3c99")]
        if any(front.size > 1 for trip in self._trips for front in trip.fronts):
            legend.append(("line", "its alternatives", "#0072b2"))
        legend += [("line", "other trips", "#c2a5de")] * (not is_one)
        if not all(any(front.size for front in trip.fronts) for trip in self._trips):
            legend.append(("line", f"no {self._words(None).noun}", "#d7191c"))
        notes = [f"The run was stopped after {self._num_added:,} of them."] * (
            self._num_added < num_asked
        )
        reasons = {x.result[0].reason for x in self._trips if x.result[0].status == "optimal"}
        if not is_one and len(reasons) == 1 and (reason := reasons.pop()):
            notes.append(f"Each takes {reason}.")
        if len(self._trips) < self._num_added:
            notes.append(
                f"The page has room for the first {len(self._trips):,};"
                " GeoJSON and CSV hold them all."
            )
        results = [trip.result for trip in self._trips]
        limits = [self._words(each.time_unit).limits(each) for each in results]
        shared = (text for text in limits[0] if all(text in own for own in limits))
        title = first.headline if is_one else ", ".join([counted(num_asked, "trip"), *shared])
        return rendered(self._network, grid, panels, title, legend, notes, results)

    def _packed(self, grid: Grid | None, is_one: bool) -> str:
        panel, words = self._trips[0].panel, self._words(None)
        if not is_one:
            panel = trips_panel([trip.entry for trip in self._trips], words.noun)
            for row, trip in zip(panel.rows, self._trips, strict=True):
                carried = (f"{name}: {text}" for name, text in (trip.result.columns or {}).items())
                row.says, row.panel = [trip.headline, *carried], trip.panel
        trips = [
            {
                "names": trip.names,
                "nodes": [words.node(trip.result.source), words.node(trip.result.sink)],
                "ends": grid.ends(trip.result) if grid else [],
                "stops": grid.stops(trip.result) if grid else [],
            }
            for trip in self._trips
        ]
        return packed_panels(self._network, grid, panel, trips)
