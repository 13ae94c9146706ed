"""When a graph gets a hierarchy: once its searches have cost about as much as building one does.

Work is counted in vertices bounded and labels extended. A table of trips goes by its `Forecast`
instead of its past, so that a row is searched alike by whichever job gets it, and whenever.
"""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass

from dynsp_cli.solvers.bounded.lane_search import Searches
from dynsp_cli.solvers.bounded.tuning import Tuning
from dynsp_cli.solvers.hierarchy.core import Core
from dynsp_cli.solvers.hierarchy.customization import customized, thinned
from dynsp_cli.solvers.hierarchy.order import Order, order_of
from dynsp_cli.solvers.query import Query
from dynsp_cli.support.recent import Recent

_WORK_PER_MICROSECOND = 15
# A network keeps two hierarchies, and more of them while their arcs are within this.
_KEPT_ARCS = 250_000


def vertices_searched(work: Mapping[str, int]) -> int:
    return work.get("bounds", 0) + work.get("expanded", 0)


def account_of(query: Query, tuning: Tuning) -> "Account":
    """Queries share one if they have the same graph and totals, and so the same shortcuts."""
    kind = query.wanted.keeps_ties if query.has_two_totals else query.criteria
    return query.cache.kept((query.graph, kind, tuning), lambda: Account(query, tuning))


class _Shared:
    """What all accounts of a network share. Closures and weights do not change the order."""

    def __init__(self, num_arcs: int) -> None:
        self.lock = threading.Lock()
        self.order: Order | None = None
        self.fills_in = False
        self.built: Recent[_Holding] = Recent(2 + _KEPT_ARCS // (num_arcs + 1000), _Holding.drop)


@dataclass(eq=False)
class _Holding:
    """What an account has paid in, and what that has bought."""

    work: float = 0.0
    num_trips: int = 0
    bought: Searches | Core | None = None
    is_thinned: bool = False
    num_drops: int = 0

    def drop(self) -> None:
        """It must be earned again, and more dearly, or too many would keep evicting each other."""
        self.work, self.num_trips, self.bought, self.num_drops = 0.0, 0, None, self.num_drops + 1


class Account:
    """For two totals it buys the `Searches` of a hierarchy with lanes, and for more a `Core`."""

    def __init__(self, query: Query, tuning: Tuning) -> None:
        self._tuning, self._num_arcs = tuning, len(query.delay)
        self._has_lanes = query.has_two_totals
        self._shared = query.cache.lasting(tuning, lambda: _Shared(self._num_arcs))
        self._own = _Holding()

    def pay_in(self, work: float) -> None:
        """That of one search of the whole graph."""
        self._own.work += self._saving(work)

    def earned(self, query: Query, work_at_stake: float = 0.0) -> Searches | Core | None:
        """`work_at_stake` is what this query would go on to cost without it."""
        own, shared, bought = self._own, self._shared, self._own.bought
        work, num_trips = own.work if bought is None else math.inf, own.num_trips
        if query.forecast is not None and not own.num_drops:
            num_trips, work_per_trip = query.forecast
            work = num_trips * self._saving(work_per_trip)
        elif self._has_lanes and not work:  # A lone trip's hull is as quick, in far less memory.
            work_at_stake = 0.0
        work, is_thinned = work + work_at_stake, num_trips >= self._tuning.thinning_trips
        if work < self.price() or shared.fills_in:
            return None
        is_due = bought is None or (self._has_lanes and is_thinned and not own.is_thinned)
        if is_due and query.limits.can_spare(self.price() / _WORK_PER_MICROSECOND):
            with shared.lock:
                bought = self._buy(query, work, is_thinned)
        if bought is not None:
            own.num_trips += 1
            shared.built.get(own, lambda: own)
        return bought

    def _saving(self, work: float) -> float:
        """The hierarchy's own work on a trip grows with the root of the graph's size."""
        return max(work - self._tuning.aiming_work * math.sqrt(self._num_arcs), 0.0)

    def price(self) -> float:
        tuning, order = self._tuning, self._shared.order
        price = tuning.least_work + tuning.work_per_arc * self._num_arcs
        if self._has_lanes and order is not None:
            price += tuning.work_per_triangle * order.num_triangles
        return price * 4**self._own.num_drops

    def _buy(self, query: Query, work: float, is_thinned: bool) -> Searches | Core | None:
        tuning, shared, own, bought = self._tuning, self._shared, self._own, self._own.bought
        if shared.order is None and not shared.fills_in:
            most_edges = tuning.spare_edges + int(tuning.edges_per_arc * self._num_arcs)
            most_steps = tuning.triangles_per_edge * most_edges
            shared.order = order_of(query.cache.graph, most_edges, most_steps, query.limits)
            shared.fills_in = shared.order is None
        if shared.order is None or work < self.price():
            return None
        if bought is None and self._has_lanes:
            bought, own.is_thinned = Searches(customized(query, shared.order), query.graph), False
        if isinstance(bought, Searches) and is_thinned and not own.is_thinned:
            bought = Searches(thinned(bought.hierarchy, query.limits), query.graph)
            own.is_thinned = True
        own.bought = bought = bought or Core(query, shared.order)
        return bought
