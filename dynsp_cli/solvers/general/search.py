"""A* over a vector of totals, in order of the first objective.

With h the least of each total to the sink, a label P at v is dropped if

    a label extended from v is no worse than P in every total that is compared,  or
    a path to the sink is no worse than P + h(v) in every objective.

A limited total is at first only carried along. The search stops as soon as a label of any use
breaks such a limit, and must then begin again with that total among those compared.
"""

from typing import Any, NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.compiling.vectors import prefetch
from dynsp_cli.model.dominance import BOUND_MARGIN
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.general.fronts import (
    Pool,
    beats,
    insert,
    new_fronts,
    rival_of,
    room_needed,
)
from dynsp_cli.solvers.general.layout import Layout
from dynsp_cli.solvers.general.waiting import Waiting, merge, new_waiting, unchain
from dynsp_cli.solvers.graph.graph import Arcs
from dynsp_cli.solvers.pace import Pace, arrival
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.routes import Routes, routes_in
from dynsp_cli.solvers.structures.buckets import Buckets, bucket_of, new_buckets
from dynsp_cli.solvers.structures.heap import Heap, new_heap, pop, push
from dynsp_cli.solvers.structures.labels import NONE, Tree
from dynsp_cli.solvers.structures.stores import Count, Rows, count
from dynsp_cli.solvers.tariff import Tariff, list_entries
from dynsp_cli.solvers.totals import Totals

_FIRST_CAPACITY = 1024
_NO_ENDS = np.empty(0, np.int32)


class _Trip(NamedTuple):
    """`steps` has a row for each arc and `bounds` one for each vertex, both as laid out.

    Of labels with equal keys, the one whose totals weigh least by `weights` goes first.
    `other_ends` is empty, or marks the vertices at which labels arrive and yet go on.
    """

    exiting: Arcs
    steps: Floats
    bounds: Floats
    weights: Floats
    sink: int
    other_ends: Ints
    pace: Pace
    tariff: Tariff
    factor: float
    is_first_enough: bool
    most_children: int


class _Entries(NamedTuple):
    """With a tariff, when the arc of each label in the tree was entered."""

    time: Floats
    size: Count


class _Ends(NamedTuple):
    totals: Floats
    label: Ints
    size: Count


class _Growing(NamedTuple):
    """`near` has the labels of the emptied buckets, and `level` those at the least key."""

    waiting: Waiting
    near: Heap
    level: Heap
    tree: Tree
    entries: _Entries
    ends: _Ends
    pool: Pool


class _State(NamedTuple):
    """`own` has the totals of the label in hand, `offer` a child's, and `ahead` either with h."""

    lists: Rows
    newest: Ints
    buckets: Buckets
    key: Floats
    first_free: Count
    num_made: Count
    pool_needed: Count
    broken: Count
    own: Floats
    offer: Floats
    ahead: Floats
    times: Floats
    periods: Ints


