"""Dominance among points, and the one tolerance. Points are (cost, risk) unless it says otherwise.

Solvers compare totals exactly. The tolerance is applied once, to their final points, so that it
cannot add up. Whole numbers below 2^53 have no rounding, and get no tolerance.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dynsp_cli.network import Floats
from dynsp_cli.support.ranges import listed_ranges

TOLERANCE = 1e-12
"""Other values are equal if they are this close, relatively."""

SEARCH_SHARE = 0.1
"""The share of the tolerance by which a search may ignore points, in order to prune ties."""

FRONT_SHARE = (1 - SEARCH_SHARE) * TOLERANCE
"""What that leaves of the tolerance for the final points."""

BOUND_MARGIN = 1e-9
"""The share by which a bound is loosened, since it is summed in another order than a label is.

Each term of a sum errs by at most 2^-53, so this covers paths of millions of arcs. A looser bound
costs only work, and never a point.
"""

LARGEST_WHOLE = 2.0**53

Points = Sequence[Sequence[float]] | Floats


class Margin(NamedTuple):
    """How far above a value another may lie and still count as no worse."""

    share: float
    floor: float = 0.0

    def above(self, value: float) -> float:
        return value + self.share * max(value, self.floor)


def margin_for(values: Sequence[float], floor: float = 0.0) -> Margin:
    """Values below `floor` get its margin, as a risk that came from a rounded reliability needs."""
    if all(map(float.is_integer, values)) and max(values, default=0) < LARGEST_WHOLE:
        return Margin(0.0)
    return Margin(FRONT_SHARE, floor)


def strictly_non_dominated(points: Points) -> list[int]:
    """Indices of the rows that no other dominates, cheapest first, one per point.

    Of equal points, the one whose further columns are least is kept.
    """
    rows: Sequence[Any] = points.tolist() if isinstance(points, np.ndarray) else points
    kept, least_risk = [], np.inf
    for index in sorted(range(len(rows)), key=rows.__getitem__):
        if rows[index][1] < least_risk:
            kept.append(index)
            least_risk = rows[index][1]
    return kept


def covering(
    costs: Sequence[float], risks: Sequence[float], margins: Sequence[Margin]
) -> list[int]:
    """The fewest points of a front such that every point has one within the margins of it."""
    if not any(margin.share for margin in margins):
        return list(range(len(costs)))
    kept, first, end = [], 0, len(costs)
    while first < end:
        chosen, most_cost = first, margins[0].above(costs[first])
        while chosen + 1 < end and costs[chosen + 1] <= most_cost:
            chosen += 1
        kept.append(chosen)
        first = chosen + 1
        while first < end and risks[chosen] <= margins[1].above(risks[first]):
            first += 1
    return kept


def non_dominated(points: Points) -> list[int]:
    """`strictly_non_dominated`, less the points that equal another within the tolerance."""
    indices = strictly_non_dominated(points)
    costs, risks = ([float(points[index][axis]) for index in indices] for axis in (0, 1))
    return [indices[at] for at in covering(costs, risks, (margin_for(costs), margin_for(risks)))]


def levelled(values: Floats, margin: Margin) -> Floats:
    """With those that differ only by rounding made equal to the least of them."""
    if not margin.share:
        return values
    distinct, places = np.unique(values, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > margin.share * np.maximum(distinct, margin.floor)
    return np.maximum.accumulate(distinct * is_new)[places]


def unbeaten(
    points: Floats, margins: Sequence[Margin], delays: Floats | None = None
) -> NDArray[np.intp]:
    """For any number of objectives: the rows that no other dominates, in order, one per point.

    Of points that are equal within the margins, the quickest is kept.
    """
    if len(points) < 2:
        return np.arange(len(points))
    import moocore

    columns = list(map(levelled, points.T, margins))
    order = np.lexsort([*([] if delays is None else [delays]), *columns[::-1]])
    rows = np.column_stack(columns)[order]
    is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    return order[is_new][moocore.is_nondominated(rows[is_new])]


def on_front(points: ArrayLike, front: ArrayLike) -> NDArray[np.bool_]:
    """Which rows of `points` equal a row of `front`, in any number of objectives."""
    wanted, known = np.asarray(points, np.float64), np.asarray(front, np.float64)
    is_found = np.zeros(len(wanted), dtype=np.bool_)
    if not (len(wanted) and len(known)):
        return is_found
    known = known[np.argsort(known[:, 0])]
    # Any objective but the first of two may be a risk.
    floors = np.ones(known.shape[1])
    floors[0] = known.shape[1] > 2
    are_whole = (wanted % 1 == 0) & (wanted < LARGEST_WHOLE)
    margins = TOLERANCE * np.maximum(wanted, floors)
    first = np.searchsorted(known[:, 0], wanted[:, 0] - margins[:, 0], "left")
    end = np.searchsorted(known[:, 0], wanted[:, 0] + margins[:, 0], "right")
    row, near = listed_ranges(first, end)
    own = margins[row] * ~(are_whole[row] & (known[near] % 1 == 0))
    is_found[row[(np.abs(known[near] - wanted[row]) <= own).all(axis=1)]] = True
    return is_found
