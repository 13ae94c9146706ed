"""A user's question, checked."""

import logging
import math
from collections.abc import Callable, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np

from dynsp_cli.errors import InputError, quote, unknown
from dynsp_cli.model.closed_hours import CLOSED, LOCAL_ONLY
from dynsp_cli.model.objectives import (
    TOTAL_OF,
    USUAL_OBJECTIVES,
    Objectives,
    Total,
    columns_among,
    parse_objectives,
    sum_of,
    total_of,
)
from dynsp_cli.model.timetable import Timetable
from dynsp_cli.network import HOPS, Network, amount_name, amounts_of, changed, with_totals
from dynsp_cli.options import ASKING, checked
from dynsp_cli.questions.closures import Closures, closures_of
from dynsp_cli.questions.ends import ends_of
from dynsp_cli.questions.limit_units import check_time_unit, in_own_units
from dynsp_cli.questions.starts import Start, starts_of
from dynsp_cli.result import DelayRule
from dynsp_cli.solvers.graph.cache import USUAL_ORDER, Order, View, cache_of
from dynsp_cli.solvers.graph.graph import Graph
from dynsp_cli.solvers.query import Fellows, Forecast, Outcome, Query
from dynsp_cli.solvers.registry import DEFAULT_SOLVER, configure, parameter_kinds, solver_named
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.streets.landing import Landing
from dynsp_cli.support.keywords import refuse_near_misses
from dynsp_cli.support.spelling import COLUMN, option, option_name
from dynsp_cli.support.text import counted, key_of
from dynsp_cli.support.units import names_speed

LIMIT_OF: dict[Total, str] = {"cost": "max_cost", "risk": "min_reliability", "delay": "max_delay"}

_MOST_CYCLE_NODES_SHOWN = 12
_log = logging.getLogger(__name__)


