"""Searching a hierarchy for one trip or for many, with routes in the graph's own arcs."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.model.dominance import Margin
from dynsp_cli.network import Ints
from dynsp_cli.solvers.bounded.ties import TiedPaths, lifted
from dynsp_cli.solvers.graph.graph import Graph
from dynsp_cli.solvers.hierarchy import batches
from dynsp_cli.solvers.hierarchy.band import terms_of
from dynsp_cli.solvers.hierarchy.batches import EXPANDED, Batch, Gathered, new_batch
from dynsp_cli.solvers.hierarchy.customization import Hierarchy
from dynsp_cli.solvers.hierarchy.search import Growing, new_growing, new_space
from dynsp_cli.solvers.hierarchy.shortcuts import lifting
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.query import Outcome, Query
from dynsp_cli.solvers.routes import Routes, retraced, routes_in, traced
from dynsp_cli.solvers.structures.labels import Tree, new_labels
from dynsp_cli.solvers.structures.stores import Buffers, count

# A completion's totals are low by about 5e-7 for each sum deep that it is, and few are 400 deep.
SLACKS = 2.0**-12, 2.0**-6
WORK = "bounds", "labels", "expanded"

_MOST_GROUPS = 128
_MOST_BUCKETS = 2**16
_MOST_KEPT_LABELS = 2**22
_FIRST_FOREST = 2**14


class Searches:
    """A hierarchy, and the memory of the searches that have used it."""

    def __init__(self, hierarchy: Hierarchy, graph: Graph) -> None:
        self.hierarchy, self._graph, self._spare = hierarchy, graph, Buffers()

    def one_for(self, owner: Memo) -> "LaneSearch":
        """It lasts until its `owner` is closed."""
        return owner.borrow(
            self._spare, LaneSearch, partial(LaneSearch, self.hierarchy, self._graph)
        )


class LaneSearch:
    """It keeps no query, through which the network's cache would refer to itself."""

    def __init__(self, hierarchy: Hierarchy, graph: Graph) -> None:
        num_arcs, halves = len(graph.no_delay), hierarchy.arcs.halves
        num_groups = min(math.isqrt(num_arcs) * 2 // 3 + 2, _MOST_GROUPS)
        self._hierarchy = hierarchy
        self._space = new_space(hierarchy, num_groups, min(256 + num_arcs, _MOST_BUCKETS))
        self._growing = new_growing()
        parent, arc = np.empty((2, _FIRST_FOREST), np.int32)
        self._gathered = Gathered(new_labels(), Tree(parent, arc, count()))
        self._lift = lifting(halves, graph, graph.cost)
        self.complete_below = 0.0
        """Its routes cover all wanted points that are cheaper. At its end, that should be all."""

    def begin(self, query: Query, slack: float) -> None:
        ends = np.array([[query.source, query.sink]], np.int32)
        self._start(query, slack, new_batch(ends, False, query.graph.margins))

    def run(self, query: Query, allowed: float, time_share: float = np.inf) -> bool:
        """Return whether it ended within the `allowed` expansions and share of a time limit."""
        limits, work, batch = query.limits, query.work, self._batch
        while True:
            before = batch.counts[0, 1:].tolist()
            self._advance(limits, int(min(limits.quota(work["labels"]), 16 * allowed)))
            for name, old, new in zip(WORK, before, batch.counts[0, 1:].tolist(), strict=True):
                work[name] += new - old
            is_stopped = batch.counts[0, EXPANDED] >= allowed or limits.share_spent > time_share
            if batch.num_done[0] or is_stopped:
                return bool(batch.num_done[0])

    def outcome(self) -> Outcome:
        _, tree, ends, ties = self._growing
        size = ends.size[0] * self._batch.num_begun[0]
        labels, totals = ends.parent[:size], np.array([each[:size] for each in ends[:3]])
        routes = retraced(routes_in(tree, labels, totals), self._lift)
        if not self._terms.wanted.keeps_ties:
            return Outcome(routes)
        graphs = TiedPaths(tree, ties).graphs(labels, totals[0], totals[1])
        halves = self._hierarchy.arcs.halves
        return Outcome(routes, ties=tuple(lifted(each, halves) for each in graphs))

    def plain_fronts(
        self, query: Query, ends: Ints, margins: tuple[Margin, Margin]
    ) -> tuple[Routes, NDArray[np.int64]]:
        """The routes of the plain ones among these trips, in order, and the `Batch.counts`."""
        self._start(query, SLACKS[0], batch := new_batch(ends, True, margins))
        self._gathered.points.size[0] = self._gathered.forest.size[0] = 0
        while batch.num_done[0] < len(ends):
            self._advance(query.limits, query.limits.quota())
        points, forest = self._gathered
        cost, risk, delay, labels = (each[: points.size[0]] for each in points[:4])
        parent, arc = (each[: forest.size[0]].copy() for each in forest[:2])
        routes = Routes(np.array([cost, risk, delay]), partial(traced, parent, arc), labels.copy())
        return retraced(routes, self._lift), batch.counts

    def _start(self, query: Query, slack: float, batch: Batch) -> None:
        self._terms = terms_of(query, self._hierarchy.lanes, slack)
        self._batch, self.complete_below = batch, 0.0
        query.work["lanes"] += 1
        if len(self._growing.tree.arc) > _MOST_KEPT_LABELS:
            self._growing = new_growing()

    def _advance(self, limits: Limits, quota: int) -> None:
        batch, growing, (points, forest) = self._batch, self._growing, self._gathered
        if batch.num_begun[0] > batch.num_done[0]:
            needed = int(self._space.most_steps[0]), 1, 1, 1
            self._growing = Growing._make(map(limits.with_room, growing, needed))
            if batch.gathers:
                self._gathered = Gathered(
                    limits.with_room(points, growing.ends.size[0]),
                    limits.with_room(forest, growing.tree.size[0]),
                )
        stores = self._space, self._growing, batch, self._gathered
        self.complete_below = batches.search(self._hierarchy, self._terms, *stores, quota)
