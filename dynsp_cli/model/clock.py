"""When each of a network's delay columns holds, checked and in one unit."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import InputError, naming, quote, unknown
from dynsp_cli.model.closed_hours import BEHIND, CLOSED, LOCAL_ONLY, ClosedHours
from dynsp_cli.model.objectives import Total, name_of
from dynsp_cli.model.timetable import Timetable
from dynsp_cli.network import MAX_DELAYS, Floats, Network, changed
from dynsp_cli.support.recent import Recent
from dynsp_cli.support.spelling import COLUMN, Placeholder, option, option_name
from dynsp_cli.support.text import counted
from dynsp_cli.support.times import (
    DAY,
    Time,
    Times,
    are_steps,
    clock_span,
    clock_text,
    may_be_hhmm,
    may_be_hours,
    parse_length,
    parse_times,
    period_text,
)
from dynsp_cli.support.units import SIZE, names_speed, time_unit_of

NO_CYCLE = "none"
UNCOVERED = 1e-60
"""The delay at a time that no row covers.

No real delay is quicker, so a front whose paths do without such times is right whatever they hold.
It is above 0, to tell it from a link that takes no time.
"""

_GAPS = re.compile(r" \(gaps by (.*)\)$")
_TIMES = Placeholder("TIME...")
# A header such as 07:00-07:59 leaves no gap before 08:00.
_LONGEST_SEAM = 60
_expanded: WeakKeyDictionary[Network, Recent[Network]] = WeakKeyDictionary()
_log = logging.getLogger(__name__)


class Clock(NamedTuple):
    """Times are in ticks: seconds if any is a clock time, so that they subtract exactly.

    `network` has the periods as its delay columns, and `unit` is None if no time is a clock time.
    `timetables` are those of the network that a question uses, and `changes` has when their periods
    begin.
    """

    network: Network
    begins: Floats
    cycle: float
    unit: str | None
    timetables: Mapping[Total, Timetable] = {}
    changes: Mapping[Total, Floats] = {}

    @property
    def cuts(self) -> Floats:
        """When any period begins: in one lap of the cycle, or from when every value is known."""
        if not self.changes:
            return self.begins
        own, first = [self.begins, *self.changes.values()], self.begins[0]
        if self.cycle == np.inf:
            return np.unique(np.concatenate(own).clip(max(each[0] for each in own)))
        return np.unique(first + (np.concatenate(own) - first) % self.cycle)

    def columns_of(self, total: Total) -> NDArray[np.intp]:
        """Of the delays or of a timetable, the column that holds from each of the `cuts`."""
        cuts = self.cuts
        inside = cuts + np.diff(cuts, append=min(cuts[0] + self.cycle, cuts[-1] + 1)) / 2
        columns = periods_at(self.changes.get(total, self.begins), self.cycle, inside)
        # In a cycle of two days, a daily timetable comes round twice.
        return columns % len(self.timetables[total].periods) if total in self.changes else columns

    @property
    def ticks_per_unit(self) -> float:
        return 1.0 if self.unit is None else float(SIZE[self.unit])

    def ticks(self, time: Time) -> float:
        return time.value * (1.0 if time.is_clock else self.ticks_per_unit)

    @property
    def end_column(self) -> str | None:
        """The column by which some times have no delay, if any."""
        return next((match[1] for match in map(_GAPS.search, self.network.starts) if match), None)

    def gap_error(self, trip: str) -> InputError:
        return InputError(
            f"the trip {trip} needs a link at a time that no row covers, by the column"
            f" {quote(self.end_column)}; add rows for that time, or {own_delay_remedy()}"
        )


def periods_at(begins: Floats, cycle: float, times: Floats) -> NDArray[np.intp]:
    """Each time's period; -1 before the first, if there is no cycle."""
    if cycle < np.inf:
        times = begins[0] + (times - begins[0]) % cycle
    return np.searchsorted(begins, times, "right") - 1


def with_gaps(period: str, end_column: str) -> str:
    """A period's name that says so, and goes wherever the network does."""
    return f"{period} (gaps by {end_column})"


def is_uncovered(delays: Floats) -> NDArray[np.bool_]:
    """A part of a link has a part of its delay."""
    return (delays > 0) & (delays <= UNCOVERED)


def own_delay_remedy() -> str:
    flags = option("delay", COLUMN), option("speed", COLUMN)
    return "give the links their own delay with {} or {}".format(*flags)


