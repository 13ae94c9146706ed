"""Least weights from one root, and what many trips to it owe to each link.

The root is the trips' source or their sink. `outward` has the arcs by the vertex that is nearer
to it, and `inward` the same by the other. A weight is a cost with risk added at some worth.
"""

from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.graph.graph import Arcs
from dynsp_cli.solvers.structures.heap import Heap, new_heap, pop, push
from dynsp_cli.solvers.structures.labels import NONE

# A change of less than this share of a trip's weight is only rounding.
_NOISE = 1e-11


class Side(NamedTuple):
    """Arcs by vertex, each with its weight, and with its link or NONE."""

    arcs: Arcs
    weight: Floats
    link: Ints


class Tree(NamedTuple):
    """For each vertex: its least weight, the least risk with that, and its last arc and vertex."""

    weight: Floats
    risk: Floats
    arc: Ints
    parent: Ints
    heap: Heap


class Detour(NamedTuple):
    """A search's scratch. `weight` is infinite between searches, which list what they `touched`."""

    weight: Floats
    touched: Ints
    heap: Heap
    is_settled: Ints


class Links(NamedTuple):
    """The `inward` arcs of link i are at `places[first[i]:first[i + 1]]`, and leave `tails`.

    `saving` is what each of those arcs would weigh less without risk, and `most` what any path can
    save on a link.
    """

    first: Ints
    places: Ints
    tails: Ints
    saving: Floats
    most: Floats


def new_tree(side: Side) -> Tree:
    size = len(side.arcs.first)
    (weight, risk), (arc, parent) = np.empty((2, size)), np.empty((2, size), np.int32)
    return Tree(weight, risk, arc, parent, new_heap(len(side.weight) + 1))


def new_detour(side: Side) -> Detour:
    size = len(side.arcs.first)
    return Detour(
        np.full(size, np.inf),
        np.empty(size, np.int32),
        new_heap(2 * len(side.weight) + 1),
        np.zeros(size, np.int32),
    )


@kernel
def grow(side: Side, root: int, tree: Tree) -> None:
    """Dijkstra's algorithm. Of equal weights, the least risk wins."""
    arcs, heap = side.arcs, tree.heap
    for vertex in range(len(tree.weight)):
        tree.weight[vertex] = np.inf
    tree.weight[root], tree.risk[root], tree.parent[root] = 0.0, 0.0, NONE
    push(heap, 0.0, root)
    while heap.size[0] > 0:
        weight = heap.key[0]
        vertex = pop(heap)
        if weight > tree.weight[vertex]:
            continue
        for arc in range(arcs.first[vertex], arcs.end[vertex]):
            other, total = arcs.neighbour[arc], weight + side.weight[arc]
            if total > tree.weight[other]:
                continue
            risk = tree.risk[vertex] + arcs.risk[arc]
            if total < tree.weight[other] or (risk < tree.risk[other] and total < np.inf):
                # After a step of no weight, a vertex may have gone already with more risk.
                is_due = total < tree.weight[other] or total == weight
                tree.weight[other], tree.risk[other] = total, risk
                tree.arc[other], tree.parent[other] = arc, vertex
                if is_due and arcs.first[other] < arcs.end[other] and heap.size[0] < len(heap.key):
                    push(heap, total, other)


@kernel
def add_loads(tree: Tree, ends: Ints, volumes: Floats, loads: Floats) -> None:
    for trip in range(len(ends)):
        vertex = ends[trip]
        while tree.weight[vertex] < np.inf and tree.parent[vertex] != NONE:
            loads[tree.arc[vertex]] += volumes[trip]
            vertex = tree.parent[vertex]


