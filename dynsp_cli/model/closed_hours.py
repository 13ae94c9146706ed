"""The hours at which some arcs are closed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MINUTES_A_DAY = 1440
DAYS_A_WEEK = 7
OPEN, BEHIND, LOCAL_ONLY, CLOSED = range(4)
"""An arc is `BEHIND` if it is open, but is reached only by arcs that are at times `LOCAL_ONLY`."""


class ClosedHours(NamedTuple):
    """Row `kind[i]` has the states of `arcs[i]`: by the minute from 00:00, and then they repeat.

    A row has one day's minutes, or a week's if the day matters: that day and the three after it,
    and then the three before.
    """

    arcs: NDArray[np.int32]
    kind: NDArray[np.int32]
    states: NDArray[np.int8]

    def along(self, arcs: NDArray[np.int32]) -> "ClosedHours":
        """For a network whose arc i lies along `arcs[i]` of this one."""
        own = np.flatnonzero(np.isin(arcs, self.arcs)).astype(np.int32)
        return self._replace(arcs=own, kind=self.kind[np.searchsorted(self.arcs, arcs[own])])

    def arcs_with(self, *states: int) -> "ClosedHours | None":
        """For those that ever have one of these."""
        # Every frozen solve asks, and np.isin is slow over a week's minutes.
        has_one = np.any([(self.states == state).any(axis=1) for state in states], axis=0)
        own = np.flatnonzero(np.take(has_one, self.kind))
        return self._replace(arcs=self.arcs[own], kind=self.kind[own]) if len(own) else None

    def with_behind(self, arcs: NDArray[np.intp]) -> "ClosedHours":
        """Those that have hours of their own keep them."""
        arcs = np.setdiff1d(arcs, self.arcs)
        every = np.append(self.arcs, arcs).astype(np.int32)
        kind = np.append(self.kind, np.full(len(arcs), len(self.states))).astype(np.int32)
        states = np.vstack([self.states, np.full_like(self.states[:1], BEHIND)])
        order = np.argsort(every)
        return ClosedHours(every[order], kind[order], states) if len(arcs) else self
