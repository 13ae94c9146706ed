"""A value that changes with the time of day, such as a toll."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Timetable(NamedTuple):
    """`values` has a row for each arc, and a column for the period from each of `periods`."""

    periods: tuple[str, ...]
    values: NDArray[np.float64]
