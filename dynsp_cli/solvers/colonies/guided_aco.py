"""The paper's colony, steered by the bounds of `bounds.lagrangian`.

Under a weighting, the reduced cost of an arc (u, v) is weight(u, v) + h(v) - h(u) >= 0: what taking
it adds to the least possible weight. An ant picks a search zone of the front found so far, and the
weighting that bounds it most tightly. To end in that zone it needs

    the sum of its reduced costs <= slack = the zone's highest score - h(source).

At each vertex it draws among the few arcs that it can still afford, each in proportion to
pheromone x exp(-reduced cost / (temperature x slack)). An ant that can afford none is dropped.
Pheromone is 1, and 1 + delta on the arcs of every path that has been on the front.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.errors import check_number, check_whole
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.bounds.lagrangian import LagrangianBounds
from dynsp_cli.solvers.bounds.lower_bounds import Bounds, weight_of
from dynsp_cli.solvers.bounds.zones import ZoneGroups, Zones, find_zones, new_zone_groups, zones_for
from dynsp_cli.solvers.limits import STOPS, why_stopped
from dynsp_cli.solvers.query import Outcome, Query, Trip
from dynsp_cli.solvers.routes import archived_routes
from dynsp_cli.solvers.structures.archive import Archive, admit, new_archive
from dynsp_cli.solvers.structures.labels import NONE, Labels, room_in, source_label
from dynsp_cli.solvers.structures.stores import Count, count, lazy_zeros
from dynsp_cli.solvers.walks import MOST_ANTS, Finds, Logbook, add_find, spin_wheel, step
from dynsp_cli.support.spelling import option_name

_SHORTLIST = 8


@dataclass(frozen=True)
class Parameters:
    """The colony stops early after `patience` walks per open zone without a new point."""

    ants: int = 100
    iterations: int = 2000
    weightings: int = 32
    temperature: float = 0.3
    delta: float = 1.0
    patience: int = 250

    def __post_init__(self) -> None:
        check_whole(option_name("ants"), self.ants, 1, MOST_ANTS)
        check_whole(option_name("iterations"), self.iterations, 1, MOST_ANTS)
        check_whole(option_name("weightings"), self.weightings, 2, 256)
        check_number(option_name("temperature"), self.temperature, 0, 1e6)
        check_number(option_name("delta"), self.delta, 0, 1e100)
        check_whole(option_name("patience"), self.patience, 1, MOST_ANTS)


class _Colony(NamedTuple):
    bounds: Bounds
    temperature: float
    delta: float
    num_ants: int
    last_walk: int
    patience: int


class _Shortlists(NamedTuple):
    """A row holds one vertex's arcs of least reduced cost in one weighting, least first."""

    arc: Ints
    reduced_cost: Floats
    size: Count


class _Memory(NamedTuple):
    """What the ants leave for each other. Shortlists are made on first need; row 0 means none."""

    shortlist_of: Ints
    is_on_trail: NDArray[np.bool_]
    last_ant: NDArray[np.int64]
    weights: Floats
    num_walks: Count
    last_find: Count
    finds: Finds


def solve(query: Query, parameters: Parameters) -> Outcome:
    relaxation = LagrangianBounds(query)
    try:
        if relaxation.compute(parameters.weightings):
            _send_ants(relaxation, relaxation.bounds(), parameters)
    except STOPS as stop:
        return Outcome(relaxation.front, why_stopped(stop))
    return Outcome(relaxation.front)


def _send_ants(relaxation: LagrangianBounds, bounds: Bounds, parameters: Parameters) -> None:
    query, limits, num_vertices = (
        relaxation.query,
        relaxation.query.limits,
        relaxation.query.graph.num_vertices,
    )
    colony = _Colony(
        bounds,
        float(parameters.temperature),
        float(parameters.delta),
        int(parameters.ants),
        int(parameters.ants * parameters.iterations),
        int(parameters.patience),
    )
    logbook = Logbook(query.trail)
    memory = _Memory(
        shortlist_of=lazy_zeros((num_vertices, len(bounds.least)), np.int32),
        is_on_trail=lazy_zeros(query.delay.shape, np.bool_),
        last_ant=lazy_zeros((num_vertices,), np.int64),
        weights=np.empty(_SHORTLIST),
        num_walks=count(),
        last_find=count(),
        finds=logbook.finds,
    )
    bounds_seconds = query.trail.seconds
    for route in relaxation.front:
        query.trail.note(route.cost, route.risk, bounds_seconds)
        memory.is_on_trail[route.arcs] = True
    lists = _Shortlists(np.empty((1, _SHORTLIST), np.int32), np.empty((1, _SHORTLIST)), count(1))
    labels, archive = source_label(), new_archive(relaxation.front)
    zones, groups = zones_for(archive, bounds), new_zone_groups(bounds, relaxation.extent())
    rng = np.random.default_rng(query.seed)
    is_over = False
    try:
        while not is_over:
            labels = limits.with_room(labels, num_vertices)
            lists, archive = limits.with_room(lists, 2 * num_vertices), limits.with_room(archive, 1)
            zones, quota = zones_for(archive, bounds, zones), limits.quota(labels.size[0])
            is_over = _forage(
                query.trip, colony, memory, labels, lists, archive, zones, groups, rng, quota
            )
            logbook.enter(int(memory.num_walks[0]))
    finally:
        query.work.update(walks=int(memory.num_walks[0]))
        relaxation.learn(archived_routes(archive, labels))


