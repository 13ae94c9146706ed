"""Plain BOA* (Hernández et al., 2023), with exact distances to the sink as its heuristic.

Labels leave one queue in lexicographic order of f = g + h. So whatever a vertex has expanded is no
dearer than its next label, which only has to beat the least risk there. Under a budget a vertex
keeps its undominated pairs of risk and delay instead, as in NAMOA*dr (Pulido et al., 2015).
"""

from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.model.dominance import BOUND_MARGIN
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.bounds.backward_search import BY_COST, BY_DELAY, BY_RISK, Search, Weighting
from dynsp_cli.solvers.limits import STOPS, why_stopped
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.pace import extended
from dynsp_cli.solvers.query import Outcome, Query, Trip, is_within_limits
from dynsp_cli.solvers.routes import routes_of
from dynsp_cli.solvers.structures.labels import NONE, Labels, append, room_in, source_label
from dynsp_cli.solvers.structures.stores import Count, count


class _ToGo(NamedTuple):
    cost: Floats
    risk: Floats
    delay: Floats


class _Queue(NamedTuple):
    """A binary heap by f in cost, and then in risk."""

    cost: Floats
    risk: Floats
    label: Ints
    size: Count


class _Expanded(NamedTuple):
    """Each vertex has a linked list of these, the latest first."""

    risk: Floats
    delay: Floats
    label: Ints
    earlier: Ints
    size: Count


def solve(query: Query) -> Outcome:
    limits, trip, degree = query.limits, query.trip, query.graph.max_degree
    labels, latest = source_label(), np.full(query.graph.num_vertices, NONE, np.int32)
    queue = _Queue(np.zeros(1), np.zeros(1), np.zeros(1, np.int32), count(1))
    expanded = _Expanded(np.empty(1), np.empty(1), *np.empty((2, 1), np.int32), count())  # type: ignore[call-arg]
    stopped = None
    try:
        with Memo() as owner:
            to_go = _ToGo(
                _distances(query, BY_COST, owner),
                _distances(query, BY_RISK, owner),
                _distances(query, BY_DELAY, owner) if query.has_budget else np.zeros(len(latest)),
            )
            while queue.size[0] > 0:
                labels, queue = limits.with_room(labels, degree), limits.with_room(queue, degree)
                expanded, quota = limits.with_room(expanded, 1), limits.quota(labels.size[0])
                _search(trip, to_go, labels, queue, expanded, latest, quota)
    except STOPS as stop:
        stopped = why_stopped(stop)
    query.work.update(labels=int(labels.size[0]), expanded=int(expanded.size[0]))
    ends, entry = [], latest[query.sink]
    while entry != NONE:
        ends.append(expanded.label[entry])
        entry = expanded.earlier[entry]
    return Outcome(routes_of(labels, np.array(ends, np.int32)), stopped)


def _distances(query: Query, weighting: Weighting, owner: Memo) -> Floats:
    search = Search(query, query.graph.entering, weighting, query.sink, owner)
    search.settle(query, np.inf)
    return search.distance


@kernel
def _search(
    trip: Trip,
    to_go: _ToGo,
    labels: Labels,
    queue: _Queue,
    expanded: _Expanded,
    latest: Ints,
    quota: int,
) -> None:
    exiting = trip.exiting
    while quota > 0 and queue.size[0] > 0 and expanded.size[0] < len(expanded.label):
        if min(room_in(labels), len(queue.label) - queue.size[0]) < trip.max_degree:
            return
        label = _pop(queue)
        vertex = trip.source if label == 0 else exiting.neighbour[labels.arc[label]]
        totals = labels.cost[label], labels.risk[label], labels.delay[label]
        quota -= 4
        if _is_useless(trip, to_go, labels, expanded, latest, vertex, totals):
            continue
        _record(expanded, latest, vertex, label, totals, vertex != trip.sink)
        if vertex == trip.sink:
            continue
        for arc in range(exiting.first[vertex], exiting.end[vertex]):
            head, steps = (
                exiting.neighbour[arc],
                (exiting.cost[arc], exiting.risk[arc], trip.delays[arc]),
            )
            cost, risk, delay = extended(trip.timing, arc, head, totals, steps)
            if not _is_useless(trip, to_go, labels, expanded, latest, head, (cost, risk, delay)):
                child = append(labels, cost, risk, delay, label, arc)
                _push(queue, cost + to_go.cost[head], risk + to_go.risk[head], child)
            quota -= 1


