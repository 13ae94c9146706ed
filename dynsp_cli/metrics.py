"""Functions from fronts to numbers. Each takes the points found and the exact front.

Points are a `Front` or (cost, risk) rows, where risk is -ln(reliability). A frame or a dict goes by
its names: `cost`, with `risk` or `reliability`. Dominated and repeated points are dropped first.
Rows may have up to five objectives.
If either is a `Front`, rows are like its `points`. Distances are in the objectives, scaled so that
the exact front spans 0 to 1 in each. A metric that is undefined is None, never 0.
"""

import logging
import random
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dynsp_cli.errors import InputError
from dynsp_cli.front import Front
from dynsp_cli.model.dominance import (
    Margin,
    levelled,
    margin_for,
    non_dominated,
    on_front,
    unbeaten,
)
from dynsp_cli.model.objectives import (
    MOST_OBJECTIVES,
    TOTAL_OF,
    USUAL_OBJECTIVES,
    Objectives,
    columns_among,
)
from dynsp_cli.model.risks import beats, refuse_reliabilities, risks_of
from dynsp_cli.network import Floats
from dynsp_cli.support.keywords import suggesting_keywords


class Rows(NamedTuple):
    """Points that say what their columns are, as a `Front` does."""

    points: ArrayLike
    objectives: Objectives


class _Sifted(Rows):
    """Rows that have been checked, aligned and rid of dominated points."""


Points = Front | Rows | ArrayLike | Mapping[str, ArrayLike]

HYPERVOLUME_REFERENCE = 1.1

_NUM_SUBSETS = 100
# A risk from a rounded reliability is no finer than 1 is. But risks may also be given in a tiny
# unit, so that floor is at most this many times the greatest risk.
_MOST_FLOOR_PER_RISK = 1e6
_log = logging.getLogger(__name__)


@suggesting_keywords
def error_ratio(found: Points, exact: Points) -> float | None:
    """1 - found / exact, in numbers of points: the paper's measure, blind to whether any is right.

    Args:
        found: The points to score.
        exact: The exact front.

    Example:
        >>> error_ratio([(9, 9)], [(1, 2), (2, 1)])
        0.5
    """
    found, exact, _ = _fronts(found, exact)
    return 1 - len(found) / len(exact) if len(exact) else None


@suggesting_keywords
def recall(found: Points, exact: Points) -> float | None:
    """The share of the exact points that were found.

    Args:
        found: The points to score.
        exact: The exact front.

    Example:
        >>> recall([(1, 2), (3, 1.5)], [(1, 2), (2, 1)])
        0.5
    """
    found, exact, _ = _fronts(found, exact)
    return float(on_front(exact, found).mean()) if len(exact) else None


@suggesting_keywords
def spacing(found: Points, exact: Points) -> float | None:
    """Schott's: the standard deviation of each point's city-block distance to its nearest one.

    0 is perfectly even. It needs three points: two are always evenly spaced.

    Args:
        found: The points to score.
        exact: The exact front.
    """
    return _spacing(_scaled(found, exact)[0])


def _spacing(points: Floats) -> float | None:
    """Of a stack of fronts of two objectives, the mean."""
    if points.shape[-2] < 3:
        return None
    if points.shape[-1] > 2:
        return float(_to_nearest(points, power=1).std(ddof=1))
    steps = np.abs(np.diff(points, axis=-2)).sum(axis=-1)
    inner = np.minimum(steps[..., :-1], steps[..., 1:])
    nearest = np.concatenate([steps[..., :1], inner, steps[..., -1:]], axis=-1)
    return float(nearest.std(axis=-1, ddof=1).mean())


@suggesting_keywords
def diversity(found: Points, exact: Points) -> float | None:
    """Deb's spread: (e + sum |d - mean d|) / (e + sum d). 0 is even and reaches both ends.

    The d are distances between neighbours, and e the two from the ends to the exact front's ends.
    With more than two objectives, the d are to each point's nearest, and the e are from the exact
    front's best point in each objective to the nearest that was found.

    Args:
        found: The points to score.
        exact: The exact front.
    """
    return _diversity(*_scaled(found, exact))


def _diversity(points: Floats, reference: Floats) -> float | None:
    """Of a stack of fronts of two objectives, the mean."""
    if points.shape[-2] < 2:
        return None
    steps = np.linalg.norm(np.diff(points, axis=-2), axis=-1)
    ends = np.linalg.norm(points[..., [0, -1], :] - reference[[0, -1]], axis=-1).sum(axis=-1)
    if points.shape[-1] > 2:
        steps, bests = _to_nearest(points, power=2), reference[reference.argmin(axis=0)]
        ends = np.linalg.norm(bests[:, None] - points, axis=2).min(axis=1).sum()
    scatter = np.abs(steps - steps.mean(axis=-1, keepdims=True)).sum(axis=-1)
    return float(np.mean((ends + scatter) / (ends + steps.sum(axis=-1))))