class Search:
    """The `tables` are the steps and the bounds. Nearly all keys are up to `most_key`."""

    def __init__(
        self,
        query: Query,
        totals: Totals,
        layout: Layout,
        tables: tuple[Floats, Floats],
        most_key: float,
        factor: float,
        other_ends: Ints = _NO_ENDS,
    ) -> None:
        self._query, self._layout, (steps, bounds) = query, layout, tables
        graph, tariff, size = query.graph, totals.tariff, len(layout.total)
        least, num_periods = bounds[query.source], len(tariff.pace.column)
        self._has_tariff = len(tariff.places) > 0
        is_merging = factor > 1 and not self._has_tariff
        self._trip = _Trip(
            graph.exiting,
            steps,
            bounds,
            1 / np.where((least > 1e-100) & (least < np.inf), least, 1.0),
            query.sink,
            other_ends,
            query.timing.pace,
            tariff._replace(places=layout.total.argsort().astype(np.int32)[tariff.places]),
            factor,
            query.wanted.is_first_enough,
            graph.max_degree * num_periods,
        )
        lists, pool = new_fronts(graph.num_vertices, layout)
        parent, arc, label = np.empty((3, _FIRST_CAPACITY), np.int32)
        self._growing = _Growing(
            new_waiting(size, is_merging),
            new_heap(_FIRST_CAPACITY),
            new_heap(_FIRST_CAPACITY),
            Tree(parent, arc, count()),
            _Entries(np.empty(_FIRST_CAPACITY), count()),
            _Ends(np.empty((_FIRST_CAPACITY, size)), label, count()),
            pool,
        )
        own, offer, ahead = np.zeros((3, size))
        self._state = _State(
            lists,
            np.full(graph.num_vertices * is_merging, NONE, np.int32),
            new_buckets(float(least[layout.key]), most_key, 4 * graph.num_vertices),
            least[[layout.key]],
            count(NONE),
            count(),
            count(),
            count(NONE),
            own,
            offer,
            ahead,
            np.empty(num_periods),
            np.empty(num_periods, np.int32),
        )
        waiting, _, level = self._growing[:3]
        waiting.labels[0], waiting.size[0] = (least[layout.key], query.source, *[NONE] * 5), 1
        level.key[0], level.item[0], level.size[0] = 0.0, 0, 1

    @property
    def broken(self) -> int | None:
        """The total that stopped the search by passing its limit."""
        place = self._state.broken[0]
        return None if place == NONE else int(self._layout.total[place])

    def num_arrived(self) -> int:
        return int(self._growing.ends.size[0])

    def run(self, allowed: float = np.inf) -> bool:
        """Return whether it stopped by itself, within the `allowed` expansions."""
        limits, work, state = self._query.limits, self._query.work, self._state
        while True:
            waiting = limits.with_room(self._growing.waiting, self._trip.most_children + 1)
            # Every waiting label may come to be in one heap.
            rooms = [len(waiting.labels) - heap.size[0] for heap in self._growing[1:3]]
            others = map(
                limits.with_room,
                list[Any](self._growing[1:]),
                [*rooms, 1, 1, 1, state.pool_needed[0]],
            )
            growing = self._growing = _Growing._make([waiting, *others])
            tree = growing.tree
            before, state.num_made[0] = int(tree.size[0]), 0
            quota = int(min(limits.quota(work["labels"]), 32 * (allowed - before) + 1))
            has_ended = _search(self._trip, self._layout, state, growing, quota)
            work["labels"] += int(state.num_made[0])
            work["expanded"] += int(tree.size[0]) - before
            if has_ended or tree.size[0] >= allowed:
                return bool(has_ended)

    def arrivals(self) -> tuple[Tree, Ints, Floats]:
        """The labels of the tree that have arrived, and a row for each of the `Totals`."""
        tree, ends = self._growing.tree, self._growing.ends
        totals = ends.totals[: ends.size[0]].T[self._layout.total.argsort()]
        return tree, ends.label[: ends.size[0]], totals

    def routes(self) -> Routes:
        """Those that have arrived, with a row for each of the `Totals`."""
        (tree, labels, totals), entries = self.arrivals(), self._growing.entries
        if not self._has_tariff:
            return routes_in(tree, labels, totals)
        numbered = tree._replace(arc=np.arange(tree.size[0], dtype=np.int32))
        steps, arcs, times = routes_in(numbered, labels, totals), tree.arc, entries.time
        return Routes(
            totals,
            lambda end: arcs[steps.trace(end)],
            steps.ends,
            lambda end: times[steps.trace(end)],
        )


