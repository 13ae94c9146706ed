"""Settling a query's source and sink."""

import logging
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from numbers import Number
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import InputError, MissingExtraError, quote
from dynsp_cli.network import Ints, Network, changed, check_size
from dynsp_cli.origin import road_name
from dynsp_cli.streets import geometry
from dynsp_cli.streets.geometry import Points
from dynsp_cli.streets.landing import Landing, Pairs, landed, off_islands
from dynsp_cli.streets.link_names import link_name
from dynsp_cli.streets.nearest import NO_NODE, Spots, index_of
from dynsp_cli.streets.pieces import MAIN
from dynsp_cli.support.recent import Recent
from dynsp_cli.support.spelling import NODE, option, option_name
from dynsp_cli.support.text import number

Place = str | Sequence[float]
End = int | tuple[float, float]
"""A node, or a point as the user gave it."""

ROLES = ("source", "sink")
NO_SINK = object()
"""In place of a sink, for a question that has none."""

# A point is far from the network past this share of its width, and past this many metres.
_FAR_SHARE = 0.25
_FAR_METRES = 1000
_NOTABLE_METRES = 25
_MOST_STOPS, _MOST_KEPT = 50, 4
_with_stops: WeakKeyDictionary[Network, Recent[Network]] = WeakKeyDictionary()
_log = logging.getLogger(__name__)


def ends_of(network: Network, given: Mapping[str, Any]) -> tuple[Landing, int, int]:
    """From keywords of `solve`. The source and the sink are nodes of the landing's network."""
    points = {role: point_of(given, role) for role in ROLES}
    names = (network.nodes[0] if points[role] else given.get(role) for role in ROLES)
    names = (_any_sink(network, points["source"]) if name is NO_SINK else name for name in names)
    nodes = _choose_ends(network, *names)
    source, sink = (points[role] or node for role, node in zip(ROLES, nodes, strict=True))
    ends = [source, *stops_of(network, given), sink]
    if all(isinstance(end, int) for end in ends):
        return with_stops(Landing(network, network), ends[1:-1]), *nodes
    roles = ["source", *["via"] * (len(ends) - 2), "sink"]
    placed = [at for at, end in enumerate(ends) if not isinstance(end, int)]
    subject = option_name(f"{roles[placed[0]]}_at")
    placing = Placing(network, ends, np.arange(len(ends))[None], given.get("snap"), subject)
    for at in placed:
        if (fault := placing.fault(at)) is not None:
            raise InputError(f"{option_name(f'{roles[at]}_at')}: {fault}")
    _log.warning(
        "; ".join(
            f"{f'stop {at}' if roles[at] == 'via' else f'the {roles[at]}'} is"
            f" {placing.account(max(at - 1, 0), int(at > 0))}"
            for at in placed
        )
    )
    first, *stops = placing.trips[:, 0].tolist()
    return with_stops(placing.landing, stops), first, int(placing.trips[-1, 1])


def _any_sink(network: Network, source_at: object) -> str:
    """For a point, a node of the main network, so that it passes over islands as in any trip."""
    if source_at is None:
        return network.nodes[0]
    return network.nodes[
        (index_of(network, option_name("source_at")).islands.of_node == MAIN).argmax()
    ]


def stops_of(network: Network, given: Mapping[str, Any]) -> list[End]:
    """Two numbers are a point, unless a node is named so."""
    names, places = (given.get(key) for key in ("via", "via_at"))
    names, places = (
        [] if own is None else [own] if isinstance(own, str | Number) else list(own)
        for own in (names, places)
    )
    if names and places:
        raise InputError(f"give {option('via')} or {option('via_at')}; the first takes points too")
    if len(places) == 2 and isinstance(places[0], Number):
        places = [places]
    if len(names or places) > _MOST_STOPS:
        raise InputError(f"{len(names or places):,} stops is past the limit of {_MOST_STOPS}")
    check_size(arcs=network.num_arcs * (len(names or places) + 1))
    stops = (
        point_of({"via_at": each}, "via")
        if places or (isinstance(each, tuple | list) and str(each) not in network.nodes)
        else network.node_index(each, "via")
        for each in names or places
    )
    return [stop for stop in stops if stop is not None]


def with_stops(landing: Landing, stops: Sequence[Any]) -> Landing:
    if not stops:
        return landing
    network, own = landing.network, tuple(stops)
    known = _with_stops.setdefault(network, Recent(_MOST_KEPT))
    return landing._replace(network=known.get(own, lambda: changed(network, stops=own)))


