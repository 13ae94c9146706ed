"""Conditional tags, such as `no @ (Mo-Fr 07:00-09:00 AND weight>7.5)`."""

import datetime
import operator
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import InputError, import_extra, quote
from dynsp_cli.model.closed_hours import DAYS_A_WEEK, MINUTES_A_DAY
from dynsp_cli.streets.access.sizes import HAZMAT, size_of
from dynsp_cli.support.spelling import option_name

Minutes = NDArray[np.bool_]
"""For a week's minutes, in the order of `ClosedHours`."""

UNREAD = "conditional tag{}"
NEEDS_DAY = "conditional tag{} for some days of the week (see DAY)"
NEEDS_DATE = "conditional tag{} for some dates (see DAY)"
NO_DAY = "none"

_CLAUSE = re.compile(r"([^@()]++)@((?:\((?:[^()]|\([^()]*+\))*+\)|[^;()])++)(?:;\s*|\Z)")
_COMPARISON = re.compile(
    r"(?:max)?(height|width|length|weight|axleload)(?:rating)?\s*([<>]=?|=)(.+)"
)
_SIGNS = {"<": operator.lt, "<=": operator.le, "=": operator.eq}
_SIGNS |= {">": operator.gt, ">=": operator.ge}
_PURPOSES = re.compile(r"((destination|delivery|customers?|private|permit|residents)[;, ]*)+")
_OTHER_USERS = re.compile(r"((agricultural|forestry|psv|bus|taxi|disabled|emergency)[;, ]*)+")
_DATES = re.compile(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|week|easter|\d{4}|\[")
_SUN = re.compile("sunrise|sunset|dawn|dusk")
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_A_MONDAY = datetime.datetime(2024, 1, 8)
_MINUTE = datetime.timedelta(minutes=1)
_LONGEST = 1000


class Clause(NamedTuple):
    """A `value` that holds for this vehicle: in some `minutes`, or always, or if it `is_local`."""

    value: str
    minutes: Minutes | None = None
    is_local: bool = False


class LeftOutError(Exception):
    """Its text says what, for counting."""


def clauses_of(text: str, vehicle: Mapping[str, float], day: str | None) -> Iterator[Clause | str]:
    """In their order, in which the last that holds wins. One that is left out is the reason."""
    at = 0
    while len(text) <= _LONGEST and (match := _CLAUSE.match(text, at)):
        at = match.end()
        try:
            if clause := _clause(match[1].strip(), match[2], vehicle, day):
                yield clause
        except LeftOutError as error:
            yield str(error)
    if at < len(text):
        yield UNREAD


def _clause(value: str, text: str, vehicle: Mapping[str, float], day: str | None) -> Clause | None:
    hours, is_local = [], False
    for part in (each.strip("() ") for each in re.split(r"(?i)\band\b", text)):
        if size := _COMPARISON.fullmatch(part):
            try:
                if not _SIGNS[size[2]](vehicle[size[1]], size_of(size[3], size[1])):
                    return None
            except (KeyError, ValueError):
                raise LeftOutError(UNREAD) from None
        elif _OTHER_USERS.fullmatch(part) or (part.startswith(HAZMAT) and not vehicle.get(HAZMAT)):
            return None
        elif _PURPOSES.fullmatch(part):
            is_local = True
        elif not part.startswith(HAZMAT):
            hours.append(part)
    if not hours:
        return Clause(value, None, is_local)
    if is_local or day == NO_DAY:
        raise LeftOutError(UNREAD)
    return Clause(value, np.all([_minutes(each, day) for each in hours], axis=0))


@lru_cache(maxsize=1024)
def _minutes(hours: str, day: str | None) -> Minutes:
    midnight, is_dated = _midnight(day)
    first = midnight - datetime.timedelta(days=DAYS_A_WEEK // 2)
    week = _holds(hours, first, DAYS_A_WEEK).reshape(DAYS_A_WEEK, -1)
    if _DATES.search(hours) and not is_dated:
        raise LeftOutError(NEEDS_DATE)
    if day is None and (week != week[0]).any():
        raise LeftOutError(NEEDS_DAY)
    return np.roll(week, -(DAYS_A_WEEK // 2), axis=0).ravel()


def _holds(hours: str, first: datetime.datetime, num_days: int) -> Minutes:
    """No day is a holiday."""
    library = import_extra("opening_hours", "osm", "reading the hours of conditional tags")
    holds = np.zeros(num_days * MINUTES_A_DAY, dtype=np.bool_)
    if _SUN.search(hours) or not library.validate(hours):
        raise LeftOutError(UNREAD)
    last = first + datetime.timedelta(days=num_days)
    for begin, end, state, _ in library.OpeningHours(hours).intervals(first, last):
        if state == library.State.UNKNOWN:
            raise LeftOutError(UNREAD)
        span = slice((begin - first) // _MINUTE, ((end or last) - first) // _MINUTE)
        holds[span] = state == library.State.OPEN
    return holds


def _midnight(day: str | None) -> tuple[datetime.datetime, bool]:
    """When such a day begins, and whether it is that very date."""
    for number, name in enumerate(_DAYS):
        if day is None or day.lower() in (name, name[:3]):
            return _A_MONDAY + datetime.timedelta(days=number), False
    try:
        if re.fullmatch(r"2[0-9]{3}-[0-9]{2}-[0-9]{2}", day or ""):
            return datetime.datetime.fromisoformat(day or ""), True
    except ValueError:
        pass
    raise InputError(
        f"on a street map, {option_name('day')} is a day of the week, a date such as 2025-06-30,"
        f" or {NO_DAY}; not {quote(day)}"
    )
