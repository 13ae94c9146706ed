"""A question as one vector of totals, of which some are minimised and some limited."""

from typing import NamedTuple

from dynsp_cli.solvers.graph.graph import Criterion
from dynsp_cli.solvers.tariff import Tariff


class Totals(NamedTuple):
    """The first `num_minimised` are the objectives. None may add up to more than its `most`.

    The one at `delay`, if any, breaks ties if the query keeps them, and follows the clock if there
    is one. The values of that one, and of those that the `tariff` gives, are then only lower
    bounds.
    """

    criteria: tuple[Criterion, ...]
    most: tuple[float, ...]
    num_minimised: int
    delay: int
    tariff: Tariff