def point_of(given: Mapping[str, Any], role: str) -> tuple[float, float] | None:
    if (place := given.get(f"{role}_at")) is None:
        return None
    if given.get(role) is not None:
        raise InputError(f"give {option(role)} or {option(f'{role}_at')}, not both")
    with suppress(TypeError, ValueError, OverflowError):
        first, second = map(float, place.split(",") if isinstance(place, str) else place)
        if not (abs(first) > 1e100 or abs(second) > 1e100):  # NaN is a missing coordinate.
            return first, second
    raise InputError(
        f"{option_name(f'{role}_at')} takes two numbers, as in 50.1,14.4, not {quote(place)}"
    )


class Placing:
    """Trips between `ends`, put on a network.

    `trips` has their nodes in the `landing`'s network, or `NO_NODE` twice if an end has a `fault`.
    One trip may be given with stops between its ends, and `trips` then has its legs.
    """

    def __init__(
        self,
        network: Network,
        ends: Sequence[End],
        trips: Pairs,
        snap: str | None,
        purpose: str,
    ) -> None:
        self._network, self._ends, self._snap = network, ends, snap or network.origin.snap
        index = self._index = index_of(network, purpose)
        self._far = max(_FAR_SHARE * index.extent[1], _FAR_METRES * bool(index.where.crs))
        points = np.array([(np.nan, np.nan) if isinstance(end, int) else end for end in ends])
        places = self._places(points)
        nodes = np.array([end if isinstance(end, int) else 0 for end in ends])
        spots = Spots(nodes, np.zeros_like(nodes), np.zeros(len(ends)), np.full(len(ends), np.inf))
        spots.distance[[isinstance(end, int) for end in ends]] = 0.0
        is_known = np.isfinite(places[:, 0])
        spots.put(is_known, index.nearest(places[is_known], self._snap))
        self._nearest = spots
        self._is_placed = (spots.distance <= self._far)[trips].all(axis=1)
        spots, self._bars = self._past_bars(places, spots)
        self._spots, moved, self._original = off_islands(
            index, places, spots, trips[self._is_placed], self._snap
        )
        places = places[self._original]
        places[moved[:, 1:-1]] = np.nan  # A stop lands in one place, and has no rivals.
        self._spot_of = trips.copy()
        self._spot_of[self._is_placed] = moved
        self._spot_of, moved = _legs(self._spot_of), _legs(moved)
        self._is_placed = self._is_placed.repeat(trips.shape[1] - 1)
        self.trips = np.full(self._spot_of.shape, NO_NODE)
        self.landing, self.trips[self._is_placed] = landed(
            network,
            index,
            places,
            self._spots,
            moved,
            lambda spot: self.name(self._original[spot]),
        )

    def name(self, end: int) -> str:
        own = self._ends[end]
        if isinstance(own, int):
            return self._network.nodes[own]
        return ",".join(number(value, 10) for value in own if value == value)

    def fault(self, end: int) -> str | None:
        distance, where, point = self._nearest.distance[end], self._index.where, self._ends[end]
        if distance <= self._far:
            return None
        if np.isnan(point).any():
            return "a coordinate is missing"
        swapped = self._places(np.array([point])[:, ::-1])
        is_swapped = bool(
            np.isfinite(swapped).all()
            and self._index.nearest(swapped, self._snap).distance[0] <= self._far
        )
        shown = "it is not on the Earth"
        if distance < np.inf:
            shown = f"{where.distance_text(distance)} away"
        example = where.nodes[np.isfinite(where.nodes).all(axis=1).argmax()]
        return (
            f"the point is far from the network ({shown});"
            + f" {'latitude and longitude' if where.crs else 'x and y'} seem swapped;" * is_swapped
            + f" give {'LAT,LON' if where.is_in_degrees else 'X,Y'},"
            + f" as in {where.point_text(example)}"
        )

    def account(self, trip: int, side: int) -> str:
        """Where one end of a trip landed."""
        network, where, spot = self._network, self._index.where, self._spot_of[trip, side]
        node, arc, _, distance = (each[spot] for each in self._spots)
        if node == NO_NODE:
            text = f"on {self._street(arc)}"
        else:
            text = f"the node {quote(network.nodes[node])}"
        text += f", {where.distance_text(distance)} away"
        if (parts := self.landing.parts) is not None and node == NO_NODE:
            is_own = (parts.tails, parts.heads)[side] == self.trips[trip, side]
            others = set(map(self._street, parts.arc[is_own].tolist())) - {self._street(arc)}
            if others and network.origin.bars is not None:
                text += f" (or on {' or '.join(sorted(others))}, about as near)"
        if (bar := self._bars[self._original[spot]]) >= 0:
            gap = where.distance_text(self._nearest.distance[self._original[spot]])
            return f"{text}; a link {gap} away has {(network.origin.bars or ())[bar].tag}"
        if spot != self._original[spot]:
            return f"{text}; what is nearer is cut off from the rest"
        if self._snap == "node" and where.has_lines and distance > _NOTABLE_METRES:
            with suppress(MissingExtraError):
                place = self._places(np.array([self._ends[spot]]))
                if (gap := self._index.nearest(place, "link").distance[0]) < distance / 2:
                    text += (
                        f"; {option('snap', 'link')} takes a link {where.distance_text(gap)} away"
                    )
        return text

    def summary(self) -> str:
        spots = np.unique(self._spot_of[self._is_placed])
        furthest = self._index.where.distance_text(self._spots.distance[spots].max(initial=0))
        text = f"points land on {self._snap}s at most {furthest} away (see {option('snap')})"
        if num_moved := int((spots != self._original[spots]).sum()):
            text += f"; {num_moved:,} pass over one that is cut off from the rest"
        bars = self._bars[np.unique(self._original[spots])]
        for bar, count in Counter(bars[bars >= 0].tolist()).items():
            text += f"; {count:,} pass over one with {(self._network.origin.bars or ())[bar].tag}"
        return text

    def _street(self, arc: int) -> str:
        names, position = self._network.origin.road_names, self._network.positions
        road = road_name(names[arc if position is None else position[arc]]) if names else ""
        return road or f"the link {quote(link_name(self._network, arc))}"

    def _past_bars(self, places: Points, nearest: Spots) -> tuple[Spots, NDArray[np.intp]]:
        """Where the points land instead of in tunnels and the like, and the bar of each, or -1."""
        bars, spots = self._index.bars_of(nearest, self._snap), nearest.only(np.arange(len(places)))
        bars[np.isnan(places[:, 0])] = -1
        if len(barred := np.flatnonzero(bars >= 0)):
            others = self._index.nearest(places[barred], self._snap, is_strict=True)
            is_near = others.distance <= self._far
            spots.put(barred[is_near], others.only(is_near))
            bars[barred[~is_near]] = -1
        return spots, bars

    def _places(self, points: Points) -> Points:
        """Each read as LAT,LON or as X,Y of a projection, whichever is nearer. NaN if neither."""
        where = self._index.where
        if where.crs is None:
            return np.where(np.isnan(points).any(axis=1, keepdims=True), np.nan, points)
        readings = [points[:, ::-1]]
        if not where.is_in_degrees:
            readings.append(geometry.transformed(points, where.crs))
        places, home = np.array(readings), geometry.in_space(self._index.extent[0][None])
        places[~(np.abs(places) <= (360, 90)).all(axis=2)] = np.nan
        gaps = [np.linalg.norm(geometry.in_space(each) - home, axis=1) for each in places]
        return places[np.nan_to_num(gaps, nan=np.inf).argmin(axis=0), np.arange(len(points))]


