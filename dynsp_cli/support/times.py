"""Times of day and plain numbers, as people write them."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from dynsp_cli.errors import InputError, quote
from dynsp_cli.support.quantities import seconds_of
from dynsp_cli.support.text import number
from dynsp_cli.support.units import SIZE, time_unit_of

DAY = 86_400
MAX_TIMES = 10_000

TimeLike = str | float | datetime.time | datetime.timedelta
Times = TimeLike | Iterable[TimeLike]

_CLOCK = re.compile(r"([0-9]{1,2})(?::([0-5][0-9])(?::([0-5][0-9]))?)? ?(?:([ap])\.?m\.?)?")
_DASH = r"(?<=[0-9m.]) ?[-\u2013] ?"
_HHMM = re.compile(r"([01]?[0-9]|2[0-4])([0-5][0-9])")
_LATEST_HOUR = 47
_GREATEST_NUMBER = 1e100


class Time(NamedTuple):
    """`value` is in seconds from 00:00 for a clock time, and otherwise in the delays' unit."""

    text: str
    value: float
    is_clock: bool


def clock_seconds(text: str) -> int | None:
    """The seconds from 00:00 of `07:40`, `7:40:30` or `7am`; None for any other text."""
    match = _CLOCK.fullmatch(text.strip().lower())
    if not match or not (match[2] or match[4]):
        return None
    hour = int(match[1])
    if hour > _LATEST_HOUR or (match[4] and not 1 <= hour <= 12):
        return None
    if match[4]:
        hour = hour % 12 + 12 * (match[4] == "p")
    return 3600 * hour + 60 * int(match[2] or 0) + int(match[3] or 0)


def clock_span(text: str) -> tuple[int, int | None] | None:
    """When a header such as `07:00` or `07:00-08:00` begins, and when it ends if it says."""
    begin, *rest = map(clock_seconds, re.split(_DASH, text.lower(), maxsplit=1))
    if begin is None or None in rest:
        return None
    return begin, rest[0] if rest else None


def with_colons(texts: Sequence[str]) -> list[str]:
    """`0745` and `1000` as clock times, if all can be and a leading zero shows that they are."""
    matches = [match for text in texts if (match := _HHMM.fullmatch(text))]
    if len(matches) < len(texts) or not any(len(text) == 4 and text[0] == "0" for text in texts):
        return list(texts)
    return [f"{match[1]:0>2}:{match[2]}" for match in matches]


def may_be_hhmm(values: Iterable[float]) -> bool:
    """Whether plain numbers could all be clock times without their colons, as 745 could."""
    values = list(values)
    are_valid = all(0 <= value <= 2400 and value % 100 < 60 and value % 1 == 0 for value in values)
    return are_valid and max(values) >= 100


def may_be_hours(values: Iterable[float]) -> bool:
    values = list(values)
    return min(values) >= 0 and 1 <= max(values) <= 24


def are_steps(values: Iterable[float]) -> bool:
    """Whether times go up evenly from 0, as a model's do, and are not the hours of a whole day."""
    values = list(values)
    steps = {round(later - earlier, 9) for earlier, later in pairwise(values)}
    is_even = values[0] == 0 and len(steps) == 1
    return is_even and not (len(values) > 2 and values[-1] + min(steps) in (24, 25, 2400))


def parse_time(value: object, subject: str) -> Time:
    if isinstance(value, datetime.time | datetime.timedelta):
        seconds = seconds_of(value) or 0.0
        return Time(clock_text(seconds), seconds, True)
    text = number(value, 15) if isinstance(value, float) else str(value).strip()
    if (from_midnight := clock_seconds(text)) is not None:
        return Time(text, float(from_midnight), True)
    if not abs(plain := _plain(text)) <= _GREATEST_NUMBER:
        raise InputError(
            f"{subject}: {quote(text)} is not a time; write 07:40, 7am or a plain number"
        )
    return Time(text, plain, False)


def parse_times(values: Times, subject: str) -> list[Time]:
    """One time or several, of which any may be a range with a step: `06:00-10:00/15min`."""
    times: list[Time] = []
    given = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    for value, spelt in zip(given, with_colons(list(map(str, given))), strict=True):
        if isinstance(value, str) and re.search(f"/|{_DASH}", value.lower()):
            times += _range(value, subject)
        else:
            times.append(parse_time(value if spelt == str(value) else spelt, subject))
        _check_count(len(times), subject)
    if not times:
        raise InputError(f"{subject} names no time")
    return times


