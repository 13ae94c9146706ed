"""The least of each total from every vertex to the sink."""

from collections.abc import Sequence

import numpy as np

from dynsp_cli.network import Floats
from dynsp_cli.solvers.bounds.backward_search import BY_DELAY, Search
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.structures.stores import claim_memory
from dynsp_cli.solvers.totals import Totals

# The paths of a front stray past the source's own distance from the sink.
_STRETCH = 1.5


class Bounds:
    """Exact round a short trip, and elsewhere once `complete`. They last as `owner` does."""

    def __init__(self, query: Query, totals: Totals, owner: Memo) -> None:
        self._query, self._totals = query, totals
        self._searches: dict[int, tuple[Query, Search]] = {}
        self.has_path = True
        for at, criterion in enumerate(totals.criteria):
            if at < totals.num_minimised or totals.most[at] < np.inf:
                own = query._replace(third=criterion, budget=0.0)
                search = Search(own, query.graph.entering, BY_DELAY, query.sink, owner)
                least = search.reach(own, query.source)
                if least == np.inf or least > totals.most[at]:
                    self.has_path = False
                    return
                search.settle(own, _STRETCH * least)
                self._searches[at] = own, search
        self.num_scanned = max(search.num_scanned for _, search in self._searches.values())

    def complete(self) -> None:
        for at, (own, search) in self._searches.items():
            search.settle(own, 2 * self._totals.most[at] + 1)

    def most_key(self) -> float:
        """Of the first objective, the most that the best path in any total has."""
        values = self._totals.criteria[0].values
        return max(
            float(values[each.route(own).arcs].sum()) for own, each in self._searches.values()
        )

    def table(self, order: Sequence[int]) -> Floats:
        """A row for each vertex, with the totals in this order."""
        graph = self._query.graph
        claim_memory(8 * graph.num_vertices * len(order))
        table = np.zeros((graph.num_vertices, len(order)))
        for place, at in enumerate(order):
            if at in self._searches:
                search = self._searches[at][1]
                np.minimum(search.distance, search.radius, out=table[:, place])
        table[graph.nowhere] = np.inf
        return table