def _legs(trips: Pairs) -> Pairs:
    return np.column_stack([trips[:, :-1].ravel(), trips[:, 1:].ravel()])


def _choose_ends(
    network: Network, source: Hashable | None, sink: Hashable | None
) -> tuple[int, int]:
    """The ends asked for, else the network's own, else the only ones that its shape allows."""
    source = network.source if source is None else source
    sink = network.sink if sink is None else sink
    if source is None or sink is None:
        roots, leaves = _absent_from(network.heads, network), _absent_from(network.tails, network)
        if len(roots) != 1 or len(leaves) != 1:
            missing = [role for role, end in (("source", source), ("sink", sink)) if end is None]
            raise InputError(
                f"the network names no {' or '.join(missing)};"
                f" give {' and '.join(option(role, NODE) for role in missing)}"
                f" (its nodes include {', '.join(map(quote, network.nodes[:4])) or 'none'})"
            )
        if source is None:
            source = network.nodes[roots[0]]
            _log.warning(f"the source is taken to be {quote(source)}, the one node no arc enters")
        if sink is None:
            sink = network.nodes[leaves[0]]
            _log.warning(f"the sink is taken to be {quote(sink)}, the one node no arc leaves")
    return network.node_index(source, "source"), network.node_index(sink, "sink")


def _absent_from(arc_ends: Ints, network: Network) -> list[int]:
    return np.flatnonzero(np.bincount(arc_ends, minlength=network.num_nodes) == 0).tolist()