@inner
def _is_useless(
    trip: Trip,
    to_go: _ToGo,
    labels: Labels,
    expanded: _Expanded,
    latest: Ints,
    vertex: int,
    totals: tuple[float, float, float],
) -> bool:
    entry = latest[vertex] if vertex != trip.sink else NONE
    while entry != NONE:
        if expanded.risk[entry] <= totals[1] and expanded.delay[entry] <= totals[2]:
            return True
        entry = expanded.earlier[entry]
    cost, risk = totals[0] + to_go.cost[vertex], totals[1] + to_go.risk[vertex]
    delay, share = totals[2] + to_go.delay[vertex], 1 - BOUND_MARGIN * (vertex != trip.sink)
    if cost + risk == np.inf or not is_within_limits(
        trip, cost * share, risk * share, delay * share
    ):
        return True
    if latest[trip.sink] == NONE:
        return False
    # Of two paths that tie, the quicker is wanted.
    safest = expanded.label[latest[trip.sink]]
    may_tie = cost * share <= labels.cost[safest] and risk * share <= labels.risk[safest]
    return risk >= labels.risk[safest] and not (may_tie and delay < labels.delay[safest])


@inner
def _record(
    expanded: _Expanded,
    latest: Ints,
    vertex: int,
    label: int,
    totals: tuple[float, float, float],
    drops_dominated: bool,
) -> None:
    new = before = expanded.size[0]
    expanded.risk[new], expanded.delay[new], expanded.label[new] = totals[1], totals[2], label
    expanded.earlier[new], latest[vertex] = latest[vertex], new
    expanded.size[0] += 1
    while drops_dominated and expanded.earlier[before] != NONE:
        entry = expanded.earlier[before]
        if expanded.risk[entry] >= totals[1] and expanded.delay[entry] >= totals[2]:
            expanded.earlier[before] = expanded.earlier[entry]
        else:
            before = entry


@inner
def _precedes(queue: _Queue, place: int, cost: float, risk: float) -> bool:
    return (queue.cost[place] < cost) | ((queue.cost[place] == cost) & (queue.risk[place] <= risk))


@inner
def _move(queue: _Queue, place: int, hole: int) -> None:
    queue.cost[hole], queue.risk[hole] = queue.cost[place], queue.risk[place]
    queue.label[hole] = queue.label[place]


@inner
def _rise(queue: _Queue, hole: int, cost: float, risk: float, label: int) -> None:
    while hole > 0 and not _precedes(queue, (hole - 1) >> 1, cost, risk):
        _move(queue, (hole - 1) >> 1, hole)
        hole = (hole - 1) >> 1
    queue.cost[hole], queue.risk[hole], queue.label[hole] = cost, risk, label


@inner
def _push(queue: _Queue, cost: float, risk: float, label: int) -> None:
    queue.size[0] += 1
    _rise(queue, queue.size[0] - 1, cost, risk, label)


@inner
def _pop(queue: _Queue) -> int:
    """As that of `structures.heap`, with two keys."""
    top, last = queue.label[0], queue.size[0] - 1
    queue.size[0], hole, child = last, 0, 1
    while child < last:
        child += _precedes(queue, child + 1, queue.cost[child], queue.risk[child])
        _move(queue, child, hole)
        hole, child = child, 2 * child + 1
    _rise(queue, hole, queue.cost[last], queue.risk[last], queue.label[last])
    return top
