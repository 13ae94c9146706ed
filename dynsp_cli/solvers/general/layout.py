"""Where each total lies in a label's row, and what the search does with it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.totals import Totals

# An infinite total is past any limit.
_LARGEST = 1e300


class Layout(NamedTuple):
    """A row has, in this order:

        the objectives but one, of which there are `num_minimised`;
        the other totals that dominance compares, up to `key`;
        at `key`, the objective by which labels leave the queue;
        totals that are only carried along, of which the first may break ties.

    `total[place]` is each one's place among the `Totals`. `tie` and `time` are the delay's place if
    it breaks ties, and if it follows the clock. A merged label may stand for paths that are better
    by the share `slack`.
    """

    total: Ints
    num_minimised: int
    key: int
    tie: int
    time: int
    most: Floats
    slack: Floats
    tie_share: Floats
    tie_floor: Floats


def layout_of(query: Query, totals: Totals, binding: Collection[int], factor: float) -> Layout:
    """The `binding` totals are compared. Ties are kept only where that adds no comparison."""
    size, delay, objectives = len(totals.criteria), totals.delay, range(totals.num_minimised)
    compared = [*objectives[1:], *(at for at in range(len(objectives), size) if at in binding)]
    carried = sorted(set(range(1, size)) - set(compared), key=lambda at: (at != delay, at))
    order = [*compared, 0, *carried]
    keeps_ties = query.wanted.keeps_ties and factor == 1 and (not binding or delay in binding)
    most = np.array(totals.most)[order]
    # Under the clock, a path that is a little later may miss a whole period.
    is_loose = [at in objectives and not (at == delay and query.has_clock) for at in order]
    margins = np.array([totals.criteria[at].units.margin for at in order])
    return Layout(
        np.array(order, np.int32),
        len(objectives) - 1,
        len(compared),
        order.index(delay) if keeps_ties else NONE,
        order.index(delay) if query.has_clock else NONE,
        most.clip(max=_LARGEST),
        (factor - 1) * (is_loose & (most == np.inf)),
        *margins.T.copy(),
    )