def clock_of(
    network: Network,
    times: Sequence[Time],
    periods: Times | None = None,
    cycle: str | float | None = None,
    time_unit: str | None = None,
    timetables: Mapping[Total, Timetable] | None = None,
) -> Clock:
    """The clock for trips at `times`. What is not given comes from the network."""
    if network.origin.clock_fault is not None:
        raise InputError(network.origin.clock_fault)
    timed = network.by_period
    if not timed.origin.has_delays:
        example = next(iter(network.origin.unused_times), COLUMN)
        keyword = "speed" if names_speed(example) else "delay"
        raise InputError(
            "the clock needs travel times, and no column is read as the delay;"
            f" read the network with {option(keyword, example)}"
        )
    changes = changes_of(timetables or {})
    if not (begins := delay_periods(network, timed.starts, periods)) and len(timed.starts) == 1:
        # Times of day repeat, so a trip that arrives after midnight may have left before it.
        is_daily = cycle is None and all(time.is_clock for time in times)
        always = Time("00:00" if is_daily else "0", 0.0, is_daily)
        begins = next(iter(changes.values()), (always,))[:1]
    _check_periods(begins, timed.starts)

    length = cycle_length(network.cycle if cycle is None else cycle, begins[0])
    firsts = (own[0] for own in (begins, *changes.values()))
    needs_unit = any(time is not None and time.is_clock for time in (*firsts, length, *times))
    unit = _unit(network, time_unit, needs_unit)
    clock = Clock(timed, np.empty(0), np.inf, unit if needs_unit else None, timetables or {})
    clock = clock._replace(
        begins=np.array([clock.ticks(time) for time in begins]),
        cycle=np.inf if length is None else clock.ticks(length),
        changes={total: np.array(list(map(clock.ticks, own))) for total, own in changes.items()},
    )
    for own in begins, *changes.values():
        if length is not None and clock.ticks(own[-1]) - clock.ticks(own[0]) >= clock.cycle:
            raise InputError(
                f"the periods from {own[0].text} to {own[-1].text} do not fit in a cycle of"
                f" {length.text}; give a longer one, or {option('cycle', NO_CYCLE)}"
            )
        _check_plain_numbers(own, times, unit)
    _check_times(
        clock, times, max((begins[0], *(own[0] for own in changes.values())), key=clock.ticks)
    )
    if network.origin.clock_note is not None:
        _log.warning(network.origin.clock_note)
    return clock if timed.closed_hours is None else _with_closed_hours(clock, timed.closed_hours)


