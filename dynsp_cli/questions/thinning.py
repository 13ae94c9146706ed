"""Keeping the work that follows a search within its time limit.

A search finds paths hundreds of times faster than they can be listed. So the work is timed on a few
of them, and a front that would take too long is thinned, with the guarantee that is still true.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from dynsp_cli.compiling.kernels import wall_seconds
from dynsp_cli.front import Front
from dynsp_cli.protection import PairFront, Protection
from dynsp_cli.result import Result
from dynsp_cli.solvers.limits import GRACE_SECONDS, Limits

Answer = TypeVar("Answer", Result, Protection)

_NUM_TIMED = 8
_MOST_COMPARISONS = 100_000_000
_USELESS_FACTOR = 1e100
_LONGEST_SAMPLE_SECONDS = 0.02


def in_time(answer: Answer, work: Callable[[Answer], object], limits: Limits) -> Answer:
    """The answer with as many paths as `work` can take in the time that is left."""
    num_paths = sum(map(len, answer.fronts))
    if limits.seconds_left == math.inf or num_paths <= _NUM_TIMED:
        return answer
    seconds = _seconds_a_path(answer, work, limits)
    num_left = int((max(limits.seconds_left, 0) + GRACE_SECONDS) / max(seconds, 1e-9))
    if num_left >= num_paths:
        return answer
    # A front keeps both its ends or nothing, so of very many starts only the first are answered.
    share, fronts = num_left / num_paths, list[Any]()
    for front in answer.fronts:
        most = max(int(share * len(front)), 2) if num_left > 0 or not fronts else 0
        fronts.append(thinned(front, most, limits))
        num_left -= len(fronts[-1])
    return replace(answer, fronts=tuple(fronts))


def _seconds_a_path(answer: Answer, work: Callable[[Answer], object], limits: Limits) -> float:
    largest: Any = max(answer.fronts, key=len)

    def timed(size: int) -> float:
        began = wall_seconds()
        work(replace(answer, fronts=(sample := thinned(largest, size, limits),)))
        return (wall_seconds() - began) / len(sample)

    seconds = min(timed(2), timed(2))  # The first try also imports what it needs.
    return seconds if seconds > _LONGEST_SAMPLE_SECONDS else min(seconds, timed(_NUM_TIMED))


def thinned(front: Front | PairFront, most: int, limits: Limits) -> Any:
    """With paths that are spread evenly along it, among them its first and last; or with none."""
    if len(front) <= most:
        return front
    whole = front
    kept = np.linspace(0, len(front) - 1, most).round().astype(int).tolist()
    if isinstance(front, PairFront):
        front = replace(front, pairs=tuple(front[at] for at in kept))
        points = [(pair.cost, pair.unavailability) for pair in front]
    else:
        found_at = front.found_at and tuple(front.found_at[at] for at in kept)
        front = replace(front, paths=tuple(front[at] for at in kept), found_at=found_at)
        points = front.points.tolist()
    epsilon, factor = None, math.inf
    if kept and front.epsilon is not None:
        is_of_two = len(points[0]) == 2
        factor = _covering_factor(points, kept) if is_of_two else _factor_of_many(whole, kept)
    if front.epsilon is not None and factor < _USELESS_FACTOR:
        epsilon = (1 + front.epsilon) * factor - 1
    return replace(front, status="limit", reason=front.reason or limits.time_up, epsilon=epsilon)


def _covering_factor(points: Sequence[Sequence[float]], kept: Sequence[int]) -> float:
    """A point between two that are kept is no better than the better of them in each objective."""
    first, second = np.array(points).T
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.fmin(first[1:] / first[:-1], second[:-1] / second[1:])
    return float(factors[np.diff(kept) > 1].max())


def _factor_of_many(front: Any, kept: Sequence[int]) -> float:
    """With more objectives, a point's neighbours say nothing of it. Zeros cover only zeros."""
    import moocore

    if len(front) * len(kept) > _MOST_COMPARISONS or (
        front.time is not None and "delay" in front.objectives
    ):
        return math.inf  # It would take too long, as under the clock each delay takes a walk.
    points = front.points.clip(1e-150)
    return float(moocore.epsilon_mult(points[list(kept)], ref=points))
