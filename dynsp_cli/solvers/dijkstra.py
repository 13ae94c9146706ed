"""Dijkstra's algorithm backwards from the sink under one weighting, only as far as the source."""

from typing import NamedTuple

import numpy as np

from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.graph import Arcs
from dynsp_cli.solvers.heap import Heap, new_heap, pop, push
from dynsp_cli.solvers.jit import kernel
from dynsp_cli.solvers.limits import Count, count
from dynsp_cli.solvers.query import Query, Route

Weighting = tuple[float, float, float]
"""What one unit of cost, of risk and of delay weighs."""

BY_DELAY: Weighting = (0.0, 0.0, 1.0)


class Ball(NamedTuple):
    """The vertices nearer to the sink than `radius`, and how far inside each lies (below 0).

    All others are at least `radius` away. `route` is a lightest one, if the source was reached.
    """

    radius: float
    vertices: Ints
    depth: Floats
    route: Route | None


class _Workspace(NamedTuple):
    """Kept with the graph and cleaned vertex by vertex, so a short trip touches little of it."""

    distance: Floats
    next_arc: Ints
    settled: Ints
    num_settled: Count
    heap: Heap


def grow_ball(query: Query, weighting: Weighting, known: float = np.inf) -> Ball:
    """Search until the source is settled, or until no route can weigh less than `known`."""
    graph = query.graph
    try:
        space = graph.spare_workspaces.pop()
    except IndexError:
        next_arc, settled = np.empty((2, graph.num_vertices), dtype=np.int32)
        heap = new_heap(len(graph.no_delay) + 1)
        space = _Workspace(np.full(graph.num_vertices, np.inf), next_arc, settled, count(), heap)

    space.distance[query.sink] = 0.0
    push(space.heap, 0.0, query.sink)
    while not _settle(
        graph.entering, query.delay, weighting, query.source, known, space, query.limits.effort()
    ):
        pass

    radius, route = min(float(space.distance[query.source]), known), None
    if radius < known:
        arcs = np.empty(space.num_settled[0], dtype=np.int32)
        cost, risk, length = _follow(graph.exiting, space.next_arc, query.source, query.sink, arcs)
        route = Route(float(cost), float(risk), arcs[:length].copy())
    vertices = space.settled[: space.num_settled[0]].copy()
    depth = np.empty(len(vertices))
    _collect(space, radius, depth)
    graph.spare_workspaces.append(space)
    query.work["settled"] += len(vertices)
    return Ball(radius, vertices, depth, route)


@kernel
def _settle(
    entering: Arcs,
    delays: Floats,
    weighting: Weighting,
    source: int,
    known: float,
    space: _Workspace,
    effort: int,
) -> bool:
    """Return whether the search is over."""
    on_cost, on_risk, on_delay = weighting
    heap, distance = space.heap, space.distance
    while heap.size[0] > 0 and heap.key[0] < min(known, distance[source]):
        if effort <= 0:
            return False
        reached = heap.key[0]
        head = pop(heap)
        if reached > distance[head]:
            continue
        space.settled[space.num_settled[0]] = head
        space.num_settled[0] += 1
        for entry in range(entering.first[head], entering.first[head + 1]):
            effort -= 1
            through = reached + (on_cost * entering.cost[entry] + on_risk * entering.risk[entry])
            if on_delay > 0:
                through += on_delay * delays[entering.number[entry]]
            tail = entering.neighbour[entry]
            if through < distance[tail]:
                distance[tail] = through
                space.next_arc[tail] = entering.number[entry]
                push(heap, through, tail)
    return True


@kernel
def _follow(
    exiting: Arcs, next_arc: Ints, vertex: int, sink: int, arcs: Ints
) -> tuple[float, float, int]:
    cost, risk, length = 0.0, 0.0, 0
    while vertex != sink:
        arc = next_arc[vertex]
        arcs[length] = arc
        cost, risk, length = cost + exiting.cost[arc], risk + exiting.risk[arc], length + 1
        vertex = exiting.neighbour[arc]
    return cost, risk, length


@kernel
def _collect(space: _Workspace, radius: float, depth: Floats) -> None:
    """Read off the settled vertices' depths, and leave the workspace as new."""
    for place in range(space.num_settled[0]):
        depth[place] = space.distance[space.settled[place]] - radius
        space.distance[space.settled[place]] = np.inf
    for place in range(space.heap.size[0]):
        space.distance[space.heap.item[place]] = np.inf
    space.num_settled[0] = space.heap.size[0] = 0
