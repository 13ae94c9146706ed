"""Where trips begin and end, which may be in the middle of a link."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.network import Ints, Network
from dynsp_cli.streets.exposure import uneven_shares
from dynsp_cli.streets.geography import geography_of
from dynsp_cli.streets.geometry import Points
from dynsp_cli.streets.nearest import NO_NODE, STOP, Index, Spots
from dynsp_cli.streets.parts import Parts, with_parts_added
from dynsp_cli.support.ranges import Lookup, pair_keys

Pairs = NDArray[np.intp]
"""A row for each trip, with its source and its sink."""

# The main network is about as near as an island if it is at most twice as far, plus this.
_SPARE_METRES = 100


class Course(NamedTuple):
    """A path's arcs, from the share `begin` of the first to the share `end` of the last.

    With stops in mid-link, those have a share for each arc.
    """

    arcs: Ints
    begin: Any = 0.0
    end: Any = 1.0


class Landing(NamedTuple):
    """`network` is the `whole` one, with a node for each of `spots` and the `parts` around it."""

    whole: Network
    network: Network
    spots: Spots | None = None
    parts: Parts | None = None

    def course(self, arcs: Ints) -> Course:
        """On the whole network."""
        if self.parts is None or not len(arcs):
            return Course(arcs)
        is_part, arcs = arcs >= self.whole.num_arcs, arcs.copy()
        parts, (begin, end) = arcs[is_part] - self.whole.num_arcs, np.zeros((2, len(arcs)))
        end[:] = 1.0
        arcs[is_part], begin[is_part], end[is_part] = (
            own[parts] for own in (self.parts.arc, *self.parts[3:])
        )
        if self.network.stops:
            return Course(arcs, begin, end)
        return Course(arcs, float(begin[0]), float(end[-1]))

    def arcs_past(self, source: int, sink: int) -> Ints:
        """Those that lead on from a trip's sink or back to its source, or run over either."""
        is_past = (self.network.tails == sink) | (self.network.heads == source)
        if (parts := self.parts) is not None and max(source, sink) >= self.whole.num_nodes:
            leaves = (parts.tails == source) & (source >= self.whole.num_nodes)
            enters = (parts.heads == sink) & (sink >= self.whole.num_nodes)
            is_past[parts.arc[leaves | enters]] = True
            # Where an arc leads from the one point to the other, its other parts run over them.
            is_between = leaves & enters
            is_past[self.whole.num_arcs :] |= (
                np.isin(parts.arc, parts.arc[is_between]) & ~is_between
            )
        return np.flatnonzero(is_past).astype(np.int32)

    def whole_node(self, node: int) -> int:
        """The node itself, or one on the same link."""
        if self.spots is None or node < self.whole.num_nodes:
            return node
        return int(self.whole.tails[self.spots.arc[node - self.whole.num_nodes]])

    def point_of(self, node: int) -> tuple[float, float] | None:
        """Where a node that was added lies, as a user would give it."""
        if self.spots is None or (at := node - self.whole.num_nodes) < 0:
            return None
        where = geography_of(self.whole, "a point")
        return where.as_asked(where.line(self.spots.arc[at], self.spots.share[at])[0].round(9))


def off_islands(
    index: Index, places: Points, spots: Spots, trips: Pairs, snap: str
) -> tuple[Spots, Pairs, NDArray[np.intp]]:
    """Move the ends that lie on stray islands, unless a trip stays on one. NaN places stay.

    A trip may have its stops in further columns, between its ends. Return more spots, the trips
    between those, and the spot that each stands in for.
    """
    trips, every, original = trips.copy(), spots, np.arange(len(places))
    is_apart = np.ptp(index.island_of(spots)[trips], axis=1) > 0
    for column, side in enumerate([0, *[STOP] * (trips.shape[1] - 2), 1]):
        stray = np.unique(trips[is_apart, column])
        stray = stray[~index.is_usable(spots, side)[stray] & np.isfinite(places[stray, 0])]
        if len(stray):
            every = every.then(other := index.nearest(places[stray], snap, side))
            spare = _SPARE_METRES * bool(index.where.crs)
            is_near = other.distance <= 2 * spots.distance[stray] + spare
            is_near |= index.are_in_one_piece(spots.only(stray), other)
            moved = np.arange(len(places))
            moved[stray[is_near]] = len(original) + np.flatnonzero(is_near)
            trips[is_apart, column] = moved[trips[is_apart, column]]
            original = np.append(original, stray)
    return every, trips, original


def landed(
    network: Network,
    index: Index,
    places: Points,
    spots: Spots,
    trips: Pairs,
    name_of: Callable[[int], str],
) -> tuple[Landing, Pairs]:
    """The network for trips between these spots, and the trips between its nodes.

    A point's node is also joined to the streets that are about as near its `place`.
    """
    added = np.unique(trips)
    added = added[spots.node[added] == NO_NODE]
    if not len(added):
        return Landing(network, network), spots.node[trips]
    node = spots.node.copy()
    node[added] = network.num_nodes + np.arange(len(added))
    trips, spots = node[trips], spots.only(added)
    owner, rivals = index.rivals(places[added], spots)
    spot, arc, share = index.arcs_through(spots.then(rivals))
    own = network.num_nodes + np.append(np.arange(len(added)), owner)[spot]
    if len(owner):  # A street that has a row for each way is found twice.
        once = np.unique(pair_keys(own, arc), return_index=True)[1]
        own, arc, share = own[once], arc[once], share[once]
    leaves, enters = (np.isin(own, ends) for ends in trips.T)
    groups = [
        (
            arc[leaves],
            own[leaves],
            network.heads[arc[leaves]],
            share[leaves],
            np.ones(leaves.sum()),
        ),
        (
            arc[enters],
            network.tails[arc[enters]],
            own[enters],
            np.zeros(enters.sum()),
            share[enters],
        ),
    ]
    # Where both ends lie on one arc, a part leads from the one to the other.
    pairs = trips[(trips >= network.num_nodes).all(axis=1) & (trips[:, 0] != trips[:, 1])]
    trip, begin = Lookup(own)(pairs[:, 0])
    found, end = Lookup(pair_keys(own, arc))(pair_keys(pairs[trip, 1], arc[begin]))
    begin, end = np.unique([begin[found], end], axis=1)
    begin, end = begin[share[begin] <= share[end]], end[share[begin] <= share[end]]
    groups.append((arc[begin], own[begin], own[end], share[begin], share[end]))
    columns = map(np.concatenate, zip(*groups, strict=True))
    kinds = np.int32, np.int32, np.int32, np.float64, np.float64
    parts = Parts(*(column.astype(kind) for column, kind in zip(columns, kinds, strict=True)))
    wider = with_parts_added(
        network, parts, list(map(name_of, added.tolist())), uneven_shares(network, parts)
    )
    return Landing(network, wider, spots, parts), trips
