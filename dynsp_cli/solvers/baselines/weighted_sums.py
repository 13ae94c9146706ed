"""The supported points, which are the corners of the front's convex hull (Aneja and Nair, 1979).

Between two known corners, the weighting under which they weigh the same either finds a lighter
path, or proves that there is none. The widest gap goes first.

Under a budget, each weighting gets the best timely path that a price on delay can find (LARAC:
Jüttner et al., 2001), which need not be the lightest timely one.
"""

import heapq
from itertools import count

import numpy as np

from dynsp_cli.model.dominance import TOLERANCE
from dynsp_cli.solvers.bounds.backward_search import BY_COST, BY_DELAY, BY_RISK, Search, Weighting
from dynsp_cli.solvers.limits import STOPS, why_stopped
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.query import Outcome, Query
from dynsp_cli.solvers.routes import Route


def solve(query: Query) -> Outcome:
    sums = _Sums(query)
    try:
        sums.run()
    except STOPS as stop:
        return Outcome(sums.timely, why_stopped(stop))
    return Outcome(sums.timely)


class _Sums:
    def __init__(self, query: Query) -> None:
        self._query, self.timely = query, list[Route]()

    def run(self) -> None:
        if (
            self._lightest(BY_DELAY if self._query.has_budget else BY_COST) is None
            or not self.timely
        ):
            return
        cheapest = self._best(BY_COST) if self._query.has_budget else self.timely[0]
        order = count()
        gaps = [(0.0, next(order), cheapest, self._best(BY_RISK))]
        while gaps:
            *_, left, right = heapq.heappop(gaps)
            weighting = left.risk - right.risk, right.cost - left.cost, 0.0
            if min(weighting[:2]) <= 0:
                continue
            if _is_lighter(middle := self._best(weighting), left, weighting):
                for one, other in (left, middle), (middle, right):
                    area = (other.cost - one.cost) * (one.risk - other.risk)
                    heapq.heappush(gaps, (-area, next(order), one, other))

    def _best(self, weighting: Weighting) -> Route:
        """The lightest timely route that is known, after searching for a lighter one."""
        late = self._lightest(weighting)
        assert late is not None
        if late.delay <= self._query.budget:
            return late
        timely = self._known(weighting)
        while (saving := _weight(timely, weighting) - _weight(late, weighting)) > 0:
            priced = *weighting[:2], saving / (late.delay - timely.delay)
            route = self._lightest(priced)
            if route is None or not _is_lighter(route, timely, priced):
                break
            timely, late = (route, late) if route.delay <= self._query.budget else (timely, route)
        return self._known(weighting)

    def _known(self, weighting: Weighting) -> Route:
        return min(self.timely, key=lambda route: _weight(route, weighting))

    def _lightest(self, weighting: Weighting) -> Route | None:
        query = self._query
        query.work["searches"] += 1
        with Memo() as owner:
            search = Search(query, query.graph.entering, weighting, query.sink, owner)
            if search.reach(query, query.source) == np.inf:
                return None
            route = search.route(query)
        if route.delay <= query.budget:
            self.timely.append(route)
            query.trail.note(route.cost, route.risk, query.trail.seconds)
        return route


def _weight(route: Route, weighting: Weighting) -> float:
    return weighting[0] * route.cost + weighting[1] * route.risk + weighting[2] * route.delay


def _is_lighter(route: Route, other: Route, weighting: Weighting) -> bool:
    return _weight(route, weighting) < (1 - TOLERANCE) * _weight(other, weighting)
