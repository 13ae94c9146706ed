"""What is left of a graph for one trip, with the low vertices contracted."""

from collections.abc import Callable, Iterator

import numpy as np

from dynsp_cli.network import Ints
from dynsp_cli.solvers.graph.graph import Criterion, Graph, arcs_both_ways
from dynsp_cli.solvers.graph.transformations import Transformation, group_by
from dynsp_cli.solvers.hierarchy.order import Order
from dynsp_cli.solvers.hierarchy.shortcuts import contracted, lifting
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.structures.labels import NONE


class Core:
    """For queries with more than two totals."""

    def __init__(self, query: Query, order: Order) -> None:
        self._order, self._arcs = order, contracted(query, order)
        self._lift = lifting(self._arcs.halves, query.graph, query.criteria[0])
        is_low, leaving = self._arcs[:2]
        tails = np.repeat(np.arange(len(is_low), dtype=np.int32), np.diff(leaving.first))
        rows = np.flatnonzero(~is_low[tails])
        self._own = tails[rows], leaving.neighbour[rows], leaving.number[rows], leaving.totals[rows]

    def posed(self, query: Query, memo: Memo) -> tuple[Query, Callable[[Ints], Ints]]:
        """The query on the core with its ends attached, and what gives a route's arcs back."""
        (is_low, leaving, descending, _), parts = self._arcs, [self._own]
        source, sink = self._order.rank[[query.source, query.sink]].tolist()
        is_kept = ~is_low
        for end, arcs in (source, leaving), (sink, descending):
            for vertex in self._low_ancestors(end):
                rows, is_kept[vertex] = slice(*arcs.first[vertex : vertex + 2]), True
                far = arcs.neighbour[rows]
                near = np.full_like(far, vertex)
                ends = (near, far) if arcs is leaving else (far, near)
                parts.append((*ends, arcs.number[rows], arcs.totals[rows]))
        tails, heads, numbers, totals = map(np.concatenate, zip(*parts, strict=True))
        place = np.cumsum(is_kept, dtype=np.int32) - 1
        first, order = group_by(place[tails], place[-1] + 2)
        columns, numbers = zip(totals[order].T.copy(), query.criteria, strict=True), numbers[order]
        criteria = tuple(Criterion(values, each.units) for values, each in columns)
        cost, risk = criteria[:2]
        sides = arcs_both_ways(
            place[tails[order]], place[heads[order]], cost.values, risk.values, first
        )
        own = query._replace(
            graph=Graph(*sides, cost, risk, Transformation()),
            third=criteria[-1],
            memo=memo,
            totals=query.totals and query.totals._replace(criteria=criteria),
        )
        own = own._replace(source=int(place[source]), sink=int(place[sink]))
        return own, lambda arcs: self._lift(numbers[arcs])

    def _low_ancestors(self, vertex: int) -> Iterator[int]:
        while vertex != NONE and self._arcs.is_low[vertex]:
            yield vertex
            vertex = int(self._order.parent[vertex])
