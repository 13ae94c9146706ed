"""Distances to the sink under one weighting, worked out only as far back as the source.

This is delta-stepping (Meyer and Sanders, 2003, as the Parallel Boost Graph Library has it). With d
the least tentative distance in the queue, each round scans the bucket of vertices v with

    distance[v] <= d + width.

A vertex scanned too early is scanned again, so the distances are exact. The width narrows when that
happens often, and widens when buckets are small. Unlike a heap's, these loops have almost no
unpredictable branches, which makes them several times faster on road networks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.compiling.vectors import prefetch
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.graph.graph import Arcs
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.pace import DELAY
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.routes import Route, route_along
from dynsp_cli.solvers.structures.heap import Heap, new_heap, pop, push
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.structures.stores import Count, count

Weighting = tuple[float, float, float]
"""What one unit of cost, of risk and of delay weighs."""

BY_COST: Weighting = (1.0, 0.0, 0.0)
BY_RISK: Weighting = (0.0, 1.0, 0.0)
BY_DELAY: Weighting = (0.0, 0.0, 1.0)

# Every round looks over the near queue, so vertices further ahead than this wait in a heap.
_BUCKETS_IN_NEAR_QUEUE = 32
# Past this share of the vertices, clearing all of them in order is quicker.
_DENSE_SHARE = 0.1


class Distances(NamedTuple):
    """No path from `vertices[i]` weighs less than `from_source + offset[i]`; offsets are below 0.

    All others are at least `from_source` away. `route` is a lightest one, if the source was
    reached.
    """

    from_source: float
    vertices: Ints
    offset: Floats
    route: Route | None


class _Workspace(NamedTuple):
    """Kept with the graph and reset vertex by vertex, so a short trip touches little of it.

    Every distance below `settled_below` is final. A vertex whose distance has fallen since it was
    last scanned waits in `near` or in `far`.
    """

    distance: Floats
    next_entry: Ints
    is_near: NDArray[np.bool_]
    was_scanned: NDArray[np.bool_]
    scanned: Ints
    near: Ints
    bucket: Ints
    far: Heap
    num_scanned: Count
    num_near: Count
    settled_below: Floats
    width: Floats


class Search:
    """A search from `origin` along `arcs`, which can be taken further for one target after another.

    `distance[v]` is exact if it is below `radius`, and otherwise the true one is at least `radius`.
    """

    def __init__(
        self, query: Query, arcs: Arcs, weighting: Weighting, origin: int, owner: Memo
    ) -> None:
        """It lasts until its `owner` is closed."""
        graph = self._graph = query.graph
        self._arcs, self._delay, self._weighting, self._origin = (
            arcs,
            query.delay,
            weighting,
            origin,
        )
        space = owner.borrow(graph.buffers, _Workspace, lambda: _new_workspace(graph.num_vertices))
        _reset(space)
        space.distance[origin] = space.settled_below[0] = space.width[0] = 0.0
        space.near[0] = origin
        space.num_near[0] = 1
        self._space, self.distance = space, space.distance

    @property
    def radius(self) -> float:
        return float(self._space.settled_below[0])

    @property
    def num_scanned(self) -> int:
        return int(self._space.num_scanned[0])

    def reach(self, query: Query, target: int, known: float = np.inf) -> float:
        """The target's distance, or `known` if that is less."""
        space, num_scanned = self._space, self.num_scanned
        while space.settled_below[0] < _nearer(space, target, known):
            quota = query.limits.quota()
            _advance(self._arcs, self._delay, self._weighting, target, known, space, quota)
        query.work["bounds"] += self.num_scanned - num_scanned
        return float(_nearer(space, target, known))

    def settle(self, query: Query, radius: float) -> None:
        """Go on until all distances below this are exact."""
        self.reach(query, NONE, radius)

    def num_within(self, radius: float) -> int:
        """Unlike `num_scanned`, this does not depend on the targets before."""
        return _count_within(self._space, radius)

    def distances(self, query: Query, target: int, known: float = np.inf) -> Distances:
        """A copy that outlives the search."""
        from_source = self.reach(query, target, known)
        vertices, offset = np.empty(self.num_scanned, np.int32), np.empty(self.num_scanned)
        size = _offsets(self._space, from_source, vertices, offset)
        vertices, offset = vertices[:size], offset[:size]
        is_lighter = from_source < known and self._arcs is self._graph.entering
        return Distances(from_source, vertices, offset, self.route(query) if is_lighter else None)

    def route(self, query: Query) -> Route:
        """A lightest route, once a backward search has reached the query's source."""
        graph, arcs = self._graph, self._space.bucket
        cost, risk, delay, length = _follow(
            graph.exiting,
            graph.entering,
            query.delay,
            self._space.next_entry,
            query.source,
            self._origin,
            arcs,
        )
        return route_along(arcs[:length].copy(), cost, risk, delay)


