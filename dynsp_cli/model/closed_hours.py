"""The hours at which some arcs are closed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MINUTES_A_DAY = 1440


class ClosedHours(NamedTuple):
    """`arcs[i]` is closed in the minutes of row `kind[i]`, which run from 00:00 and then repeat.

    A row has one day's minutes, or two days' if the day matters: until noon on the next day, and
    then from noon on the day before.
    """

    arcs: NDArray[np.int32]
    kind: NDArray[np.int32]
    is_closed: NDArray[np.bool_]

    def along(self, arcs: NDArray[np.int32]) -> "ClosedHours":
        """For a network whose arc i lies along `arcs[i]` of this one."""
        own = np.flatnonzero(np.isin(arcs, self.arcs)).astype(np.int32)
        return self._replace(arcs=own, kind=self.kind[np.searchsorted(self.arcs, arcs[own])])
