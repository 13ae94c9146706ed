"""Where to draw a network and its paths, for pictures and pages alike."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.display.courses import Leg, end_points
from dynsp_cli.errors import DynspError
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.result import Result
from dynsp_cli.streets.geography import Geography, geography_of
from dynsp_cli.streets.geometry import Points, in_space

MOST_LAID_OUT = 120

_ROUNDS = 200
# Metres. Only a projection of the whole world is this wide, and it is cut where degrees are.
_WORLD_WIDE = 3e7
# A map has no one scale if that differs by more than this factor between its north and south.
_MOST_STRETCH = 2


class Map:
    """A network on a plane, with north at the top. What has no place is NaN."""

    def __init__(self, network: Network, where: Geography, is_laid_out: bool = False) -> None:
        self._network, self._where, self.is_laid_out = network, where, is_laid_out
        is_known = np.isfinite(where.nodes.sum(axis=1))
        known = where.nodes[is_known]
        self._is_in_degrees = where.is_in_degrees or (
            where.crs is not None and np.ptp(known[:, 0]) > _WORLD_WIDE
        )
        if self._is_in_degrees:
            longitudes, latitudes = self._degrees(known).T
            self._middle = _middle_longitude(longitudes)
            self._squeeze = np.cos(np.radians(latitudes.mean()))
        self.nodes = self.points(where.nodes)
        self.segments = self._flat(where.segments())
        self._guessed = np.empty(0, dtype=np.intp)
        if not is_known.all() and is_known.mean() >= 0.5:
            _fill_in(network, self.nodes, is_known)
            ends = np.column_stack([network.tails, network.heads])
            self._guessed = np.flatnonzero(~is_known[ends].all(1))
            self.segments = np.concatenate([self.segments, self.nodes[ends[self._guessed]]])

    def points(self, points: Points) -> Points:
        """From the network's coordinates."""
        return self._flat(points[:, None])[:, 0]

    def of_segments(self, of_arcs: Ints) -> Ints:
        """For each segment, the most that any arc along it has."""
        points, first, of_arc, _ = self._where.stretches
        of_stretch = np.zeros(len(first) - 1, dtype=np.int32)
        np.maximum.at(of_stretch, of_arc, of_arcs)
        is_known = np.isfinite(points).all(axis=1)
        is_drawn = is_known & np.roll(is_known, -1)
        is_drawn[first[1:] - 1] = False
        return np.append(np.repeat(of_stretch, np.diff(first))[is_drawn], of_arcs[self._guessed])

    def metres(self) -> float | None:
        """The length of the plane's unit at its middle, if the map has a scale."""
        where = self._where
        known = where.nodes[np.isfinite(where.nodes).all(axis=1)]
        # Small whole numbers pass for degrees, and are more likely a sketch.
        if where.crs is None or not (self._network.origin.crs or (known % 1).any()):
            return None
        with suppress(DynspError):
            widths = np.cos(np.radians(where.in_degrees(known)[:, 1]))
            step = 1e-4 if where.is_in_degrees else 1.0
            pair = known[np.argsort(widths)[len(known) // 2]] + np.array([(0, 0), (0, step)])
            true = np.linalg.norm(np.diff(in_space(where.in_degrees(pair)), axis=0))
            drawn = np.linalg.norm(np.diff(self.points(pair), axis=0))
            if widths.max() <= _MOST_STRETCH * widths.min() and drawn:
                return float(true / drawn)
        return None

    def line(self, leg: Leg) -> Points:
        """Empty if it has no place."""
        with suppress(DynspError):
            return self._flat(self._where.line(*leg))
        line = self.nodes[[self._network.tails[leg[0]], self._network.heads[leg[0]]]]
        return line if np.isfinite(line).all() else line[:0]

    def ends(self, result: Result) -> Points:
        """The source and the sink."""
        ends = self.points(end_points(self._network, self._where, result))
        own = (result.source, result.source_at), (result.sink, result.sink_at)
        for row, (name, at) in enumerate(own):
            if at is None and all(front.status != "unplaced" for front in result):
                ends[row] = self.nodes[self._network.node_index(name)]
            elif self.is_laid_out:
                ends[row] = np.nan
        return ends

    def stop(self, result: Result, name: str) -> Points:
        """A stop in mid-link is named by its point."""
        at = None if name in self._network.nodes else tuple(map(float, name.split(",")))
        return self.source(replace(result, source=name, source_at=at))  # type: ignore[arg-type]

    def source(self, result: Result) -> Points:
        """Also of a question that has no sink."""
        return self.ends(replace(result, sink=result.source, sink_at=result.source_at))[0]

    def _degrees(self, points: Points) -> Points:
        if self._where.is_in_degrees:
            return points
        degrees, is_known = points.copy(), np.isfinite(points).all(axis=-1)
        degrees[is_known] = self._where.in_degrees(points[is_known])
        return degrees

    def _flat(self, lines: Floats) -> Floats:
        """One line, or many of as many points. None of them jumps round the world."""
        if not self._is_in_degrees:
            return lines.copy()
        degrees = self._degrees(lines)
        east = (degrees[..., 0] - self._middle + 180) % 360 - 180
        if np.abs(east).max(initial=0) > 90:
            east = np.unwrap(east, period=360)
        return np.stack([east * self._squeeze, degrees[..., 1]], axis=-1)


def map_of(network: Network, source: str) -> Map | None:
    """By the network's own places, by a layout from `source` on if it is small, or None."""
    is_small = network.num_nodes <= MOST_LAID_OUT
    with suppress(DynspError):
        where = geography_of(network, "a map")
        if not is_small or np.isfinite(where.nodes).all(axis=1).mean() >= 0.5:
            return Map(network, where)
    places = network.coordinates  # These still serve if the GIS libraries are missing.
    if places is None or np.isfinite(places).all(axis=1).mean() < 0.5:
        if not is_small:
            return None
        first = network.node_index(source) if source in network.nodes else 0
        # Far outside the range of degrees, which a layout could be taken for.
        places = _stress_layout(network, first) + 1000
    bare = Network(network.nodes, network.tails, network.heads, network.cost, coordinates=places)
    return Map(network, Geography(bare), is_laid_out=places is not network.coordinates)


def _middle_longitude(longitudes: Floats) -> float:
    """Opposite the widest gap between them."""
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(ordered[gaps.argmax()] + gaps.max() / 2 - 180)


def _fill_in(network: Network, positions: Floats, is_known: NDArray[np.bool_]) -> None:
    """Put each node without coordinates amid its neighbours."""
    positions[~is_known] = positions[is_known].mean(axis=0)
    ends = np.append(network.tails, network.heads), np.append(network.heads, network.tails)
    nodes, neighbours = (side[~is_known[ends[0]]] for side in ends)
    degree = np.bincount(nodes, minlength=network.num_nodes)
    for _ in range(10):
        for axis in positions.T:
            totals = np.bincount(nodes, axis[neighbours], network.num_nodes)
            np.divide(totals, degree, out=axis, where=degree > 0)


def _stress_layout(network: Network, source: int) -> Floats:
    """Stress majorisation: distances on the page approach distances in hops."""
    from scipy.sparse.csgraph import shortest_path

    size = network.num_nodes
    adjacent = np.zeros((size, size))
    adjacent[network.tails, network.heads] = 1
    hops = shortest_path(adjacent, directed=False)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    positions = np.random.default_rng(0).normal(scale=0.3, size=(size, 2))
    positions[:, 0] += hops[source]
    for _ in range(_ROUNDS):
        apart = np.linalg.norm(positions[:, None] - positions, axis=2)
        pull = weights * hops / np.maximum(apart, 1e-9)
        positions = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ positions
    return positions
