"""Trips as a web page that needs nothing else: a trip's front beside the map."""

import base64
import gzip
import json
import mmap
import pathlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import numpy as np

from dynsp_cli.display.courses import Leg, legs_of, parts_of
from dynsp_cli.display.drawing import COLOURS, spread
from dynsp_cli.display.layout import Map, map_of
from dynsp_cli.display.marks import MOST_POINTS, marks_of, node_names
from dynsp_cli.display.scales import scales_of
from dynsp_cli.display.words import OwnWords
from dynsp_cli.front import Front
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.result import Result
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.streets.pieces import pieces_of
from dynsp_cli.support.files import write_text
from dynsp_cli.support.text import counted

# The paths and the links each get this many, and the marks a third. A page stays under 5 MB.
_MOST_BYTES = 2_100_000
_MOST_TRIPS = 2000
_MOST_PATHS = 2000
# Fronts are thinned to this many paths before a trip is left out.
_FEWEST_PATHS = 5
_MOST_STEPS = 1_500_000
# The figures of a path, or the words of a front, take about as much memory as this many steps.
_STEPS_PER_TEXT = 25
_AXIS_KEYS = "title", "ends", "ticks", "quantity"
_GRID = 2**18
_PIECE_COLOURS = COLOURS[:4]
_START_LABELS = {"depart": "Leave at", "arrive_by": "Arrive by", None: "Start"}


@dataclass
class _Front:
    """`paths` has the words and the legs of some of the front's `size` paths."""

    words: dict[str, Any]
    size: int
    paths: list[tuple[dict[str, Any], Floats]]

    def thin(self, most: int) -> None:
        if len(self.paths) > most:
            self.paths = [self.paths[at] for at in spread(len(self.paths), most)]

    @property
    def num_steps(self) -> int:
        return _STEPS_PER_TEXT + sum(len(legs) + _STEPS_PER_TEXT for _, legs in self.paths)


class Trip(NamedTuple):
    """What a page keeps of a result, which is itself stripped of its paths. It pickles quickly."""

    result: Result
    fronts: list[_Front]
    words: dict[str, Any]


def network_page(network: Network) -> str:
    """The network alone, with its separate pieces in colours and what did not fit it."""
    pieces = pieces_of(network.tails, network.heads, network.num_nodes)
    sizes = np.bincount(pieces[network.tails], minlength=pieces.max(initial=0) + 1)
    ranks = np.argsort(np.argsort(-sizes, kind="stable"))[pieces]
    colours = np.where(ranks > 0, (ranks - 1) % len(_PIECE_COLOURS) + 1, 0)
    num_links, num_pieces = len(np.unique(link_positions(network))), np.count_nonzero(sizes)
    legend = [("line", "the largest piece" if num_pieces > 1 else "links", "#8a8a8a")]
    if num_pieces > 1:
        stripes = ", ".join(_PIECE_COLOURS[: num_pieces - 1] * (1 + (num_pieces == 2)))
        label = counted(int(num_pieces) - 1, "separate piece")
        legend.append(("line", label, f"linear-gradient(90deg, {stripes})"))
    chart = map_of(network, "") if network.num_arcs else None
    return _rendered(
        network,
        None if chart is None else _Grid(chart),
        _packed({"trips": [], "steps": []}),
        legend,
        colours=colours,
        title=f"{counted(network.num_nodes, 'node')} and {counted(num_links, 'link')},"
        f" in {counted(int(num_pieces), 'piece')}",
    )


