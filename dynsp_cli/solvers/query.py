"""What every solver is given, and what it hands back."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from dynsp_cli.compiling.kernels import inner
from dynsp_cli.model.dominance import Margin
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.graph.cache import Cache
from dynsp_cli.solvers.graph.graph import Arcs, Criterion, Graph
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.solvers.memo import Memo
from dynsp_cli.solvers.pace import COST, DELAY, FROZEN, RISK, Timing
from dynsp_cli.solvers.resources import Resource
from dynsp_cli.solvers.routes import Route, TieGraph, route_along
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.totals import Totals
from dynsp_cli.solvers.trail import Trail

T = TypeVar("T")


class Outcome(NamedTuple):
    """Routes within the budget, in any order, and why the solver stopped early if it did.

    Every exact point has a route within a factor of 1 + `epsilon`, which is None if that is
    unknown. `ties` has the paths that tie with the routes, if those were wanted without a budget.
    `binding` names the columns whose limits the search needed.
    """

    routes: Sequence[Route]
    stopped: str | None = None
    epsilon: float | None = None
    ties: tuple[TieGraph, ...] = ()
    binding: tuple[str, ...] = ()


class Region(NamedTuple):
    """The part of the front that is asked for. A solver may return more.

    It is the points with a cost up to `most_cost` and a risk up to `most_risk`, or only the
    first of them, each to within `factor`. With `keeps_ties`, the quickest path of each is wanted.
    """

    most_cost: float = np.inf
    most_risk: float = np.inf
    is_first_enough: bool = False
    factor: float = 1.0
    keeps_ties: bool = False

    def admits(self, route: Route) -> bool:
        return route.cost <= self.most_cost and route.risk <= self.most_risk

    def among(self, routes: Sequence[Route]) -> Sequence[Route]:
        """Those that it admits."""
        if min(self.most_cost, self.most_risk) == np.inf:
            return routes
        return list(filter(self.admits, routes))


class Trip(NamedTuple):
    """The part of a query that kernels need. No vertex above `last_vertex` leads to the sink."""

    exiting: Arcs
    delays: Floats
    budget: float
    source: int
    sink: int
    last_vertex: int
    max_degree: int
    is_acyclic: bool
    margins: tuple[Margin, Margin]
    wanted: Region
    timing: Timing


@inner
def is_within_limits(trip: Trip, cost: float, risk: float, delay: float) -> bool:
    return delay <= trip.budget and cost <= trip.wanted.most_cost and risk <= trip.wanted.most_risk


class Window(NamedTuple):
    """What `bounded.windows` has learnt under the clock.

    `backwards` times a search from the sink at the deadline, which may be early by `margin`.
    """

    quickest: Route
    backwards: Timing
    margin: float


class Forecast(NamedTuple):
    """A table has this many trips like the present one, each about this much `work`."""

    num_trips: int
    work: float


class Fellows(NamedTuple):
    """The sinks, as nodes, of trips in a row with one source and the same terms.

    One search for all of them may make `allowed` expansions, and leaves its `outcomes` here.
    """

    sinks: list[int]
    allowed: float
    outcomes: dict[Hashable, dict[int, Outcome]]


class Query(NamedTuple):
    """Find the front between two different vertices, among paths whose delay is within `budget`.

    Whatever the user minimises, a solver sees the objectives as cost and risk, and the `third`
    criterion as delay. Under the clock, `timing` gives one of the three totals, and that one's
    values on the arcs are only lower bounds. Solvers add their counts to `work`. Only
    solvers that say so are given `resources`, with the `known_routes` of a search without them.
    Only `bounded` is given `totals`, which then take the place of all those criteria and limits.
    """

    graph: Graph
    source: int
    sink: int
    third: Criterion
    budget: float
    wanted: Region
    timing: Timing
    limits: Limits
    cache: Cache
    memo: Memo
    work: Counter[str]
    trail: Trail
    seed: int = 0
    forecast: Forecast | None = None
    fellows: Fellows | None = None
    window: Window | None = None
    resources: tuple[Resource, ...] = ()
    known_routes: Sequence[Route] = ()
    totals: Totals | None = None

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        """Those in which one route may dominate another."""
        if self.totals is not None:
            return self.totals.criteria
        return self.graph.cost, self.graph.risk, *[self.third] * self.has_budget

    @property
    def has_two_totals(self) -> bool:
        return self.totals is None and not self.has_budget

    @property
    def delay(self) -> Floats:
        """Without a budget every delay is 0, so that delay decides nothing."""
        return self.third.values if self.has_budget else self.graph.no_delay

    @property
    def has_clock(self) -> bool:
        return self.timing.total != NONE

    @property
    def is_budget_timed(self) -> bool:
        """Whether the clock gives the third total, and not an objective."""
        return self.timing.total == DELAY

    @property
    def is_objective_timed(self) -> bool:
        return self.timing.total in (COST, RISK)

    @property
    def deadline(self) -> float:
        """The limit on the total that follows the clock."""
        return (self.wanted.most_cost, self.wanted.most_risk, self.budget)[self.timing.total]

    @property
    def has_budget(self) -> bool:
        return self.budget < np.inf

    @property
    def trip(self) -> Trip:
        graph = self.graph
        last_vertex = self.sink if graph.is_acyclic else graph.nowhere - 1
        ends = self.source, self.sink, last_vertex
        return Trip(
            graph.exiting,
            self.delay,
            self.budget,
            *ends,
            graph.max_degree,
            graph.is_acyclic,
            graph.margins,
            self.wanted,
            self.timing,
        )

    def without_budget(self) -> "Query":
        free = self._replace(budget=np.inf)
        return free._replace(timing=FROZEN, window=None) if self.is_budget_timed else free

    def affords(self, route: Route) -> bool:
        arcs = route.arcs if self.resources else None
        return arcs is None or all(each.admits(arcs) for each in self.resources)

    def timed(self, route: Route) -> Route:
        """A route that was found without this query's delays, with its delay under them."""
        arcs = route.arcs
        totals = [route.cost, route.risk, float(self.third.values[arcs].sum())]
        if self.has_clock:
            totals[self.timing.total] = float(self.timing.pace.times_along(arcs)[-1])
        return Route._make([*totals, route.trace, route.end])

    def all_timed(self, routes: Sequence[Route]) -> list[Route]:
        """No limit stops this, since an epsilon may already rest on these routes."""
        return list(map(self.timed, routes))

    def along(self, arcs: Ints) -> Route:
        exiting = self.graph.exiting
        return route_along(
            arcs, *(each[arcs].sum() for each in (exiting.cost, exiting.risk, self.delay))
        )

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Something that does not depend on the start, computed once for all."""
        key = self.source, self.wanted, key
        if key not in self.memo.answers:
            self.memo.answers[key] = compute()
        return self.memo.answers[key]

    def free_outcome(self, solve: Callable[["Query"], Outcome]) -> Outcome:
        """What `solve` finds without the budget."""
        if self.is_objective_timed:
            return solve(self.without_budget())
        return self.shared("free outcome", lambda: solve(self.without_budget()))