class Question(NamedTuple):
    """`network` is the landing's, with the starts' delays, and `solve` the configured solver.

    The fields with defaults are the options of those names, but for the totals that are only
    `carried` along, and the last two, which are a `Query`'s.
    """

    network: Network
    source: int
    sink: int
    starts: tuple[Start, ...]
    landing: Landing
    closures: Closures | None
    column_limits: tuple[tuple[str, float], ...]
    solve: Callable[[Query], Outcome]
    solver: str = DEFAULT_SOLVER
    objectives: Objectives = USUAL_OBJECTIVES
    max_cost: float | None = None
    min_reliability: float | None = None
    max_delay: float | None = None
    delay_rule: DelayRule = "constrain"
    epsilon: float = 0.0
    time_limit: float | None = None
    label_limit: int | None = None
    seed: int = 0
    pick: int | None = None
    max_overlap: float | None = None
    worth: float | None = None
    carried: tuple[Total, ...] = ()
    forecast: Forecast | None = None
    fellows: Fellows | None = None

    @property
    def has_clock(self) -> bool:
        return self.starts[0].clock is not None

    @property
    def summed(self) -> list[str]:
        """The columns that a path has a total of."""
        return list(dict.fromkeys([*columns_among(self.objectives), *dict(self.column_limits)]))

    @property
    def stays(self) -> bool:
        """Whether the trip ends where it begins, with no stop between."""
        return self.source == self.sink and not self.network.stops

    @property
    def has_closed_end(self) -> bool:
        return bool(self.closures and {self.source, self.sink} & {*self.closures.nodes})

    @property
    def is_filtered(self) -> bool:
        """With any other objectives, the two rules are the same or the question is refused."""
        return self.delay_rule == "filter" and set(self.objectives) == set(USUAL_OBJECTIVES)

    @property
    def timetables(self) -> Mapping[Total, Timetable]:
        """Those whose values change on the way."""
        return {} if (clock := self.starts[0].clock) is None else clock.timetables

    @property
    def is_general(self) -> bool:
        """Whether it needs the search for any `Totals`, rather than those for two objectives."""
        return len(self.objectives) > 2 or bool(self.timetables or self.carried)

    def at(self, start: Start) -> "Question":
        """For one start alone, on a network with the periods that this picks."""
        if not start.picks:
            return self._replace(starts=(start,))
        network, tables = self.network, self.network.timetables or {}

        def frozen() -> Network:
            values = {total: tables[total].values[:, at].copy() for total, at in start.picks}
            return changed(network, timetables=None, **with_totals(network, values))

        own = cache_of(network).kept(start.picks, frozen)
        closures = with_infinite_closed(own, self.objectives, self.closures)
        return self._replace(network=own, closures=closures, starts=(start._replace(picks=()),))

    def limits_at(self, start: Start) -> dict[Total, float]:
        """The most that each limited total may be."""
        limits: dict[Total, float] = {}
        if self.max_cost is not None:
            limits["cost"] = self.max_cost
        if self.min_reliability is not None:
            limits["risk"] = abs(math.log(self.min_reliability))
        for most in self.max_delay, start.most_delay:
            if most is not None:
                limits["delay"] = min(most, limits.get("delay", most))
        return limits

    def minimised_at(self, start: Start) -> list[Total]:
        """Without risks the front is one point, so delay can take the place of risk."""
        is_timed = start.clock is not None or (
            self.max_delay is not None and self.solver == DEFAULT_SOLVER
        )
        if self.objectives == USUAL_OBJECTIVES:
            is_lone = is_timed and not (
                self.is_filtered or cache_of(self.network, start.is_arrival).has_risk
            )
            return ["cost"] if is_lone else ["cost", "risk"]
        order = "cost", "risk", *map(sum_of, columns_among(self.objectives)), "delay"
        return [total for total in order if total in map(total_of, self.objectives)]

    def order_at(self, start: Start) -> Order:
        """A lone objective is joined by what breaks its ties, or else by a total with a limit."""
        minimised, limits = self.minimised_at(start), self.limits_at(start)
        if minimised == ["cost", "risk"] or self.is_general:
            return USUAL_ORDER
        is_delay_first = start.clock is not None or len(minimised) < len(self.objectives)
        if columns_among(self.objectives):  # A total drops out, and a limited delay must not.
            is_delay_first |= "delay" in limits
        others = sorted(
            (total for total in USUAL_ORDER if total not in minimised),
            key=lambda total: (
                not (is_delay_first and total == "delay"),
                total not in limits,
                not (len(minimised) == 2 and total == "delay"),  # Of ties, the quickest is wanted.
            ),
        )
        first, second, third, *_ = minimised + others
        return first, second, third

    def displaced_limits(self, start: Start) -> dict[Total, float]:
        """Those on the cost or the risk, if columns have left it no place in the order."""
        if not columns_among(self.objectives):
            return {}
        order = self.order_at(start)
        return {total: most for total, most in self.limits_at(start).items() if total not in order}

    def view_at(self, start: Start, order: Order) -> View:
        cache = cache_of(self.network, start.is_arrival)
        view = cache.view(start.column, order, self.closures and self.closures.arcs)
        if solver_named(self.solver).allows_cycles or not cache.graph.cycle():
            return view
        # The arcs that are closed at this start may break every cycle.
        graph = Graph.of(self.network, view.graph.open_arcs(), start.is_arrival)
        if cycle := graph.cycle()[:: -1 if start.is_arrival else 1]:
            names = [self.network.nodes[node] for node in self.network.tails[cycle + cycle[:1]]]
            if len(names) > _MOST_CYCLE_NODES_SHOWN:
                names[_MOST_CYCLE_NODES_SHOWN - 2 : -1] = ["..."]
            raise InputError(
                f"the solver {self.solver} needs an acyclic network, and this one has the"
                f" cycle {' -> '.join(names)}; use the solver {DEFAULT_SOLVER}"
            )
        return cache.view_of(graph, start.column, order)


