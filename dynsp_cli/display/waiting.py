"""What waiting for a later period saves."""

from collections.abc import Iterator

import numpy as np

from dynsp_cli.display.words import OwnWords
from dynsp_cli.front import Front, Path
from dynsp_cli.support.times import time_text


def waiting_advice(front: Front, words: OwnWords) -> Iterator[str]:
    """For each objective, the wait that saves most for its length, and the one that saves most.

    A saving is against the front's best path that does not wait, and takes no longer.
    """
    if not (words.has_timetables and front.paths and front.time is not None):
        return
    waits, delays = np.transpose([(sum(path.waits or ()), path.delay) for path in front])
    waiting, at_once = np.flatnonzero(waits), np.flatnonzero(waits == 0)
    at_once = at_once[np.argsort(delays[at_once], kind="stable")]
    num_sooner = np.searchsorted(delays[at_once], delays[waiting], "right")
    waiting, num_sooner = waiting[num_sooner > 0], num_sooner[num_sooner > 0]
    for objective, column in zip(front.objectives, front.points.T, strict=True):
        gains = np.minimum.accumulate(column[at_once])[num_sooner - 1] - column[waiting]
        if objective == "delay" or not (gains > 0).any():
            continue
        own = words.leading(objective, front.paths)
        for at in dict.fromkeys([(gains / waits[waiting]).argmax(), gains.argmax()]):
            rival = at_once[column[at_once[: num_sooner[at]]].argmin()]
            change = own.of(path := front[waiting[at]]) - own.of(front[rival])
            gain = f"{'gain' if change > 0 else 'save'} {own.spell(abs(change), 0)} in {own.name}"
            yield f"{_plan(path, words)}, and {gain}."


def _plan(path: Path, words: OwnWords) -> str:
    waits = path.waits or ()
    steps = np.flatnonzero(waits).tolist()
    depart, unit = path.depart or 0, path.time_unit
    ends = (time_text(depart + path.cumulative_delay[at] + waits[at], unit) for at in steps)
    where = words.place_on(path, steps[0]) if len(steps) == 1 else f"in {len(steps)} places"
    leave = time_text(depart, unit, is_latest=True)
    return f"Leave at {leave}, wait {words.duration(sum(waits))} {where} until {' and '.join(ends)}"
