"""What stops a search early: time, labels and memory."""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple, TypeVar

import numpy as np

from dynsp_cli.compiling.kernels import cpu_seconds, engine, wall_seconds
from dynsp_cli.solvers.structures.stores import claim_memory
from dynsp_cli.support.text import number

Store = TypeVar("Store", bound=NamedTuple)

OUT_OF_MEMORY = "stopped because memory ran out"

GRACE_SECONDS = 1.0
"""What setting up must leave of a time limit, and what listing the paths may add to it."""

WALL_PER_CPU = 100
"""A run has hung once it has taken this many times its CPU limit by the wall clock."""

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_REPORTS = 0.5
_ROWS_PER_COPY = 2**22
_SLOWEST_STEPS_PER_SECOND = 5e6
_LEAST_QUOTA = 2000


class Progress(NamedTuple):
    """`paths` and `epsilon` are those of the present start time, or None if they are not known."""

    seconds: float
    paths: int | None
    epsilon: float | None


class LimitReached(Exception):
    """The search must stop. The message says why."""


STOPS = (LimitReached, MemoryError)
"""What a solver catches in order to hand back the paths it has."""


def why_stopped(stop: Exception) -> str:
    return str(stop) if isinstance(stop, LimitReached) else OUT_OF_MEMORY


class Limits:
    """The limits of one call. Time runs from construction, less the `setup` that came before.

    If it `is_cpu`, the seconds are this thread's own, as studies at equal effort need.
    """

    def __init__(
        self,
        seconds: float | None = None,
        labels: int | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        setup: float = 0.0,
        is_cpu: bool = False,
    ) -> None:
        self.is_cpu, self._clock = is_cpu, cpu_seconds if is_cpu else wall_seconds
        self._seconds = seconds
        self._labels = labels
        self._began = self._clock() - min(setup, max((seconds or 0.0) - GRACE_SECONDS, 0.0))
        self._on_progress, self._next_report = on_progress, _QUIET_SECONDS
        self.progress: Callable[[], tuple[int, float | None]] | None = None
        """A solver that can tell sets this. It gives the paths so far, and their epsilon."""
        self.tally: Callable[[], int] | None = None
        """Work of many searches sets this to count its own answers, in place of theirs."""

    def quota(self, num_labels: int = 0) -> int:
        """The steps that the next kernel call may take. Raises `LimitReached` if none."""
        if self._on_progress is not None and self._clock() - self._began > self._next_report:
            self._report(self._on_progress)
        if self._seconds is not None and self._clock() - self._began > self._seconds:
            raise LimitReached(self.time_up)
        most = engine.quota
        if self.is_cpu:  # Ever shorter calls, so that no solver runs further over than another.
            most = min(most, max(int(self.seconds_left * _SLOWEST_STEPS_PER_SECOND), _LEAST_QUOTA))
        if self._labels is None:
            return most
        if num_labels > self._labels:
            raise LimitReached(f"stopped at the limit of {self._labels:,} labels")
        return min(most, self._labels - int(num_labels) + 1)

    def with_labels(self, most: int) -> "Limits":
        """The same, and at most so many labels."""
        other = copy(self)
        other._labels = min(most, self._labels or most)
        return other

    def set_aside(self, seconds: float) -> None:
        """End sooner, for work that is to follow."""
        self._began -= seconds

    @property
    def may_stop(self) -> bool:
        return not (self._seconds is self._labels is None)

    @property
    def time_up(self) -> str:
        return f"stopped at the time limit of {number(self._seconds or 0)} s"

    @property
    def seconds_left(self) -> float:
        """Below 0 once the time limit has passed."""
        return np.inf if self._seconds is None else self._seconds - (self._clock() - self._began)

    @property
    def share_spent(self) -> float:
        """Of the time limit."""
        return 0.0 if self._seconds is None else (self._clock() - self._began) / self._seconds

    def can_spare(self, num_steps: float) -> bool:
        """Whether optional work of a microsecond a step would leave most of the time limit."""
        return self._seconds is None or self._seconds > 1e-5 * num_steps

    def _report(self, on_progress: Callable[[Progress], None]) -> None:
        began = self._clock()
        paths, epsilon = None, None
        if self.tally is not None:
            paths = self.tally()
        elif self.progress is not None:
            paths, epsilon = self.progress()
        now = self._clock()
        on_progress(Progress(now - self._began, paths, epsilon))
        # Proving an epsilon takes a pass over the queue, which must stay a small part of the time.
        self._next_report = now - self._began + max(_SECONDS_BETWEEN_REPORTS, 20 * (now - began))

    def with_room(self, store: Store, extra: int) -> Store:
        """`store`, or a larger copy, with room for `extra` more rows.

        A store is a named tuple of equally long arrays, followed by a `size`.
        """
        *columns, size = store
        used, capacity = int(size[0]), len(columns[0])
        if used + extra <= capacity:
            return store
        capacity = max(2 * capacity, used + int(extra))
        claim_memory(capacity * sum(column[:1].nbytes for column in columns))
        larger = [np.empty((capacity, *column.shape[1:]), column.dtype) for column in columns]
        for first in range(0, used, _ROWS_PER_COPY):
            self.quota()
            rows = slice(first, min(first + _ROWS_PER_COPY, used))
            for new, old in zip(larger, columns, strict=True):
                new[rows] = old[rows]
        return store._make([*larger, size])
