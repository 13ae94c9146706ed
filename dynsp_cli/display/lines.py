"""The lines of paths and links, as files hold them."""

import logging
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from dynsp_cli.criticality import WeakLink
from dynsp_cli.display.courses import Leg, end_points, legs_of
from dynsp_cli.errors import InputError
from dynsp_cli.front import Path
from dynsp_cli.network import Network
from dynsp_cli.result import Result
from dynsp_cli.streets.geography import geography_of, has_geography, link_positions
from dynsp_cli.streets.geometry import Points
from dynsp_cli.support.ranges import Lookup
from dynsp_cli.support.rows.model import Line, Writer
from dynsp_cli.support.text import counted

# About a centimetre.
_DECIMALS = 7
_MOST_KEPT_LEGS = 20_000
_log = logging.getLogger(__name__)


class Lines:
    """In WGS 84 if the projection is known. If they are not `needed`, some may be missing."""

    def __init__(self, network: Network, are_needed: bool) -> None:
        self._network, self._are_needed = network, are_needed
        self._where = where = geography_of(network, "GeoJSON" if are_needed else "a layer")
        self._legs: dict[Leg, Points] = {}  # The paths share most of them.
        self.is_on_earth = are_needed or where.crs is not None
        is_known = np.isfinite(where.nodes).all(axis=1)
        if self.is_on_earth:
            where.in_degrees(where.nodes[is_known])  # If this fails, it does so before the solve.
        if not (are_needed or where.has_lines or is_known.all()):
            lacking = counted(int((~is_known).sum()), "node")
            _log.warning(f"{lacking} without coordinates; a row that needs one has no line")

    def of_path(self, result: Result, path: Path) -> Line | None:
        if (legs := self._along(legs_of(self._network, path))) is None:
            return None
        return self._line(
            [np.concatenate(legs or [end_points(self._network, self._where, result)])]
        )

    def of_link(self, link: WeakLink) -> Line | None:
        """All of it, also beyond its junctions, in the way that the front travels it."""
        network, spans = self._network, self._network.origin.spans
        arcs = self._arcs_at(np.array([link.arc], np.int32))[1]
        fits = [
            (network.nodes[network.tails[arc]] == link.tail)
            + (network.nodes[network.heads[arc]] == link.head)
            for arc in arcs
        ]
        chosen = [travelled := arcs[np.argmax(fits)]]
        if spans is not None:
            way = np.sign(spans[travelled, 1] - spans[travelled, 0])
            alike = arcs[np.sign(spans[arcs, 1] - spans[arcs, 0]) == way]
            chosen = alike[np.argsort(way * spans[alike, 0])].tolist()
        return self.of_arcs(chosen)

    def of_arcs(self, chosen: Sequence[int]) -> Line | None:
        """In a part for each run of them that is joined."""
        network = self._network
        if (legs := self._along((int(arc), 0.0, 1.0) for arc in chosen)) is None:
            return None
        parts = [legs[:1]]
        for (before, after), leg in zip(pairwise(chosen), legs[1:], strict=True):
            if network.heads[before] != network.tails[after]:
                parts.append([])
            parts[-1].append(leg)
        return self._line(list(map(np.concatenate, parts)))

    @cached_property
    def _arcs_at(self) -> Lookup:
        return Lookup(link_positions(self._network))

    def _along(self, legs: Iterable[Leg]) -> list[Points] | None:
        if len(self._legs) > _MOST_KEPT_LEGS:
            self._legs = {}
        kept, lines = self._legs, []
        try:
            for leg in legs:
                if (line := kept.get(leg)) is None:
                    line = kept[leg] = self._where.line(*leg)
                lines.append(line)
        except InputError:
            if self._are_needed:
                raise
            return None
        return lines

    def _line(self, parts: list[Points]) -> Line | None:
        if not all(np.isfinite(points).all() for points in parts):
            return None
        if not self.is_on_earth:
            return list(map(_without_repeats, parts))
        return [part for points in parts for part in _on_earth(self._where.in_degrees(points))]


def lines_for(network: Network, writer: type[Writer]) -> Lines | None:
    """None if the writer has no use for them, or can do without those that the network lacks."""
    places = network.coordinates
    has_places = has_geography(network) and (places is None or np.isfinite(places).any())
    is_wanted = writer.needs_lines or (writer.takes_lines and has_places)
    return Lines(network, writer.needs_lines) if is_wanted else None


def _without_repeats(points: Points) -> list[list[float]]:
    """A line has two points, even if it stays in one place."""
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    return points.tolist() * (2 if len(points) == 1 else 1)


def _on_earth(degrees: Points) -> Line:
    points = np.column_stack([np.unwrap(degrees[:, 0], period=360), degrees[:, 1]]).round(_DECIMALS)
    line = _without_repeats(points)
    return _cut_at_antimeridian(line) if (np.abs(points[:, 0]) > 180).any() else [line]


def _cut_at_antimeridian(line: list[list[float]]) -> Line:
    """`line` runs on past 180 degrees. No part does, as section 3.1.9 of RFC 7946 asks."""
    points = line[:1]
    for (x0, y0), (x1, y1) in pairwise(line):
        meridian = (min(x0, x1) + 180) // 360 * 360 + 180
        if meridian < max(x0, x1):
            points.append([meridian, y0 + (y1 - y0) * (meridian - x0) / (x1 - x0)])
        points.append([x1, y1])
    parts: list[tuple[float, list[list[float]]]] = []
    for begin, end in pairwise(points):
        middle = (begin[0] + end[0]) / 2
        if not parts or abs(middle - parts[-1][0]) > 180:
            parts.append(((middle + 180) // 360 * 360, [begin]))
        parts[-1][1].append(end)
    return [np.subtract(part, (shift, 0)).round(_DECIMALS).tolist() for shift, part in parts]