class Page:
    """Takes any number of trips, and keeps as many of the first as fit."""

    def __init__(self, network: Network, words: OwnWords | None = None) -> None:
        self._network, self._trips = network, list[Trip]()
        self._words = cache(lambda time_unit: words or OwnWords(network, time_unit))
        self._num_added, self._num_steps, self._most_paths = 0, 0, _MOST_PATHS
        # One byte, which forked jobs share, so that they too stop describing trips.
        self._is_full = mmap.mmap(-1, 1)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker on another machine only describes trips."""
        return Page, (self._network,)

    def trip_of(self, result: Result) -> Trip | None:
        """What to `add`. Any job may call this."""
        if self._is_full[0]:
            return None
        longest = max((len(front[0].arcs) for front in result if front.paths), default=1)
        most = max(min(_MOST_PATHS, _MOST_STEPS // (len(result) * max(longest, 1))), 2)
        words = self._words(result.time_unit)
        return Trip(
            replace(result, fronts=(replace(result[0], paths=(), found_at=None),)),
            [_described(self._network, words, front, most) for front in result],
            {"headline": words.headline(result), "names": words.ends(result)},
        )

    def add(self, trip: Trip | None) -> None:
        self._num_added += 1
        if trip is None or self._is_full[0]:
            return
        for front in trip.fronts:
            front.thin(self._most_paths)
            self._num_steps += front.num_steps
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
        longest = max(len(front.paths) for trip in self._trips for front in trip.fronts)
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
        self._num_steps = sum(front.num_steps for front in kept)
        return True

    def _text(self, num_asked: int) -> str:
        first = self._trips[0]
        chart = map_of(self._network, first.result.source)
        grid = None if chart is None else _Grid(chart)
        paths = _packed(self._data(grid))
        while len(paths) > _MOST_BYTES and self._shrink(0.95 * _MOST_BYTES / len(paths)):
            paths = _packed(self._data(grid))
        is_one = len(self._trips) == 1
        legend = [("line", "this path", "#d55e00")]
        if self._words(None).noun == "pair":
            legend = [("line", "primary", "#d55e00"), ("line", "backup", "#5e3c99")]
        if any(front.size > 1 for trip in self._trips for front in trip.fronts):
            legend.append(("line", "its alternatives", "#7fb8d8" if is_one else "#0072b2"))
        legend += [("line", "other trips", "#c2a5de")] * (not is_one)
        return _rendered(
            self._network,
            grid,
            paths,
            legend,
            [trip.result for trip in self._trips],
            title=first.words["headline"] if num_asked == 1 else counted(num_asked, "trip"),
            num_asked=num_asked,
            num_solved=self._num_added,
        )

    def _data(self, grid: "_Grid | None") -> dict[str, Any]:
        """Paths list their steps by number, since they share most of them."""
        number_of: dict[tuple[float, ...], int] = {}

        def numbered(legs: Floats) -> list[int]:
            return [number_of.setdefault(tuple(leg), len(number_of)) for leg in legs.tolist()]

        def front_data(front: _Front) -> dict[str, Any]:
            paths = [words | {"steps": numbered(legs)} for words, legs in front.paths]
            remark = f"; {len(paths):,} of them are shown" * (len(paths) < front.size)
            return front.words | {"headline": front.words["headline"] + remark, "paths": paths}

        name_of = self._words(None).node
        trips = [
            {
                "id": result.id,
                **words,
                "nodes": [name_of(result.source), name_of(result.sink)],
                "ends": grid.ends(result) if grid else [],
                "startLabel": _START_LABELS[result.clock],
                "fronts": list(map(front_data, fronts)),
            }
            for result, fronts, words in self._trips
        ]
        names, heads = self._network.nodes, self._network.heads
        steps = [
            [name_of(names[heads[int(arc)]]), grid.line((int(arc), begin, end)) if grid else []]
            for arc, begin, end in number_of
        ]
        return {"trips": trips, "steps": steps, "noun": self._words(None).noun.capitalize()}


def _rendered(
    network: Network,
    grid: "_Grid | None",
    paths: str,
    legend: list[tuple[str, str, str]],
    results: Sequence[Result] = (),
    colours: Ints | None = None,
    **texts: Any,
) -> str:
    """`legend` has each line's shape, label and colour. `colours` has each node's pen."""
    background, marks, is_whole = _packed([]), _packed({"marks": [], "names": []}), True
    if grid is not None:
        background, is_whole = grid.background(results, colours)
        marks, entries = grid.marks(network, has_faults=not results)
        legend = legend + entries
    folder = files("dynsp_cli.display") / "templates"
    template = jinja2.Template((folder / "page.html").read_text("utf-8"), autoescape=True)
    return template.render(
        num_shown=len(results),
        has_map=grid is not None,
        is_map_whole=is_whole,
        credit=network.origin.credit,
        legend=legend,
        paths=paths,
        background=background,
        marks=marks,
        script=(folder / "page.js").read_text("utf-8"),
        **texts,
    )


def _described(network: Network, words: OwnWords, front: Front, most: int) -> _Front:
    own: dict[str, Any] = {"start": front.start, "status": front.status}
    own["headline"] = words.status(front)
    if not front.paths:
        return _Front(own, 0, [])
    bests = front.points.argmin(axis=0).tolist() if front.objectives[2:] else []
    shown = replace(
        front, paths=tuple(front[at] for at in sorted({*bests, *spread(len(front), most)}))
    )
    scales = scales_of(words, front.objectives, shown.paths)
    own["figures"], *rows = words.totals(shown)
    own["axes"] = [{key: getattr(each, key) for key in _AXIS_KEYS} for each in scales]
    paths = []
    for at, (path, row) in enumerate(zip(shown, rows, strict=True)):
        legs = [legs_of(network, part) for part in parts_of(path)]
        text: dict[str, Any] = {"point": [each.places[at] for each in scales], "figures": row}
        text["roads"] = path.roads or []
        if len(scales) > 2:
            text["values"] = [each.values[at] for each in scales]
        if len(legs) > 1:
            text |= {"roads": [], "backup": len(legs[0])}
        paths.append((text, np.array([leg for own in legs for leg in own])))
    return _Front(own, len(front), paths)


class _Grid:
    """Turns a map's places into whole numbers on a square grid."""

    def __init__(self, chart: Map) -> None:
        known = np.concatenate([chart.nodes, chart.segments.reshape(-1, 2)])
        known = known[np.isfinite(known).all(axis=1)]
        self._chart, self._low = chart, known.min(axis=0)
        self._scale = np.array([1, -1]) * _GRID / (np.ptp(known, axis=0).max() or 1)
        self.line = cache(self._line)

    def ends(self, result: Result) -> list[list[int]]:
        ends = self._chart.ends(result)
        return [self._placed(end).tolist() if np.isfinite(end).all() else [] for end in ends]

    def background(self, results: Sequence[Result], colours: Ints | None) -> tuple[str, bool]:
        """As much of the network round the trips as fits, and whether that is all of it."""
        segments = self._placed(self._chart.segments)
        ends = [end for result in results for end in self.ends(result) if end]
        middle = np.median(ends or [[_GRID // 2, -_GRID // 2]], axis=0)
        nearest = np.argsort(np.abs(segments[:, 0] - middle).max(axis=1), kind="stable")
        pens = [("#b9b9b9", 1.0)]
        pen_of = np.zeros(len(segments), dtype=np.int32)
        if colours is not None:
            pens = [("#8a8a8a", 1.0), *((colour, 3.5) for colour in _PIECE_COLOURS)]
            pen_of = colours[self._chart.segment_nodes()]
            nearest = nearest[np.argsort(pen_of[nearest] == 0, kind="stable")]

        def layers(kept: Any) -> list[Any]:
            own = (segments[kept[pen_of[kept] == pen]] for pen in range(len(pens)))
            return [[_differences(each), *pen] for each, pen in zip(own, pens, strict=True)]

        while len(text := _packed(layers(np.sort(nearest)))) > _MOST_BYTES:
            nearest = nearest[: int(0.95 * len(nearest) * _MOST_BYTES / len(text))]
        return text, len(nearest) == len(segments)

    def marks(self, network: Network, has_faults: bool) -> tuple[str, list[tuple[str, str, str]]]:
        """As many as fit, with the nodes' names and the scale; and their entries in the legend."""
        chart, most = self._chart, MOST_POINTS
        names = [
            [name, *self._placed(chart.nodes[node]).tolist()]
            for node, name in node_names(network, chart, OwnWords(network)).items()
        ]
        metres = chart.metres()
        data: dict[str, Any] = {"names": names, "metres": metres and metres / self._scale[0]}
        while True:
            marks = marks_of(network, chart, most, has_faults)
            data["marks"] = [
                [shape, colour, [self._mark_line(each, shape) for each in places]]
                for _, shape, colour, places in marks
            ]
            if len(text := _packed(data)) <= _MOST_BYTES // 3 or not (most := most // 2):
                return text, [(each.shape, each.label, each.colour) for each in marks]

    def _mark_line(self, points: Floats, shape: str) -> list[int]:
        """Points are sorted, which makes their differences small."""
        placed = self._placed(points)
        return _differences(placed if shape == "area" else np.unique(placed, axis=0))

    def _line(self, leg: Leg) -> list[int]:
        return _differences(self._placed(self._chart.line(leg)))

    def _placed(self, points: Floats) -> Any:
        return np.rint((points - self._low) * self._scale).astype(np.int64)


def _differences(points: Any) -> list[int]:
    """Each point less the one before, which compresses far better."""
    return np.diff(points.reshape(-1, 2), axis=0, prepend=0).ravel().tolist()


def _packed(data: Any) -> str:
    text = json.dumps(data, separators=(",", ":")).encode()
    return base64.b64encode(gzip.compress(text, 6, mtime=0)).decode()
