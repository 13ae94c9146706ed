"""A panel and its map as one file that needs nothing else."""

import base64
import gzip
import json
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import numpy as np

from dynsp_cli.display.courses import Leg
from dynsp_cli.display.layout import Map
from dynsp_cli.display.marks import MOST_POINTS, marks_of, node_names
from dynsp_cli.display.panels import Panel
from dynsp_cli.display.words import OwnWords
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.origin import road_name
from dynsp_cli.result import Result
from dynsp_cli.streets.geography import link_positions

MOST_BYTES = 2_100_000
"""The panels and the links each get this many, and the marks a third. A page stays under 5 MB."""

_GRID = 2**18
_SCRIPTS = "panels.js", "charts.js", "map.js", "start.js"

Legend = list[tuple[str, str, str]]
"""Each entry's shape, label and colour."""


class Pens(NamedTuple):
    """Arc i is drawn with the colour and width `styles[of_arc[i]]`."""

    of_arc: Ints
    styles: Sequence[tuple[str, float]]


def packed_panels(
    network: Network,
    grid: "Grid | None",
    panel: Panel,
    trips: Sequence[Any] = (),
    source: Sequence[int] = (),
) -> str:
    """Paths list their steps by number, since they share most of them."""
    number_of: dict[tuple[float, ...], int] = {}

    def fields(panel: Panel) -> dict[str, Any]:
        rows = []
        for row in panel.rows:
            own: dict[str, Any] = {
                "cells": row.cells,
                "point": row.point,
                "values": row.values,
                "says": row.says,
            }
            own["parts"] = [
                [number_of.setdefault(tuple(leg), len(number_of)) for leg in legs.tolist()]
                for legs in row.parts
            ]
            own["lines"] = list(map(grid.own_line, row.lines)) if grid else []
            own["panel"] = row.panel and fields(row.panel)
            rows.append({key: value for key, value in own.items() if value})
        remark = [f"The table has {len(rows):,} of {panel.size:,} rows."] * (len(rows) < panel.size)
        return vars(panel) | {"rows": rows, "says": panel.says + remark}

    top, name_of = fields(panel), OwnWords(network).node
    roads, links = network.origin.road_names, link_positions(network)
    steps = [
        [
            name_of(network.nodes[network.heads[int(arc)]]),
            grid.line((int(arc), begin, end)) if grid else [],
            "" if roads is None else road_name(roads[links[int(arc)]]),
        ]
        for arc, begin, end in number_of
    ]
    return _packed({"panel": top, "steps": steps, "trips": trips, "source": source})


def rendered(
    network: Network,
    grid: "Grid | None",
    panels: str,
    title: str,
    legend: Legend,
    notes: Sequence[str] = (),
    results: Sequence[Result] = (),
    pens: Pens | None = None,
    has_faults: bool = False,
) -> str:
    """The map keeps the links round the `results`' ends if it cannot have all."""
    background, marks = _packed([]), _packed({"marks": [], "names": []})
    if grid is not None:
        background, is_whole = grid.background(results, pens)
        marks, entries = grid.marks(network, has_faults)
        legend = legend + entries
        notes = [*notes, *["The map leaves out the links that lie farthest away."] * (not is_whole)]
    folder = files("dynsp_cli.display") / "templates"
    template = jinja2.Template((folder / "page.html").read_text("utf-8"), autoescape=True)
    return template.render(
        title=title,
        notes=notes,
        has_map=grid is not None,
        credit=network.origin.credit,
        legend=legend,
        paths=panels,
        background=background,
        marks=marks,
        script="\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS),
    )


class Grid:
    """Turns a map's places into whole numbers on a square grid."""

    def __init__(self, chart: Map) -> None:
        known = np.concatenate([chart.nodes, chart.segments.reshape(-1, 2)])
        known = known[np.isfinite(known).all(axis=1)]
        self._chart, self._low = chart, known.min(axis=0)
        self._scale = np.array([1, -1]) * _GRID / (np.ptp(known, axis=0).max() or 1)
        self.line = cache(self._line)

    def ends(self, result: Result) -> list[list[int]]:
        return list(map(self.place, self._chart.ends(result)))

    def stops(self, result: Result) -> list[list[int]]:
        return [self.place(self._chart.stop(result, name)) for name in result.via]

    def place(self, point: Floats) -> list[int]:
        """Empty if the map does not know it."""
        return self._placed(point).tolist() if np.isfinite(point).all() else []

    def background(self, results: Sequence[Result], pens: Pens | None) -> tuple[str, bool]:
        """As much of the network round the trips as fits, and whether that is all of it."""
        segments = self._placed(self._chart.segments)
        ends = [end for result in results for end in self.ends(result) if end]
        middle = np.median(ends or [[_GRID // 2, -_GRID // 2]], axis=0)
        nearest = np.argsort(np.abs(segments[:, 0] - middle).max(axis=1), kind="stable")
        styles, pen_of = [("#b9b9b9", 1.0)], np.zeros(len(segments), dtype=np.int32)
        if pens is not None:
            styles, pen_of = list(pens.styles), self._chart.of_segments(pens.of_arc)
            nearest = nearest[np.argsort(pen_of[nearest] == 0, kind="stable")]

        def layers(kept: Any) -> list[Any]:
            own = (segments[kept[pen_of[kept] == pen]] for pen in range(len(styles)))
            return [[_differences(each), *pen] for each, pen in zip(own, styles, strict=True)]

        while len(text := _packed(layers(np.sort(nearest)))) > MOST_BYTES:
            nearest = nearest[: int(0.95 * len(nearest) * MOST_BYTES / len(text))]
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
            if len(text := _packed(data)) <= MOST_BYTES // 3 or not (most := most // 2):
                return text, [(each.shape, each.label, each.colour) for each in marks]

    def own_line(self, points: Floats) -> list[int]:
        """From the network's coordinates."""
        places = self._chart.points(points)
        return _differences(self._placed(places[np.isfinite(places).all(axis=1)]))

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
