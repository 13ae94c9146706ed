"""Where a new point could still lie: the gaps between neighbouring known points.

A new point must be cheaper than one known point and safer than the one before it, so it weighs
less, in every lane, than the gap's worst corner taken with the whole budget. A label's score in a
lane is its own weight plus `to_go`. It is worth extending only if for some gap every score is
within that gap's `ceiling`.
"""

import math
from typing import NamedTuple

import numpy as np

from dynsp_cli.front import TOLERANCE
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.archive import Archive
from dynsp_cli.solvers.bounds import Bounds
from dynsp_cli.solvers.jit import inner
from dynsp_cli.solvers.limits import Count, count

# Corners are drawn in by half the tolerance, so that ties with known points are pruned. The other
# half absorbs the rounding in the scores.
_HALF_TOLERANCE = TOLERANCE / 2


class Gaps(NamedTuple):
    """The gaps that the bounds leave open, cheapest first.

    `owner` is the lane in which a gap has the least slack over the source's own score.
    """

    ceiling: Floats
    owner: Ints
    size: Count


class Sectors(NamedTuple):
    """Per lane: the span of the gaps that it owns, and the highest of their ceilings.

    `scale` turns a lane's weights into shares of the front's extent, so that lanes compare.
    """

    first: Ints
    end: Ints
    ceiling: Floats
    scale: Floats


def new_gaps(archive: Archive, bounds: Bounds) -> Gaps:
    """Room for the gaps of an archive, however full it gets."""
    capacity = len(archive.cost) + 1
    ceiling = np.empty((capacity, len(bounds.least)))
    return Gaps(ceiling, np.empty(capacity, dtype=np.int32), count())


def new_sectors(bounds: Bounds, extent: tuple[float, float]) -> Sectors:
    first, end = np.zeros((2, len(bounds.least)), dtype=np.int32)
    length = np.hypot(bounds.weights[0] * extent[0], bounds.weights[1] * extent[1])
    scale = np.divide(1.0, length, out=np.zeros_like(length), where=length > 0)
    return Sectors(first, end, np.empty(len(length)), scale)


@inner
def find_gaps(
    archive: Archive, bounds: Bounds, source: int, delay_ceiling: float, gaps: Gaps, sectors: Sectors
) -> None:
    """Fill `gaps` and `sectors` from an archive of at least one point."""
    gaps.size[0] = 0
    for lane in range(len(bounds.least)):
        sectors.first[lane] = sectors.end[lane] = 0
        sectors.ceiling[lane] = -np.inf
    for point in range(archive.size[0] + 1):
        cost = risk = np.inf
        if point < archive.size[0]:
            cost = archive.cost[point] * (1 - _HALF_TOLERANCE)
        if point > 0:
            risk = archive.risk[point - 1]
            risk -= _HALF_TOLERANCE * max(risk, 1.0)
        if cost > 0 and risk > 0:
            _add_gap(bounds, source, (cost, risk, delay_ceiling * (1 + TOLERANCE)), gaps, sectors)


@inner
def _add_gap(
    bounds: Bounds, source: int, corner: tuple[float, float, float], gaps: Gaps, sectors: Sectors
) -> None:
    gap, owner, least_slack = gaps.size[0], 0, np.inf
    for lane in range(len(bounds.least)):
        slack = -bounds.least[lane]
        for criterion in range(3):
            if bounds.weights[criterion, lane] > 0:  # Corners may be infinite.
                slack += bounds.weights[criterion, lane] * corner[criterion]
        if slack < 0:
            return
        gaps.ceiling[gap, lane] = bounds.to_go[source, lane] + slack
        if sectors.scale[lane] > 0 and math.isfinite(slack):
            if slack * sectors.scale[lane] <= least_slack:
                owner, least_slack = lane, slack * sectors.scale[lane]
    gaps.owner[gap] = owner
    gaps.size[0] += 1
    if sectors.end[owner] == 0:
        sectors.first[owner] = gap
    sectors.end[owner] = gap + 1
    sectors.ceiling[owner] = max(sectors.ceiling[owner], gaps.ceiling[gap, owner])


@inner
def fits_gap(gaps: Gaps, gap: int, scores: Floats) -> bool:
    is_over = False
    for lane in range(len(scores)):
        is_over |= scores[lane] > gaps.ceiling[gap, lane]
    return not is_over


@inner
def detour(bounds: Bounds, source: int, gaps: Gaps, sectors: Sectors, scores: Floats) -> float:
    """How far these scores exceed the source's in the owner of the nearest gap that they fit.

    It is infinite if they fit none.
    """
    least = np.inf
    for lane in range(len(scores)):
        if scores[lane] > sectors.ceiling[lane]:
            continue
        excess = (scores[lane] - bounds.to_go[source, lane]) * sectors.scale[lane]
        if excess < least:
            for gap in range(sectors.first[lane], sectors.end[lane]):
                if scores[lane] <= gaps.ceiling[gap, lane] and fits_gap(gaps, gap, scores):
                    least = excess
                    break
    return least
