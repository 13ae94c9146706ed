"""The ant colony of Shojaie and Seyed Bariran (2021): Eqs. 4-10 and Table 6.

With tau an arc's pheromone and eta its attractiveness:

    an ant takes an arc in proportion to   tau^alpha x eta^beta
    as it crosses,                         tau = (1 + rho) x tau
    when it arrives, along its path,       tau = phi x tau
    on an iteration's best paths,          tau = (1 + rho) x tau + delta x eta

Pheromone is kept as its logarithm. With the published parameters a busy arc gains 1.1 x 0.98 per
ant, which passes the largest double before the ten-thousandth.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.errors import InputError, check_number, check_whole
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.graph.graph import Arcs
from dynsp_cli.solvers.limits import STOPS, why_stopped
from dynsp_cli.solvers.query import Outcome, Query, Trip
from dynsp_cli.solvers.routes import archived_routes
from dynsp_cli.solvers.structures.archive import Archive, admit, new_archive
from dynsp_cli.solvers.structures.labels import NONE, Labels, room_in, source_label
from dynsp_cli.solvers.structures.stores import Count, count
from dynsp_cli.solvers.walks import MOST_ANTS, Finds, Logbook, add_find, spin_wheel, step
from dynsp_cli.support.spelling import option_name

_NEVER = np.iinfo(np.int64).max
# An option whose logarithm is this far below the best one's vanishes when the two are added.
_NEGLIGIBLE = -40.0
_LEAST_COST = 1e-100
_MOST_WALKS_COMPARED = 10_000


@dataclass(frozen=True)
class Parameters:
    """The defaults are the paper's, but for `first_pheromone`, which it does not give."""

    ants: int = 100
    iterations: int = 100
    alpha: float = 0.5
    beta: float = 0.9
    rho: float = 0.1
    phi: float = 0.98
    delta: float = 25.0
    first_pheromone: float = 1e-4

    def __post_init__(self) -> None:
        check_whole(option_name("ants"), self.ants, 1, MOST_ANTS)
        check_whole(option_name("iterations"), self.iterations, 1, MOST_ANTS)
        check_number(option_name("alpha"), self.alpha, 0, 100)
        check_number(option_name("beta"), self.beta, 0, 100)
        check_number(option_name("rho"), self.rho, 0, 1)
        check_number(option_name("delta"), self.delta, 0, 1e100)
        check_number(option_name("first_pheromone"), self.first_pheromone, 1e-100, 1e100)
        if check_number(option_name("phi"), self.phi, 0, 1) == 0:
            raise InputError(
                f"{option_name('phi')} must be above 0, or the first ant would wipe out its path"
            )


class Colony(NamedTuple):
    """The parameters, and the two values per arc that an ant chooses by."""

    log_pheromone: Floats
    log_attractiveness: Floats
    alpha: float
    beta: float
    rho: float
    phi: float
    delta: float
    num_ants: int


class _Progress(NamedTuple):
    """An ant may enter a vertex if `last_ant` there is below its own number.

    `latest` has the cost and the risk of the latest iteration's walks, or -1 for a stuck ant.
    """

    last_ant: NDArray[np.int64]
    weights: Floats
    latest: Floats
    num_walks: Count
    num_stuck: Count
    num_lasting_labels: Count
    finds: Finds