def _with_closed_hours(clock: Clock, hours: ClosedHours) -> Clock:
    """With a period from each time at which an arc closes or opens, and infinite delays there.

    The arcs that serve local traffic get `gates`, whose states go by these periods.
    """
    cycle, network = 60.0 * hours.states.shape[1], clock.network
    is_steady = len(clock.cuts) == 1
    if clock.unit is None or not (is_steady or clock.cycle in (DAY, 2 * DAY)):
        raise InputError(
            "conditional tags need times of day, such as 07:40, and periods that repeat daily;"
            f" {option('day', 'none')} leaves them out"
        )
    own_cycle = cycle if is_steady else clock.cycle
    cycle = float(math.lcm(int(cycle), int(own_cycle)))

    def repeated(begins: NDArray[np.floating], every: float) -> Floats:
        return (np.arange(0, cycle, every)[:, None] + begins).ravel()

    changes = 60.0 * np.flatnonzero((hours.states != np.roll(hours.states, 1, 1)).any(axis=0))
    changes = repeated(changes, 60.0 * hours.states.shape[1])
    begins = np.unique(np.append(repeated(clock.begins, own_cycle), changes) % cycle)
    columns = periods_at(clock.begins, own_cycle, begins)

    def expanded() -> Network:
        if network.num_arcs * len(begins) > MAX_DELAYS:
            raise InputError(
                f"conditional tags give {len(begins):,} periods, which is past the limit for so"
                f" many links; cut the extract, or give {option('day', 'none')} to leave them out"
            )
        delays, nodes = network.delays[:, columns], network.node_delays
        minutes = (begins // 60).astype(np.intp) % hours.states.shape[1]
        own = hours._replace(states=hours.states[:, minutes])
        delays[own.arcs] = np.where(own.states[own.kind] == CLOSED, np.inf, delays[own.arcs])
        return changed(
            network,
            delays=np.ascontiguousarray(delays),
            starts=tuple(network.starts[column] for column in columns),
            node_delays=nodes if nodes is None or nodes.shape[1] == 1 else nodes[:, columns],
            closed_hours=None,
            gates=own.arcs_with(BEHIND, LOCAL_ONLY),
        )

    known = _expanded.setdefault(network, Recent(2))
    return clock._replace(
        network=known.get((begins.tobytes(), columns.tobytes()), expanded),
        begins=begins,
        cycle=cycle,
        changes={total: repeated(own, own_cycle) for total, own in clock.changes.items()},
    )


def delay_periods(
    network: Network, starts: tuple[str, ...], given: Times | None
) -> tuple[Time, ...]:
    """When each of these delay columns begins, or nothing if that is not known."""
    if given is not None:
        return tuple(parse_times(given, option_name("periods")))
    return _own_periods(network.periods or starts, network.periods is not None)


def changes_of(timetables: Mapping[Total, Timetable]) -> dict[Total, tuple[Time, ...]]:
    """When each one's periods begin."""
    changes = {total: _own_periods(own.periods, True) for total, own in timetables.items()}
    for total, own in changes.items():
        with naming(f"the timetable of {quote(name_of(total))}"):
            _check_periods(own, timetables[total].periods)
    return changes


def cycle_length(cycle: str | float | None, first: Time) -> Time | None:
    """Clock times repeat daily, unless a `cycle` is given. `first` is one of the periods."""
    if cycle is None:
        return Time("24h", DAY, True) if first.is_clock else None
    if str(cycle).lower() in (NO_CYCLE, "inf"):
        return None
    return parse_length(cycle, option_name("cycle"))


@lru_cache(maxsize=16)
def _own_periods(names: tuple[str, ...], are_stated: bool) -> tuple[Time, ...]:
    """Headers count only if all are clock times."""
    spans = [span for name in names if (span := clock_span(name)) is not None]
    if len(spans) < len(names):
        return tuple(parse_times(names, "periods")) if are_stated else ()
    for name, (_, end), (following, _) in zip(names, spans, [*spans[1:], spans[0]], strict=True):
        if end is not None and (following - end) % DAY > _LONGEST_SEAM:
            raise InputError(
                f"the period {quote(name)} ends at {clock_text(end)}, but the next begins at"
                f" {clock_text(following)}; add a column for the time between, or give"
                f" {option('periods', _TIMES)} to let each last until the next"
            )
    return tuple(Time(name, span[0], True) for name, span in zip(names, spans, strict=True))


def _check_periods(begins: Sequence[Time], columns: Sequence[str]) -> None:
    if len(begins) != len(columns):
        given = counted(len(begins), "period") if begins else "no time at which each begins"
        raise InputError(
            f"there are {counted(len(columns), 'delay column')} ({quote(columns[0])}"
            f"{', ...' * (len(columns) > 1)}) and {given};"
            f" give {option('periods', _TIMES)}, with a time for each"
        )
    for earlier, later in pairwise(begins):
        if earlier.is_clock != later.is_clock:
            raise InputError(
                f"the periods mix {quote(earlier.text)} with {quote(later.text)};"
                " write all as clock times, or all as plain numbers"
            )
        if later.value == earlier.value:
            raise InputError(
                f"the periods are out of order: two begin at {later.text.strip()}; keep one of them"
            )
        if later.value < earlier.value:
            raise InputError(
                f"the periods are out of order: {quote(later.text)} follows {quote(earlier.text)};"
                f" list them earliest first, with their columns in that order"
                f" ({option_name('periods')}, {option_name('delay')})"
            )


def _unit(network: Network, given: str | None, is_needed: bool) -> str | None:
    stated = network.origin.time_unit
    given = given or network.time_unit
    unit = stated if given is None else time_unit_of(str(given))
    if given is not None and unit is None:
        raise InputError(unknown("time unit", given, ("s", "min", "h")))
    if (stated := stated or time_unit_of(network.time_unit or "")) not in (None, unit):
        raise InputError(
            f"the network's delays are in {stated}, not in {unit};"
            f" leave out {option_name('time_unit')}, and give limits in {stated}"
        )
    if unit is None and is_needed:
        raise InputError(
            "clock times need the unit of the delays, which the network does not state;"
            f" give {option('time_unit', 's')}, min or h"
        )
    return unit


def _check_plain_numbers(begins: Sequence[Time], times: Sequence[Time], unit: str | None) -> None:
    """Refuse those that may be hours or clock times. Delays without a unit raise no such doubt."""
    if unit is None or len(begins) < 2:
        return
    plain = [time for time in (times if begins[0].is_clock else begins) if not time.is_clock]
    if not (values := [time.value for time in plain]):
        return
    if not begins[0].is_clock and are_steps(values):
        end = (values[-1] + values[1]) * float(SIZE[unit])
        if all(time.value <= end for time in times if time.is_clock):
            return
    last = max(plain, key=lambda time: time.value)
    if may_be_hhmm(values):
        kind, seconds = "a clock time", last.value // 100 * 3600 + last.value % 100 * 60
    elif may_be_hours(values) and unit != "h":
        kind, seconds = "an hour of the day", last.value * 3600
    else:
        return
    subject = "time" if begins[0].is_clock else "period"
    raise InputError(
        f"the {subject} {last.text} may be {kind}; write each {subject} as a clock time:"
        f" {period_text(seconds)} if it is, or {period_text(last.value * float(SIZE[unit]))} for"
        f" {last.text} {unit}"
    )


def _check_times(clock: Clock, times: Sequence[Time], first: Time) -> None:
    earliest = min(times, key=clock.ticks)
    if clock.cycle == np.inf and clock.ticks(earliest) < clock.ticks(first):
        raise InputError(
            f"{earliest.text} is before the first period, which begins at {first.text}; give a"
            f" later time, or {option('cycle', Placeholder('LENGTH'))} if the periods repeat"
        )
    if first.is_clock and (plain := next((time for time in times if not time.is_clock), None)):
        _log.warning(
            f"the time {plain.text} is in {clock.unit} from 00:00,"
            f" so it is {clock_text(clock.ticks(plain))}"
        )
