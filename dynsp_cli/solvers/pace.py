"""Travel under the clock, where the pace changes in mid-arc.

An arc's delay d[k] is the time that all of it takes at the pace of period k, so in a time dt a
traveller covers the share dt / d[k] (Ichoua, Gendreau and Potvin, 2003). Whoever enters later
therefore never leaves earlier, and a label that is no later, dearer or riskier still dominates.

Times here are elapsed: they count from the trip's own start.
"""

from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner, kernel
from dynsp_cli.model.clock import Clock
from dynsp_cli.model.dominance import BOUND_MARGIN
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.graph.steps import Steps
from dynsp_cli.solvers.structures.labels import NONE, first_above

COST, RISK, DELAY = range(3)
"""The places of a label's three totals, as a solver sees them."""

NEVER = 1e120
"""The time of a route that waits for ever. It is past any limit, and yet can be multiplied by 0."""

# A time this near the end of a period, relatively, is at it. Otherwise rounding would decide
# whether a traveller is through before a closure.
_SNAP = 4e-13
_START_ROUNDING = 2.0**-50
# A zero-delay period excludes its end, so use a time just before it. That instant is this share of
# the clock's span, so that it stays far longer than the snap however the trip goes on.
_INSTANT = 1e-9


class Pace(NamedTuple):
    """Period k lasts from `begins[k]` to `begins[k + 1]`, and has the delays `table[:, column[k]]`.

    Without a cycle the first and the last go on for ever. `row` is each arc's row of the table, and
    `rounding` the error that the start brings into `begins`. In a pace that `is_turned`, time runs
    backwards, so a period includes its end. `instant` is 0 where only a bound is wanted.
    """

    begins: Floats
    column: Ints
    cycle: float
    table: Floats
    row: Ints
    rounding: float
    is_turned: bool = False
    instant: float = 0.0

    def turned(self, start: float, span: float = 0.0) -> "Pace":
        """The pace of going back in time from `start`, which gives latest departures.

        `span` is the cycle, or the time since the first period. Without it they are only bounds.
        """
        return self._replace(
            begins=start - self.begins[::-1],
            column=self.column[::-1].copy(),
            is_turned=True,
            instant=_INSTANT * span + 4 * self.rounding if span else 0.0,
        )

    def earlier(self, time: float) -> "Pace":
        """The pace of a trip that starts this much earlier."""
        lap = self.cycle if self.cycle < np.inf else 0.0
        rounding = self.rounding + (time + lap) * _START_ROUNDING
        return self._replace(begins=self.begins + time, rounding=rounding)

    def margin(self, time: float) -> float:
        """How far a bound on a time is loosened. Rounding grows with the trip's start, too."""
        return BOUND_MARGIN * (time + self.rounding / _START_ROUNDING) + 1e-300

    def steady_column(self, deadline: float) -> int | None:
        """The one column that holds up to the deadline, if no period begins by then."""
        step, offset = period_at(self, 0.0)
        margin = self.margin(deadline)
        if self.is_turned and self.begins[step] + offset > -margin:
            return None
        return (
            int(self.column[step]) if self.begins[step + 1] + offset > deadline + margin else None
        )

    def columns_until(self, deadline: float) -> Ints:
        """Those that hold at some time from the start to the deadline."""
        if deadline >= self.cycle:
            return np.sort(self.column)
        margin = self.margin(deadline)
        laps = np.array([[-self.cycle], [0], [self.cycle]] if self.cycle < np.inf else [[0]])
        holds = (self.begins[:-1] + laps <= deadline + margin) & (self.begins[1:] + laps >= -margin)
        return np.sort(self.column[holds.any(axis=0)])

    def times_along(
        self, arcs: Ints, latest: Floats | None = None, entries: Floats | None = None
    ) -> Floats:
        """0, and then the time after each arc, which is not entered before its time in `entries`.

        A trip known to keep to `latest` does so, where rounding could make it miss a period.
        """
        times = np.full(len(arcs) + 1, NEVER) if latest is None else latest.copy()
        times[0] = 0.0
        _time_along(self, arcs, np.zeros(len(arcs)) if entries is None else entries, times)
        return times

    def wait_on(self, arc: int, entry: float, arrival: float) -> float:
        """How long the arc is closed between two times."""
        is_closed = self.table[self.row[arc], self.column] == np.inf
        if self.cycle == np.inf:
            return float(np.diff(self.begins.clip(entry, arrival))[is_closed].sum())
        closed_by = np.append(0.0, np.cumsum(np.diff(self.begins) * is_closed))
        laps, rest = np.divmod(np.array([entry, arrival]) - self.begins[0], self.cycle)
        before, after = laps * closed_by[-1] + np.interp(
            rest + self.begins[0], self.begins, closed_by
        )
        return float(after - before)


class Timing(NamedTuple):
    """`total` is the one that follows the clock: COST, RISK or DELAY; NONE if none does.

    `latest` has the latest time at which each vertex is of use, or is empty.
    """

    total: int
    pace: Pace
    latest: Floats


