"""A vehicle's sizes and speed limits, as flags and signs state them."""

import math
import re
from collections.abc import Mapping

from dynsp_cli.errors import InputError, quote, unknown
from dynsp_cli.support.quantities import quantity_of, truth_of
from dynsp_cli.support.spelling import option_name
from dynsp_cli.support.units import converted

UNIT_OF = {"height": "m", "width": "m", "length": "m", "weight": "t", "axleload": "t"}
HAZMAT = "hazmat"

_NO_LIMIT = frozenset({"none", "default", "no", "no_sign", "no_indications", "unsigned"})
_SPEED = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) ?(mph|knots|km/h|kmh|kph|)")
_KM_PER = {"mph": 1.609344, "knots": 1.852}


def size_of(given: object, name: str) -> float:
    """In metres or tonnes, as a bare number is. Else ValueError."""
    value, unit = quantity_of(given)
    if not 0 <= value < math.inf:
        raise ValueError(f"{quote(given)} is no {name}")
    return round(converted(value, "t" if unit == "T" else unit or UNIT_OF[name], UNIT_OF[name]), 6)


def size_limit(text: str, name: str) -> float | None:
    """What a tag allows, or None if that is unclear. Of several, the lowest."""
    try:
        parts = map(str.strip, text.split(";"))
        return min(math.inf if part in _NO_LIMIT else size_of(part, name) for part in parts)
    except ValueError:
        return None


def vehicle_of(given: str | Mapping[str, object]) -> dict[str, float]:
    """From `height=4m,hazmat`. `HAZMAT` is 1 or 0."""
    parts = [] if isinstance(given, Mapping) else [x.partition("=") for x in str(given).split(",")]
    pairs = given.items() if isinstance(given, Mapping) else [(a.strip(), b) for a, _, b in parts]
    sizes: dict[str, float] = {}
    for name, value in pairs:
        try:
            if name in sizes:
                raise ValueError(f"it has {name} twice")
            if name == HAZMAT:
                sizes[name] = float(truth_of(str(value)) is not False)
            elif name in UNIT_OF:
                sizes[name] = size_of(value, name)
            elif name[:1].isdigit():
                raise ValueError("commas separate its parts, so write decimals with a point")
            else:
                raise ValueError(unknown("size", name, (*UNIT_OF, HAZMAT)))
        except ValueError as error:
            raise InputError(f"{option_name('vehicle')}: {error}") from None
    return sizes


def speed_limit(text: str, in_words: Mapping[str, str]) -> float | None:
    """A maxspeed in km/h. Of several, the lowest."""
    limits = []
    for part in map(str.strip, text.split(";")):
        country, _, zone = part.partition(":") if part[:2].isupper() else ("", "", part)
        stated = in_words.get(part) or in_words.get(zone) or re.sub("^zone:?", "", zone)
        if (match := _SPEED.fullmatch(stated)) and float(match[1]) >= 1:
            is_in_miles = country in ("GB", "UK", "US") and zone not in in_words
            unit = match[2] or "mph" * is_in_miles
            limits.append(float(match[1]) * _KM_PER.get(unit, 1))
    return min(limits, default=None)