@kernel
def add_losses(
    outward: Side,
    inward: Side,
    tree: Tree,
    end: int,
    volume: float,
    detour: Detour,
    is_done: Ints,
    stranded: Floats,
    change: Floats,
) -> None:
    """For one trip that has a path, without each of its links in turn. `is_done` is all 0."""
    vertex, least = end, tree.weight[end]
    while tree.parent[vertex] != NONE:
        link = outward.link[tree.arc[vertex]]
        if link != NONE and not is_done[link]:
            is_done[link], weight = 1, _without(inward, tree, end, link, detour)
            if weight == np.inf:
                stranded[link] += volume
            elif weight - least > _NOISE * least:
                change[link] += volume * (weight - least)
        vertex = tree.parent[vertex]
    vertex = end
    while tree.parent[vertex] != NONE:
        is_done[max(outward.link[tree.arc[vertex]], 0)], vertex = 0, tree.parent[vertex]


@inner
def _without(inward: Side, tree: Tree, end: int, link: int, detour: Detour) -> float:
    """A* towards the root. The tree's weights steer it, so it hardly strays from the detour."""
    arcs, (weights, touched, heap, is_settled) = inward.arcs, detour
    weights[end], touched[0], num_touched, found = 0.0, end, 1, np.inf
    push(heap, tree.weight[end], end)
    while heap.size[0] > 0:
        vertex = pop(heap)
        if tree.parent[vertex] == NONE:
            found = weights[vertex]
            break
        if is_settled[vertex]:
            continue
        is_settled[vertex] = 1
        for arc in range(arcs.first[vertex], arcs.end[vertex]):
            other, total = arcs.neighbour[arc], weights[vertex] + inward.weight[arc]
            is_better = total < weights[other] and not is_settled[other]
            if is_better and tree.weight[other] < np.inf and inward.link[arc] != link:
                num_touched = _touch(detour, num_touched, other, total)
                push(heap, total + tree.weight[other], other)
    _clear(detour, num_touched)
    return found


@kernel
def add_gains(
    inward: Side,
    links: Links,
    to_root: Floats,
    from_end: Floats,
    least: float,
    volume: float,
    detour: Detour,
    change: Floats,
) -> None:
    """For one trip that has a path of the `least` weight, with each link free of risk in turn.

    A path may take a link more than once, as round a dead end. So the gain spreads on from each of
    its arcs, for as long as it could still lead to a better path.
    """
    arcs, (weights, _, heap, _) = inward.arcs, detour
    for link in range(len(links.most)):
        best, num_touched = least, 0
        for place in range(links.first[link], links.first[link + 1]):
            arc = links.places[place]
            other = arcs.neighbour[arc]
            total = from_end[links.tails[place]] + (inward.weight[arc] - links.saving[arc])
            if _is_promising(total, other, weights, from_end, to_root, best + links.most[link]):
                num_touched = _touch(detour, num_touched, other, total)
                push(heap, total, other)
        while heap.size[0] > 0:
            weight = heap.key[0]
            vertex = pop(heap)
            best = min(best, weight + to_root[vertex])
            for arc in range(
                arcs.first[vertex], arcs.end[vertex] if weight <= weights[vertex] else 0
            ):
                saving = links.saving[arc] if inward.link[arc] == link else 0.0
                other, total = arcs.neighbour[arc], weight + (inward.weight[arc] - saving)
                if _is_promising(total, other, weights, from_end, to_root, best + links.most[link]):
                    num_touched = _touch(detour, num_touched, other, total)
                    push(heap, total, other)
        _clear(detour, num_touched)
        if least - best > _NOISE * least:
            change[link] += volume * (least - best)


@inner
def _is_promising(
    total: float, vertex: int, weights: Floats, from_end: Floats, to_root: Floats, most: float
) -> bool:
    is_better = total * (1 + _NOISE / 100) < min(weights[vertex], from_end[vertex])
    return is_better and total + to_root[vertex] < most


@inner
def _touch(detour: Detour, num_touched: int, vertex: int, weight: float) -> int:
    is_new, detour.weight[vertex] = detour.weight[vertex] == np.inf, weight
    if is_new:
        detour.touched[num_touched] = vertex
    return num_touched + int(is_new)


@inner
def _clear(detour: Detour, num_touched: int) -> None:
    detour.heap.size[0] = 0
    for place in range(num_touched):
        vertex = detour.touched[place]
        detour.weight[vertex], detour.is_settled[vertex] = np.inf, 0
