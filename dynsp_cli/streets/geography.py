"""Where a network's nodes and links lie."""

from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import DynspError, InputError, import_extra, quote
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.streets import geometry
from dynsp_cli.streets.geometry import WGS84, Points
from dynsp_cli.support.ranges import listed_ranges, pair_keys
from dynsp_cli.support.spelling import FILE, option
from dynsp_cli.support.text import number


class Stretches(NamedTuple):
    """The lines that arcs run along, each once. Those of stretch i are `points[first[i]:]`.

    `of_arc` has each arc's stretch, and `is_reversed` whether it runs against its points.
    """

    points: Points
    first: NDArray[np.intp]
    of_arc: NDArray[np.intp]
    is_reversed: NDArray[np.bool_]


class Geography:
    """Points are in the network's own coordinates. `crs` is None if theirs is not known."""

    def __init__(self, network: Network) -> None:
        self._origin, self._names = network.origin, network.nodes
        self._tails, self._heads = network.tails, network.heads
        self._links, self.has_lines = link_positions(network), network.origin.shapes is not None
        self.nodes = self._line_ends() if network.coordinates is None else network.coordinates
        self.crs = network.origin.crs or (
            WGS84 if geometry.looks_like_degrees(self.nodes) else None
        )

    def in_degrees(self, points: Points) -> Points:
        if self.crs is None:
            raise InputError(
                "the coordinates are not longitudes and latitudes, and their projection is not"
                f" stated; read the network with it, as in {option('crs', 'EPSG:3857')}"
            )
        degrees = geometry.transformed(points, self.crs)
        if (np.abs(degrees) > (360, 90)).any():
            raise InputError(
                "some coordinates lie off the Earth; see that longitude and latitude are not"
                f" swapped, or read the network with its projection as {option('crs')}"
            )
        return degrees

    def placed(self, points: Points) -> Points:
        """In degrees if the projection is known, and otherwise as they are."""
        return points if self.crs is None else self.in_degrees(points)

    def unplaced(self, places: Points) -> Points:
        return places if self.crs is None else geometry.transformed(places, self.crs, "INVERSE")

    def flat(self, places: Points) -> Points:
        """Points that are `placed`, on a plane that keeps angles. With a `crs`, in about metres."""
        return places if self.crs is None else geometry.mercator(places, self._middle)

    def flat_scale(self, places: Points) -> Floats:
        """The true length of a unit of that plane."""
        if self.crs is None:
            return np.ones(len(places))
        return np.cos(np.radians(places[:, 1])) / np.cos(np.radians(self._middle[1]))

    def scale_at(self, flat: Points) -> Floats:
        """The same, at points of that plane."""
        if self.crs is None:
            return np.ones(len(flat))
        return geometry.mercator_scale(flat, self._middle)

    def as_asked(self, point: Points) -> tuple[float, float]:
        """As a user gives a point: latitude first, unless the network is projected."""
        x, y = point.tolist()
        return (y, x) if self.is_in_degrees else (x, y)

    def point_text(self, point: Points) -> str:
        return ",".join(number(value, 9) for value in self.as_asked(point))

    def distance_text(self, distance: float) -> str:
        if self.crs is None:
            return number(distance, 4)
        if distance >= 10_000:
            return f"{distance / 1000:,.0f} km"
        return f"{distance:,.0f} m" if distance >= 10 else f"{number(round(distance, 2), 2)} m"

    @cached_property
    def is_in_degrees(self) -> bool:
        return self.crs is not None and geometry.is_geographic(self.crs)

    def line(self, arc: int, begin: float = 0.0, end: float = 1.0) -> Points:
        """In the way that it is travelled, and between two shares of its length."""
        points, first, of_arc, is_reversed = self.stretches
        line = points[first[of_arc[arc]] : first[of_arc[arc] + 1]][:: -1 if is_reversed[arc] else 1]
        if not np.isfinite(line).all():
            node = (self._tails, self._heads)[int(np.isfinite(line[0]).all())][arc]
            raise InputError(f"the node {quote(self._names[node])} has no coordinates")
        if (begin, end) == (0, 1):
            return line
        steps = np.linalg.norm(np.diff(self.flat(self.placed(line)), axis=0), axis=1)
        along = np.append(0, np.cumsum(steps)) / (steps.sum() or 1)
        shares = np.concatenate([[begin], along[(along > begin) & (along < end)], [end]])
        return geometry.points_at(
            line, np.interp(shares, along, np.arange(len(line))), self.is_in_degrees
        )

    def segments(self) -> Floats:
        """Every straight piece of every link once, as its two points."""
        points, first = self.stretches[:2]
        begins = np.delete(np.arange(len(points)), first[1:] - 1)
        segments = points[begins[:, None] + (0, 1)]
        return segments[np.isfinite(segments).all(axis=(1, 2))]

    def plain_lengths(self) -> Floats:
        """Each arc's, in the coordinates as they are."""
        points, first, of_arc, _ = self.stretches
        steps = np.linalg.norm(np.diff(points, axis=0, append=points[-1:]), axis=1)
        steps[first[1:] - 1] = 0
        return np.add.reduceat(steps, first[:-1])[of_arc]

    @cached_property
    def metres(self) -> Floats:
        """Each stretch's length, or NaN."""
        points, first = self.stretches[:2]
        if self.crs is None:
            steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        else:
            is_known = np.isfinite(points).all(axis=1)
            degrees = np.full_like(points, np.nan)
            degrees[is_known] = self.in_degrees(points[is_known])
            steps = geometry.step_metres(degrees)
        steps[first[1:-1] - 1] = 0
        return geometry.line_lengths(steps, first)

    @cached_property
    def flat_lines(self) -> NDArray[Any]:
        """Each stretch as a Shapely line on the `flat` plane, or None if it has no place."""
        shapely = import_extra("shapely", "gis", "working with the links' lines")
        points, first = self.stretches[:2]
        owner = np.repeat(np.arange(len(first) - 1), np.diff(first))
        is_known = ~np.isin(owner, owner[~np.isfinite(points).all(axis=1)])
        lines = np.full(len(first) - 1, None, dtype=object)
        flat = self.flat(self.placed(points[is_known]))
        return shapely.linestrings(flat, indices=owner[is_known], out=lines)

    @cached_property
    def stretches(self) -> Stretches:
        """An arc without a line runs straight between its nodes."""
        (points, first), tails, heads = self._lines, self._tails, self._heads
        has_line = np.diff(first)[self._links] > 1 if len(first) else np.zeros(len(tails), bool)
        low, high = np.sort([tails[~has_line], heads[~has_line]], axis=0)
        _, lone, pair = np.unique(pair_keys(low, high), return_index=True, return_inverse=True)
        spans = np.empty((len(tails), 2))
        spans[~has_line] = len(points) + 2 * pair[:, None] + (0, 1)
        spans[~has_line & (tails > heads)] += (1, -1)
        spans[has_line] = self._spans(np.flatnonzero(has_line))
        ends = self.nodes[np.column_stack([low[lone], high[lone]]).ravel()]
        points = np.concatenate([points, ends])

        _, lone, of_arc = np.unique(spans.min(axis=1), return_index=True, return_inverse=True)
        low, high = np.sort(spans[lone], axis=1).T
        owner, at = listed_ranges(np.floor(low).astype(int), np.ceil(high).astype(int) + 1)
        places = geometry.points_at(
            points, np.clip(at, low[owner], high[owner]), self.is_in_degrees
        )
        first = np.searchsorted(owner, np.arange(len(lone) + 1))
        return Stretches(places, first, of_arc, spans[:, 0] > spans[:, 1])

    def _spans(self, arcs: NDArray[np.intp]) -> Floats:
        """Where these arcs begin and end among all the lines' points."""
        (points, first), links = self._lines, self._links[arcs]
        if self._origin.spans is not None:
            return first[links, None] + self._origin.spans[arcs]
        spans = np.column_stack([first[links], first[links + 1] - 1])
        ends = self.nodes[np.column_stack([self._tails[arcs], self._heads[arcs]])]
        ahead, back = (
            np.abs(points[own] - ends).sum(axis=(1, 2)) for own in (spans, spans[:, ::-1])
        )
        is_reversed = back < ahead
        if self._origin.is_against_row is not None:  # A ring's ends say nothing.
            is_reversed |= (back == ahead) & self._origin.is_against_row[arcs]
        return np.where(is_reversed[:, None], spans[:, ::-1], spans)

    @cached_property
    def _middle(self) -> Points:
        places = self.in_degrees(self.nodes[np.isfinite(self.nodes).all(axis=1)][::7])
        x, y, z = geometry.in_space(places).mean(axis=0)
        return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])

    @cached_property
    def _lines(self) -> tuple[Points, np.ndarray]:
        if self._origin.shapes is None:
            return np.empty((0, 2)), np.empty(0, dtype=np.intp)
        return geometry.points_of(geometry.parse_lines(self._origin.shapes))

    def _line_ends(self) -> Points:
        """A line may be drawn against its link, so a node lies where most of its lines end."""
        (points, first), places = self._lines, np.full((len(self._names), 2), np.nan)
        _, arcs = np.unique(self._links, return_index=True)
        arcs = arcs[np.diff(first)[self._links[arcs]] > 1]
        if not len(arcs):
            return places
        tails, heads, links = self._tails[arcs], self._heads[arcs], self._links[arcs]
        distinct, ends = np.unique(
            points[np.append(first[links], first[links + 1] - 1)], axis=0, return_inverse=True
        )
        begin, end = ends.reshape(2, -1)
        nodes = np.concatenate([tails, heads, tails, heads]).astype(np.int64)
        votes, vote_of = np.unique(
            nodes * len(distinct) + np.concatenate([begin, end, end, begin]), return_inverse=True
        )
        weights = np.bincount(vote_of, np.repeat([1.001, 1.0], 2 * len(arcs)))
        place_of = np.full(len(places), -1)
        voter, choice = np.divmod(votes[np.argsort(weights)], len(distinct))
        place_of[voter] = choice
        places[place_of >= 0] = distinct[place_of[place_of >= 0]]
        line_ends = distinct[np.column_stack([begin, end])]
        return _by_nearness(places, tails, heads, line_ends)


