"""From a front to the few paths that are shown, or to the one that is taken."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynsp_cli.front import Front, hidden_field
from dynsp_cli.model.dominance import TOLERANCE
from dynsp_cli.network import Floats
from dynsp_cli.questions.question import Question
from dynsp_cli.support.text import counted, number


def chosen(question: Question, fronts: tuple[Front, ...]) -> tuple[Front, ...]:
    if question.worth is not None:
        return tuple(_best(front, question.worth) for front in fronts)
    if question.pick is not None:
        return tuple(_picked(question, front, question.pick) for front in fronts)
    return fronts


def best_by(worth: float, costs: Sequence[float], risks: Sequence[float]) -> int:
    """Where cost + worth * risk is least. Of equal ones, the safest."""
    totals = np.add(costs, np.multiply(worth, risks) if worth else 0)
    return int(np.where(totals <= totals.min() * (1 + TOLERANCE / 1000), risks, np.inf).argmin())


def reason_by(worth: float, earlier: str | None) -> str:
    rule = "the least cost" + f" + {number(worth)} x risk" * bool(worth)
    return "; ".join(filter(None, [earlier, rule]))


def _best(front: Front, worth: float) -> Front:
    """No path off the front can be better, whatever the limits."""
    if not front.paths:
        return front
    best = _only(front, [best_by(worth, [x.cost for x in front], [x.risk for x in front])])
    return replace(best, reason=reason_by(worth, front.reason))


def _picked(question: Question, front: Front, most: int) -> Front:
    """Each next path is the one that those so far stand for worst, on the front's own scales."""
    if len(front) < 2:
        return front
    points = front.points
    scaled = points / np.where(spans := np.ptp(points, axis=0), spans, 1)
    has_cost = "cost" in front.objectives
    places = [int(points[:, front.objectives.index("cost")].argmin()) if has_cost else 0]
    shortfall, is_free = np.full(len(front), np.inf), np.ones(len(front), dtype=np.bool_)
    while len(places) < most:
        shortfall = np.minimum(shortfall, (scaled[places[-1]] - scaled).max(axis=1))
        is_free[places[-1]] = False
        for at in np.flatnonzero(is_free)[np.argsort(-shortfall[is_free], kind="stable")].tolist():
            if all(_are_apart(question, front, at, other) for other in places):
                places.append(at)
                break
            is_free[at] = False
        else:
            break
    if len(places) == len(front):
        return front
    picked = _only(front, sorted(places))
    reason = f"picked from {counted(len(front), 'path')}"
    if len(places) < most:
        reason += f"; the others overlap one by over {number(100 * (question.max_overlap or 0))}%"
    factor = _covering_factor(picked.points, points)
    return replace(
        picked,
        status="approximate" if front.status == "optimal" else front.status,
        reason="; ".join(filter(None, [front.reason, reason])),
        epsilon=None
        if front.epsilon is None or factor == np.inf
        else (1 + front.epsilon) * factor - 1,
    )


def _are_apart(question: Question, front: Front, *places: int) -> bool:
    if question.max_overlap is None:
        return True
    cost = question.network.cost
    one, other = (np.bincount(hidden_field(front[at], "network_arcs")) for at in places)
    size = min(len(one), len(other))
    shared = np.flatnonzero(times := np.minimum(one[:size], other[:size]))
    most = question.max_overlap * min(front[at].cost for at in places)
    return bool(cost[shared] @ times[shared] <= most * (1 + TOLERANCE))


def _covering_factor(kept: Floats, points: Floats) -> float:
    least = np.full(len(points), np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for point in kept:
            least = np.minimum(least, np.where(point <= points, 1, point / points).max(axis=1))
    return float(least.max())


def _only(front: Front, places: Sequence[int]) -> Front:
    found_at = front.found_at and tuple(front.found_at[at] for at in places)
    return replace(front, paths=tuple(front[at] for at in places), found_at=found_at)
