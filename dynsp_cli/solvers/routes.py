"""Routes: the paths that solvers find, with their totals in the graph's units."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.model.dominance import Margin, covering, strictly_non_dominated
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.structures.archive import Archive
from dynsp_cli.solvers.structures.labels import NONE, Labels, Tree
from dynsp_cli.solvers.structures.stores import count


class Route(NamedTuple):
    """`trace(end)` gives its arcs, as numbers of the graph's exiting arcs.

    Routes share their beginnings, so listing the arcs of all could take far more memory than the
    search did.
    """

    cost: float
    risk: float
    delay: float
    trace: Callable[[int], Ints]
    end: int = 0

    @property
    def arcs(self) -> Ints:
        return self.trace(self.end)


class Routes(Sequence[Route]):
    """Many routes as arrays, since a front may have more points than Python can list quickly.

    `totals` has rows for cost, risk and delay, or for a query's `Totals`. If routes may wait,
    `entries(end)` gives the time at which each arc is entered.
    """

    __slots__ = ("ends", "entries", "totals", "trace")

    def __init__(
        self,
        totals: Floats,
        trace: Callable[[int], Ints],
        ends: NDArray[Any],
        entries: Callable[[int], Floats] | None = None,
    ) -> None:
        self.totals, self.trace, self.ends, self.entries = totals, trace, ends, entries

    @classmethod
    def of(cls, routes: Sequence[Route]) -> "Routes":
        if isinstance(routes, Routes):
            return routes
        own = tuple(routes)
        totals = np.array([route[:3] for route in own], dtype=np.float64).reshape(-1, 3).T
        return cls(totals, lambda at: own[at].arcs, np.arange(len(own)))

    def __len__(self) -> int:
        return len(self.ends)

    def __iter__(self) -> Iterator[Route]:
        return map(Route._make, zip(*self.totals.tolist(), repeat(self.trace), self.ends.tolist()))

    def __getitem__(self, index: Any) -> Any:
        """A route, or for a slice or an array of places, those routes."""
        if isinstance(index, int):
            return Route._make([*self.totals[:, index].tolist(), self.trace, int(self.ends[index])])
        return Routes(self.totals[:, index], self.trace, self.ends[index], self.entries)

    def __add__(self, other: Sequence[Route]) -> "Routes":
        if not other:
            return self
        first, second = self, Routes.of(other)
        if not first:
            return second

        def either(name: str, at: int) -> Any:
            own, at = (first, at) if at < len(first) else (second, at - len(first))
            return getattr(own, name)(int(own.ends[at]))

        totals = np.concatenate([first.totals, second.totals], axis=1)
        entries = first.entries and partial(either, "entries")
        return Routes(totals, partial(either, "trace"), np.arange(totals.shape[1]), entries)

    def __radd__(self, other: Sequence[Route]) -> "Routes":
        return Routes.of(other) + self

    def walks(self) -> Iterator[Ints]:
        return map(self.trace, self.ends.tolist())

    def best(self) -> "Routes":
        """As `best_routes`."""
        cost, risk, delay = self.totals
        if len(cost) < 2 or ((cost[1:] > cost[:-1]) & (risk[1:] < risk[:-1])).all():
            return self
        order = np.lexsort((delay, risk, cost))
        least = np.minimum.accumulate(risk[order])
        return self[order[np.append(True, least[1:] < least[:-1])]]


class TieGraph(NamedTuple):
    """Step i leads from the state `tails[i]` to `heads[i]` along `arcs[i]`.

    All paths from `origin` to one of the first states, which are at the sink, have its `cost` and
    `risk`.
    """

    tails: Ints
    heads: Ints
    arcs: Ints
    num_states: int
    origin: int
    cost: Floats
    risk: Floats


def retraced(routes: Sequence[Route], change: Callable[[Ints], Ints]) -> Routes:
    """Routes whose arcs are changed when they are asked for."""
    own = Routes.of(routes)
    return Routes(own.totals, lambda end: change(own.trace(end)), own.ends)


def route_along(arcs: Ints, cost: float, risk: float, delay: float) -> Route:
    return Route(float(cost), float(risk), float(delay), lambda _: arcs)


def best_routes(routes: Sequence[Route]) -> Sequence[Route]:
    """The non-dominated routes, cheapest first. Of tied ones, the quickest is kept."""
    if isinstance(routes, Routes):
        return routes.best()
    return [routes[index] for index in strictly_non_dominated([route[:3] for route in routes])]


def quickest_of_ties(routes: Sequence[Route], margins: Sequence[Margin]) -> Sequence[Route]:
    """`best_routes`, where routes tie if they are within the margins of each other."""
    front = best_routes(routes)
    if not any(margin.share for margin in margins):
        return front
    if isinstance(front, Routes) and len(front) == len(routes):
        (cost, risk, _), (on_cost, on_risk) = front.totals, margins
        are_apart = cost[1:] - cost[:-1] > on_cost.share * np.maximum(cost[:-1], on_cost.floor)
        if (
            are_apart & (risk[:-1] - risk[1:] > on_risk.share * np.maximum(risk[1:], on_risk.floor))
        ).all():
            return front
    front = list(front)
    costs, risks = [route.cost for route in front], [route.risk for route in front]
    front = [front[at] for at in covering(costs, risks, margins)]
    most_costs = [margins[0].above(route.cost) for route in front]
    most_risks = [margins[1].above(route.risk) for route in front]
    for route in routes:
        at = bisect_left(most_costs, route.cost)
        if at < len(front) and route.risk <= most_risks[at] and route.delay < front[at].delay:
            front[at] = route
    return front


def without_loops(source: int, heads: Ints, arcs: Ints) -> Ints:
    """A walk, less the parts that return to a vertex."""
    ordered = heads.take(arcs)
    ordered.sort()
    if not (np.count_nonzero(ordered[1:] == ordered[:-1]) or np.count_nonzero(ordered == source)):
        return arcs
    vertices = np.append(source, heads[arcs])
    last_visit = {vertex: step for step, vertex in enumerate(vertices.tolist())}
    steps, step = [], last_visit[source]
    while step < len(arcs):
        steps.append(step)
        step = last_visit[vertices[step + 1]]
    return arcs[steps]


def routes_of(labels: Labels, ends: Ints) -> list[Route]:
    """The routes of some labels at the sink."""
    totals = np.array([labels.cost[ends], labels.risk[ends], labels.delay[ends]])
    return list(routes_in(Tree(labels.parent, labels.arc, labels.size), ends, totals))


def routes_in(tree: Tree, ends: Ints, totals: Floats) -> Routes:
    """They keep only the labels that lead to their ends."""
    # Only the pages that these labels reach are touched.
    parent, arc = np.empty((2, tree.size[0] + 1), dtype=np.int32)
    labels = np.array([ends, ends], dtype=np.int32)
    size = _copy_out(tree, labels[0], labels[1], Tree(parent, arc, count()))
    return Routes(totals, partial(traced, parent[:size].copy(), arc[:size].copy()), labels[1])


def archived_routes(archive: Archive, labels: Labels) -> list[Route]:
    """The routes of the points that are not seeds."""
    ends = archive.label[: archive.size[0]]
    return routes_of(labels, ends[ends != NONE])


def traced(parent: Ints, arc: Ints, label: int) -> Ints:
    arcs = np.empty(_trace(parent, arc, label, arc[:0]), dtype=np.int32)
    _trace(parent, arc, label, arcs)
    return arcs


@inner
def copy_ancestors(tree: Tree, ends: Ints, first_end: int, last_end: int, copy: Tree) -> int:
    """Copy the labels that some `ends` extend, and renumber those. Return the size `copy` needs.

    A label that has been copied is left with its new place, below NONE, as its arc.
    """
    size = copy.size[0]
    for index in range(first_end, last_end):
        label, first = ends[index], size
        while label != NONE and tree.arc[label] >= NONE:
            copy.arc[size], copy.parent[size] = tree.arc[label], size + 1
            tree.arc[label] = NONE - 1 - size
            label, size = tree.parent[label], size + 1
        if size > first:
            copy.parent[size - 1] = NONE if label == NONE else NONE - 1 - tree.arc[label]
        ends[index] = NONE - 1 - tree.arc[ends[index]]
    return size


@kernel
def _copy_out(tree: Tree, ends: Ints, new_ends: Ints, copy: Tree) -> int:
    """`copy_ancestors`, leaving the tree as it was. The `new_ends` begin as the `ends`."""
    size = copy_ancestors(tree, new_ends, 0, len(ends), copy)
    for index in range(len(ends)):
        label = ends[index]
        while label != NONE and tree.arc[label] < NONE:
            tree.arc[label], label = copy.arc[NONE - 1 - tree.arc[label]], tree.parent[label]
    return size


@kernel
def _trace(parent: Ints, arc: Ints, label: int, arcs: Ints) -> int:
    """Return the number of a label's arcs. If `arcs` is not empty, it has room for them."""
    length = 0
    while parent[label] != NONE:
        length += 1
        if len(arcs) > 0:
            arcs[len(arcs) - length] = arc[label]
        label = parent[label]
    return length