def parse_length(value: object, subject: str) -> Time:
    """A length of time above 0: `15min`, `24:00`, or a plain number in the delays' unit."""
    text = str(value).strip()
    amount, is_clock = _plain(text), True
    match = re.fullmatch(r"([0-9.]+) ?([a-z]+)", text.lower())
    if isinstance(value, datetime.timedelta):
        amount = value.total_seconds()
        text = f"{number(amount)}s"
    elif match and (unit := "min" if match[2] == "m" else time_unit_of(match[2])):
        amount = _plain(match[1]) * float(SIZE[unit])
    elif ":" in text:
        amount = clock_seconds(text) or math.nan
    else:
        is_clock = False
    if not 0 < amount <= _GREATEST_NUMBER:
        raise InputError(
            f"{subject}: {quote(text)} is not a length of time above 0, such as 15min or 24h"
        )
    return Time(text, amount, is_clock)


def clock_text(seconds: float, has_seconds: bool | None = None) -> str:
    """`07:40`, or `06:30+1d` on the next day. By default with seconds only if there are some."""
    has_seconds = round(seconds) % 60 > 0 if has_seconds is None else has_seconds
    days, rest = divmod(round(seconds) if has_seconds else 60 * math.floor(seconds / 60 + 0.5), DAY)
    text = f"{rest // 3600:02}:{rest // 60 % 60:02}" + f":{rest % 60:02}" * has_seconds
    return f"{text}{days:+}d" if days else text


def period_text(seconds: float) -> str:
    """`07:40`, or `30:30` on the next day, as it can be read again."""
    days = int(seconds // DAY)
    text = clock_text(seconds - DAY * days)
    return f"{int(text[:2]) + 24 * days:02}{text[2:]}"


def time_text(time: float, unit: str | None, is_latest: bool = False) -> str:
    """A time in the delays' unit, as a clock time if there is a unit.

    A latest departure is rounded down, since whoever leaves at the time shown must not be late.
    """
    if unit is None:
        step = max(10.0 ** (min(math.floor(math.log10(abs(time) or 1)), 2) - 5), 1e-12)
    else:
        step = 1.0 if SIZE[unit] < 60 else 60 / float(SIZE[unit])
    # A link that is entered just before its toll rises must not seem to be entered after.
    is_just_before = unit is not None and 1e-6 < -time * float(SIZE[unit]) % 60 < 1e-3
    if is_latest or is_just_before:
        time = math.floor(time / step + 1e-12 * abs(time / step)) * step
    if unit is None:
        return number(round(time / step) * step, 15)
    return clock_text(time * float(SIZE[unit]), SIZE[unit] < 60)


def _plain(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan


def _range(text: str, subject: str) -> list[Time]:
    """Both ends are included. A range of clock times may pass midnight."""
    span, _, step_text = text.partition("/")
    texts = with_colons(re.split(_DASH, span.lower(), maxsplit=1))
    ends = [parse_time(end, subject) for end in texts]
    if len(ends) != 2 or not step_text:
        raise InputError(
            f"{subject}: the range {quote(text)} needs two ends and a step, as in 06:00-10:00/15min"
        )
    (first, last), step = ends, parse_length(step_text, subject)
    if not first.is_clock == last.is_clock == step.is_clock:
        raise InputError(
            f"{subject}: the range {quote(text)} mixes plain numbers with clock times or units;"
            " write it as 06:00-10:00/15min or as 0-60/5"
        )
    begin, end, length = (Fraction(repr(time.value)) for time in (first, last, step))
    end += DAY * (first.is_clock and end < begin)
    if end < begin:
        raise InputError(f"{subject}: the range {quote(text)} ends before it begins")
    _check_count(count := (end - begin) // length + 1, subject)
    if first.is_clock and length.denominator > 1:
        raise InputError(f"{subject}: the step of {quote(text)} must be whole seconds")
    values = [float(begin + at * length) for at in range(count)]
    spell = clock_text if first.is_clock else lambda value: number(value, 15)
    return [Time(spell(value), value, first.is_clock) for value in values]


def _check_count(count: int, subject: str) -> None:
    if count > MAX_TIMES:
        raise InputError(
            f"{subject}: {count:,} times is past the limit of {MAX_TIMES:,}; take a longer step"
        )
