"""Points and polygons laid over a network's stretches."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.network import Floats
from dynsp_cli.streets.geography import Geography
from dynsp_cli.streets.geometry import Points
from dynsp_cli.support.ranges import Indices, Lookup, listed_ranges

NO_STRETCH = -1

# Of a point and a segment, at a time.
_MOST_PAIRS = 500_000


class Catchment:
    """The stretches of some arcs, for points to fall on. Those that coincide are one street."""

    def __init__(self, where: Geography, arcs: Indices) -> None:
        self.where, lines = where, where.flat_lines
        import shapely

        self._street = _first_alike(*where.stretches[:2])
        self._stretches = np.unique(self._street[where.stretches.of_arc[arcs]])
        self._tree = shapely.STRtree(lines[self._stretches])

    def nearest(self, places: Points, within: float) -> tuple[Indices, Floats]:
        """The stretch of each point that is `placed`, and its distance in metres, or inf."""
        import shapely

        stretch, gaps = np.full(len(places), NO_STRETCH), np.full(len(places), np.inf)
        known = np.flatnonzero(np.isfinite(places).all(axis=1))
        if not len(known):
            return stretch, gaps
        flat, scale = self.where.flat(places[known]), self.where.flat_scale(places[known])
        # A stray point near a pole must not widen the search for all.
        reach = within / max(scale.min(), 0.05)
        # In strips, so that each search finds its part of the tree in the CPU's cache.
        order = np.lexsort((flat[:, 0], flat[:, 1] // (np.ptp(flat[:, 1]) / 256 or 1)))
        (found, at), distances = self._tree.query_nearest(
            shapely.points(flat[order]),
            reach if reach < np.inf else None,
            return_distance=True,
            all_matches=False,
        )
        found = order[found]
        stretch[known[found]], gaps[known[found]] = self._stretches[at], distances * scale[found]
        return np.where(gaps <= within, stretch, NO_STRETCH), gaps

    def is_on_others(
        self, places: Points, gaps: Floats, lines: Sequence[object]
    ) -> NDArray[np.bool_]:
        """Whether each point is nearer to one of some other `lines` than its gap to these."""
        import shapely

        where, is_nearer = self.where, np.zeros(len(places), dtype=np.bool_)
        others = shapely.transform(np.array(lines, object), lambda xy: where.flat(where.placed(xy)))
        known = np.flatnonzero(np.isfinite(gaps))
        (found, _), distances = shapely.STRtree(others).query_nearest(
            shapely.points(where.flat(places[known])), return_distance=True, all_matches=False
        )
        found = known[found]
        is_nearer[found] = distances * where.flat_scale(places[found]) < gaps[found] - 1e-6
        return is_nearer

    def totals(self, stretches: Indices, weights: Floats) -> Floats:
        """For every stretch, the weight that has fallen on its street."""
        return np.bincount(stretches, weights, len(self._street))[self._street].astype(np.float64)


class Chords(NamedTuple):
    """Chord i is where a `stretch` is near a point, between two shares of its length.

    It counts its length over twice the radius, times the point's weight, which is its `amount`. So
    a straight path through a point counts it once.
    """

    stretch: Indices
    begin: Floats
    end: Floats
    amount: Floats

    def between(self, stretches: Indices, begins: Floats, ends: Floats) -> Floats:
        """The amount on each of some parts of stretches."""
        part, at = Lookup(self.stretch)(stretches)
        inside = np.minimum(ends[part], self.end[at]) - np.maximum(begins[part], self.begin[at])
        shares = inside.clip(0) / (self.end - self.begin)[at]
        return np.bincount(part, shares * self.amount[at], len(stretches)).astype(np.float64)


def chords_of(where: Geography, places: Points, weights: Floats, metres: float) -> Iterator[Chords]:
    """Within so many `metres` of each point that is `placed`, for some points at a time."""
    import shapely

    points, first = where.stretches[:2]
    flat, tree = where.flat(where.placed(np.nan_to_num(points))), shapely.STRtree(where.flat_lines)
    steps = np.diff(flat, axis=0, append=flat[-1:])
    steps[first[1:] - 1] = 0
    lengths = np.linalg.norm(steps, axis=1)
    along = np.append(0, np.cumsum(lengths))
    waiting, size = np.arange(len(places)), 16
    while len(block := waiting[:size]):
        centres = where.flat(places[block])
        radii = metres / where.flat_scale(places[block]).clip(0.05)
        point, stretch = tree.query(shapely.box(*(centres.T - radii), *(centres.T + radii)))
        pair, at = listed_ranges(first[stretch], first[stretch + 1] - 1)
        point, stretch, offsets = point[pair], stretch[pair], flat[at] - centres[point[pair]]
        foot = -(offsets * steps[at]).sum(axis=1) / lengths[at].clip(1e-12)
        half = np.sqrt((radii[point] ** 2 - (offsets**2).sum(axis=1) + foot**2).clip(0))
        begin, end = np.maximum(foot - half, 0), np.minimum(foot + half, lengths[at])
        amount = weights[block[point]] * (end - begin) / (2 * radii[point])
        before, whole = (
            along[at] - along[first[stretch]],
            np.diff(along[first])[stretch].clip(1e-12),
        )
        begin, end = (before + begin) / whole, (before + end) / whole
        is_near = end > begin
        yield Chords(stretch[is_near], begin[is_near], end[is_near], amount[is_near])
        waiting, size = waiting[size:], min(4 * size, 1 + size * _MOST_PAIRS // (len(at) + 1))


def shares_inside(where: Geography, areas: NDArray[Any]) -> tuple[Floats, NDArray[np.bool_]]:
    """How much of each stretch is in some of these flat areas, and which of them any touches."""
    import shapely

    lines, is_touched = where.flat_lines, np.zeros(len(areas), dtype=np.bool_)
    tree = shapely.STRtree(lines)
    is_touched[tree.query(areas, "intersects")[0]] = True
    parts = shapely.get_parts(shapely.union_all(areas[is_touched]))
    parts = parts[shapely.get_dimensions(parts) == 2]
    shapely.prepare(parts)
    part, stretch = tree.query(parts, "intersects")
    shares, is_cut = np.ones(len(part)), ~shapely.covers(parts[part], lines[stretch])
    cut = lines[stretch[is_cut]]
    inside = shapely.intersection(cut, parts[part[is_cut]])
    shares[is_cut] = _lengths(where, inside) / _lengths(where, cut)
    return np.bincount(stretch, shares, len(lines)).clip(max=1), is_touched


def _lengths(where: Geography, shapes: NDArray[Any]) -> Floats:
    """In proportion to the true ones, since the plane's scale changes along a long link."""
    import shapely

    parts, owner = shapely.get_parts(shapes, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1) * (part[1:] == part[:-1])
    scales = where.scale_at((points[1:] + points[:-1]) / 2)
    return np.bincount(owner[part[1:]], steps * scales, len(shapes)).astype(np.float64)


def _first_alike(points: Points, first: Indices) -> Indices:
    """For each line, the first that has the same points, in whichever order."""
    bits = (np.ascontiguousarray(points) + 0.0).view(np.uint64)
    mixed = np.zeros(len(points), dtype=np.uint64)
    for axis in 0, 1, 0, 1:
        mixed = (mixed ^ bits[:, axis]) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    sums = np.add.reduceat(mixed, first[:-1])
    _, firsts, kind = np.unique(sums, return_index=True, return_inverse=True)
    return firsts[kind]
