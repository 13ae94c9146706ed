"""The labels that are yet to be extended, and how they merge under an epsilon.

As in A*pex (Zhang and others, 2022), a merged label stands for several paths. Its totals are the
least of theirs, and it keeps one path, which has an `excess` over those. With h a total's bound,

    excess <= slack x (total + h).

Extending the label leaves the excess as it is, and never lowers total + h. So at the sink the path
is within the factor of all that the label stands for.
"""

from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.general.layout import Layout
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.structures.stores import Count, Rows, count, row_type

_LABEL = row_type(
    key="f8", vertex="i4", parent="i4", arc="i4", following="i4", earlier="i4", later="i4"
)
_FIRST_CAPACITY = 1024
_MOST_RIVALS = 16


class Waiting(NamedTuple):
    """Rows are reused. `following` chains those of a bucket, and also those that are free.

    If labels merge, `earlier` and `later` chain those of a vertex, and one that has been merged
    into another has no vertex. `entry` has when a label's arc was entered, if that is not at once.
    """

    labels: Rows
    totals: Floats
    excess: Floats
    entry: Floats
    size: Count


def new_waiting(num_totals: int, is_merging: bool) -> Waiting:
    totals, excess = (np.zeros((_FIRST_CAPACITY, num_totals * each)) for each in (1, is_merging))
    labels = np.empty(_FIRST_CAPACITY, _LABEL)
    return Waiting(labels, totals, excess, np.zeros(_FIRST_CAPACITY), count())


@inner
def merge(layout: Layout, waiting: Waiting, newest: Ints, bounds: Floats, label: int) -> bool:
    """Merge a new label with one that waits at its vertex. Return whether it is still needed."""
    labels, vertex = waiting.labels, waiting.labels[label].vertex
    rival = newest[vertex]
    for _ in range(_MOST_RIVALS):
        if rival == NONE:
            break
        own = _share_of_slack(layout, waiting, bounds, label, rival)
        other = _share_of_slack(layout, waiting, bounds, rival, label)
        if min(own, other) <= 1:
            # The one with the lesser key has the right place in the queue, so it is the one to
            # stay.
            stays = label if labels[label].key < labels[rival].key else rival
            kept, dropped = (label, rival) if own < other else (rival, label)
            _combine(layout, waiting, kept, dropped, stays)
            if stays == rival:
                return False
            unchain(labels, newest, rival)
            labels[rival].vertex = NONE
            break
        rival = labels[rival].earlier
    labels[label].earlier, labels[label].later = newest[vertex], NONE
    if newest[vertex] != NONE:
        labels[newest[vertex]].later = label
    newest[vertex] = label
    return True


@inner
def unchain(labels: Rows, newest: Ints, label: int) -> None:
    """Take it from among those of its vertex."""
    earlier, later = labels[label].earlier, labels[label].later
    if earlier != NONE:
        labels[earlier].later = later
    if later != NONE:
        labels[later].earlier = earlier
    else:
        newest[labels[label].vertex] = earlier


@inner
def _share_of_slack(
    layout: Layout, waiting: Waiting, bounds: Floats, kept: int, other: int
) -> float:
    """How much of it the path of `kept` would take if the two merged, in its worst total."""
    totals, vertex, share = waiting.totals, waiting.labels[kept].vertex, 0.0
    for place in range(layout.key + 1):
        least = min(totals[kept, place], totals[other, place])
        excess = totals[kept, place] - least + waiting.excess[kept, place]
        allowed = layout.slack[place] * (least + bounds[vertex, place])
        if excess > allowed:
            return np.inf
        if excess > 0:
            share = max(share, excess / allowed)
    return share


@inner
def _combine(layout: Layout, waiting: Waiting, kept: int, other: int, into: int) -> None:
    labels, totals, excess, _, _ = waiting
    for place in range(totals.shape[1]):
        own = totals[kept, place]
        totals[into, place] = min(own, totals[other, place]) if place <= layout.key else own
        excess[into, place] = own - totals[into, place] + excess[kept, place]
    labels[into].parent, labels[into].arc = labels[kept].parent, labels[kept].arc