@kernel
def _forage(
    trip: Trip,
    colony: _Colony,
    memory: _Memory,
    labels: Labels,
    lists: _Shortlists,
    archive: Archive,
    zones: Zones,
    groups: ZoneGroups,
    rng: np.random.Generator,
    quota: int,
) -> bool:
    """Return whether the colony is done. Zones are renewed after an iteration with a find."""
    while memory.num_walks[0] < colony.last_walk:
        spare = min(room_in(labels), len(lists.arc) - lists.size[0])
        is_full = archive.size[0] == len(archive.cost) or memory.finds.size[0] == len(
            memory.finds.walk
        )
        if quota <= 0 or spare < len(memory.last_ant) or is_full:
            return False
        num_idle = memory.num_walks[0] - memory.last_find[0]
        if zones.size[0] == 0 or (
            memory.num_walks[0] % colony.num_ants == 0 and num_idle < colony.num_ants
        ):
            find_zones(archive, colony.bounds, trip, zones, groups)
            quota -= archive.size[0]
        if num_idle >= colony.patience * zones.size[0]:
            return True

        memory.num_walks[0] += 1
        num_labels = labels.size[0]
        end = _walk(trip, colony, memory, labels, lists, zones, rng)
        quota -= labels.size[0] - num_labels + 1
        if end == NONE or not admit(archive, labels.cost[end], labels.risk[end], end):
            labels.size[0] = num_labels
            continue
        memory.last_find[0] = memory.num_walks[0]
        add_find(memory.finds, labels, end, memory.num_walks[0])
        for label in range(num_labels, end + 1):
            memory.is_on_trail[labels.arc[label]] = True
    return True


@inner
def _walk(
    trip: Trip,
    colony: _Colony,
    memory: _Memory,
    labels: Labels,
    lists: _Shortlists,
    zones: Zones,
    rng: np.random.Generator,
) -> int:
    """One ant's last label, or NONE if it was dropped."""
    zone = int(rng.random() * zones.size[0])
    weighting = zones.owner[zone]
    slack = zones.max_score[zone, weighting] - colony.bounds.at_source[weighting]
    heat = colony.temperature * slack
    vertex, label = trip.source, 0
    while vertex != trip.sink:
        memory.last_ant[vertex] = memory.num_walks[0]
        if memory.shortlist_of[vertex, weighting] == 0:
            memory.shortlist_of[vertex, weighting] = _make_shortlist(
                trip, colony, lists, vertex, weighting
            )
        row = memory.shortlist_of[vertex, weighting]

        total, num_options = 0.0, 0
        while num_options < _SHORTLIST and lists.reduced_cost[row, num_options] <= slack:
            arc, reduced_cost = lists.arc[row, num_options], lists.reduced_cost[row, num_options]
            is_new = memory.last_ant[trip.exiting.neighbour[arc]] != memory.num_walks[0]
            weight = 0.0
            if is_new and labels.delay[label] + trip.delays[arc] <= trip.budget:
                weight = 1 + colony.delta * memory.is_on_trail[arc]
                if num_options > 0:
                    weight *= math.exp(-reduced_cost / heat) if heat > 0 else 0.0
            memory.weights[num_options] = weight
            total += weight
            num_options += 1
        if total == 0:
            return NONE

        option = 0
        if num_options > 1:
            option = spin_wheel(memory.weights, num_options, total * rng.random())
        arc = lists.arc[row, option]
        slack -= lists.reduced_cost[row, option]
        label = step(trip, labels, label, arc)
        vertex = trip.exiting.neighbour[arc]
    return label


@inner
def _make_shortlist(
    trip: Trip, colony: _Colony, lists: _Shortlists, vertex: int, weighting: int
) -> int:
    exiting, to_go, row = trip.exiting, colony.bounds.to_go, lists.size[0]
    lists.size[0] += 1
    for place in range(_SHORTLIST):
        lists.reduced_cost[row, place] = np.inf
    for arc in range(exiting.first[vertex], exiting.end[vertex]):
        head = exiting.neighbour[arc]
        if head > trip.last_vertex:
            continue
        cost, risk, delay = exiting.cost[arc], exiting.risk[arc], trip.delays[arc]
        through = (
            weight_of(colony.bounds.weights, weighting, cost, risk, delay) + to_go[head, weighting]
        )
        reduced_cost = max(through - to_go[vertex, weighting], 0.0)
        place = _SHORTLIST - 1
        if reduced_cost < lists.reduced_cost[row, place]:
            while place > 0 and lists.reduced_cost[row, place - 1] > reduced_cost:
                lists.reduced_cost[row, place] = lists.reduced_cost[row, place - 1]
                lists.arc[row, place] = lists.arc[row, place - 1]
                place -= 1
            lists.reduced_cost[row, place], lists.arc[row, place] = reduced_cost, arc
    return row
