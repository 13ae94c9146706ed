"""The stages of `bounded` for a query with `Totals`.

A short trip is searched at once. If that runs long, the bounds are completed, or the search moves
to the core of a hierarchy. The exact search finds one side of the front first. So where a limit may
stop it, rough searches go before, each of which proves its own epsilon.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dynsp_cli.model.dominance import unbeaten
from dynsp_cli.network import Ints
from dynsp_cli.solvers.bounded.accounts import account_of, vertices_searched
from dynsp_cli.solvers.bounded.tuning import Tuning
from dynsp_cli.solvers.general.bounds import Bounds
from dynsp_cli.solvers.general.layout import layout_of
from dynsp_cli.solvers.general.search import Search
from dynsp_cli.solvers.hierarchy.core import Core
from dynsp_cli.solvers.limits import STOPS, why_stopped
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.query import Outcome, Query
from dynsp_cli.solvers.routes import Routes, retraced, without_loops
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.totals import Totals

# A bucket queue's last bucket takes the keys past its range, so that is made a little longer.
_SPARE_RANGE = 1.3


def solve(query: Query, totals: Totals, tuning: Tuning) -> Outcome:
    """The routes are a front, sorted by the objectives, with a row for each total."""
    limits = query.limits
    with Memo() as owner:
        run = _Run(query, totals, tuning, owner)
        outer, limits.progress = limits.progress, run.progress
        try:
            run.search()
            return run.outcome()
        except STOPS as stop:
            return run.outcome()._replace(stopped=why_stopped(stop))
        finally:
            limits.progress = outer


def routes_along(query: Query, totals: Totals, walks: list[Ints]) -> Routes:
    """Without a tariff."""
    sums = np.array([[each.values[arcs].sum() for arcs in walks] for each in totals.criteria])
    if query.has_clock:
        sums[totals.delay] = [query.timing.pace.times_along(arcs)[-1] for arcs in walks]
    return Routes(sums, walks.__getitem__, np.arange(len(walks)))


@dataclass
class _Ground:
    """The graph that is searched, with its bounds. `lift` gives a route's own arcs back."""

    query: Query
    totals: Totals
    bounds: Bounds
    lift: Callable[[Ints], Ints] | None = None


class _Run:
    """It keeps the routes of the last search that ended, and the epsilon that this proved."""

    def __init__(self, query: Query, totals: Totals, tuning: Tuning, owner: Memo) -> None:
        self._query, self._totals, self._tuning, self._owner = query, totals, tuning, owner
        self._has_tariff = len(totals.tariff.places) > 0
        # A limit on a value that varies may be worth a wait, so it cannot be tried without.
        varying = (at for at in totals.tariff.places.tolist() if totals.most[at] < np.inf)
        compared = {totals.delay, *varying} if self._has_tariff else set()
        self._binding = compared - set(range(totals.num_minimised))
        self._proven, self._epsilon = routes_along(query, totals, []), np.inf
        self._unfinished: tuple[Search, _Ground, float] | None = None

    def search(self) -> None:
        query, tuning, factor = self._query, self._tuning, self._query.wanted.factor
        account = None if query.has_clock or query.graph.is_acyclic else account_of(query, tuning)
        work_before = vertices_searched(query.work)

        def core(work_at_stake: float) -> _Ground | None:
            if not isinstance(earned := account and account.earned(query, work_at_stake), Core):
                return None
            own, lift = earned.posed(query, self._owner)
            assert own.totals is not None
            return _Ground(own, own.totals, Bounds(own, own.totals, self._owner), lift)

        ground = core(0.0) or _Ground(query, self._totals, Bounds(query, self._totals, self._owner))
        if not ground.bounds.has_path:
            self._epsilon = 0.0
            return
        size = ground.query.graph.num_vertices
        is_short = ground.bounds.num_scanned < tuning.short_share * size
        if not (is_short and self._search(ground, factor, tuning.short_labels + size)):
            ground.bounds.complete()
            price = np.inf if account is None or ground.lift else account.price()
            allowed = min(price, tuning.labels_before_sketches) if query.limits.may_stop else price
            if not self._search(ground, factor, allowed):
                if ground.lift is None and (smaller := core(np.inf)) is not None:
                    (ground := smaller).bounds.complete()
                for rough in tuning.sketches if query.limits.may_stop else ():
                    if rough > 2 * (factor - 1):
                        self._search(ground, 1 + rough)
                self._search(ground, factor)
        if account is not None and ground.lift is None:
            account.pay_in(vertices_searched(query.work) - work_before)

    def outcome(self) -> Outcome:
        routes, totals = self._proven, self._totals
        if self._unfinished is not None:
            routes += self._routes_of(*self._unfinished)
        objectives = routes.totals[: totals.num_minimised].T
        margins = [each.units.front_margin for each in totals.criteria]
        delays = routes.totals[totals.delay] if totals.delay != NONE else None
        epsilon = self._epsilon if self._epsilon < np.inf else None
        return Outcome(routes[unbeaten(objectives, margins, delays)], epsilon=epsilon)

    def progress(self) -> tuple[int, float | None]:
        num_found = 0 if self._unfinished is None else self._unfinished[0].num_arrived()
        return max(len(self._proven), num_found), self._epsilon if self._epsilon < np.inf else None

    def _search(self, ground: _Ground, factor: float, allowed: float = np.inf) -> bool:
        """Return whether it ended within the `allowed` expansions."""
        query, totals, bounds = ground.query, ground.totals, ground.bounds
        while True:
            layout = layout_of(query, totals, self._binding, factor)
            steps = np.column_stack([totals.criteria[at].values for at in layout.total])
            table = bounds.table(layout.total.tolist())
            least = table[query.source, layout.key]
            most_key = least + _SPARE_RANGE * (bounds.most_key() - least)
            search = Search(query, totals, layout, (steps, table), most_key, factor)
            self._unfinished = search, ground, factor
            if not search.run(allowed):
                return False
            if search.broken is None:
                self._proven = self._routes_of(search, ground, factor)
                self._epsilon, self._unfinished = factor - 1, None
                return True
            self._binding.add(search.broken)

    def _routes_of(self, search: Search, ground: _Ground, factor: float) -> Routes:
        """A path that a merged label kept may have gone round a loop."""
        query, routes = self._query, search.routes()
        routes = routes if ground.lift is None else retraced(routes, ground.lift)
        if factor == 1 or self._has_tariff:
            return routes
        heads = query.graph.exiting.neighbour
        walks = [without_loops(query.source, heads, arcs) for arcs in routes.walks()]
        return routes_along(query, self._totals, walks)