def solve(query: Query, parameters: Parameters) -> Outcome:
    graph, limits = query.graph, query.limits
    last_ant = np.full(graph.num_vertices, _NEVER)
    _open_ways_to(query.sink, graph.entering, last_ant, np.empty(graph.num_vertices, np.int32))
    if last_ant[query.source] == _NEVER:
        return Outcome([])
    last_ant[graph.nowhere] = _NEVER
    # A closed arc takes an open one's values, so that it leaves the ranges in Eq. 4 as they are.
    is_open = graph.exiting.neighbour != graph.nowhere
    cost, risk = (
        np.where(is_open, each.values, each.values[is_open.argmax()]) / each.units.scale
        for each in (graph.cost, graph.risk)
    )
    # Eq. 4 only needs a second objective of which more is better.
    is_reliability = graph.risk is query.cache.criterion("risk")
    colony = new_colony(cost, np.exp(-risk) if is_reliability else -risk, parameters)
    logbook = Logbook(query.trail)
    progress = _Progress(
        last_ant,
        np.empty(graph.max_degree),
        np.full((min(int(parameters.ants), _MOST_WALKS_COMPARED), 2), -1.0),
        num_walks=count(),
        num_stuck=count(),
        num_lasting_labels=count(1),
        finds=logbook.finds,
    )
    labels, recent, archive = source_label(), new_archive(), new_archive()
    rng = np.random.default_rng(query.seed)
    last_walk = int(parameters.ants * parameters.iterations)
    stopped = None
    try:
        while progress.num_walks[0] < last_walk:
            labels = limits.with_room(labels, graph.num_vertices)
            recent, archive = limits.with_room(recent, 1), limits.with_room(archive, 1)
            quota = limits.quota(labels.size[0])
            _forage(colony, query.trip, progress, labels, recent, archive, rng, last_walk, quota)
            logbook.enter(int(progress.num_walks[0]))
    except STOPS as stop:
        stopped = why_stopped(stop)
    query.work.update(walks=int(progress.num_walks[0]), stuck=int(progress.num_stuck[0]))
    query.work.update(distinct=len(set(map(tuple, progress.latest.tolist())) - {(-1, -1)}))
    return Outcome(archived_routes(archive, labels), stopped)


def new_colony(cost: Floats, reliability: Floats, parameters: Parameters) -> Colony:
    return Colony(
        np.full(len(cost), math.log(parameters.first_pheromone)),
        np.log(attractiveness(cost, reliability)),
        float(parameters.alpha),
        float(parameters.beta),
        float(parameters.rho),
        float(parameters.phi),
        float(parameters.delta),
        int(parameters.ants),
    )


def attractiveness(cost: Floats, reliability: Floats) -> Floats:
    """Eq. 5's R'/C, where Eq. 4's R' maps the reliabilities onto 1/max C to 1/min C.

    Eq. 4 divides by zero in two cases. A cost of 0 counts as half the least positive cost, or as
    1 if there is none; reliabilities that are all equal count as the greatest.
    """
    least_positive = cost.min(where=cost > 0, initial=np.inf)
    cost = np.maximum(cost, max(least_positive / 2, _LEAST_COST) if least_positive < np.inf else 1)
    spread = np.ptp(reliability)
    share = (reliability - reliability.min()) / spread if spread > 0 else 1.0
    return (share * (1 / cost.min() - 1 / cost.max()) + 1 / cost.max()) / cost


@inner
def weigh_options(colony: Colony, first: int, weights: Floats, num_options: int) -> float:
    """Eq. 9: weigh the arcs from `first` on by tau^alpha x eta^beta. Return the total.

    On entry `weights` is 0 for the arcs that the ant may take, and -inf for the others.
    """
    greatest = -np.inf
    for option in range(num_options):
        weights[option] += (
            colony.alpha * colony.log_pheromone[first + option]
            + colony.beta * colony.log_attractiveness[first + option]
        )
        greatest = max(greatest, weights[option])
    if greatest == -np.inf:
        return 0.0
    total = 0.0
    for option in range(num_options):
        below = weights[option] - greatest
        weights[option] = math.exp(below) if below > _NEGLIGIBLE else 0.0
        total += weights[option]
    return total


@inner
def cross(colony: Colony, arc: int) -> None:
    """Eq. 6, the local update: tau += rho x tau."""
    colony.log_pheromone[arc] += math.log1p(colony.rho)


@inner
def evaporate(colony: Colony, labels: Labels, label: int) -> None:
    """Eq. 8, on the path of an ant that has arrived: tau *= phi."""
    log_phi = math.log(colony.phi)
    while labels.arc[label] != NONE:
        colony.log_pheromone[labels.arc[label]] += log_phi
        label = labels.parent[label]


