"""The hours at which some arcs are closed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MINUTES_A_DAY = 1440
DAYS_A_WEEK = 7
OPEN, LOCAL_ONLY, CLOSED = range(3)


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

    def with_state(self, state: int) -> "ClosedHours | None":
        """For the arcs that ever have it."""
        own = np.flatnonzero((self.states == state).any(axis=1)[self.kind])
        return self._replace(arcs=self.arcs[own], kind=self.kind[own]) if len(own) else None
