"""What the heuristics share that build their paths by random walks."""

from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner
from dynsp_cli.network import Floats
from dynsp_cli.solvers.query import Trip
from dynsp_cli.solvers.structures.labels import Labels, append
from dynsp_cli.solvers.structures.stores import Count, count
from dynsp_cli.solvers.trail import Trail

MOST_ANTS = 10**9

# A kernel returns when it has this many finds to be dated.
_MOST_FINDS = 1024


class Finds(NamedTuple):
    """Each point that has entered the archive, and the number of the walk that found it."""

    cost: Floats
    risk: Floats
    walk: Floats
    size: Count


@inner
def add_find(finds: Finds, labels: Labels, label: int, walk: int) -> None:
    row = finds.size[0]
    finds.cost[row], finds.risk[row], finds.walk[row] = labels.cost[label], labels.risk[label], walk
    finds.size[0] += 1


class Logbook:
    """Dates the finds of each kernel call. Kernels have no clock, so walks count as equal."""

    def __init__(self, trail: Trail) -> None:
        cost, risk, walk = np.empty((3, _MOST_FINDS))
        self.finds = Finds(cost, risk, walk, count())
        self._trail, self._num_walks, self._seconds = trail, 0, trail.seconds

    def enter(self, num_walks: int) -> None:
        """Note the finds since the last entry, and empty `finds`."""
        finds, now = self.finds, self._trail.seconds
        pace = (now - self._seconds) / max(num_walks - self._num_walks, 1)
        columns = (
            column[: finds.size[0]].tolist() for column in (finds.cost, finds.risk, finds.walk)
        )
        for cost, risk, walk in zip(*columns, strict=True):
            self._trail.note(cost, risk, self._seconds + pace * (walk - self._num_walks))
        finds.size[0], self._num_walks, self._seconds = 0, num_walks, now


@inner
def spin_wheel(weights: Floats, num_options: int, mark: float) -> int:
    """The option under `mark` when the weights are laid end to end; never one of weight 0."""
    chosen = 0
    for option in range(num_options):
        if weights[option] > 0:
            chosen = option
            mark -= weights[option]
            if mark < 0:
                break
    return chosen


@inner
def step(trip: Trip, labels: Labels, label: int, arc: int) -> int:
    """Store the label that `label` becomes along `arc`."""
    cost = labels.cost[label] + trip.exiting.cost[arc]
    risk = labels.risk[label] + trip.exiting.risk[arc]
    return append(labels, cost, risk, labels.delay[label] + trip.delays[arc], label, arc)
