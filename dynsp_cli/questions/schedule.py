"""When a path is where, under the clock."""

from typing import NamedTuple

import numpy as np

from dynsp_cli.network import Floats, Ints
from dynsp_cli.questions.starts import Start
from dynsp_cli.solvers.graph.steps import Steps
from dynsp_cli.solvers.pace import pace_from
from dynsp_cli.solvers.tariff import Tariff

# The digits beyond these are rounding noise.
_DIGITS = 15
_ROUNDING = 1e-12


class Schedule(NamedTuple):
    """`elapsed` has 0 and the time after each step, and `waits` a time for each step."""

    depart: float
    arrival: float
    delay: float
    elapsed: Floats
    waits: tuple[float, ...]


def schedule_of(
    start: Start, steps: Steps, arcs: Ints, entries: Floats | None, tariff: Tariff
) -> Schedule:
    """`entries` has when the search entered each arc, in its own order and time, if it may wait."""
    assert start.clock is not None and start.time is not None
    pace, depart = start.pace(steps), start.time
    if start.is_arrival:
        backwards = arcs[::-1].copy()
        to_spare = pace.times_along(backwards) if entries is None else np.append(0.0, entries)
        delay = float(to_spare[-1])
        if entries is not None:  # The traveller goes on at once, where that changes no value.
            entries = (delay - tariff.latest_alike(backwards, entries))[::-1].clip(0)
        pace, depart = pace_from(start.clock, start.ticks, steps).earlier(delay), depart - delay
        elapsed = pace.times_along(arcs, delay - to_spare[::-1], entries)
    else:
        elapsed = pace.times_along(arcs, entries=entries)
        delay = float(elapsed[-1])
    entered = elapsed[:-1] if entries is None else np.maximum(elapsed[:-1], entries)
    waits = entered - elapsed[:-1]
    waits[waits <= _ROUNDING * elapsed[-1]] = 0.0
    for step in np.flatnonzero((pace.table[steps.row[arcs]] == np.inf).any(axis=1)).tolist():
        wait = pace.wait_on(arcs[step], entered[step], elapsed[step + 1])
        waits[step] += wait if wait > 1e-9 * elapsed[step + 1] else 0.0
    waited = tuple(wait and _tidy(wait) for wait in waits.tolist())
    return Schedule(_tidy(depart), _tidy(depart + elapsed[-1]), _tidy(delay), elapsed, waited)


def _tidy(time: float) -> float:
    return float(f"{time:.{_DIGITS}g}")
