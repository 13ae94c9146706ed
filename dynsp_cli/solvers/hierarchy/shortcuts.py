"""Exact shortcuts round the bottom of the elimination tree, where most vertices are.

Each way through a low vertex becomes one arc between two of its upper neighbours, unless a parallel
one dominates it. So every path on a front has a form that climbs from the source, crosses the core
of other vertices, and descends to the sink. A search need not enter any other low vertex.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.model.dominance import Margin
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.graph.graph import Arcs, Criterion, Graph
from dynsp_cli.solvers.graph.transformations import Halves, unpacked
from dynsp_cli.solvers.hierarchy.order import Order
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.routes import without_loops
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.structures.stores import Count, count
from dynsp_cli.solvers.structures.ties import is_tied

# A vertex with more upper neighbours, or more ways through it, stays in the core. The long trips of
# a large map repay more shortcuts. Where no lanes filter the arcs, fewer are better.
_MOST, _MOST_IF_LARGE, _MOST_WITHOUT_LANES = (12, 300), (24, 800), (6, 50)
_LEAST_LARGE_ARCS = 100_000
_MOST_PER_ARC = 10
_UP, _DOWN = range(2)


class Shortcuts(NamedTuple):
    """Those of v are `first[v]` up to `first[v + 1]`. `number` is the place among the `Halves`."""

    first: Ints
    neighbour: Ints
    number: Ints
    totals: Floats


class Contracted(NamedTuple):
    """`leaving` has all arcs but those down to a low vertex. `descending` has all down, by head."""

    is_low: NDArray[np.bool_]
    leaving: Shortcuts
    descending: Shortcuts
    halves: Halves


class _Pool(NamedTuple):
    """The graph's own arcs, and then the shortcuts. Those along one edge, one way, form a chain."""

    totals: Floats
    halves: Halves
    following: Ints
    newest: Ints
    size: Count
    num_chained: Count
    keeps_ties: bool
    margins: tuple[Margin, Margin]


def contracted(query: Query, order: Order) -> Contracted:
    """In all the query's criteria."""
    graph, exiting, num_totals = query.graph, query.graph.exiting, len(query.criteria)
    room = _MOST_PER_ARC * len(exiting.neighbour)
    most = _MOST_IF_LARGE if len(exiting.neighbour) >= _LEAST_LARGE_ARCS else _MOST
    most = most if query.has_two_totals else _MOST_WITHOUT_LANES
    pool = _Pool(
        np.empty((room, num_totals)),
        Halves(*np.empty((3, room), np.int32)),
        np.empty(room, np.int32),
        np.full((len(order.upper), 2), NONE, np.int32),
        count(len(exiting.neighbour)),
        count(),
        query.wanted.keeps_ties and query.has_two_totals,
        graph.margins,
    )
    is_low, done = np.ones(graph.num_vertices, np.bool_), 0
    for total, criterion in enumerate(query.criteria):
        pool.totals[: len(criterion.values), total] = criterion.values
    _chain_arcs(exiting, graph.nowhere, order, pool)
    while done < len(is_low):
        done = _contract(order, pool, most, is_low, done, query.limits.quota())
    size, sides = int(pool.num_chained[0]), []
    for _ in range(2):
        first, (neighbour, number) = np.zeros_like(order.first_upper), np.empty((2, size), np.int32)
        sides.append(Shortcuts(first, neighbour, number, np.empty((size, num_totals))))
    _lay_out(order, pool, is_low, sides[0], sides[1])
    return Contracted(is_low, sides[0], sides[1], pool.halves)


def lifting(halves: Halves, graph: Graph, cost: Criterion) -> Callable[[Ints], Ints]:
    """From a route's shortcuts to the graph's own arcs. The `cost` is one of its objectives."""
    exiting = graph.exiting
    if cost.units.is_whole and cost.values.all():
        return partial(unpacked, halves)

    def lift(shortcuts: Ints) -> Ints:
        """Two shortcuts may pass the same vertex, since a loop may add nothing to the cost."""
        arcs = unpacked(halves, shortcuts)
        return without_loops(
            int(exiting.end.searchsorted(arcs[0], "right")), exiting.neighbour, arcs
        )

    return lift


@kernel
def _chain_arcs(exiting: Arcs, nowhere: int, order: Order, pool: _Pool) -> None:
    halves = pool.halves
    for vertex in range(nowhere):
        for arc in range(exiting.first[vertex], exiting.end[vertex]):
            halves.left[arc], halves.right[arc], halves.length[arc] = NONE, NONE, 1
            tail, head = order.rank[vertex], order.rank[exiting.neighbour[arc]]
            if exiting.neighbour[arc] != nowhere and tail != head:
                _offer(pool, _edge_between(order, tail, head), int(tail > head), arc)