@inner
def reward(colony: Colony, labels: Labels, label: int) -> None:
    """Eq. 10, the global update of a path: tau += rho x tau + delta x eta."""
    while labels.arc[label] != NONE:
        arc = labels.arc[label]
        cross(colony, arc)
        if colony.delta > 0:
            deposit = math.log(colony.delta) + colony.log_attractiveness[arc]
            colony.log_pheromone[arc] = np.logaddexp(colony.log_pheromone[arc], deposit)
        label = labels.parent[label]


@kernel
def _forage(
    colony: Colony,
    trip: Trip,
    progress: _Progress,
    labels: Labels,
    recent: Archive,
    archive: Archive,
    rng: np.random.Generator,
    last_walk: int,
    quota: int,
) -> None:
    """Table 6. `recent` holds this iteration's non-dominated paths, `archive` all iterations'."""
    while (
        quota > 0
        and progress.num_walks[0] < last_walk
        and room_in(labels) >= len(progress.last_ant)
        and progress.finds.size[0] < len(progress.finds.walk)
    ):
        if recent.size[0] == len(recent.cost) or archive.size[0] == len(archive.cost):
            return
        progress.num_walks[0] += 1
        num_labels = labels.size[0]
        end, num_weighed = _walk(colony, trip, progress, labels, rng)
        quota -= num_weighed
        is_kept, latest, row = False, progress.latest, progress.num_walks[0] % len(progress.latest)
        if end == NONE:
            progress.num_stuck[0] += 1
            latest[row, 0], latest[row, 1] = -1.0, -1.0
        else:
            latest[row, 0], latest[row, 1] = labels.cost[end], labels.risk[end]
            evaporate(colony, labels, end)
            if labels.delay[end] <= trip.budget:
                is_kept = admit(recent, labels.cost[end], labels.risk[end], end)
        if not is_kept:
            labels.size[0] = num_labels
        elif admit(archive, labels.cost[end], labels.risk[end], end):
            progress.num_lasting_labels[0] = labels.size[0]
            add_find(progress.finds, labels, end, progress.num_walks[0])

        if progress.num_walks[0] % colony.num_ants == 0:
            for point in range(recent.size[0]):
                reward(colony, labels, recent.label[point])
            recent.size[0] = 0
            labels.size[0] = progress.num_lasting_labels[0]


@inner
def _walk(
    colony: Colony, trip: Trip, progress: _Progress, labels: Labels, rng: np.random.Generator
) -> tuple[int, int]:
    """One ant's last label, or NONE if it got stuck, and the number of arcs it weighed."""
    exiting, ant = trip.exiting, progress.num_walks[0]
    vertex, label, num_weighed = trip.source, 0, 0
    while vertex != trip.sink:
        progress.last_ant[vertex] = ant
        first = exiting.first[vertex]
        degree = exiting.end[vertex] - first
        for option in range(degree):
            is_open = progress.last_ant[exiting.neighbour[first + option]] < ant
            progress.weights[option] = 0.0 if is_open else -np.inf
        total = weigh_options(colony, first, progress.weights, degree)
        num_weighed += degree
        if total == 0:
            return NONE, num_weighed
        arc = first + spin_wheel(progress.weights, degree, total * rng.random())
        cross(colony, arc)
        label, vertex = step(trip, labels, label, arc), exiting.neighbour[arc]
    return label, num_weighed


@kernel
def _open_ways_to(sink: int, entering: Arcs, last_ant: NDArray[np.int64], stack: Ints) -> None:
    """Let ants into the vertices that lead to the sink."""
    last_ant[sink], stack[0], height = 0, sink, 1
    while height > 0:
        height -= 1
        head = stack[height]
        for entry in range(entering.first[head], entering.end[head]):
            tail = entering.neighbour[entry]
            if last_ant[tail] == _NEVER:
                last_ant[tail], stack[height] = 0, tail
                height += 1