def _by_nearness(places: Points, tails: Ints, heads: Ints, line_ends: Floats) -> Points:
    """Move the nodes that votes leave at the wrong end: dead ends, and those of lines with gaps."""
    may_wrap = bool((np.abs(line_ends) <= (180, 90)).all())

    def distances(points: Points, lines: Floats) -> Floats:
        """From each point to both ends of its line."""
        steps = (geometry.offsets(points, lines[:, side], may_wrap) for side in (0, 1))
        return np.column_stack([np.hypot(*step.T) for step in steps])

    # One line from each node to each neighbour, since parallel lines meet at both ends.
    own, other = np.append(tails, heads), np.append(heads, tails)
    chosen = np.unique(pair_keys(own, other), return_index=True)[1]
    chosen = chosen[np.argsort(own[chosen], kind="stable")]
    own, other, lines = own[chosen], other[chosen], line_ends[chosen % len(tails)]
    degree, rows = np.bincount(own, minlength=len(places)), np.arange(len(own))
    first = np.cumsum(degree) - degree

    def spread(points: Points) -> Floats:
        gaps = distances(points[own], lines).min(axis=1)
        return np.bincount(own, gaps, len(places)).astype(float)

    if (current := spread(places)).any():
        following = lines[first[own] + (rows - first[own] + 1) % degree[own]]
        gaps = np.column_stack(
            [distances(lines[:, side], following).min(axis=1) for side in (0, 1)]
        )
        best = np.lexsort([gaps.min(axis=1), own])[first[degree > 0]]
        nearest = places.copy()
        nearest[degree > 0] = lines[best, gaps[best].argmin(axis=1)]
        places = np.where((2 * spread(nearest) < current)[:, None], nearest, places)

    dead = rows[(degree[own] == 1) & (degree[other] > 1)]
    free = distances(places[other[dead]], lines[dead]).argmax(axis=1)
    is_wrong = distances(places[own[dead]], lines[dead]).argmin(axis=1) != free
    places[own[dead[is_wrong]]] = lines[dead, free][is_wrong]
    return places


_known: WeakKeyDictionary[Network, Geography] = WeakKeyDictionary()


def has_geography(network: Network) -> bool:
    return network.coordinates is not None or network.origin.shapes is not None


def geography_of(network: Network, purpose: str) -> Geography:
    if has_geography(network) and network not in _known:
        _known[network] = Geography(network)
    if network not in _known or not np.isfinite(_known[network].nodes).any():
        raise InputError(
            f"{purpose} needs to know where the nodes lie, and the network does not say;"
            f" read it with {option('nodes', FILE)}"
        )
    return _known[network]


def arc_metres(network: Network) -> Floats | None:
    """If the links have lines of their own, on the Earth."""
    if network.origin.shapes is None or network.origin.crs is None:
        return None
    with suppress(DynspError):
        where = geography_of(network, "a length")
        return np.nan_to_num(where.metres[where.stretches.of_arc])
    return None


def link_positions(network: Network) -> Ints:
    """Each arc's link, by its place in the file."""
    if network.positions is None:
        return np.arange(network.num_arcs, dtype=np.int32)
    return network.positions
