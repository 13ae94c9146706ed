"""From a user's question to a result."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import closing
from typing import Any, Literal

from dynsp_cli.compiling.kernels import wall_seconds
from dynsp_cli.front import Front, Path, Status
from dynsp_cli.model.objectives import USUAL_OBJECTIVES
from dynsp_cli.network import Network
from dynsp_cli.options import ASKING
from dynsp_cli.questions.choices import chosen
from dynsp_cli.questions.closures import Names
from dynsp_cli.questions.empty_fronts import explain
from dynsp_cli.questions.ends import Place
from dynsp_cli.questions.paths import paths_of
from dynsp_cli.questions.queries import Memos, outcome_of, query_of
from dynsp_cli.questions.question import Question, question_of
from dynsp_cli.questions.sidesteps import note_sidesteps
from dynsp_cli.questions.starts import Start
from dynsp_cli.result import DelayRule, Result
from dynsp_cli.solvers.limits import STOPS, Limits, Progress, why_stopped
from dynsp_cli.solvers.registry import DEFAULT_SOLVER, SOLVERS
from dynsp_cli.solvers.routes import Route
from dynsp_cli.solvers.trail import Trail
from dynsp_cli.support.collector import collector_paused
from dynsp_cli.support.times import Times

Budget = float | str | None


def solve(
    network: Network,
    *,
    start: str | Sequence[str] | None = None,
    source: Hashable | None = None,
    sink: Hashable | None = None,
    max_delay: Budget = "network",
    delay_rule: DelayRule = "constrain",
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    label_limit: int | None = None,
    seed: int = 0,
    epsilon: float | None = None,
    objectives: str | Sequence[str] = USUAL_OBJECTIVES,
    max_cost: float | str | None = None,
    min_reliability: float | str | None = None,
    depart: Times | None = None,
    arrive_by: Times | None = None,
    periods: Times | None = None,
    cycle: str | float | None = None,
    time_unit: str | None = None,
    avoid_node: Names = (),
    avoid_link: Names = (),
    source_at: Place | None = None,
    sink_at: Place | None = None,
    snap: Literal["node", "link"] | None = None,
    avoid_area: Any = None,
    limit: Mapping[str, float | str | None] | str | Sequence[str] | None = None,
    via: Any = (),
    via_at: Sequence[Place] = (),
    pick: int | None = None,
    max_overlap: float | str | None = None,
    worth: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    **parameters: float | str | bool,
) -> Result:
    """Find the front between two nodes, for each start time.

    Args:
        network: The network to search.
        start: One start time, or several. Default: all of the network's.
        source: Where paths begin. Default: the network's own, else its only node that no arc
            enters.
        sink: Where paths end. Default: the network's own, else its only node that no arc leaves.
        max_delay: The delay budget, such as 900 or `"15min"`. Default: the network's own. `None`
            is no budget.
        delay_rule: `"constrain"` gives the front of the paths within the budget. `"filter"` gives
            the front without a budget, less its late points.
        solver: `"bounded"`, `"astar"`, `"extended"` or `"classical"`, which are exact; `"aco"`,
            `"guided-aco"`, `"nsga2"` or `"weighted-sums"`; or one of your own.
        time_limit: Seconds for the whole call. At a limit, the paths so far have the status
            `"limit"`.
        label_limit: The most labels that one start time may take.
        seed: For a heuristic: the same seed gives the same answer.
        epsilon: Return fewer paths, so that every exact point has one within a factor of 1 +
            epsilon in every objective.
        objectives: Up to five of `"cost"`, `"reliability"`, `"delay"`, `"hops"` and the network's
            further columns. The best path in the first comes first.
        max_cost: A limit on the cost, such as 5000 or `"5km"`.
        min_reliability: A limit on the reliability, such as 0.999 or `"99.9%"`.
        depart: Follow the clock from these times, each with a front: `"07:40"`, a number, or a
            range such as `"06:00-10:00/15min"`.
        arrive_by: Instead, leave as late as possible and arrive by then. A `depart` beside it is
            the earliest allowed.
        periods: When each delay column begins. Default: the network's own, else its headers.
        cycle: When the periods repeat, or `"none"`. Default: `"24h"` for clock times, else none.
        time_unit: The unit of the delays and of `max_delay`: `"s"`, `"min"` or `"h"`.
        avoid_node: Nodes that are closed for this question.
        avoid_link: Links that are, by id, or by position if the network has no ids.
        source_at: Instead of `source`, a (latitude, longitude), or an (x, y) of a projected
            network.
        sink_at: The same for `sink`.
        snap: Whether such a point lands on the nearest `"node"`, or anywhere on the nearest
            `"link"`. Default: a link for OpenStreetMap, else a node.
        avoid_area: Polygons, as a file, a GeoDataFrame or Shapely objects. Links that touch them
            are closed.
        limit: The most that some columns may add up to, as in `{"toll": 4, "hops": 9}` or
            `"weight=40t"`. These join the network's own, and `None` lifts one.
        via: Stops on the way, in order: nodes, or (latitude, longitude) pairs.
        via_at: Instead, stops that are all points.
        pick: Return at most this many paths that stand for the front, the cheapest among them.
        max_overlap: No two of those share more than this of the cheaper one's cost, as in `"50%"`.
        worth: Instead, return only a path of least cost + `worth` x risk.
        progress: Called now and then once a solve has run for two seconds, with its `seconds`, the
            number of `paths` so far and their `epsilon`.
        **parameters: The solver's own settings, such as `ants=50`.
    """
    keywords = dict(locals())
    asked = {name: keywords[name] for name in ASKING} | parameters
    result = answer(*posed(network, asked, progress))
    note_sidesteps(network, result[0])
    return result


def posed(
    network: Network,
    keywords: Mapping[str, Any],
    progress: Callable[[Progress], None] | None = None,
) -> tuple[Question, Limits]:
    """The question, and the one deadline for all work on it. Placing its ends counts too."""
    began = wall_seconds()
    question = question_of(network, keywords)
    setup = wall_seconds() - began
    return question, Limits(question.time_limit, question.label_limit, progress, setup)


def answer(question: Question, limits: Limits | None = None, memos: Memos | None = None) -> Result:
    """`memos` are those of earlier questions with this sink."""
    limits = limits or Limits(question.time_limit, question.label_limit)
    with closing(Memos()) as own, collector_paused():
        fronts = tuple(_front(question, start, limits, memos or own) for start in question.starts)
    return result_of(question, fronts)


def result_of(
    question: Question,
    fronts: tuple[Front, ...],
    ends: Sequence[int] | None = None,
) -> Result:
    """`ends` are those of a trip in a table."""
    nodes, first, closures = question.network.nodes, question.starts[0], question.closures
    source, sink = ends or (question.source, question.sink)
    return Result(
        nodes[source],
        nodes[sink],
        question.solver,
        question.max_delay,
        question.delay_rule,
        chosen(question, fronts),
        question.objectives,
        question.max_cost,
        question.min_reliability,
        None if first.clock is None else "arrive_by" if first.is_arrival else "depart",
        None if first.clock is None else first.clock.unit,
        avoid_node=tuple(nodes[node] for node in closures.nodes) if closures else (),
        avoid_link=closures.links if closures else (),
        avoid_area=closures.links_in_area if closures else (),
        limit=dict(question.column_limits) or None,
        source_at=question.landing.point_of(source),
        sink_at=question.landing.point_of(sink),
        via=tuple(nodes[node] for node in question.network.stops),
    )


def _front(question: Question, start: Start, limits: Limits, memos: Memos) -> Front:
    is_first = start is question.starts[0]
    if start.picks:
        question = question.at(start)
    status: Status = "optimal" if SOLVERS[question.solver].is_exact else "heuristic"
    paths: tuple[Path, ...] = ()
    routes: Sequence[Route] = []
    trail, work, epsilon = Trail(), Counter[str](), None
    try:
        if not is_first:
            limits.quota()
        query = query_of(question, start, limits, memos)
        trail, work = query.trail, query.work
        outcome = outcome_of(question, start, query)
        if (reason := outcome.stopped) is not None:
            status = "limit"
        elif not outcome.routes:
            status, reason = explain(
                question, start, query._replace(work=Counter()), outcome.binding
            )
        elif question.epsilon:
            status = "approximate"
        epsilon = outcome.epsilon if status == "limit" else 0.0 if status == "optimal" else None
        if question.epsilon and (status == "approximate" or outcome.epsilon is not None):
            epsilon = max(question.epsilon, outcome.epsilon or 0.0)
        spare = (1 + (epsilon or 0.0)) / (1 + (outcome.epsilon or 0.0)) - 1
        paths, routes = paths_of(question, start, query, outcome.routes, spare)
    except STOPS as stop:
        status, reason = "limit", why_stopped(stop)
    seconds = trail.seconds
    return Front(
        start.name,
        status,
        reason,
        seconds,
        paths,
        dict(work),
        epsilon,
        question.objectives,
        start.time,
        trail.times_of(routes, seconds),
    )