@kernel
def _search(trip: _Trip, layout: Layout, state: _State, growing: _Growing, quota: int) -> bool:
    """Return whether the search has ended or a limit is broken."""
    waiting, _, level, tree, entries, ends, pool = growing
    while state.broken[0] == NONE:
        if level.size[0] == 0 and not _fill_level(trip, layout, state, growing):
            break
        label = level.item[0]
        vertex = waiting.labels[label].vertex
        state.pool_needed[0] = 0 if vertex == NONE else room_needed(state.lists, vertex)
        if (
            quota <= 0
            or len(pool.rows) - pool.size[0] < state.pool_needed[0]
            or len(waiting.labels) - waiting.size[0] <= trip.most_children
            or tree.size[0] == len(tree.arc)
            or ends.size[0] == len(ends.label)
            or entries.size[0] == len(entries.time)
        ):
            return False
        pop(level)
        if vertex != NONE:
            quota -= 8 + (state.lists[vertex].length if layout.key > 2 else 0)
            if _settle(trip, layout, state, growing, label):
                quota -= _expand(trip, layout, state, growing, label)
        waiting.labels[label].following, state.first_free[0] = state.first_free[0], label
    return True


@inner
def _fill_level(trip: _Trip, layout: Layout, state: _State, growing: _Growing) -> bool:
    """With all labels of the next key. Return whether there are any."""
    waiting, near, buckets = growing.waiting, growing.near, state.buckets
    while near.size[0] == 0:
        if buckets.present[0] + 1 == len(buckets.newest):
            return False
        buckets.present[0] += 1
        label = buckets.newest[buckets.present[0]]
        while label != NONE:
            prefetch(waiting.totals, label * len(state.own))
            push(near, waiting.labels[label].key, label)
            label = waiting.labels[label].following
    state.key[0] = near.key[0]
    while near.size[0] > 0 and near.key[0] == state.key[0]:
        _join_level(trip, growing, pop(near))
    return state.key[0] <= layout.most[layout.key]


@inner
def _join_level(trip: _Trip, growing: _Growing, label: int) -> None:
    """A label weighs less than any that it dominates, and no more than its children."""
    waiting, weight = growing.waiting, 0.0
    vertex = waiting.labels[label].vertex
    for place in range(len(trip.weights) if vertex != NONE else 0):
        weight += trip.weights[place] * (waiting.totals[label, place] + trip.bounds[vertex, place])
    push(growing.level, weight, label)


@inner
def _settle(trip: _Trip, layout: Layout, state: _State, growing: _Growing, label: int) -> bool:
    """Put it in the tree and its vertex's list, unless it is beaten. Return if it goes on."""
    waiting, _, _, tree, entries, ends, pool = growing
    vertex, own, is_merging = waiting.labels[label].vertex, state.own, len(state.newest) > 0
    if is_merging:
        unchain(waiting.labels, state.newest, label)
    for place in range(len(own)):
        own[place] = waiting.totals[label, place]
        state.ahead[place] = own[place] + trip.bounds[vertex, place]
    rival = NONE if vertex == trip.sink else rival_of(state.lists, pool, vertex, own, layout.key)
    if beats(layout, pool, rival, own):
        return False
    at_sink = rival_of(state.lists, pool, trip.sink, state.ahead, layout.num_minimised)
    if beats(layout, pool, at_sink, state.ahead):
        return False
    row, tree.size[0] = tree.size[0], tree.size[0] + 1
    tree.parent[row], tree.arc[row] = waiting.labels[label].parent, waiting.labels[label].arc
    if len(trip.tariff.places) > 0:
        entries.time[row], entries.size[0] = waiting.entry[label], row + 1
    width = layout.key
    end = ends.size[0]
    if vertex == trip.sink or (len(trip.other_ends) > 0 and trip.other_ends[vertex]):
        ends.label[end], ends.size[0] = row, end + 1
        for place in range(len(own)):
            excess = waiting.excess[label, place] if is_merging else 0
            ends.totals[end, place] = own[place] + excess
    if vertex == trip.sink:
        rival, width = at_sink, layout.num_minimised
        for place in range(len(own)):
            own[place] = ends.totals[end, place] / trip.factor
        if trip.is_first_enough:
            tied = ends.totals[end, layout.key] * (1 + BOUND_MARGIN) + 1e-12
            layout.most[layout.key] = min(layout.most[layout.key], tied)
    if rival == NONE:
        insert(state.lists, pool, vertex, own, width)
    else:
        pool.rows[rival, layout.tie] = own[layout.tie]
    return vertex != trip.sink