def backward_search(query: Query, weighting: Weighting) -> Search:
    """One that the query's memo keeps. Those that weigh no delay serve all queries to this sink."""
    key = weighting, (query.third, query.has_budget) if weighting[DELAY] else None
    if key not in query.memo.searches:
        search = Search(query, query.graph.entering, weighting, query.sink, query.memo)
        query.memo.searches[key] = search
    return query.memo.searches[key]


def search_backwards(query: Query, weighting: Weighting, known: float = np.inf) -> Distances:
    """Search until the source's distance is final, or no route can weigh less than `known`."""
    if weighting in (BY_COST, BY_RISK):
        return backward_search(query, weighting).distances(query, query.source, known)
    with Memo() as owner:
        search = Search(query, query.graph.entering, weighting, query.sink, owner)
        return search.distances(query, query.source, known)


def search_forwards(query: Query, weighting: Weighting) -> Floats:
    """A lower bound on each vertex's distance from the source, exact as far as the sink."""
    with Memo() as owner:
        search = Search(query, query.graph.exiting, weighting, query.source, owner)
        search.reach(query, query.sink)
        return np.minimum(search.distance, search.radius)


def _new_workspace(num_vertices: int) -> _Workspace:
    is_near, was_scanned = np.zeros((2, num_vertices), dtype=np.bool_)
    # One spare place each: to avoid branches, kernels also write entries that they then ignore.
    next_entry, scanned, near, bucket = np.zeros((4, num_vertices + 1), dtype=np.int32)
    return _Workspace(
        np.full(num_vertices, np.inf),
        next_entry,
        is_near,
        was_scanned,
        scanned,
        near,
        bucket,
        new_heap(num_vertices),
        num_scanned=count(),
        num_near=count(),
        settled_below=np.zeros(1),
        width=np.zeros(1),
    )