def _to_nearest(points: Floats, power: int) -> Floats:
    from scipy.spatial import KDTree

    return KDTree(points).query(points, k=2, p=power)[0][:, 1]


def subset_evenness(size: int, exact: Points) -> tuple[float | None, float | None]:
    """The mean spacing and diversity of random subsets of the exact front.

    Fewer points lie further apart, however good they are. So this, not the exact front's own score,
    is the fair comparison for a front of that size.

    Args:
        size: The number of points in a subset.
        exact: The exact front.
    """
    _, reference = _scaled(exact, exact)
    # Python keeps `random()` the same in every version, and promises that of nothing else.
    draw = random.Random(size).random
    orders = np.argsort([[draw() for _ in reference] for _ in range(_NUM_SUBSETS)])
    subsets = reference[np.sort(orders[:, :size])]
    stacks = [subsets] if reference.shape[1] == 2 else subsets
    scores = [(_spacing(each), _diversity(each, reference)) for each in stacks]
    spacing, diversity = (
        None if own[0] is None else float(np.mean(own)) for own in zip(*scores, strict=True)
    )
    return spacing, diversity


@suggesting_keywords
def hypervolume_ratio(found: Points, exact: Points) -> float | None:
    """The volume that the points dominate, up to 1.1 on each axis, over the exact front's.

    Args:
        found: The points to score.
        exact: The exact front.
    """
    import moocore

    points, reference = _scaled(found, exact)
    if not len(reference):
        return None
    corner = [HYPERVOLUME_REFERENCE] * reference.shape[1]
    area = moocore.hypervolume(points, ref=corner) if len(points) else 0.0
    return float(area / moocore.hypervolume(reference, ref=corner))


@suggesting_keywords
def igd_plus(found: Points, exact: Points) -> float | None:
    """The mean, over exact points, of how far the nearest found point falls short of it.

    Args:
        found: The points to score.
        exact: The exact front.
    """
    import moocore

    points, reference = _scaled(found, exact)
    # moocore would score an empty set as perfect.
    return float(moocore.igd_plus(points, ref=reference)) if len(points) else None


def hypervolumes_lost(others: Sequence[Points], exact: Front) -> list[float]:
    """The share of a front's hypervolume that each of some worse fronts lacks.

    All are scaled together, so the shares compare, and only an empty front loses everything.

    Args:
        others: The worse fronts.
        exact: The front that they fall short of.
    """
    import moocore

    if not others:
        return []
    fronts = _aligned([exact, *others], exact.objectives)
    scale, corner = (
        _scale_of(np.concatenate(fronts), exact.objectives),
        [HYPERVOLUME_REFERENCE] * fronts[0].shape[1],
    )
    whole, *areas = (
        moocore.hypervolume(scale(each), ref=corner) if len(each) else 0 for each in fronts
    )
    return [max(1 - float(area / whole), 0.0) for area in areas]


METRICS: dict[str, Callable[[Points, Points], float | None]] = {
    metric.__name__: metric
    for metric in (error_ratio, recall, spacing, diversity, hypervolume_ratio, igd_plus)
}


@suggesting_keywords
def score(found: Points, exact: Points) -> dict[str, float | None]:
    """All six metrics, by name.

    Args:
        found: The points to score: a `Front`, columns by name, or (cost, risk) rows. Rows that
            seem to hold reliabilities are refused.
        exact: The exact front, likewise.

    Example:
        >>> exact = {"cost": [1, 2], "reliability": [0.5, 0.9]}
        >>> score({"cost": [2], "reliability": [0.9]}, exact)["recall"]
        0.5
    """
    found, exact, objectives = _fronts(found, exact)
    sifted = _Sifted(found, objectives), _Sifted(exact, objectives)
    return {name: metric(*sifted) for name, metric in METRICS.items()}


def _fronts(found: Points, exact: Points) -> tuple[Floats, Floats, Objectives]:
    stated = {each.objectives for each in (found, exact) if isinstance(each, Front | Rows)}
    if len(stated) > 1:
        raise InputError("the two fronts have different objectives")
    objectives = stated.pop() if stated else _plain_objectives(exact)
    is_plain = objectives == USUAL_OBJECTIVES and not isinstance(found, Front | Rows)
    is_proven = isinstance(exact, Front) and exact.status == "optimal"
    found, exact = (_by_name(each, objectives) for each in (found, exact))
    if objectives == USUAL_OBJECTIVES and not isinstance(exact, Front | Rows):
        refuse_reliabilities(_checked(exact, objectives))
    if is_plain and not isinstance(found, Rows):
        refuse_reliabilities(_checked(found, objectives), _front(exact, objectives), is_proven)
    found, exact = _aligned([found, exact], objectives)
    if is_plain and is_proven and beats(found, exact):
        _log.warning("some points beat the exact front; check that their risk is -ln(reliability)")
    return found, exact, objectives