def steady_pace(delays: Floats, row: Ints) -> Pace:
    """One period that goes on for ever."""
    table = delays.reshape(-1, 1)
    table.flags.writeable = False  # As a network's is: kernels always get the same types.
    return Pace(np.array([-np.inf, np.inf]), np.zeros(1, np.int32), np.inf, table, row, 0.0)


FROZEN = Timing(NONE, steady_pace(np.empty(0), np.empty(0, np.int32)), np.empty(0))


def pace_from(clock: Clock, start: float, steps: Steps) -> Pace:
    """The pace of a trip that starts at `start` ticks."""
    scale, rounding = (
        clock.ticks_per_unit,
        0.0 if start.is_integer() else abs(start) * _START_ROUNDING,
    )
    begins = np.append(clock.begins, clock.begins[0] + clock.cycle)
    if clock.cycle == np.inf:
        begins[0] = -np.inf
    else:
        start -= (start - begins[0]) // clock.cycle * clock.cycle
    column = np.arange(len(clock.begins), dtype=np.int32)
    table, row = steps.delays, steps.row
    return Pace((begins - start) / scale, column, clock.cycle / scale, table, row, rounding / scale)


@inner
def extended(
    timing: Timing,
    arc: int,
    head: int,
    totals: tuple[float, float, float],
    steps: tuple[float, float, float],
) -> tuple[float, float, float]:
    """A label's totals after an arc, which adds `steps`. A time of no use is infinite."""
    cost, risk, delay = totals[0] + steps[0], totals[1] + steps[1], totals[2] + steps[2]
    if timing.total == NONE:
        return cost, risk, delay
    entry = totals[0] if timing.total == COST else totals[1] if timing.total == RISK else totals[2]
    time = arrival(timing.pace, arc, entry)
    if len(timing.latest) > 0 and time > timing.latest[head]:
        time = np.inf
    return (
        time if timing.total == COST else cost,
        time if timing.total == RISK else risk,
        time if timing.total == DELAY else delay,
    )


@inner
def period_at(pace: Pace, time: float) -> tuple[int, float]:
    """The period that a time lies in, and what earlier laps of the cycle add to its `begins`."""
    time += _SNAP * abs(time) + pace.rounding
    offset = 0.0
    if pace.cycle < np.inf:
        offset = np.floor((time - pace.begins[0]) / pace.cycle) * pace.cycle
    return first_above(pace.begins, 1, len(pace.column), time - offset) - 1, offset


@inner
def period_entered(pace: Pace, time: float) -> tuple[int, float]:
    """`period_at`, but a period of a pace that is turned includes its end."""
    step, offset = period_at(pace, time)
    if not _is_at_change(pace, time, pace.begins[step] + offset):
        return step, offset
    return (step - 1, offset) if step > 0 else (len(pace.column) - 1, offset - pace.cycle)


@inner
def _is_at_change(pace: Pace, time: float, begin: float) -> bool:
    return pace.is_turned and time - begin <= _SNAP * time + pace.rounding


@inner
def arrival(pace: Pace, arc: int, time: float) -> float:
    """When a traveller who enters the arc at `time` leaves it."""
    row, num_periods = pace.row[arc], len(pace.column)
    step, offset = period_at(pace, time)
    begin = pace.begins[step] + offset
    was_free = pace.is_turned and pace.table[row, pace.column[(step or num_periods) - 1]] == 0
    if was_free and _is_at_change(pace, time, begin):
        return time
    share, lap_share, num_passed = 1.0, 0.0, 0
    while True:
        delay, end = pace.table[row, pace.column[step]], pace.begins[step + 1] + offset
        if delay == 0:
            if num_passed > 0:
                return time + pace.instant
            # Whoever comes within the instant waits for its end too, or would overtake.
            return time if was_free or pace.instant == 0 else max(time, begin + pace.instant)
        if time + share * delay <= end + _SNAP * end + pace.rounding:
            return time + share * delay
        share -= max(end - time, 0.0) / delay
        if pace.cycle < np.inf:
            lap_share += (pace.begins[step + 1] - pace.begins[step]) / delay
        time, step, num_passed = max(end, time), step + 1, num_passed + 1
        if step == num_periods:
            step, offset = 0, offset + pace.cycle
        if num_passed == num_periods:
            if lap_share == 0:
                return np.inf
            # An arc may take many laps of the cycle, which are all alike.
            rest = min(share, share % lap_share + lap_share)
            skipped = np.rint((share - rest) / lap_share) * pace.cycle
            share, time, offset = rest, time + skipped, offset + skipped


@kernel
def _time_along(pace: Pace, arcs: Ints, entries: Floats, times: Floats) -> None:
    for step in range(len(arcs)):
        if times[step] < NEVER:
            reached = arrival(pace, arcs[step], max(times[step], entries[step]))
            times[step + 1] = min(reached, times[step + 1])