def question_of(
    network: Network,
    keywords: Mapping[str, Any],
    scene: tuple[Landing, Closures | None] | None = None,
) -> Question:
    """From keywords of `solve`, among which the solver's own settings may be.

    Trips that share a `scene` have settled their ends, and the question's own are left at 0.
    """
    check_network(network)
    given = {name: value for name, value in keywords.items() if name in ASKING}
    parameters = {name: value for name, value in keywords.items() if name not in ASKING}
    solver = given.get("solver", DEFAULT_SOLVER)
    check_keywords(keywords)
    if given.get("epsilon") is not None and "epsilon" in parameter_kinds(solver):  # A plugin's own.
        parameters["epsilon"] = given.pop("epsilon")
    if given.get("max_delay", "network") == "network":
        given["max_delay"] = network.max_delay
    solve = configure(solver, parameters)
    given = checked(in_own_units(network, given, given.get("time_unit")))
    given["objectives"] = _objectives(network, given.get("objectives") or USUAL_OBJECTIVES)
    landing, source, sink = ends_of(network, given) if scene is None else (scene[0], 0, 0)
    times = map(given.get, ("start", "depart", "arrive_by", "periods", "cycle", "time_unit"))
    column_limits = _column_limits(network, given.get("limit") or {})
    used = {
        "cost",
        "risk",
        *map(sum_of, [*columns_among(given["objectives"]), *dict(column_limits)]),
    }
    tables = {
        total: own for total, own in (landing.network.timetables or {}).items() if total in used
    }
    starts = tuple(starts_of(landing.network, tables, *times))
    if landing.network.local is not None and not solver_named(solver).is_exact:
        landing = landing._replace(network=_without_local_roads(landing.network))
    closures = closures_of(landing, given) if scene is None else scene[1]
    question = Question(
        landing.network if starts[0].clock is None else starts[0].clock.network,
        source,
        sink,
        starts,
        landing,
        with_infinite_closed(landing.network, given["objectives"], closures),
        column_limits,
        solve,
        **{name: given[name] for name in Question._field_defaults if given.get(name) is not None},
    )
    if not question.has_clock:
        _check_frozen_delays(question)
        check_time_unit(network, given.get("time_unit"), question.max_delay is not None)
    _check_choice(question)
    _check_solver(question)
    return question


def _without_local_roads(network: Network) -> Network:
    """For the solvers that know only plain arcs."""
    assert network.local is not None
    _log.warning("a heuristic keeps off private roads and those for local traffic")
    cost = np.where(network.local, np.inf, network.cost)
    return cache_of(network).kept(
        "public", lambda: changed(network, cost=cost, local=None, local_nodes=None)
    )


def check_keywords(keywords: Mapping[str, Any], *own: str) -> None:
    """`own` are those of the function that was called, besides the keywords of `solve`."""
    if keywords.keys() - ASKING.keys():
        parameters = parameter_kinds(keywords.get("solver", DEFAULT_SOLVER))
        refuse_near_misses(keywords, [*own, *ASKING, *parameters])


def _objectives(network: Network, given: Objectives) -> Objectives:
    """With its columns as the network spells them."""
    if not (columns := columns_among(given)):
        return given
    known = [*TOTAL_OF, *(network.amounts or ()), HOPS]
    keys = set(map(key_of, [*known[len(TOTAL_OF) :], *(network.origin.amount_faults or ())]))
    for name in columns:
        if key_of(name) not in keys:
            raise InputError(unknown("objective", name, dict.fromkeys(known)))
    return parse_objectives([amount_name(network, x) if x in columns else x for x in given])


def with_infinite_closed(
    network: Network, objectives: Objectives, closures: Closures | None
) -> Closures | None:
    """A column that is an objective closes an arc as an infinite cost does."""
    for name in columns_among(objectives):
        if len(arcs := np.flatnonzero(amounts_of(network, name) == np.inf).astype(np.int32)):
            closures = closures or Closures(arcs)
            closures = closures._replace(arcs=np.union1d(closures.arcs, arcs))
    return closures


