"""The exact front of pairs of paths that share no hazard, by branching on conflicts.

Each of the two paths has a set of hazards that it must avoid, at first none. Their two fronts bound
every pair that keeps to those sets. If the pairs found so far dominate all their combinations,
there is nothing more to find. Otherwise some combination shares a hazard, which one of the two must
give up, and that makes two branches. Sharon and others (2015) search so for robots' paths.

The fronts come from the usual solver, so the clock, turns and limits hold for each path.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cache, reduce
from operator import and_
from typing import Any, NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import cpu_seconds
from dynsp_cli.front import Path, Status
from dynsp_cli.model.dominance import TOLERANCE, non_dominated, strictly_non_dominated
from dynsp_cli.model.objectives import USUAL_OBJECTIVES
from dynsp_cli.model.whole_units import running_sum
from dynsp_cli.network import Floats, Ints
from dynsp_cli.planning.hazards import Bits, Hazards
from dynsp_cli.planning.two_paths import cheapest_two
from dynsp_cli.protection import Pair, PairFront
from dynsp_cli.questions.answers import answer
from dynsp_cli.questions.choices import best_by, reason_by
from dynsp_cli.questions.closures import Closures
from dynsp_cli.questions.paths import paths_of
from dynsp_cli.questions.queries import Memos, outcome_of, query_of
from dynsp_cli.questions.question import Question
from dynsp_cli.solvers.limits import STOPS, LimitReached, Limits, why_stopped
from dynsp_cli.solvers.routes import Route
from dynsp_cli.support.recent import Recent
from dynsp_cli.support.text import chance, number

Avoided = frozenset[int]


_MOST_KEPT_FRONTS = 20_000
_MOST_KEPT_ARCS = 50_000_000
# Two fronts are combined about this many pairs at a time, between which limits are checked.
_BLOCK = 2048


class _Front(NamedTuple):
    """Of single paths. `failure` leaves out the two ends, which a pair shares."""

    cost: Floats
    failure: Floats
    hazards: list[Bits]
    routes: list[Route]


class PairSearch:
    """For one start. `_found` has rows of a cost, the chance that both fail, and two routes."""

    def __init__(self, question: Question, hazards: Hazards, disjoint: str, limits: Limits) -> None:
        self._asked, self._hazards, self._disjoint, self._limits = (
            question,
            hazards,
            disjoint,
            limits,
        )
        self._single = question._replace(
            max_cost=None,
            min_reliability=None,
            epsilon=0.0,
            objectives=USUAL_OBJECTIVES,
            worth=None,
        )
        self._fronts: Recent[_Front] = Recent(_MOST_KEPT_FRONTS)
        self._found: list[tuple[float, float, Route, Route]] = []
        self._points = np.empty((0, 2))
        self._least_cost, self._num_searches = 0.0, 0
        self._closed = (
            np.empty(0, np.int32) if question.closures is None else question.closures.arcs
        )
        chances, ends = question.network.node_reliability, [question.source, question.sink]
        with np.errstate(divide="ignore"):
            self._end_risk = 0.0 if chances is None else float(-np.log(chances[ends]).sum())
        self._most_cost = math.inf if question.max_cost is None else question.max_cost
        self._most_failure = 1.0
        if question.min_reliability is not None:
            # A reliability is rounded to a share of 1, and so is what is left of it.
            spare = math.log(question.min_reliability) + self._end_risk
            self._most_failure = -math.expm1(min(spare, 1.0)) + 2.0**-52

    def front(self) -> PairFront:
        began, reason = cpu_seconds(), None
        status: Status = "approximate" if self._asked.epsilon else "optimal"
        self._limits.tally = lambda: len(self._found)
        try:
            self._search()
            if not self._found:
                status, reason = "infeasible", "no two paths that fit are disjoint"
                reason = self._why_none() or reason
        except STOPS as stop:
            if status != "infeasible":
                status, reason = "limit", why_stopped(stop)
        pairs = self._pairs(non_dominated([pair[:2] for pair in self._found]))
        if self._asked.worth is not None and pairs:
            risks = [-math.log1p(-min(pair.unavailability, 1 - 1e-16)) for pair in pairs]
            pairs = (pairs[best_by(self._asked.worth, [pair.cost for pair in pairs], risks)],)
            reason = reason_by(self._asked.worth, reason)
        name, epsilon = (
            self._asked.starts[0].name,
            None if status == "limit" else self._asked.epsilon,
        )
        return PairFront(
            name, status, reason, pairs, cpu_seconds() - began, self._num_searches, epsilon
        )

    def _search(self) -> None:
        if not self._start_from_cheapest():
            return
        root = self._without(np.empty(0, np.int32), self._limits)
        num_arcs = sum(len(route.arcs) for route in root.routes)
        self._fronts = Recent(min(_MOST_KEPT_ARCS // (num_arcs + 1) + 2, _MOST_KEPT_FRONTS))
        self._fronts.get(frozenset(), lambda: root)
        for bits in root.hazards:  # Good pairs early on cut most branches short.
            backups = self._avoiding(frozenset(self._hazards.listed(bits)))
            self._combine(root, backups, self._limits)
        waiting: list[tuple[Avoided, Avoided]] = [(frozenset(), frozenset())]
        seen: set[frozenset[Avoided]] = set()
        while waiting:
            self._limits.quota()
            first, second = waiting.pop()
            if (hazard := self._conflict(self._avoiding(first), self._avoiding(second))) is None:
                continue
            for branch in (first | {hazard}, second), (first, second | {hazard}):
                if frozenset(branch) not in seen:
                    seen.add(frozenset(branch))
                    waiting.append(branch)

    def _start_from_cheapest(self) -> bool:
        """A flow, which knows of no groups, turns or limits. Return whether there is one."""
        question, network = self._asked, self._asked.network
        size, ends = network.num_nodes, [question.source, question.sink]
        with closing(Memos()) as memos:
            arcs = query_of(self._single, question.starts[0], self._limits, memos).graph.open_arcs()
        at_nodes = np.zeros(size) if network.node_cost is None else network.node_cost
        # A node is an arc of its own, or two if both paths may pass it.
        is_open = np.isfinite(at_nodes) & (
            True if network.terminals is None else ~network.terminals
        )
        is_open[ends] = False
        nodes = np.flatnonzero(is_open).repeat(1 if self._disjoint == "node" else 2)
        cost = np.append(network.cost[arcs], at_nodes[nodes])
        tails, heads = (
            np.append(size + network.tails[arcs], nodes),
            np.append(network.heads[arcs], size + nodes),
        )
        if (paths := cheapest_two(tails, heads, cost, size + ends[0], ends[1])) is None:
            return False
        self._least_cost = sum(cost[path].sum() + at_nodes[ends].sum() for path in paths)
        owns = (arcs[[arc for arc in path if arc < len(arcs)]] for path in paths)
        unlimited = Limits()  # There is one path to search, and a limit must still leave a pair.
        first, second = (self._without(np.setdiff1d(arcs, own), unlimited) for own in owns)
        self._combine(first, second, unlimited)
        return True

    def _conflict(self, first: _Front, second: _Front) -> int | None:
        """Keep the combinations that are new and disjoint. Return what many of the others share."""
        if self._combine(first, second, self._limits):
            for block in self._promising(first, second, self._limits):
                shared = (first.hazards[one] & second.hazards[other] for *_, one, other in block)
                if counts := Counter(
                    each for bits in shared for each in self._hazards.listed(bits)
                ):
                    return min(counts, key=lambda hazard: (-counts[hazard], hazard))
        return None

    def _combine(self, first: _Front, second: _Front, limits: Limits) -> bool:
        """Keep the combinations that are new and disjoint. Return whether others were new."""
        has_conflicts = False
        for block in self._promising(first, second, limits):
            disjoint = [
                (cost, failure, first.routes[one], second.routes[other])
                for cost, failure, one, other in block
                if not first.hazards[one] & second.hazards[other]
            ]
            has_conflicts |= len(disjoint) < len(block)
            if disjoint:
                pairs = self._found + disjoint
                self._found = [pairs[at] for at in strictly_non_dominated([p[:2] for p in pairs])]
                self._points = np.array([pair[:2] for pair in self._found])
        return has_conflicts

    def _promising(
        self, first: _Front, second: _Front, limits: Limits
    ) -> Iterator[list[tuple[float, float, int, int]]]:
        """In blocks, the combinations that may be new: their totals, and their two paths."""
        size = 1 + _BLOCK // (len(second.cost) + 1)
        for begin in range(0, len(first.cost), size):
            limits.quota()
            cost = np.add.outer(first.cost[begin : begin + size], second.cost)
            failure = np.multiply.outer(first.failure[begin : begin + size], second.failure)
            at = self._may_be_new(cost, failure).nonzero()
            columns = cost[at], failure[at], begin + at[0], at[1]
            yield list(zip(*(column.tolist() for column in columns), strict=True))

    def _may_be_new(self, cost: Floats, failure: Floats) -> Any:
        cost, factor = np.maximum(cost, self._least_cost), 1 + self._asked.epsilon + TOLERANCE / 10
        costs, failures = self._points.T
        best = np.append(np.inf, failures)[np.searchsorted(costs, cost * factor, "right")]
        fits = (cost <= self._most_cost * (1 + TOLERANCE)) & (failure <= self._most_failure)
        return fits & (failure * factor < best)

    def _avoiding(self, avoided: Avoided) -> _Front:
        return self._fronts.get(
            avoided, lambda: self._without(self._hazards.arcs_with(avoided), self._limits)
        )

    def _without(self, arcs: Ints, limits: Limits) -> _Front:
        limits.quota()
        closed = np.union1d(arcs, self._closed).astype(np.int32)
        question = self._single._replace(closures=Closures(closed))
        self._num_searches += 1
        with closing(Memos()) as memos:
            query = query_of(question, question.starts[0], limits, memos)
            outcome = outcome_of(question, question.starts[0], query)
        if outcome.stopped is not None:
            raise LimitReached(outcome.stopped)
        steps, routes, risks, costs, hazards = query.graph.steps, [], [], [], []
        ends = steps.first_visit + question.source, steps.first_visit + question.sink
        for route in outcome.routes:
            limits.quota()
            rows = steps.row[own := route.arcs]
            routes.append(Route(*route[:3], lambda _, own=own: own))  # type: ignore[misc]
            costs.append(route.cost / query.graph.cost.units.scale)
            risks.append(steps.risk[rows[(rows != ends[0]) & (rows != ends[1])]].sum())
            hazards.append(self._hazards.along(rows[rows < steps.num_arcs]))
        return _Front(np.array(costs), -np.expm1(-np.array(risks)), hazards, routes)

    def _pairs(self, places: Sequence[int]) -> tuple[Pair, ...]:
        """These of the pairs found."""
        question, start = self._single, self._single.starts[0]
        with closing(Memos()) as memos:
            query = query_of(question, start, Limits(), memos)

        @cache  # Many pairs have a route in common.
        def path_of(route: Route) -> Path:
            return paths_of(question, start, query, [route])[0][0]

        found = map(self._found.__getitem__, places)
        return tuple(self._pair(failure, *map(path_of, routes)) for _, failure, *routes in found)

    def _pair(self, failure: float, *paths: Path) -> Pair:
        primary, backup = sorted(paths, key=lambda path: (path.cost, path.risk))
        ends_work, ends_fail = math.exp(-self._end_risk), -math.expm1(-self._end_risk)
        cost = float(running_sum(np.array([primary.cost, backup.cost]))[-1])
        chances = float(ends_work * (1 - failure)), float(ends_fail + ends_work * failure)
        return Pair(cost, *chances, primary, backup)

    def _why_none(self) -> str | None:
        root, question = self._avoiding(frozenset()), self._asked
        if not root.routes:
            return answer(self._single, self._limits)[0].reason
        if self._most_failure < 0:
            shares = math.exp(-self._end_risk), question.min_reliability or 0
            most, floor = (number(100 * share, 10) for share in shares)
            return f"its two end nodes allow {most}% at most, and the floor is {floor}%"
        is_limited = self._single.limits_at(question.starts[0]) or question.column_limits
        for hazard in sorted(self._hazards.listed(reduce(and_, root.hazards))):
            if not self._avoiding(frozenset([hazard])).routes:
                within = " within the limits" * bool(is_limited)
                return f"every path{within} needs {self._hazards.name(hazard)}"
        if (question.max_cost, question.min_reliability) == (None, None):
            return None
        free = PairSearch(self._single, self._hazards, self._disjoint, self._limits)
        free._search()
        if not free._found:
            return None
        cheapest, safest = free._pairs([0, -1])
        at_ends = f", {number(-math.expm1(-self._end_risk), 3)} by its two end nodes alone"
        return (
            f"no pair meets the limits; the cheapest costs {number(cheapest.cost, 14)}, and the"
            f" safest is down {number(safest.unavailability, 3)} of the time"
            f" (reliability {chance(safest.reliability, 7)})"
        ) + at_ends * bool(self._end_risk)
