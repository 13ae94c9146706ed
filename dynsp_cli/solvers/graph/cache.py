"""All that is derived from a network and kept for as long as it lives."""

import threading
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from dynsp_cli.compiling.kernels import engine
from dynsp_cli.model.objectives import Total, sum_of
from dynsp_cli.model.whole_units import Units, in_whole_units
from dynsp_cli.network import HOPS, Floats, Ints, Network, open_arcs
from dynsp_cli.solvers.graph.graph import Criterion, Graph
from dynsp_cli.support.recent import Recent

T = TypeVar("T")

Order = tuple[Total, Total, Total]
"""Which criteria a solver is to see as cost, risk and delay. It minimises the first two."""

USUAL_ORDER: Order = ("cost", "risk", "delay")

# A few views are always kept, and more of a small network.
_LEAST_KEPT, _MOST_KEPT = 8, 128
_KEPT_ARCS = 4_000_000


class View(NamedTuple):
    """A graph with its first two criteria, and the third."""

    graph: Graph
    third: Criterion


class Cache:
    """The graph of a network in one direction, and what queries have made of it."""

    def __init__(self, network: Network, is_reversed: bool) -> None:
        self.graph = Graph.of(
            network, np.flatnonzero(open_arcs(network)).astype(np.int32), is_reversed
        )
        self.is_reversed = is_reversed
        self.has_risk = bool(self.graph.exiting.risk.any())
        self._delays = self.graph.steps.delays
        hops = {HOPS: np.broadcast_to(1.0, network.num_arcs)}
        self._sums = {
            sum_of(name): own for name, own in {**hops, **(network.amounts or {})}.items()
        }
        capacity = min(_LEAST_KEPT + _KEPT_ARCS // (network.num_arcs + 1), _MOST_KEPT)
        self._recent: Recent[Any] = Recent(capacity)
        self._lasting: dict[Hashable, Any] = {}

    def lasting(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._lasting:
            self._lasting.setdefault(key, make())  # Another thread may have been quicker.
        return self._lasting[key]

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        return self._recent.get(key, make)

    def view(
        self, column: int | None, order: Order = USUAL_ORDER, closed: Ints | None = None
    ) -> View:
        """With no `column`, the delays are left to the clock. `closed` has arcs of the network."""
        if closed is None:
            return self.kept((column, order), lambda: self.view_of(self.graph, column, order))
        graph, third = self.view(column, order)

        def close() -> Graph:
            is_closed = np.zeros(len(self._delays), dtype=np.bool_)
            is_closed[closed] = True
            return graph.without(np.flatnonzero(is_closed[graph.steps.row]))

        return View(self.kept((graph, closed.tobytes()), close), third)

    def view_of(self, graph: Graph, column: int | None, order: Order) -> View:
        delays = Criterion(graph.no_delay, Units())
        if column is not None and not graph.steps.delays[:, column].any():
            delays = Criterion(graph.no_delay, Units(is_whole=True))
        elif column is not None:
            values = graph.steps.delays[:, column].take(graph.steps.row)
            closed = np.flatnonzero(values == np.inf)
            values[closed] = 0.0
            graph, delays = graph.without(closed), Criterion(*in_whole_units(values))
        criteria = {"cost": graph.cost, "risk": graph.risk, "delay": delays}
        for total in set(order) - criteria.keys():
            # The question closes the arcs on which such an objective is infinite.
            values = _on_exiting_arcs(graph, self._sums[total])
            criteria[total] = Criterion(*in_whole_units(np.where(values < np.inf, values, 0.0)))
        first, second, third = (criteria[name] for name in order)
        return View(graph if order == USUAL_ORDER else graph.weighted(first, second), third)

    def criterion(self, total: Total) -> Criterion:
        """Any but the delay. A further column is infinite where it closes an arc."""

        def make() -> Criterion:
            values = _on_exiting_arcs(self.graph, self._sums[total])
            finite, units = in_whole_units(np.where(values < np.inf, values, 0.0))
            return Criterion(np.where(values < np.inf, finite, np.inf), units)

        own = {"cost": self.graph.cost, "risk": self.graph.risk}
        return own.get(total) or self.kept(("amounts", total), make)

    def least_delay(self, columns: Ints) -> Criterion:
        """Each arc's, in any of these periods."""

        def make() -> Criterion:
            least = self._delays[:, columns[0]].copy()
            for column in columns[1:].tolist():
                np.minimum(least, self._delays[:, column], out=least)
            return Criterion(least[self.graph.steps.row], Units())

        return self.kept(("least delay", columns.tobytes()), make)

    @cached_property
    def longest_last_delay(self) -> float:
        """No path takes longer in the last period. Infinite if none can be stuck there."""
        last = self._delays[:, -1].take(self.graph.steps.row)
        return float(last[last < np.inf].sum()) if (last == np.inf).any() else np.inf


def _on_exiting_arcs(graph: Graph, of_arcs: Floats) -> Floats:
    """Pauses and visits take none of a further column."""
    steps = graph.steps
    return np.append(of_arcs, np.zeros(len(steps.cost) - steps.num_arcs))[steps.row]


_caches: WeakKeyDictionary[Network, dict[bool, Cache]] = WeakKeyDictionary()
_lock = threading.Lock()


def cache_of(network: Network, is_reversed: bool = False) -> Cache:
    engine.expect(network.num_arcs)
    with _lock:
        ways = _caches.setdefault(network, {})
        if is_reversed not in ways:
            ways[is_reversed] = Cache(network, is_reversed)
        return ways[is_reversed]
