"""When a question's trips start: at frozen start times, or at times on the clock."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dynsp_cli.errors import InputError, quote
from dynsp_cli.model.clock import (
    Clock,
    changes_of,
    clock_of,
    cycle_length,
    delay_periods,
    is_uncovered,
    periods_at,
)
from dynsp_cli.model.objectives import Total, name_of
from dynsp_cli.model.timetable import Timetable
from dynsp_cli.network import Floats, Network
from dynsp_cli.solvers.graph.steps import Steps
from dynsp_cli.solvers.pace import Pace, pace_from
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.routes import Routes
from dynsp_cli.support.spelling import Placeholder, option, option_name
from dynsp_cli.support.times import Times, parse_times


class Start(NamedTuple):
    """A delay `column`, or `ticks` on a clock.

    If those are an arrival, `most_delay` is how much earlier the user allows the trip to begin.
    Without the clock, `picks` has the period that it picks from each timetable.
    """

    name: str
    column: int | None
    clock: Clock | None = None
    ticks: float = 0.0
    is_arrival: bool = False
    most_delay: float | None = None
    picks: tuple[tuple[Total, int], ...] = ()

    @property
    def time(self) -> float | None:
        """In the delays' unit, from 00:00 or 0."""
        return None if self.clock is None else self.ticks / self.clock.ticks_per_unit

    def pace(self, steps: Steps, begins: Floats | None = None) -> Pace:
        """Away from this time: forwards from a departure, and backwards from an arrival.

        It may have other periods than the delays', with those `begins`.
        """
        assert self.clock is not None
        clock = self.clock if begins is None else self.clock._replace(begins=begins)
        pace = pace_from(clock, self.ticks, steps)
        if not self.is_arrival:
            return pace
        return pace.turned(0.0, min(pace.cycle, self.horizon(np.inf)) or 1.0)

    def check_covered(self, steps: Steps, routes: Routes) -> None:
        """Refuse a route that would take longer if links were closed when no row covers them."""
        if self.clock is None or self.clock.end_column is None:
            return
        pace = self.pace(steps)
        for end in routes.ends.tolist():
            arcs, entries = routes.trace(end), self.earliest_entries(routes, end)
            delays, own = pace.table[pace.row[arcs]], np.arange(len(arcs), dtype=np.int32)
            closed = np.where(is_uncovered(delays), np.inf, delays)
            closed.flags.writeable = False
            strict = pace._replace(table=closed, row=own)
            times = pace.times_along(arcs, entries=entries) + pace.margin(1.0)
            if (strict.times_along(own, entries=entries) > times).any():
                raise self.clock.gap_error(self.title)

    def earliest_entries(self, routes: Routes, end: int) -> Floats | None:
        """In the search's own direction, the time before which each arc is not begun."""
        if routes.entries is None:
            return None
        entries = routes.entries(end)
        return np.append(0.0, entries[:-1]) if self.is_arrival else entries

    @property
    def title(self) -> str:
        return f"{'by' if self.is_arrival else 'from'} {self.name}"

    def horizon(self, longest_last_delay: float) -> float:
        """A delay that no path exceeds, unless it is stuck for ever or begins before the clock."""
        clock = self.clock
        if clock is None or clock.cycle < np.inf:
            return np.inf
        if self.is_arrival:
            return float(self.ticks - clock.cuts[0]) / clock.ticks_per_unit
        until_last = max(float(clock.cuts[-1]) - self.ticks, 0.0) / clock.ticks_per_unit
        return until_last + longest_last_delay

    def budget_to_arrive(self, query: Query) -> float:
        """Only paths that never arrive, or begin too early for the clock, exceed it."""
        if self.clock is None:
            return np.inf
        most = self.horizon(query.cache.longest_last_delay) + 2 * query.timing.pace.rounding
        return query.third.units.limit(most, query.graph.num_vertices)


