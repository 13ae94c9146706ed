"""Decimal values as whole numbers, whose sums are exact in any order."""

import math
from typing import NamedTuple

import numpy as np

from dynsp_cli.model.dominance import FRONT_SHARE, LARGEST_WHOLE, SEARCH_SHARE, TOLERANCE, Margin
from dynsp_cli.network import Floats

# With more digits than these, a value could pass for a decimal by chance.
_MOST_DIGITS = 13
_ROUNDING = 2.0**-51
_SAMPLE_SIZE = 64


class Units(NamedTuple):
    """A criterion is searched as its values times `scale`, which is a power of ten.

    Totals below `floor` are no finer than it is. A reliability is rounded to within a share of 1,
    and so is its logarithm.
    """

    scale: float = 1.0
    is_whole: bool = False
    floor: float = 0.0

    @property
    def margin(self) -> Margin:
        """Within which two totals tie. It is a part of the search's share of the tolerance."""
        return Margin(0.0 if self.is_whole else SEARCH_SHARE * TOLERANCE / 2, self.floor)

    @property
    def front_margin(self) -> Margin:
        """Within which two points of a front are one."""
        return Margin(0.0 if self.is_whole else FRONT_SHARE, self.floor)

    def limit(self, value: float | None, num_terms: int) -> float:
        """The greatest total, in these units, that is within a limit of `value`."""
        scaled = math.inf if value is None else value * self.scale
        if self.is_whole and scaled < LARGEST_WHOLE:
            return float(math.floor(scaled + min(TOLERANCE * scaled, 0.125)))
        # Each term of a sum can add a rounding, which on a long path outgrows the tolerance.
        return scaled * (1 + max(TOLERANCE, num_terms * 2.0**-53)) + 8 * _ROUNDING * self.floor


def in_whole_units(values: Floats) -> tuple[Floats, Units]:
    """Finite values times the least power of ten that makes them whole; unchanged if none does."""
    sample = values[:: len(values) // _SAMPLE_SIZE + 1]
    if (sample == np.rint(sample)).all() and (values == np.rint(values)).all():
        return values, Units(1.0, True)
    most = _MOST_DIGITS - math.ceil(math.log10(values.max()))
    if 0 < most < 300 and _are_whole(sample * 10.0**most):
        for decimals in range(max(most - _MOST_DIGITS, 1), most + 1):
            scale = 10.0**decimals
            if _are_whole(sample * scale) and _are_whole(scaled := values * scale):
                if scaled.sum() < LARGEST_WHOLE:
                    return np.rint(scaled), Units(scale, True)
                break
    return values, Units()


def running_sum(values: Floats) -> Floats:
    """0, and then the sum so far after each value, without the drift of adding doubles."""
    terms, units = in_whole_units(np.append(0.0, values))
    return np.cumsum(terms, dtype=np.longdouble).astype(np.float64) / units.scale


def _are_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= _ROUNDING * values).all())
