"""What waiting for a later period saves."""

from collections.abc import Iterator

import numpy as np

from dynsp_cli.display.words import OwnWords
from dynsp_cli.front import Front, Path
from dynsp_cli.support.times import time_text


def waiting_advice(front: Front, words: OwnWords) -> Iterator[str]:
    """For each objective, the wait that saves most for its length, and the one that saves most.

    A saving is against the front's best path that does not wait.
    """
    if not (words.has_timetables and front.paths and front.time is not None):
        return
    waits = np.array([sum(path.waits or ()) for path in front])
    if waits.all():
        return
    for objective, column in zip(front.objectives, front.points.T, strict=True):
        at_once = int(np.where(waits == 0, column, np.inf).argmin())
        better = np.flatnonzero(column < column[at_once])
        if objective == "delay" or not len(better):
            continue
        own, gains = words.leading(objective, front.paths), column[at_once] - column[better]
        for at in dict.fromkeys(
            better[[(gains / waits[better]).argmax(), gains.argmax()]].tolist()
        ):
            change = own.of(front[at]) - own.of(front[at_once])
            gain = f"{'gain' if change > 0 else 'save'} {own.spell(abs(change), 0)} in {own.name}"
            yield f"{_plan(front[at], words)}, and {gain}."


def _plan(path: Path, words: OwnWords) -> str:
    waits = path.waits or ()
    steps = np.flatnonzero(waits).tolist()
    where = words.place_on(path, steps[0]) if len(steps) == 1 else f"in {len(steps)} places"
    leave = time_text(path.depart or 0, path.time_unit, is_latest=True)
    return f"Leave at {leave}, wait {words.duration(sum(waits))} {where}"
