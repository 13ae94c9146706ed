"""Units: how they are spelt, how large they are, and converting between them."""

import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

from dynsp_cli.errors import quote

DURATION = "duration"
"""The unit of a cell such as 00:05:30, whose value is in seconds."""

CURRENCY = "[$€£¥₹]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|PLN|SEK|NOK|DKK"

_SPELLINGS = {
    "length": {
        "mm": (Fraction(1, 1000), "millimet(re|er)s?"),
        "cm": (Fraction(1, 100), "centimet(re|er)s?"),
        "m": (Fraction(1), "met(re|er)s?"),
        "km": (Fraction(1000), "kms|kilomet(re|er)s?"),
        "in": (Fraction("0.0254"), "inch|inches"),
        "ft": (Fraction("0.3048"), "foot|feet"),
        "yd": (Fraction("0.9144"), "yds|yards?"),
        "mi": (Fraction("1609.344"), "miles?"),
        "nmi": (Fraction(1852), "nautical miles?"),
    },
    "time": {
        "ns": (Fraction(1, 10**9), "nanoseconds?"),
        "us": (Fraction(1, 10**6), "[\u00b5\u03bc]s|microseconds?"),
        "ms": (Fraction(1, 1000), "msec|milliseconds?"),
        "s": (Fraction(1), "secs?|seconds?"),
        "min": (Fraction(60), "mins|minutes?"),
        "h": (Fraction(3600), "hrs?|hours?"),
        "d": (Fraction(86400), "days?"),
    },
    "speed": {
        "km/h": (Fraction(1000, 3600), "k[mp]/?h|kmph|km_h"),
        "mph": (Fraction("1609.344") / 3600, "mi/h"),
        "m/s": (Fraction(1), "mps"),
        "knots": (Fraction(1852, 3600), "knots"),
    },
    "mass": {
        "kg": (Fraction(1), "kilogram(me)?s?"),
        "t": (Fraction(1000), "tonnes?"),
        "lb": (Fraction("0.45359237"), "lbs"),
        "lt": (Fraction("1016.0469088"), "long tons?"),
        "st": (Fraction("907.18474"), "short tons?"),
    },
}
_KIND = {unit: kind for kind, units in _SPELLINGS.items() for unit in units}
_PATTERNS = {
    unit: f"{unit}|{others}" for units in _SPELLINGS.values() for unit, (_, others) in units.items()
}
SIZE = {unit: size for units in _SPELLINGS.values() for unit, (size, _) in units.items()}
"""Each unit in metres, seconds, metres a second or kilograms."""

SPEEDS = tuple(_SPELLINGS["speed"])


@lru_cache(maxsize=1024)
def unit_of(text: str) -> str:
    """A unit's short name. Any other word, such as Gbps, is a unit of its own."""
    # A lone capital, as in 5 M, is as likely to mean millions.
    folded = text.removesuffix(".").lower() if len(text) > 1 else text
    return next((unit for unit, each in _PATTERNS.items() if re.fullmatch(each, folded)), text)


def kind_of(unit: str) -> str | None:
    """Length, time, speed, mass or money, for a short name."""
    if re.fullmatch(CURRENCY, unit):
        return "money"
    return "time" if unit == DURATION else _KIND.get(unit)


def unit_named(text: str) -> str | None:
    """The length, time or currency that a word in a header names. `in` is a mere word there."""
    unit = unit_of(text)
    is_named = kind_of(unit) in ("length", "time", "money") and unit not in ("in", DURATION)
    return unit if is_named else None


def time_unit_of(text: str) -> str | None:
    unit = "s" if text == DURATION else unit_of(text)
    return unit if kind_of(unit) == "time" else None


def speed_unit_in(text: str) -> str | None:
    return next((unit for unit in SPEEDS if re.search(_PATTERNS[unit], text.lower())), None)


def names_speed(header: str) -> bool:
    return "speed" in header.lower() or speed_unit_in(header) is not None


def converted(values: Any, unit: str, target: str) -> Any:
    """Convert a number or an array from `unit` to `target`, or raise ValueError."""
    unit, target = ("s" if each == DURATION else each for each in (unit, target))
    if unit == target:
        return values
    if unit not in _KIND or _KIND[unit] != _KIND.get(target):
        own, other = (f"in {quote(each)}" if each else "without a unit" for each in (unit, target))
        raise ValueError(f"a value {own} cannot be converted to one {other}")
    factor = SIZE[unit] / SIZE[target]
    return values * factor.numerator / factor.denominator


def common_unit(counts: Counter[str], stated: Sequence[str]) -> str:
    """Seconds for durations; else the unit that the headers state; else the commonest."""
    if DURATION in counts:
        return "s"
    kinds = {_KIND.get(unit, unit) for unit in counts}
    named = (unit for unit in map(unit_named, stated) if unit and _KIND.get(unit, unit) in kinds)
    return next(named, counts.most_common(1)[0][0])
