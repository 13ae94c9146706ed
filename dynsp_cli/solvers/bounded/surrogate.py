"""Several limits as one budget, so that the bounds for a budget serve them all (Glover, 1968).

A path within every limit is also within any weighted sum of them. The search still holds each label
to each limit, and the sum only bounds it. The weights that bound best are the multipliers of the
linear relaxation, which column generation finds.
"""

from collections.abc import Sequence

import numpy as np

from dynsp_cli.model.dominance import BOUND_MARGIN
from dynsp_cli.model.whole_units import Units
from dynsp_cli.network import Floats
from dynsp_cli.solvers.bounds.backward_search import BY_DELAY, Search, Weighting, search_backwards
from dynsp_cli.solvers.graph.graph import Criterion
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.resources import Resource, Resources, side_by_side
from dynsp_cli.solvers.routes import Route

_MOST_ROUNDS = 25
# What overspending a limit by all of it costs, in weights of the lightest path.
_PENALTY = 100.0
_GOOD_ENOUGH = 1e-3
# Every limit keeps this share of the weight, since it may bind elsewhere on the front.
_LEAST_SHARE = 0.05


def with_rooms(query: Query) -> Resources:
    """Each vertex has a limit less the least that the rest of a path takes."""
    rooms = []
    for each in query.resources:
        own, most = _with_budget(query, each), each.most * (1 + BOUND_MARGIN)
        with Memo() as owner:
            search = Search(own, query.graph.entering, BY_DELAY, query.sink, owner)
            search.settle(own, most + 1)
            rooms.append(most - np.minimum(search.distance, search.radius))
        rooms[-1][query.sink] = each.most
    return side_by_side(query.resources, rooms)


def summed(query: Query, weights: Floats) -> Query:
    """With the weighted sum of its resources, each as a share of its limit, for delay."""
    shares = weights / _scales(query.resources)
    amounts = sum(share * each.amounts for share, each in zip(shares, query.resources, strict=True))
    most = float(shares @ [each.most for each in query.resources]) * (1 + BOUND_MARGIN)
    return _with_budget(query, Resource(np.asarray(amounts), most))


def best_weights(query: Query, direction: Weighting) -> tuple[Floats, list[Route]]:
    """For paths that are weighed in this direction; and the routes met on the way."""
    from scipy.optimize import linprog

    size, scales = len(query.resources), _scales(query.resources)
    limits = np.array([each.most for each in query.resources]) / scales
    multipliers, routes, columns, bound = np.zeros(size), list[Route](), [], np.inf
    for _ in range(_MOST_ROUNDS):
        lightest = search_backwards(summed(query, multipliers), (*direction[:2], 1.0))
        if lightest.route is None:
            break
        routes.append(route := lightest.route)
        if lightest.from_source - multipliers @ limits >= bound * (1 - _GOOD_ENOUGH):
            break
        spent = [each.amounts[route.arcs].sum() for each in query.resources] / scales
        columns.append([np.dot(direction[:2], route[:2]), *spent])
        values, shares = np.array(columns)[:, 0], np.array(columns)[:, 1:].T
        unit = values[0] or 1.0
        mixture = linprog(
            np.append(values / unit, np.full(size, _PENALTY)),
            np.hstack([shares, -np.eye(size)]),
            limits,
            [[1.0] * len(values) + [0.0] * size],
            [1.0],
        )
        if not mixture.success:
            break
        multipliers, bound = unit * np.maximum(-mixture.ineqlin.marginals, 0), unit * mixture.fun
    return multipliers / (multipliers.sum() or 1.0) + _LEAST_SHARE / size, routes


def _with_budget(query: Query, resource: Resource) -> Query:
    return query._replace(third=Criterion(resource.amounts, Units()), budget=resource.most)


def _scales(resources: Sequence[Resource]) -> Floats:
    return np.array([each.most or 1.0 for each in resources])
