"""Trips without limits or a clock, which share a tree of best paths for each source or sink."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.compiling.kernels import engine
from dynsp_cli.network import Floats, Ints
from dynsp_cli.planning.trips import Trips
from dynsp_cli.questions.question import Question
from dynsp_cli.solvers.graph.cache import USUAL_ORDER
from dynsp_cli.solvers.graph.transformations import group_by
from dynsp_cli.solvers.registry import DEFAULT_SOLVER
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.trees import (
    Links,
    Side,
    Tree,
    add_gains,
    add_loads,
    add_losses,
    grow,
    new_detour,
    new_tree,
)
from dynsp_cli.streets.nearest import NO_NODE

# A path takes an arc again only to end on it, or to escape a restriction through it.
_MOST_PASSES = 3


def suits_trees(question: Question) -> bool:
    start = question.starts[0]
    is_limited = question.limits_at(start) or question.column_limits
    is_plain = question.solver == DEFAULT_SOLVER and question.time_limit is None
    return is_plain and not (is_limited or question.has_clock or start.picks)


class Forest:
    """Weights are in the units of the graph's costs, in which equal sums are equal."""

    def __init__(self, trips: Trips, progress: Callable[[int, int], None] | None) -> None:
        self._question = question = trips.questions[0]
        self._graph = graph = question.view_at(question.starts[0], USUAL_ORDER).graph
        self._progress, self._scale = progress, graph.cost.units.scale
        nodes, volumes = trips.nodes, trips.table.volumes
        is_lost = nodes[:, 0] == NO_NODE
        is_lost |= np.isin(nodes, question.closures.nodes if question.closures else ()).any(axis=1)
        moves = ~is_lost & ((nodes[:, 0] != nodes[:, 1]) | bool(question.network.stops))
        self._unserved, self._volumes = float(volumes[is_lost].sum()), volumes[moves]
        ends = [
            (own if vertex is None else vertex[own]).astype(np.int32)
            for own, vertex in zip(nodes[moves].T, graph.transformation[:2], strict=True)
        ]
        way = 1 if len(np.unique(ends[0])) <= len(np.unique(ends[1])) else -1
        self._roots, self._ends = ends[::way]
        self._arcs = (graph.exiting, graph.entering)[::way]
        self._saving = graph.risk.values * (
            (question.worth or 0) * self._scale / graph.risk.units.scale
        )
        landing, rows = question.landing, graph.steps.row
        self._is_link = rows < graph.steps.num_arcs
        self._whole_arcs = landing.course(rows[self._is_link]).arcs
        engine.expect(len(np.unique(self._roots)) * len(rows))

    def loads(self) -> tuple[Floats, float]:
        """On each arc of the whole network; and the volume that has no path."""
        outward = self._sides(np.zeros(self._question.landing.whole.num_arcs, np.int32))[0]
        tree, loads = new_tree(outward), np.zeros(len(outward.weight))
        for own in self._groups(outward, tree):
            add_loads(tree, self._ends[own], self._volumes[own], loads)
        return self._on_whole_arcs(loads, outward), self._unserved

    def changes(self, link_of: Ints, improves: bool) -> tuple[Floats, Floats, Floats, float]:
        """Each link's load, the volume that it strands and its change; and that without a path."""
        (outward, inward), size = self._sides(link_of), link_of.max(initial=0) + 1
        tree, own_tree, detour = new_tree(outward), new_tree(inward), new_detour(inward)
        (stranded, change), is_done = np.zeros((2, size)), np.zeros(size, np.int32)
        links, used = self._links(inward, link_of, size), np.zeros(len(outward.weight))
        for own in self._groups(outward, tree):
            ends, trip = np.unique(self._ends[own], return_inverse=True)
            add_loads(tree, ends, np.ones(len(ends)), used)
            volumes = np.bincount(trip, self._volumes[own]).tolist()
            for end, volume in zip(ends.tolist(), volumes, strict=True):
                if improves:
                    grow(inward, end, own_tree)
                    weights = tree.weight, own_tree.weight, float(tree.weight[end])
                    add_gains(inward, links, *weights, volume, detour, change)
                else:
                    add_losses(
                        outward, inward, tree, end, volume, detour, is_done, stranded, change
                    )
        is_used = np.bincount(link_of, self._on_whole_arcs(used, outward), size).astype(np.float64)
        return is_used, stranded, change / self._scale, self._unserved

    def _sides(self, link_of: Ints) -> list[Side]:
        graph, link = self._graph, np.full(len(self._saving), NONE, np.int32)
        link[self._is_link] = link_of[self._whole_arcs]
        is_closed = graph.exiting.neighbour == graph.nowhere
        weight = np.where(is_closed, np.inf, graph.cost.values + self._saving)
        return [Side(arcs, weight[arcs.number], link[arcs.number]) for arcs in self._arcs]

    def _links(self, inward: Side, link_of: Ints, size: int) -> Links:
        arcs, saving = inward.arcs, self._saving[inward.arcs.number]
        risky = np.flatnonzero((inward.link != NONE) & (saving > 0)).astype(np.int32)
        first, order = group_by(inward.link[risky], size)
        tails = np.repeat(np.arange(len(arcs.first), dtype=np.int32), arcs.end - arcs.first)
        risks = np.nan_to_num(self._question.landing.whole.risk, posinf=0)
        most = (
            _MOST_PASSES
            * (self._question.worth or 0)
            * self._scale
            * np.bincount(link_of, risks, size)
        )
        return Links(first, risky[order], tails[risky[order]], saving, most.astype(np.float64))

    def _groups(self, outward: Side, tree: Tree) -> Iterator[NDArray[np.intp]]:
        """For each root, the trips that have a path, once the `tree` has grown from it."""
        order = np.argsort(self._roots, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self._roots[order])) + 1)
        for done, own in enumerate(groups if len(order) else ()):
            if self._progress is not None:
                self._progress(done, len(groups))
            grow(outward, int(self._roots[own[0]]), tree)
            has_path = tree.weight[self._ends[own]] < np.inf
            self._unserved += float(self._volumes[own[~has_path]].sum())
            yield own[has_path]

    def _on_whole_arcs(self, values: Floats, side: Side) -> Floats:
        exiting = np.zeros(len(values))
        exiting[side.arcs.number] = values
        size = self._question.landing.whole.num_arcs
        return np.bincount(self._whole_arcs, exiting[self._is_link], size).astype(np.float64)