def _plain_objectives(points: Any) -> Objectives:
    """Bare rows of more than two columns are all to be minimised as they are."""
    is_named = isinstance(points, Mapping) or hasattr(points, "columns")
    with suppress(ValueError):
        if not is_named and len(shape := np.shape(points)) == 2 and 2 < shape[1] <= MOST_OBJECTIVES:
            return tuple(map(str, range(shape[1])))
    return USUAL_OBJECTIVES


def _by_name(points: Any, objectives: Objectives) -> Points:
    if "totals" in getattr(points, "columns", ()):  # As `to_frame` has the further columns.
        sums = {name: [own[name] for own in points["totals"]] for name in columns_among(objectives)}
        points = points.assign(**sums)
    names = list(points) if isinstance(points, Mapping) else list(getattr(points, "columns", ()))
    if not set(objectives) <= {"reliability" if name == "risk" else name for name in names}:
        return points
    columns = [
        np.asarray(points[total]) if total in names else risks_of(points[name])
        for name, total in ((name, TOTAL_OF.get(name, name)) for name in objectives)
    ]
    return Rows(np.column_stack(columns), objectives)


def _aligned(fronts: Sequence[Points], objectives: Objectives) -> list[Floats]:
    """The fronts, with values that differ only by rounding made equal.

    Scaling would otherwise stretch a last bit to as much as a whole axis.
    """
    own = [_front(each, objectives) for each in fronts]
    if all(isinstance(each, _Sifted) for each in fronts):
        return own
    rows = np.concatenate(own)
    for axis, objective in enumerate(objectives):
        values = rows[:, axis]
        floor = min(1.0, _MOST_FLOOR_PER_RISK * values.max(initial=0))
        margin = margin_for(values.tolist(), floor if objective == "reliability" else 0.0)
        rows[:, axis] = levelled(values, margin)
    parts = np.split(rows, np.cumsum([len(each) for each in own[:-1]]))
    return [each[unbeaten(each, [Margin(0.0)] * rows.shape[1])] for each in parts]


def _front(points: Points, objectives: Objectives) -> Floats:
    rows = _checked(points, objectives)
    is_sifted = isinstance(points, Front | _Sifted) or len(objectives) > 2
    return rows if is_sifted else rows[non_dominated(rows)]


def _checked(points: Points, objectives: Objectives) -> Floats:
    try:
        rows = np.asarray(points.points if isinstance(points, Front | Rows) else points, np.float64)
    except (TypeError, ValueError):
        rows = np.array([np.nan])
    if len(objectives) == 1 and rows.shape[1:] == (1,):
        rows = np.column_stack([rows, np.zeros(len(rows))])
    if isinstance(points, Front | _Sifted):
        return rows
    width = max(len(objectives), 2)
    if rows.size and not (
        rows.shape[1:] == (width,) and np.isfinite(rows).all() and (rows >= 0).all()
    ):
        kind = "(cost, risk) rows" if width == 2 else f"rows of {width} objectives"
        raise InputError(f"points must be a Front, or {kind} that are finite and 0 or more")
    return rows.reshape(-1, width)


def _scaled(found: Points, exact: Points) -> tuple[Floats, Floats]:
    """Both fronts, scaled and to be minimised. Both are empty if the exact one has no range."""
    found, exact, objectives = _fronts(found, exact)
    if len(exact) < 2:
        return np.empty((0, 2)), np.empty((0, 2))
    scale = _scale_of(exact, objectives)
    return scale(found), scale(exact)


def _scale_of(spanned: Floats, objectives: Objectives) -> Callable[[Floats], Floats]:
    least = spanned.min(axis=0)
    extent = np.where(np.ptp(spanned, axis=0) > 0, np.ptp(spanned, axis=0), 1.0)

    def scale(points: Floats) -> Floats:
        scaled = (points - least) / extent
        if "reliability" in objectives:
            # Taken relative to the best reliability, which may itself have underflowed to 0.
            axis = objectives.index("reliability")
            shortfall = np.expm1(np.minimum(least[axis] - points[:, axis], 1))
            scaled[:, axis] = shortfall / np.expm1(-extent[axis])
        return scaled

    return scale