@inner
def _expand(trip: _Trip, layout: Layout, state: _State, growing: _Growing, label: int) -> int:
    """Offer the label in hand each arc, at each time that is worth it. Return the steps it took."""
    exiting, tariff, own, offer = trip.exiting, trip.tariff, state.own, state.offer
    vertex, parent, steps = growing.waiting.labels[label].vertex, growing.tree.size[0] - 1, 0
    for arc in range(exiting.first[vertex], exiting.end[vertex]):
        for place in range(len(own)):
            offer[place] = own[place] + trip.steps[arc, place]
        entry, num_entries, is_turned = 0.0, 1, trip.pace.is_turned
        is_timed = len(tariff.places) > 0 and tariff.row[arc] != NONE
        if layout.time != NONE:
            # Backwards in time, an arc is entered once it has been crossed.
            offer[layout.time] = arrival(trip.pace, arc, own[layout.time])
            entry = offer[layout.time] if is_turned else own[layout.time]
        if is_timed:
            latest, steps = layout.most[layout.time], steps + len(state.times)
            num_entries = (
                0
                if entry > latest
                else list_entries(tariff, arc, entry, latest, state.times, state.periods)
            )
        for at in range(num_entries):
            if is_timed:
                entry = state.times[at]
                offer[layout.time] = entry if is_turned else arrival(trip.pace, arc, entry)
                for total, place in enumerate(tariff.places):
                    offer[place] = (
                        own[place] + tariff.values[tariff.row[arc], state.periods[at], total]
                    )
            _offer(
                trip, layout, state, growing, (parent, arc, exiting.neighbour[arc], label), entry
            )
        steps += 8 * num_entries
    return steps


@inner
def _offer(
    trip: _Trip,
    layout: Layout,
    state: _State,
    growing: _Growing,
    step: tuple[int, int, int, int],
    entry: float,
) -> None:
    """Queue the `offer`, if it is of use. It extends a label of the tree, and of `waiting`."""
    (parent, arc, vertex, former), waiting, pool = step, growing.waiting, growing.pool
    offer, ahead, broken = state.offer, state.ahead, NONE
    for place in range(len(offer) - 1, -1, -1):
        ahead[place] = offer[place] + trip.bounds[vertex, place]
        broken = place if ahead[place] > layout.most[place] else broken
    if broken != NONE and broken <= layout.key:
        return
    if vertex != trip.sink and beats(
        layout, pool, rival_of(state.lists, pool, vertex, offer, layout.key), offer
    ):
        return
    if beats(
        layout, pool, rival_of(state.lists, pool, trip.sink, ahead, layout.num_minimised), ahead
    ):
        return
    state.broken[0] = max(state.broken[0], broken)
    state.num_made[0] += 1
    child, labels, key = state.first_free[0], waiting.labels, ahead[layout.key]
    if child == NONE:
        child, waiting.size[0] = waiting.size[0], waiting.size[0] + 1
    else:
        state.first_free[0] = labels[child].following
    labels[child].key, labels[child].vertex = key, vertex
    labels[child].parent, labels[child].arc = parent, arc
    for place in range(len(offer)):
        waiting.totals[child, place] = offer[place]
    if len(trip.tariff.places) > 0:
        waiting.entry[child] = entry
    if len(state.newest) > 0:
        for place in range(len(offer)):
            waiting.excess[child, place] = waiting.excess[former, place]
        if not merge(layout, waiting, state.newest, trip.bounds, child):
            labels[child].following, state.first_free[0] = state.first_free[0], child
            return
    buckets = state.buckets
    bucket = bucket_of(buckets, key)
    if key <= state.key[0]:
        _join_level(trip, growing, child)
    elif bucket <= buckets.present[0]:
        push(growing.near, key, child)
    else:
        labels[child].following, buckets.newest[bucket] = buckets.newest[bucket], child