def starts_of(
    network: Network,
    timetables: Mapping[Total, Timetable],
    start: str | Sequence[str] | None,
    depart: Times | None,
    arrive_by: Times | None,
    periods: Times | None,
    cycle: str | float | None,
    time_unit: str | None,
) -> list[Start]:
    if depart is None and arrive_by is None:
        names = () if start is None else np.atleast_1d(start).tolist()
        if timetables or (
            network.timetables and len(network.starts) == 1 and {*names} - {*network.starts}
        ):
            return _picking(network, start, periods, cycle, timetables)
        for name, value in ("periods", periods), ("cycle", cycle):
            if value is not None:
                raise InputError(
                    f"{option_name(name)} is for the clock;"
                    f" give {option('depart')} or {option('arrive_by')} too"
                )
        return _frozen(network, start)
    if start is not None:
        raise InputError(
            f"give {option('start')}, which freezes the delays, or"
            f" {option('arrive_by' if depart is None else 'depart')}, which follows the clock"
        )
    departures = [] if depart is None else parse_times(depart, option_name("depart"))
    arrivals = [] if arrive_by is None else parse_times(arrive_by, option_name("arrive_by"))
    clock = clock_of(network, departures + arrivals, periods, cycle, time_unit, timetables)
    times = {time.text: clock.ticks(time) for time in arrivals or departures}
    starts = [Start(name, None, clock, ticks, bool(arrivals)) for name, ticks in times.items()]
    if clock.end_column is not None:
        _check_not_in_gap(clock, starts)
    if not (arrivals and departures):
        return starts
    earliest = clock.ticks(departures[0])
    if len(departures) > 1 or earliest > min(times.values()):
        raise InputError(
            f"beside {option_name('arrive_by')}, {option_name('depart')} is the earliest departure"
            " allowed, so it is one time and comes first; 01:00 on the next day is 25:00"
        )
    scale = clock.ticks_per_unit
    return [each._replace(most_delay=(each.ticks - earliest) / scale) for each in starts]


def _check_not_in_gap(clock: Clock, starts: Sequence[Start]) -> None:
    """At a time when no link has a row, there is nothing to search."""
    is_gap, first = np.asarray(is_uncovered(clock.network.delays).all(axis=0)), clock.begins[0]
    for start in starts:
        ticks = first + (start.ticks - first) % clock.cycle
        if is_gap[
            np.searchsorted(clock.begins, ticks, "left" if start.is_arrival else "right") - 1
        ]:
            raise clock.gap_error(start.title)


def _frozen(network: Network, start: str | Sequence[str] | None) -> list[Start]:
    names = network.starts if start is None else np.atleast_1d(start).tolist()
    if not names:
        raise InputError(
            f"{option_name('start')} names no start time; leave it out to solve for all of them"
        )
    columns = dict.fromkeys(map(network.start_index, names))
    return [Start(network.starts[column], column) for column in columns]


def _picking(
    network: Network,
    start: str | Sequence[str] | None,
    periods: Times | None,
    cycle: str | float | None,
    timetables: Mapping[Total, Timetable],
) -> list[Start]:
    """Frozen starts that each pick a period. Delays that have no times go with every one."""
    changes, known = (
        changes_of(timetables or network.timetables or {}),
        delay_periods(network, network.starts, periods),
    )
    varies = f"{quote(name_of(next(iter(changes))))} varies by time"
    if len(known) == len(network.starts):
        starts = _frozen(network, start)
        times = [known[each.column or 0] for each in starts]
    elif len(network.starts) > 1:
        raise InputError(
            f"{varies}, and the start times do not say when they are; give"
            f" {option('periods', Placeholder('TIME...'))}, with a time for each"
        )
    else:
        every = {time.value: time for own in changes.values() for time in own}
        times = [every[value] for value in sorted(every)]
        if start is not None and set(np.atleast_1d(start).tolist()) & set(network.starts):
            raise InputError(f"{varies}; give a time, as in {option('start', times[0].text)}")
        times = times if start is None else parse_times(start, option_name("start"))
        times = list({time.text: time for time in times}.values())
        starts = [Start(time.text, 0) for time in times]
    picks = []
    for total, own in changes.items() if timetables else ():
        length = cycle_length(network.cycle if cycle is None else cycle, own[0])
        picked = periods_at(
            np.array([time.value for time in own]),
            np.inf if length is None else length.value,
            np.array([time.value for time in times]),
        ).tolist()
        for time, period in zip(times, picked, strict=True):
            if period < 0 or any(
                each.is_clock != own[0].is_clock for each in (time, length or time)
            ):
                raise InputError(
                    f"{quote(name_of(total))} has no period for the start time {time.text}; its"
                    f" periods run from {own[0].text} to {own[-1].text}"
                )
        picks.append([(total, period) for period in picked])
    return [each._replace(picks=tuple(own)) for each, *own in zip(starts, *picks, strict=True)]
