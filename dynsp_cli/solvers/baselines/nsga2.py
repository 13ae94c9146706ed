"""NSGA-II (Deb et al., 2002), in which a chromosome is a path.

Two parents, each the fitter of two, cross at a vertex that they share. A mutation leaves the path
by a random arc, and walks until it meets the path again. A walk takes any arc with the chance
`wander`, and else one back to the path, or a hop nearer to the sink. Loops are cut as they close.
The answer is the front of all the paths that were ever bred, as it is for the colonies.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.errors import check_number, check_whole
from dynsp_cli.network import Ints
from dynsp_cli.solvers.baselines.selection import Members, Sorting, new_members, rank
from dynsp_cli.solvers.graph.graph import Arcs
from dynsp_cli.solvers.limits import STOPS, why_stopped
from dynsp_cli.solvers.query import Outcome, Query, Trip
from dynsp_cli.solvers.routes import archived_routes
from dynsp_cli.solvers.structures.archive import Archive, admit, new_archive
from dynsp_cli.solvers.structures.labels import NONE, Labels, room_in, source_label
from dynsp_cli.solvers.structures.stores import Count, count, lazy_zeros
from dynsp_cli.solvers.walks import MOST_ANTS, Finds, Logbook, add_find, step
from dynsp_cli.support.spelling import option_name

_MOST_POPULATION = 10_000


@dataclass(frozen=True)
class Parameters:
    """`crossover` and `mutation` are chances. A child that did not cross always mutates."""

    population: int = 100
    generations: int = 100
    crossover: float = 0.9
    mutation: float = 0.9
    wander: float = 0.1

    def __post_init__(self) -> None:
        check_whole(option_name("population"), self.population, 2, _MOST_POPULATION)
        check_whole(option_name("generations"), self.generations, 1, MOST_ANTS)
        for name in "crossover", "mutation", "wander":
            check_number(option_name(name), getattr(self, name), 0, 1)


class _Breeding(NamedTuple):
    """Member i is the path `arcs[i, :length[i]]`. The last row is a child that has yet to mutate.

    `in_child` and `in_mate` have the number of arcs after which a path meets a vertex. They are
    never cleared, so `_place_on` checks them.
    """

    arcs: Ints
    length: Ints
    hops: Ints
    in_child: Ints
    in_mate: Ints
    crossover: float
    mutation: float
    wander: float
    last_birth: int
    num_births: Count
    finds: Finds


def solve(query: Query, parameters: Parameters) -> Outcome:
    graph, limits, trip = query.graph, query.limits, query.trip
    hops, in_child, in_mate = np.full((3, graph.num_vertices), NONE, np.int32)
    _count_hops(query.sink, graph.nowhere, graph.entering, hops, np.empty_like(hops))
    if hops[query.source] == NONE:
        return Outcome([])
    size, logbook = 2 * int(parameters.population), Logbook(query.trail)
    breeding = _Breeding(
        lazy_zeros((size + 1, graph.num_vertices), np.int32),
        np.zeros(size + 1, np.int32),
        hops,
        in_child,
        in_mate,
        float(parameters.crossover),
        float(parameters.mutation),
        float(parameters.wander),
        int(parameters.population * parameters.generations),
        count(),
        logbook.finds,
    )
    (members, sorting), labels, archive = new_members(size), source_label(), new_archive()
    rng, stopped = np.random.default_rng(query.seed), None
    try:
        while breeding.num_births[0] < breeding.last_birth:
            labels = limits.with_room(labels, graph.num_vertices)
            archive, quota = limits.with_room(archive, 1), limits.quota(labels.size[0])
            _evolve(trip, breeding, members, sorting, labels, archive, rng, quota)
            logbook.enter(int(breeding.num_births[0]))
    except STOPS as stop:
        stopped = why_stopped(stop)
    query.work.update(paths=int(breeding.num_births[0]))
    return Outcome(archived_routes(archive, labels), stopped)


@kernel
def _evolve(
    trip: Trip,
    breeding: _Breeding,
    members: Members,
    sorting: Sorting,
    labels: Labels,
    archive: Archive,
    rng: np.random.Generator,
    quota: int,
) -> None:
    """All members begin as random walks. Then children take the places of the less fit half."""
    size, finds = len(members.ranked), breeding.finds
    while quota > 0 and breeding.num_births[0] < breeding.last_birth:
        is_full = archive.size[0] == len(archive.cost) or finds.size[0] == len(finds.walk)
        if is_full or room_in(labels) < len(breeding.hops):
            return
        birth = breeding.num_births[0]
        if birth < size:
            child = members.ranked[birth]
            quota -= _mutate(trip, breeding, size, child, rng)
        else:
            if birth % (size // 2) == 0:
                rank(members, sorting, trip.budget)
            child = members.ranked[size // 2 + birth % (size // 2)]
            quota -= _breed(trip, breeding, members, child, rng)
        breeding.num_births[0] += 1
        _evaluate(trip, breeding, members, labels, archive, child)
        quota -= 3 * breeding.length[child]


@inner
def _breed(
    trip: Trip, breeding: _Breeding, members: Members, child: int, rng: np.random.Generator
) -> int:
    """Return the number of arcs scanned, as `_mutate` does."""
    mother, father = _tournament(members, rng), _tournament(members, rng)
    mutates = rng.random() < breeding.mutation
    crossed = len(members.ranked) if mutates else child
    if rng.random() >= breeding.crossover or not _cross(
        trip, breeding, mother, father, crossed, rng
    ):
        return _mutate(trip, breeding, mother, child, rng)
    return _mutate(trip, breeding, crossed, child, rng) if mutates else 0


@inner
def _tournament(members: Members, rng: np.random.Generator) -> int:
    return members.ranked[int(min(rng.random(), rng.random()) * (len(members.ranked) // 2))]


@inner
def _cross(
    trip: Trip, breeding: _Breeding, mother: int, father: int, child: int, rng: np.random.Generator
) -> bool:
    """False if they share only their ends."""
    _mark_mate(trip, breeding, father)
    cut, resumed, num_shared = 0, 0, 0
    for place in range(1, breeding.length[mother]):
        vertex = trip.exiting.neighbour[breeding.arcs[mother, place - 1]]
        theirs = _place_on(trip, breeding, father, breeding.in_mate, vertex)
        if theirs != NONE:
            num_shared += 1
            if rng.random() * num_shared < 1:
                cut, resumed = place, theirs
    if num_shared > 0:
        breeding.length[child] = 0
        _follow(trip, breeding, mother, 0, cut, child)
        _follow(trip, breeding, father, resumed, breeding.length[father], child)
    return num_shared > 0


@inner
def _mutate(
    trip: Trip, breeding: _Breeding, parent: int, child: int, rng: np.random.Generator
) -> int:
    """From a parent without arcs, the walk goes all the way."""
    exiting, hops = trip.exiting, breeding.hops
    cut, breeding.length[child] = int(rng.random() * breeding.length[parent]), 0
    _mark_mate(trip, breeding, parent)
    _follow(trip, breeding, parent, 0, cut, child)
    vertex = exiting.neighbour[breeding.arcs[parent, cut - 1]] if cut > 0 else trip.source
    resumed, num_steps, num_scanned = NONE, 0, 0
    while vertex != trip.sink and resumed <= cut:
        # Round a cycle a walk might wander for ever.
        wanders = num_steps == 0 or (num_steps < len(hops) and rng.random() < breeding.wander)
        if wanders:
            arc = _any_arc(trip, hops, vertex, rng)
        else:
            arc = _homing_arc(trip, breeding, parent, cut, vertex, rng)
            num_scanned += exiting.end[vertex] - exiting.first[vertex]
        _add(trip, breeding, child, arc)
        vertex, num_steps = exiting.neighbour[arc], num_steps + 1
        resumed = _place_on(trip, breeding, parent, breeding.in_mate, vertex)
    if vertex != trip.sink:
        _follow(trip, breeding, parent, resumed, breeding.length[parent], child)
    return num_scanned


@inner
def _any_arc(trip: Trip, hops: Ints, vertex: int, rng: np.random.Generator) -> int:
    """Of those after which the sink can be reached."""
    first, end = trip.exiting.first[vertex], trip.exiting.end[vertex]
    while True:
        arc = first + int(rng.random() * (end - first))
        if hops[trip.exiting.neighbour[arc]] != NONE:
            return arc


@inner
def _homing_arc(
    trip: Trip, breeding: _Breeding, parent: int, cut: int, vertex: int, rng: np.random.Generator
) -> int:
    """A random one that meets the parent past the cut, or else that leads nearer to the sink."""
    chosen, best_kind, num_alike = NONE, 1, 0
    for arc in range(trip.exiting.first[vertex], trip.exiting.end[vertex]):
        head = trip.exiting.neighbour[arc]
        kind = int(NONE < breeding.hops[head] < breeding.hops[vertex])
        if _place_on(trip, breeding, parent, breeding.in_mate, head) > cut:
            kind = 2
        if kind >= best_kind:
            num_alike, best_kind = num_alike * (kind == best_kind) + 1, kind
            if num_alike == 1 or rng.random() * num_alike < 1:
                chosen = arc
    return chosen


@inner
def _mark_mate(trip: Trip, breeding: _Breeding, mate: int) -> None:
    for place in range(breeding.length[mate]):
        breeding.in_mate[trip.exiting.neighbour[breeding.arcs[mate, place]]] = place + 1


@inner
def _place_on(trip: Trip, breeding: _Breeding, member: int, places: Ints, vertex: int) -> int:
    place = places[vertex]
    if not 0 < place <= breeding.length[member]:
        return NONE
    return place if trip.exiting.neighbour[breeding.arcs[member, place - 1]] == vertex else NONE


@inner
def _follow(trip: Trip, breeding: _Breeding, parent: int, first: int, end: int, child: int) -> None:
    for place in range(first, end):
        _add(trip, breeding, child, breeding.arcs[parent, place])


@inner
def _add(trip: Trip, breeding: _Breeding, child: int, arc: int) -> None:
    head = trip.exiting.neighbour[arc]
    place = 0 if head == trip.source else _place_on(trip, breeding, child, breeding.in_child, head)
    if place == NONE:
        place = breeding.in_child[head] = breeding.length[child] + 1
        breeding.arcs[child, place - 1] = arc
    breeding.length[child] = place


@inner
def _evaluate(
    trip: Trip, breeding: _Breeding, members: Members, labels: Labels, archive: Archive, child: int
) -> None:
    num_labels, label = labels.size[0], 0
    for place in range(breeding.length[child]):
        label = step(trip, labels, label, breeding.arcs[child, place])
    cost, risk, delay = labels.cost[label], labels.risk[label], labels.delay[label]
    members.cost[child], members.risk[child], members.delay[child] = cost, risk, delay
    if delay <= trip.budget and admit(archive, cost, risk, label):
        add_find(breeding.finds, labels, label, breeding.num_births[0])
    else:
        labels.size[0] = num_labels


@kernel
def _count_hops(sink: int, nowhere: int, entering: Arcs, hops: Ints, queue: Ints) -> None:
    """The fewest arcs from each vertex to the sink. It stays NONE where there is no way."""
    hops[sink], queue[0], num_done, num_queued = 0, sink, 0, 1
    while num_done < num_queued:
        head, num_done = queue[num_done], num_done + 1
        for entry in range(entering.first[head], entering.end[head]):
            tail = entering.neighbour[entry]
            if hops[tail] == NONE and tail != nowhere:
                hops[tail], queue[num_queued], num_queued = hops[head] + 1, tail, num_queued + 1