@kernel
def _contract(
    order: Order,
    pool: _Pool,
    most: tuple[int, int],
    is_low: NDArray[np.bool_],
    done: int,
    quota: int,
) -> int:
    """Return how many vertices have been decided."""
    most_degree, most_ways = most
    while done < len(is_low) and quota > 0:
        first, end = order.first_upper[done], order.first_upper[done + 1]
        num_ways = most_ways + 1
        if is_low[done] and end - first <= most_degree:
            num_ways = _num_arcs(pool, first, end, _DOWN) * _num_arcs(pool, first, end, _UP)
        if num_ways <= min(most_ways, len(pool.following) - pool.size[0]):
            for lower in range(first, end):
                for higher in range(lower + 1, end):
                    edge = _edge_between(order, order.upper[lower], order.upper[higher])
                    _join(pool, lower, higher, edge, _UP)
                    _join(pool, higher, lower, edge, _DOWN)
        else:
            is_low[done] = False
            if order.parent[done] != NONE:
                is_low[order.parent[done]] = False
        done, quota = done + 1, quota - 8 * min(num_ways, most_ways)
    return done


@inner
def _edge_between(order: Order, one: int, other: int) -> int:
    edge = order.first_upper[min(one, other)]
    while order.upper[edge] != max(one, other):
        edge += 1
    return edge


@inner
def _num_arcs(pool: _Pool, first_edge: int, end_edge: int, way: int) -> int:
    size = 0
    for edge in range(first_edge, end_edge):
        arc = pool.newest[edge, way]
        while arc != NONE:
            size, arc = size + 1, pool.following[arc]
    return size


@inner
def _join(pool: _Pool, edge_in: int, edge_out: int, edge: int, way: int) -> None:
    """Offer each arc down `edge_in`, followed by each arc up `edge_out`."""
    halves, totals, left = pool.halves, pool.totals, pool.newest[edge_in, _DOWN]
    while left != NONE:
        right = pool.newest[edge_out, _UP]
        while right != NONE:
            arc = pool.size[0]
            for total in range(totals.shape[1]):
                totals[arc, total] = totals[left, total] + totals[right, total]
            if _offer(pool, edge, way, arc):
                halves.left[arc], halves.right[arc], pool.size[0] = left, right, arc + 1
                halves.length[arc] = halves.length[left] + halves.length[right]
            right = pool.following[right]
        left = pool.following[left]


@inner
def _offer(pool: _Pool, edge: int, way: int, arc: int) -> bool:
    """Chain it in place of those that it beats, unless one beats it. Return whether it is in."""
    before, rival = NONE, pool.newest[edge, way]
    while rival != NONE:
        if _beats(pool, rival, arc):
            return False
        if not _beats(pool, arc, rival):
            before = rival
        else:
            pool.num_chained[0] -= 1
            if before == NONE:
                pool.newest[edge, way] = pool.following[rival]
            else:
                pool.following[before] = pool.following[rival]
        rival = pool.following[rival]
    pool.following[arc], pool.newest[edge, way] = pool.newest[edge, way], arc
    pool.num_chained[0] += 1
    return True


@inner
def _beats(pool: _Pool, arc: int, other: int) -> bool:
    totals = pool.totals
    own, others = (totals[arc, 0], totals[arc, 1]), (totals[other, 0], totals[other, 1])
    is_no_worse = (own[0] <= others[0]) & (own[1] <= others[1])
    for total in range(2, totals.shape[1] if is_no_worse else 0):
        if totals[arc, total] > totals[other, total]:
            return False
    return is_no_worse and not (pool.keeps_ties and is_tied(pool.margins, own, others))


@kernel
def _lay_out(
    order: Order, pool: _Pool, is_low: NDArray[np.bool_], leaving: Shortcuts, descending: Shortcuts
) -> None:
    for vertex in range(len(is_low)):
        leaving.first[vertex + 1] = leaving.first[vertex]
        descending.first[vertex + 1] = descending.first[vertex]
        for edge in range(order.first_upper[vertex], order.first_upper[vertex + 1]):
            _copy_chain(pool, pool.newest[edge, _UP], leaving, vertex, order.upper[edge])
            _copy_chain(pool, pool.newest[edge, _DOWN], descending, vertex, order.upper[edge])
        for at in range(order.first_lower[vertex], order.first_lower[vertex + 1]):
            if not is_low[order.lower[at]]:
                newest = pool.newest[order.lower_edge[at], _DOWN]
                _copy_chain(pool, newest, leaving, vertex, order.lower[at])


@inner
def _copy_chain(pool: _Pool, arc: int, target: Shortcuts, vertex: int, neighbour: int) -> None:
    while arc != NONE:
        place = target.first[vertex + 1]
        target.neighbour[place], target.number[place] = neighbour, arc
        for total in range(pool.totals.shape[1]):
            target.totals[place, total] = pool.totals[arc, total]
        target.first[vertex + 1], arc = place + 1, pool.following[arc]