def _column_limits(network: Network, given: Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    if not (given or network.limit):
        return ()
    loosest_first = sorted(given, key=given.__getitem__, reverse=True)
    lowest = {amount_name(network, name): given[name] for name in loosest_first}
    limits = {**(network.limit or {}), **{amount_name(network, k): 0.0 for k in given}, **lowest}
    limits = checked({"limit": limits})["limit"]
    return tuple((name, most) for name, most in limits.items() if most < math.inf)


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(
            f"solve takes a Network, not a {type(network).__name__}; make one with"
            " read_network, from_pandas, from_networkx or from_arrays"
        )


def check_epsilon(epsilon: float, solver: str) -> None:
    if checked({"epsilon": epsilon})["epsilon"] and not solver_named(solver).is_exact:
        raise InputError(f"{option_name('epsilon')} needs an exact solver, which {solver} is not")


def _check_choice(question: Question) -> None:
    if question.max_overlap is not None and question.pick is None:
        raise InputError(f"{option_name('max_overlap')} needs {option('pick', 3)}")
    if question.worth is not None and question.pick is not None:
        raise InputError(f"give {option('pick')} or {option('worth')}, not both")
    if question.worth is not None and set(question.objectives) != set(USUAL_OBJECTIVES):
        raise InputError(
            f"one path is chosen by cost + {option_name('worth')} x risk, which takes no other"
            f" {option_name('objectives')}; name their columns with {option('cost')} and"
            f" {option('risk')}"
        )


def refuse_keywords(keywords: Mapping[str, Any], subject: str, *names: str) -> None:
    for name in names:
        if (value := keywords.get(name)) is not None and not (
            isinstance(value, Sized) and not len(value)
        ):
            raise InputError(f"{option_name(name)} does not go with {subject}")


def _check_solver(question: Question) -> None:
    name, solver, start = question.solver, solver_named(question.solver), question.starts[0]
    if question.is_general and name != DEFAULT_SOLVER and solver.is_exact:
        lack = "values that change on the way" if question.timetables else "third objective"
        raise InputError(f"the solver {name} takes no {lack}; use the solver {DEFAULT_SOLVER}")
    if not solver.is_exact and question.has_clock:
        raise InputError(
            f"the solver {name} does not follow the clock; use the solver {DEFAULT_SOLVER}"
        )
    if not solver.is_exact and question.network.stops:
        raise InputError(
            f"the solver {name} takes no {option_name('via')}; use the solver {DEFAULT_SOLVER}"
        )
    if not solver.is_exact and question.network.turns is not None:
        raise InputError(
            f"the solver {name} does not follow turns; use the solver {DEFAULT_SOLVER},"
            f" or read the network with {option('turns', 'none')}"
        )
    if question.column_limits and not solver.takes_resources:
        raise InputError(
            f"the solver {name} takes no {option_name('limit')}; use the solver {DEFAULT_SOLVER}"
        )
    if question.column_limits and question.is_filtered:
        raise InputError(
            f"the delay rule filter does not go with {option_name('limit')}; use the rule constrain"
        )
    is_usual = set(question.objectives) == set(USUAL_OBJECTIVES)
    is_pair = len(question.objectives) == 2 and not question.is_general
    if not solver.is_exact and not (is_usual or (is_pair and solver.plugin is None)):
        pair = "two objectives" if solver.plugin is None else "cost against reliability"
        raise InputError(
            f"the solver {name} weighs only {pair}; use the solver {DEFAULT_SOLVER} for others"
        )
    if (displaced := question.displaced_limits(start)) and not solver.takes_resources:
        raise InputError(
            f"the solver {name} takes no {option_name(LIMIT_OF[min(displaced)])} beside these"
            f" objectives; use the solver {DEFAULT_SOLVER}"
        )
    is_late_dropped = question.delay_rule == "filter" and "delay" in question.limits_at(start)
    if is_late_dropped and not (question.is_filtered or "delay" in question.objectives):
        need = "cost and reliability as its" if question.objectives[1:] else "two"
        raise InputError(f"the delay rule filter needs {need} objectives; use the rule constrain")
    if question.epsilon:
        check_epsilon(question.epsilon, name)
    cache_of(question.network, start.is_arrival)  # Indexing is no part of a front's seconds.
    if not solver.allows_cycles:
        question.view_at(start, USUAL_ORDER)


def _check_frozen_delays(question: Question) -> None:
    """Delays that are all 0 only because no column was named limit nothing."""
    network, origin = question.network, question.network.origin
    if network.closed_hours and (hours := network.closed_hours.arcs_with(LOCAL_ONLY, CLOSED)):
        links = np.unique(link_positions(network)[hours.arcs])
        _log.warning(
            f"the conditional tags of {counted(len(links), 'link')} are left out;"
            f" they count under {option('depart')} and {option('arrive_by')}"
        )
    by_clock = ""
    if origin.period_headers and tuple(origin.period_headers) != network.starts:
        first = origin.period_headers[0]
        by_clock = (
            f"columns such as {quote(first)} are not used; give {option('depart')} to follow the"
            f" clock, or {option('delay', first)} to freeze one"
        )
    needs_delays = question.max_delay is not None or "delay" in question.objectives
    if origin.has_delays or not needs_delays:
        if by_clock:
            _log.warning(by_clock)
        return
    need = "delay is an objective" if question.max_delay is None else "there is a delay budget"
    if by_clock:
        raise InputError(f"{need}, but {by_clock}")
    if times := origin.unused_times:
        remedy = f"{option('delay', times[0])} to limit {quote(times[0])}"
        if names_speed(times[0]):
            remedy = f"{option('speed', times[0])} for travel times"
        raise InputError(
            f"{need}, but no column is read as the delay; read the network with {remedy},"
            f" or with {option('delay', 'none')}"
        )
    if "delay" in question.objectives:
        raise InputError(
            f"delay is an objective, but there is none; read it with {option('delay', COLUMN)}"
        )
    _log.warning("every delay is 0, so the delay budget limits nothing")
