"""Values that depend on when an arc is entered, and the waits that they make worth while.

A traveller may wait at a vertex. So a label that is no later than another, and no worse in every
other total, can do all that the other can. Time is therefore always among the totals compared.

Within a period the values are the same, and whoever enters later never leaves earlier. So an arc is
worth entering only at once or as a later period begins, and then only if that makes something less.
"""

from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner
from dynsp_cli.model.clock import Clock
from dynsp_cli.model.objectives import Total
from dynsp_cli.model.whole_units import Units, in_whole_units
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.graph.cache import Cache
from dynsp_cli.solvers.graph.graph import Criterion
from dynsp_cli.solvers.pace import FROZEN, Pace, period_entered
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.structures.stores import claim_memory


class Tariff(NamedTuple):
    """Entered in the period `pace.column[k]`, an arc adds `values[row[arc], period]`.

    Those go to the totals at `places`. They are infinite while the arc cannot be entered. An arc
    whose values never change has no row.
    """

    pace: Pace
    row: Ints
    values: Floats
    places: Ints

    def latest_alike(self, arcs: Ints, entries: Floats) -> Floats:
        """Until when each arc keeps the values that it has at its entry."""
        pace, until = self.pace, np.full(len(arcs), np.inf)
        for at in np.flatnonzero(self.row[arcs] != NONE).tolist():
            values = self.values[self.row[arcs[at]], pace.column]
            step, offset = period_entered(pace, entries[at])
            others = np.flatnonzero((values != values[step]).any(axis=1))
            changes = pace.begins[others[others > step]]
            if pace.cycle < np.inf:
                changes = np.append(changes, pace.begins[others] + pace.cycle)
            until[at] = max(changes.min(initial=np.inf) + offset, entries[at])
        return until


NO_TARIFF = Tariff(FROZEN.pace, np.empty(0, np.int32), np.empty((0, 0, 0)), np.empty(0, np.int32))


class Rates:
    """A clock's timetables on a graph's exiting arcs, with a column for each of its `cuts`."""

    def __init__(self, cache: Cache, clock: Clock) -> None:
        steps, self.totals = cache.graph.steps, list(clock.timetables)
        tables = [each.values for each in clock.timetables.values()]
        varies = np.any([own.min(axis=1) < own.max(axis=1) for own in tables], axis=0)
        is_timed = np.append(varies, np.zeros(len(steps.cost) - steps.num_arcs, np.bool_))
        self._arcs = np.flatnonzero(is_timed[steps.row])
        rows, self.row = steps.row[self._arcs], np.full(len(steps.row), NONE, np.int32)
        self.row[self._arcs] = np.arange(len(rows))
        claim_memory(8 * len(rows) * len(clock.cuts) * len(tables))
        self.values = np.empty((len(rows), len(clock.cuts), len(tables)))
        self._steady: list[Criterion] = []
        for at, (total, table) in enumerate(zip(self.totals, tables, strict=True)):
            steady, timed = cache.criterion(total), table[rows][:, clock.columns_of(total)]
            values, units = _in_one_unit(steady, timed.ravel())
            self._steady.append(Criterion(values[: len(self.row)], units))
            self.values[:, :, at] = values[len(self.row) :].reshape(timed.shape)
        is_closed = steps.delays[rows] == np.inf
        if clock.network.gates is not None:  # Or a path could pass a gate, and wait behind it.
            is_closed |= steps.delays[_steps_before(cache)[self._arcs]] == np.inf
        is_closed = is_closed[:, clock.columns_of("delay")]
        self.values[is_closed | (self.values == np.inf).any(axis=2)] = np.inf

    def least(self, periods: Ints) -> dict[Total, Criterion]:
        """What each arc adds at least, if it is entered in one of these."""
        criteria = {}
        for at, (total, steady) in enumerate(zip(self.totals, self._steady, strict=True)):
            criteria[total] = Criterion(steady.values.copy(), steady.units)
            criteria[total].values[self._arcs] = self.values[:, periods, at].min(axis=1)
        return criteria


def _steps_before(cache: Cache) -> Ints:
    """For each arc, the step of the gate that it lies behind, or else its own."""
    graph, steps = cache.graph, cache.graph.steps
    own = np.repeat(np.arange(graph.num_vertices), graph.exiting.end - graph.exiting.first)
    tails, heads = (own, graph.exiting.neighbour)[:: -1 if cache.is_reversed else 1]
    pauses = steps.delays[steps.num_arcs : steps.first_visit]
    is_gate = np.isin(steps.row, steps.num_arcs + np.flatnonzero((pauses == np.inf).any(axis=1)))
    gate_at = np.full(graph.num_vertices, NONE, np.int32)
    gate_at[heads[is_gate]] = steps.row[is_gate]
    return np.where(gate_at[tails] == NONE, steps.row, gate_at[tails])


def _in_one_unit(steady: Criterion, timed: Floats) -> tuple[Floats, Units]:
    values = np.append(steady.values / steady.units.scale, timed)
    if steady.units.floor:
        return values, steady.units
    finite, units = in_whole_units(np.where(values < np.inf, values, 0.0))
    return np.where(values < np.inf, finite, np.inf), units


@inner
def list_entries(
    tariff: Tariff, arc: int, time: float, latest: float, times: Floats, periods: Ints
) -> int:
    """List when the arc is worth entering, from `time` to `latest`. Return how many times."""
    pace, row, size = tariff.pace, tariff.row[arc], 0
    step, offset = period_entered(pace, time)
    time = max(time, pace.begins[step] + offset + pace.instant) if pace.is_turned else time
    for _ in range(len(pace.column)):
        period = pace.column[step]
        is_better = size == 0 and tariff.values[row, period, 0] < np.inf
        for total in range(len(tariff.places) if size > 0 else 0):
            is_better |= (
                tariff.values[row, period, total] < tariff.values[row, periods[size - 1], total]
            )
        if is_better:
            times[size], periods[size], size = time, period, size + 1
        step += 1
        time = max(time, pace.begins[step] + offset + pace.instant)
        if time > latest:
            break
        if step == len(pace.column):
            step, offset = 0, offset + pace.cycle
    return size
