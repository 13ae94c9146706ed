"""The node or link that is nearest to a point. A network's indexes are built once, on demand."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.streets import geometry
from dynsp_cli.streets.geography import Geography, geography_of, link_positions
from dynsp_cli.streets.geometry import Points
from dynsp_cli.streets.pieces import MAIN, Islands, islands_of, pieces_of, traps_of
from dynsp_cli.support.ranges import Lookup, pair_keys
from dynsp_cli.support.recent import Recent

NO_NODE = -1
STOP = 2
"""The side of a point that is both a source and a sink."""

# Coordinates with seven decimals are good to a centimetre or two.
_SAME_METRES = 0.05
_LEAST_SHARE = 1e-6
_MOST_KEPT = 64
# Another street is about as near if it is at most twice as far, and at most this much further.
_RIVAL_METRES = 20


class Spots(NamedTuple):
    """Where points land: at `node`, or if that is `NO_NODE`, at a `share` of `arc`."""

    node: NDArray[np.intp]
    arc: NDArray[np.intp]
    share: Floats
    distance: Floats

    def only(self, chosen: Any) -> "Spots":
        """A copy, of those that a mask or a list chooses."""
        return Spots(self.node[chosen], self.arc[chosen], self.share[chosen], self.distance[chosen])

    def then(self, others: "Spots") -> "Spots":
        columns: Any = map(np.append, self, others)
        return Spots(*columns)

    def put(self, places: Any, others: "Spots") -> None:
        for column, own in zip(self, others, strict=True):
            column[places] = own


class Index:
    """It takes points that are `Geography.placed`. Links that are always closed are left out."""

    def __init__(self, network: Network, where: Geography) -> None:
        self.where, self._tails, self._heads = where, network.tails, network.heads
        self._is_open = np.isfinite(network.cost) | np.isinf(network.cost).all()
        self._bars, self._local, self._turns = network.origin.bars, network.local, None
        if self._bars is not None:  # Other networks keep the answers that they were saved with.
            self._is_open &= np.isfinite(network.delays).any(axis=1)
            self._turns, self._links = network.turns, link_positions(network)
        self._same = _SAME_METRES if where.crs else 0.0
        self._kept: Recent[Any] = Recent(_MOST_KEPT)

    @cached_property
    def islands(self) -> Islands:
        ends = self._tails[self._is_open], self._heads[self._is_open]
        return islands_of(*ends, len(self.where.nodes), self._bars is not None)

    @cached_property
    def pieces(self) -> Ints:
        return pieces_of(self._tails, self._heads, len(self.where.nodes))

    @cached_property
    def extent(self) -> tuple[Points, float]:
        """Some node's place, and the network's width."""
        places = self.where.placed(self.where.nodes[self._placed_nodes])
        return places[0], float(np.linalg.norm(np.ptp(self._in_space(places), axis=0)))

    def nearest(
        self, places: Points, snap: str, side: int | None = None, is_strict: bool = False
    ) -> Spots:
        """If it `is_strict`, only among the links without a bar, and their nodes.

        With a `side`, also only among those of use as a source (0), a sink (1) or a `STOP`.
        """
        key = side, (is_strict or side is not None) and bool(self._bars)
        if snap == "link":
            return self._on_links(places, key, lambda: self._wanted_arcs(*key))
        return self._on_nodes(places, key, lambda: self._wanted_nodes(*key))

    def bars_of(self, spots: Spots, snap: str) -> NDArray[np.intp]:
        """For each spot, which of the origin's `bars` it is too far from to land on, or -1."""
        if not self._bars:
            return np.full(len(spots.node), -1)
        bar = self._bar_of_arc[spots.arc] if snap == "link" else self._bar_of_node[spots.node]
        within = np.array([*(each.within for each in self._bars), np.inf])
        return np.where(spots.distance > within[bar], bar, -1)

    def rivals(self, places: Points, spots: Spots) -> tuple[NDArray[np.intp], Spots]:
        """Spots on other streets that pass a point about as near as its own, and whose each is."""
        is_beside = (spots.node == NO_NODE) & (spots.distance > self._same)
        chosen = np.flatnonzero(is_beside & np.isfinite(places[:, 0]))
        if self._bars is None or not len(chosen):
            return chosen[:0], spots.only(chosen[:0])
        import shapely

        key, stretch = (None, bool(self._bars)), self.where.stretches.of_arc
        tree, arcs = self._link_tree(key, lambda: self._wanted_arcs(*key))
        points, scale = (
            shapely.points(self.where.flat(places[chosen])),
            self.where.flat_scale(places[chosen]),
        )
        most = np.minimum(2 * spots.distance, spots.distance + _RIVAL_METRES)[chosen]
        found, at = tree.query(points, "dwithin", most / scale)
        gaps = shapely.distance(points[found], tree.geometries[at]) * scale[found]
        owner, others = chosen[found], self._spots_on(arcs[at], points[found], gaps)
        is_rival = (others.node == NO_NODE) & (stretch[others.arc] != stretch[spots.arc[owner]])
        if self._local is not None:  # Nobody leaves by a neighbour's yard.
            is_rival &= self._local[spots.arc[owner]] | ~self._local[others.arc]
        return owner[is_rival], others.only(is_rival)

    def island_of(self, spots: Spots) -> Ints:
        """A link that turns cut off from the rest is an island of its own."""
        tails, heads = (self.islands.of_node[end] for end in self._ends(spots))
        is_trap = (spots.node == NO_NODE) & self._traps[:, spots.arc].any(axis=0)
        return np.where(is_trap, MAIN - 1 - spots.arc, np.maximum(tails, heads))

    def are_in_one_piece(self, spots: Spots, others: Spots) -> NDArray[np.bool_]:
        """Only on a traveller's map, where a street that leads nowhere is cut off by its edge."""
        own, theirs = (self.pieces[self._ends(each)[0]] for each in (spots, others))
        return (own == theirs) & np.isfinite(others.distance) & (self._bars is not None)

    def is_usable(self, spots: Spots, side: int) -> NDArray[np.bool_]:
        if side == STOP:
            return self.is_usable(spots, 0) & self.is_usable(spots, 1)
        is_trap = (spots.node == NO_NODE) & self._traps[side][spots.arc]
        return self.islands.is_usable[side][self._ends(spots)[1 - side]] & ~is_trap

    def arcs_through(self, spots: Spots) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """Each arc that passes a spot on a link, in either way: the spot, the arc and its share."""
        import shapely

        (_, _, stretch, is_reversed), lines = self.where.stretches, self.where.flat_lines
        along = np.where(is_reversed[spots.arc], 1 - spots.share, spots.share)
        points = shapely.line_interpolate_point(lines[stretch[spots.arc]], along, normalized=True)
        spot, arc = self._kept.get("pairs", lambda: Lookup(self._pairs(slice(None))))(
            self._pairs(spots.arc)
        )
        is_near = stretch[arc] == stretch[spots.arc[spot]]
        is_near |= shapely.distance(lines[stretch[arc]], points[spot]) <= self._same + 1e-9
        spot, arc = spot[is_near], arc[is_near]
        return spot, arc, self._shares(arc, points[spot])

    def arcs_touching(self, areas: NDArray[Any]) -> NDArray[np.intp]:
        """`areas` are on the flat plane."""
        import shapely

        tree = self._kept.get("all lines", lambda: shapely.STRtree(self.where.flat_lines))
        stretches = tree.query(areas, "intersects")[1]
        return np.flatnonzero(np.isin(self.where.stretches.of_arc, stretches))

    def gap(self, piece: int, other: int) -> tuple[int, float]:
        """The node at which two pieces come nearest, and how far it is from the other one."""

        def from_nodes_of(own: int, to: int) -> tuple[float, int]:
            nodes = self._placed_nodes[self.pieces[self._placed_nodes] == own]
            if not len(nodes):
                return np.inf, 0
            places, key = self.where.placed(self.where.nodes[nodes]), ("piece", to)
            if self.where.has_lines:
                spots = self._on_links(places, key, lambda: self.pieces[self._tails] == to)
            else:
                spots = self._on_nodes(places, key, lambda: self.pieces == to)
            return float(spots.distance.min()), int(nodes[spots.distance.argmin()])

        key = "gap", min(piece, other), max(piece, other)
        distance, node = self._kept.get(
            key, lambda: min(from_nodes_of(piece, other), from_nodes_of(other, piece))
        )
        return node, distance

    def _wanted_arcs(self, side: int | None, heeds_bars: bool) -> Any:
        is_wanted = self._bar_of_arc < 0 if heeds_bars else True
        if side is None:
            return is_wanted
        if side == STOP:
            return self._wanted_arcs(0, heeds_bars) & self._wanted_arcs(1, heeds_bars)
        is_usable = self.islands.is_usable[side][(self._heads, self._tails)[side]]
        return is_wanted & is_usable & ~self._traps[side]

    def _wanted_nodes(self, side: int | None, heeds_bars: bool) -> Any:
        is_wanted = self._bar_of_node < 0 if heeds_bars else True
        if side == STOP:
            return self._wanted_nodes(0, heeds_bars) & self._wanted_nodes(1, heeds_bars)
        return is_wanted if side is None else is_wanted & self.islands.is_usable[side]

    @cached_property
    def _bar_of_arc(self) -> NDArray[np.intp]:
        bar = np.full(len(self._links), -1)
        for at, each in enumerate(self._bars or ()):
            bar[np.isin(self._links, each.links)] = at
        return bar

    @cached_property
    def _bar_of_node(self) -> NDArray[np.intp]:
        """A node has one only if all its links do."""
        bar = np.full(len(self.where.nodes), len(self._bars or ()))
        for ends in self._tails, self._heads:
            np.minimum.at(bar, ends[self._is_open], self._bar_of_arc[self._is_open])
        return bar

    @cached_property
    def _traps(self) -> NDArray[np.bool_]:
        """For sources and for sinks, the arcs whose street is of no use in either way, by turns."""
        if self._turns is None:
            return np.zeros((2, len(self._tails)), dtype=np.bool_)
        stretch = self.where.stretches.of_arc
        traps = traps_of(self._tails, self._heads, self._is_open, self.islands, self._turns)
        return np.array([np.bincount(stretch, self._is_open & ~own)[stretch] == 0 for own in traps])

    def _on_nodes(self, places: Points, key: object, is_wanted: Callable[[], Any]) -> Spots:
        from scipy.spatial import KDTree

        def make() -> tuple[Any, NDArray[np.intp]]:
            nodes = self._placed_nodes
            nodes = nodes[np.broadcast_to(is_wanted(), len(self.where.nodes))[nodes]]
            return KDTree(self._in_space(self.where.placed(self.where.nodes[nodes]))), nodes

        tree, nodes = self._kept.get(("nodes", key), make)
        distance, at = tree.query(self._in_space(places))
        if self.where.crs is not None:
            distance = np.where(at < len(nodes), geometry.along_surface(distance), np.inf)
        return Spots(np.append(nodes, 0)[at], np.zeros_like(at), np.zeros(len(at)), distance)

    def _link_tree(self, key: object, is_wanted: Callable[[], Any]) -> tuple[Any, NDArray[np.intp]]:
        """Of the wanted arcs' stretches, and an arc of each."""
        lines, stretch = self.where.flat_lines, self.where.stretches.of_arc
        import shapely

        def make() -> tuple[Any, NDArray[np.intp]]:
            arcs = np.flatnonzero(self._is_open & is_wanted())
            arcs = arcs[np.unique(stretch[arcs], return_index=True)[1]]
            return shapely.STRtree(lines[stretch[arcs]]), arcs

        return self._kept.get(("links", key), make)

    def _on_links(self, places: Points, key: object, is_wanted: Callable[[], Any]) -> Spots:
        tree, arcs = self._link_tree(key, is_wanted)
        import shapely

        points = shapely.points(self.where.flat(places))
        (found, at), gaps = tree.query_nearest(points, return_distance=True, all_matches=False)
        arc, distance = np.zeros(len(places), dtype=np.intp), np.full(len(places), np.inf)
        arc[found], distance[found] = arcs[at], gaps * self.where.flat_scale(places[found])
        return self._spots_on(arc, points, distance)

    def _spots_on(self, arcs: NDArray[np.intp], points: NDArray[Any], distance: Floats) -> Spots:
        import shapely

        share = self._shares(arcs, points)
        length = shapely.length(self.where.flat_lines[self.where.stretches.of_arc[arcs]])
        rest = np.minimum(share, 1 - share)
        is_at_end = (rest * length <= self._same) | (rest < _LEAST_SHARE)
        node = np.where(share < 0.5, self._tails[arcs], self._heads[arcs])
        return Spots(np.where(is_at_end, node, NO_NODE).astype(np.intp), arcs, share, distance)

    def _shares(self, arcs: NDArray[np.intp], points: NDArray[Any]) -> Floats:
        import shapely

        _, _, stretch, is_reversed = self.where.stretches
        with np.errstate(invalid="ignore"):
            along = shapely.line_locate_point(
                self.where.flat_lines[stretch[arcs]], points, normalized=True
            )
        return np.nan_to_num(np.where(is_reversed[arcs], 1 - along, along))

    @cached_property
    def _placed_nodes(self) -> NDArray[np.intp]:
        """Those with a place and a link."""
        is_placed, has_link = (
            np.isfinite(self.where.nodes).all(axis=1),
            np.zeros(len(self.where.nodes), bool),
        )
        has_link[self._tails[self._is_open]] = has_link[self._heads[self._is_open]] = True
        return np.flatnonzero(is_placed & has_link if (is_placed & has_link).any() else is_placed)

    def _ends(self, spots: Spots) -> list[NDArray[np.intp]]:
        is_on_link = spots.node == NO_NODE
        return [
            np.where(is_on_link, own[spots.arc], spots.node) for own in (self._tails, self._heads)
        ]

    def _pairs(self, arcs: Any) -> NDArray[np.int64]:
        return pair_keys(*np.sort([self._tails[arcs], self._heads[arcs]], axis=0))

    def _in_space(self, places: Points) -> Floats:
        return places if self.where.crs is None else geometry.in_space(places)


_known: WeakKeyDictionary[Network, Index] = WeakKeyDictionary()


def index_of(network: Network, purpose: str) -> Index:
    if network not in _known:
        _known[network] = Index(network, geography_of(network, purpose))
    return _known[network]
