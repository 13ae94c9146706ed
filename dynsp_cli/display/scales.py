"""The axes of a front, for pictures and pages alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dynsp_cli.display.amounts import amount, larger_unit, percentage, told_apart
from dynsp_cli.display.words import OwnWords, failure_of, is_near_one
from dynsp_cli.front import Path
from dynsp_cli.model.objectives import TOTAL_OF, Objective, Objectives

_MOST_TICKS = 5
# Past this, a reliability has no digits left to label a tick with.
_LEAST_FAILURE = 1e-15


class Scale(NamedTuple):
    """Where each path lies between the `ends`, and each tick with its label.

    `values` are the paths' own, as the `quantity` names them. On most scales they are the places,
    in units of `size`, which is 0 on other scales.
    """

    title: str
    places: list[float]
    ends: tuple[float, float]
    ticks: list[tuple[float, str]]
    quantity: str
    values: list[float]
    size: float = 0.0


def scales_of(words: OwnWords, objectives: Objectives, paths: Sequence[Path]) -> list[Scale]:
    """Across and up, or one for each of more objectives. Totals that are in play come first."""
    names = dict.fromkeys([*objectives, *TOTAL_OF])
    shown = sorted(names, key=lambda each: not words.shows(each, paths))
    shown = shown[: max(2, sum(words.shows(each, paths) for each in objectives))]
    return [_scale(words, each, paths) for each in shown]


def _scale(words: OwnWords, objective: Objective, paths: Sequence[Path]) -> Scale:
    own = words.quantities(objective, paths)
    shares = [each for each in own if each.spell is percentage]
    if shares and is_near_one(paths):
        return _nines(shares[0].name, list(map(failure_of, paths)))
    unit = "%" if own[0].spell(0.5, 0).endswith("%") else own[0].unit
    return even_scale(own[0].name, unit, list(map(own[0].of, paths)))


def even_scale(name: str, unit: str, values: Sequence[float]) -> Scale:
    unit, size = ("%", 0.01) if unit == "%" else larger_unit(max(values), unit, 2)
    places = [value / size for value in values]
    ends = _padded(places)
    ticks = _round_values(max(ends[0], 0), min(ends[1], 100 if unit == "%" else math.inf))
    if all(place.is_integer() for place in places):
        ticks = [tick for tick in ticks if tick.is_integer()] or ticks
    title = name + f" ({unit})" * (unit not in ("", name))
    labels = list(zip(ticks, told_apart(ticks, amount), strict=True))
    return Scale(title, places, ends, labels, title, places, size * (unit != "%"))


def _nines(name: str, failures: list[float]) -> Scale:
    """Each nine is as long as the one before. What never fails lies a nine beyond the rest."""
    best = max(min(filter(None, failures)), _LEAST_FAILURE)
    places = [-math.log10(max(each, best) if each else best / 10) for each in failures]
    ends = _padded(places)
    least, most = 10 ** -ends[1] if all(failures) else best / 2, 10 ** -ends[0]
    marks = _round_values(least, most)
    for firsts in (1, 2, 5), (1,):
        spaced = [m for power in range(16) for f in firsts if least <= (m := f / 10**power) <= most]
        marks = spaced[:: len(spaced) // 7 + 1] if len(spaced) >= 3 else marks
    ticks = [(-math.log10(mark), percentage(1 - mark, 11)) for mark in marks if mark]
    ticks += [(max(places), "100%")] * (not all(failures))
    return Scale(
        f"{name}, on a scale of nines",
        places,
        ends,
        ticks,
        f"{name} (%)",
        [100 - 100 * each for each in failures],
    )


def _padded(places: list[float]) -> tuple[float, float]:
    low, high = min(places), max(places)
    margin = 0.07 * (high - low) or 0.02 * high or 1
    return low - margin, high + margin


def _round_values(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10(max((high - low) / _MOST_TICKS, 1e-300)))
    step = next(s for s in (power, 2 * power, 5 * power, 10 * power) if high - low <= 5.5 * s)
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [float(f"{count * step:.14g}") for count in counts]