@kernel
def _advance(
    entering: Arcs,
    delays: Floats,
    weighting: Weighting,
    source: int,
    known: float,
    space: _Workspace,
    quota: int,
) -> None:
    while quota > 0 and space.settled_below[0] < _nearer(space, source, known):
        settled_below, width = space.settled_below[0], space.width[0]
        horizon = settled_below + _BUCKETS_IN_NEAR_QUEUE * width
        _bring_near(space, horizon)
        num_waiting = space.num_near[0] + space.far.size[0]
        bucket_size = _take_bucket(space, settled_below + width, horizon)
        num_rescans = _scan_bucket(entering, delays, weighting, space, bucket_size)
        quota -= 1 + space.num_near[0] + bucket_size * (1 + len(delays) // len(space.distance))

        nearest = space.far.key[0] if space.far.size[0] > 0 else np.inf
        for place in range(space.num_near[0]):
            nearest = min(nearest, space.distance[space.near[place]])
        space.settled_below[0] = nearest
        if 4 * num_rescans > bucket_size:
            space.width[0] = width / 1.5
        elif 3 * bucket_size < num_waiting:
            space.width[0] = max(1.5 * width, (nearest - settled_below) / 2)


@inner
def _nearer(space: _Workspace, target: int, known: float) -> float:
    return known if target == NONE else min(known, space.distance[target])


@inner
def _bring_near(space: _Workspace, horizon: float) -> None:
    """Move the far vertices that have come within the horizon into the near queue."""
    while space.far.size[0] > 0 and space.far.key[0] <= horizon:
        distance = space.far.key[0]
        vertex = pop(space.far)
        if distance == space.distance[vertex] and not space.is_near[vertex]:
            space.is_near[vertex] = True
            space.near[space.num_near[0]] = vertex
            space.num_near[0] += 1


@inner
def _take_bucket(space: _Workspace, limit: float, horizon: float) -> int:
    """Move the near queue's vertices up to `limit` into the bucket, and return how many there are.

    Those past the horizon go to the heap, while it has room.
    """
    bucket_size, num_left = 0, 0
    for place in range(space.num_near[0]):
        vertex = space.near[place]
        distance = space.distance[vertex]
        if distance > horizon and space.far.size[0] < len(space.distance):
            space.is_near[vertex] = False
            push(space.far, distance, vertex)
            continue
        is_in_bucket = distance <= limit
        space.bucket[bucket_size] = space.near[num_left] = vertex
        bucket_size += int(is_in_bucket)
        num_left += int(not is_in_bucket)
    space.num_near[0] = num_left
    return bucket_size


@inner
def _scan_bucket(
    entering: Arcs,
    delays: Floats,
    weighting: Weighting,
    space: _Workspace,
    bucket_size: int,
) -> int:
    """Relax the arcs that enter the bucket. Return how many of its vertices were scanned before."""
    on_cost, on_risk, on_delay = weighting
    distance, num_scanned, num_near = space.distance, space.num_scanned[0], space.num_near[0]
    nowhere = len(distance)
    for place in range(bucket_size):
        first = entering.first[space.bucket[place]]
        prefetch(entering.neighbour, first)
        prefetch(entering.cost if on_cost > 0 else entering.risk, first)
    for place in range(bucket_size):
        head = space.bucket[place]
        space.scanned[num_scanned] = head
        num_scanned += int(not space.was_scanned[head])
        space.was_scanned[head], space.is_near[head] = True, False
        onward = distance[head]
        for entry in range(entering.first[head], entering.end[head]):
            # A search by one criterion leaves the others' arrays out of the cache.
            tail, through = entering.neighbour[entry], onward
            if on_cost > 0:
                through += on_cost * entering.cost[entry]
            if on_risk > 0:
                through += on_risk * entering.risk[entry]
            if on_delay > 0:
                through += on_delay * delays[entering.number[entry]]
            is_better = through < distance[tail]
            distance[tail] = min(through, distance[tail])
            space.next_entry[tail if is_better else nowhere] = entry
            space.near[num_near] = tail
            num_near += int(is_better > space.is_near[tail])
            space.is_near[tail] |= is_better
    num_rescans = bucket_size - (num_scanned - space.num_scanned[0])
    space.num_scanned[0], space.num_near[0] = num_scanned, num_near
    return num_rescans


@kernel
def _follow(
    exiting: Arcs,
    entering: Arcs,
    delays: Floats,
    next_entry: Ints,
    vertex: int,
    sink: int,
    arcs: Ints,
) -> tuple[float, float, float, int]:
    cost, risk, delay, length = 0.0, 0.0, 0.0, 0
    while vertex != sink:
        arc = entering.number[next_entry[vertex]]
        arcs[length] = arc
        cost, risk, delay = cost + exiting.cost[arc], risk + exiting.risk[arc], delay + delays[arc]
        vertex, length = exiting.neighbour[arc], length + 1
    return cost, risk, delay, length


@kernel
def _offsets(space: _Workspace, radius: float, vertices: Ints, offset: Floats) -> int:
    """List the vertices within the radius, and return how many there are."""
    size = 0
    for place in range(space.num_scanned[0]):
        vertices[size] = space.scanned[place]
        offset[size] = space.distance[vertices[size]] - radius
        size += int(offset[size] < 0)
    return size


@kernel
def _count_within(space: _Workspace, radius: float) -> int:
    size = 0
    for place in range(space.num_scanned[0]):
        size += int(space.distance[space.scanned[place]] < radius)
    return size


@kernel
def _reset(space: _Workspace) -> None:
    if _DENSE_SHARE * len(space.distance) < space.num_scanned[0]:
        for vertex in range(len(space.distance)):
            space.distance[vertex] = np.inf
            space.is_near[vertex] = space.was_scanned[vertex] = False
    else:
        for place in range(space.num_scanned[0]):
            vertex = space.scanned[place]
            space.distance[vertex] = np.inf
            space.is_near[vertex] = space.was_scanned[vertex] = False
        for place in range(space.num_near[0]):
            space.distance[space.near[place]] = np.inf
            space.is_near[space.near[place]] = False
        for place in range(space.far.size[0]):
            space.distance[space.far.item[place]] = np.inf
    space.num_scanned[0] = space.num_near[0] = space.far.size[0] = 0
