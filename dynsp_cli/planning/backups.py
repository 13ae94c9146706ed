"""Paths with a backup, for one demand or for a table of them."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np

from dynsp_cli.errors import InputError, quote, unknown
from dynsp_cli.model.objectives import USUAL_OBJECTIVES, name_of
from dynsp_cli.network import Network
from dynsp_cli.planning.hazards import Hazards
from dynsp_cli.planning.pair_search import PairSearch
from dynsp_cli.planning.trip_list import TripList
from dynsp_cli.planning.trips import Trips
from dynsp_cli.planning.workers import Remote, in_order, num_jobs
from dynsp_cli.protection import PairFront, Protection
from dynsp_cli.questions.answers import posed, result_of
from dynsp_cli.questions.question import Question, check_keywords, check_network, refuse_keywords
from dynsp_cli.solvers.limits import Limits, Progress
from dynsp_cli.solvers.registry import DEFAULT_SOLVER, SOLVERS
from dynsp_cli.streets.nearest import NO_NODE
from dynsp_cli.support.collector import collector_paused
from dynsp_cli.support.spelling import option, option_name
from dynsp_cli.tables.read_options import ReadOptions

T = TypeVar("T")

_SAME_ENDS = "a pair of paths needs two different ends"


def protect(
    network: Network,
    *,
    disjoint: Literal["node", "link"] = "node",
    shared_risk: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    **question: Any,
) -> Protection:
    """Find every cost/reliability trade-off among pairs of paths that cannot fail together.

    Args:
        network: The network to search.
        disjoint: `"node"`: the two share no link, and no node but the ends. `"link"`: only no link.
        shared_risk: A column of groups, of which a cell may list several. No group is on both.
        progress: As for `solve`, with the number of pairs so far as its `paths`.
        **question: Keywords of `solve`. `max_delay` and `limit` bind each path, and `max_cost`,
            `min_reliability` and `epsilon` the pair. `time_limit` is for the whole call.
    """
    asked, limits = posed(network, _keywords(question, disjoint), progress)
    return _protected(asked, disjoint, shared_risk, limits)


def protect_many(
    network: Network,
    queries: Any = None,
    *,
    origins: Any = None,
    destinations: Any = None,
    disjoint: Literal["node", "link"] = "node",
    shared_risk: str | None = None,
    jobs: int = 1,
    **question: Any,
) -> Iterator[Protection]:
    """Check many demands, and then yield a `Protection` for each, in order.

    Args:
        network: The network to search.
        queries: The demands, as `solve_many` takes its trips.
        origins: Instead, where they begin.
        destinations: Where they end.
        disjoint: As for `protect`.
        shared_risk: Likewise.
        jobs: How many threads solve; 0 is one per core.
        **question: Keywords of `protect`, for every demand. `time_limit` is for each.
    """
    check_network(network)
    table = TripList(network, queries, origins, destinations, ReadOptions())
    return Demands(network, table, question, disjoint, shared_risk).answers(lambda own: own, jobs)


class Demands:
    """Trips that each need a pair of paths."""

    def __init__(
        self,
        network: Network,
        table: TripList,
        question: Mapping[str, Any],
        disjoint: str = "node",
        shared_risk: str | None = None,
    ) -> None:
        self.trips = Trips(network, table, _keywords(question, disjoint))
        self._terms = disjoint, shared_risk
        for each in self.trips.questions:
            _check(each, ())

    def answers(
        self,
        shown: Callable[[Protection], T],
        jobs: int,
        may_fork: bool = False,
        remote: Remote | None = None,
    ) -> Generator[T, None, None]:
        def work(rows: range) -> Iterator[T]:
            return map(shown, map(self._answer, rows))

        return (each for each in in_order(work, len(self.trips), num_jobs(jobs), may_fork, remote))

    def sample(self) -> Protection:
        """The terms that all share, with no fronts."""
        return Protection(result_of(self.trips.questions[0], ()), *self._terms, ())

    def _answer(self, row: int) -> Protection:
        question = self.trips.question_at(row)
        if question.source not in (NO_NODE, question.sink):
            limits = Limits(question.time_limit, question.label_limit)
            found = _protected(question, *self._terms, limits)
            return replace(found, question=self.trips.labelled(found.question, row))
        if question.source == NO_NODE:
            result = self.trips.unplaced(question, row)
            status, reason = result[0].status, result[0].reason
        else:
            result, status, reason = result_of(question, ()), "infeasible", _SAME_ENDS
        fronts = (
            PairFront(each.name, status, reason, (), 0.0, 0, None) for each in question.starts
        )
        result = self.trips.labelled(replace(result, fronts=()), row)
        return Protection(result, *self._terms, tuple(fronts))


def _keywords(question: Mapping[str, Any], disjoint: str) -> dict[str, Any]:
    if disjoint not in ("node", "link"):
        raise InputError(unknown("kind of disjoint paths", disjoint, ("node", "link")))
    if question.get("snap") == "link":
        raise InputError(f"a pair of paths begins at a node; give {option('snap', 'node')}")
    check_keywords(question, "disjoint", "shared_risk", "progress")
    refuse_keywords(question, "pairs of paths", "via", "via_at", "pick")
    return {**question, "snap": "node"}


def _protected(
    question: Question, disjoint: str, shared_risk: str | None, limits: Limits
) -> Protection:
    ends = question.source, question.sink
    if question.stays:
        raise InputError(_SAME_ENDS)
    _check(question, ends if disjoint == "link" else ())
    hazards, fronts = Hazards(question.network, ends, disjoint, shared_risk), list[PairFront]()
    with collector_paused():
        for start in question.starts:
            if fronts and limits.seconds_left < 0:
                fronts.append(PairFront(start.name, "limit", limits.time_up, (), 0.0, 0, None))
            else:
                fronts.append(PairSearch(question.at(start), hazards, disjoint, limits).front())
    return Protection(result_of(question, ()), disjoint, shared_risk, tuple(fronts))


def _check(question: Question, ends: Sequence[int]) -> None:
    """With `ends`, the paths may share other nodes too."""
    if not SOLVERS[question.solver].is_exact:
        raise InputError(f"pairs of paths need an exact solver, such as {DEFAULT_SOLVER}")
    if set(question.objectives) != set(USUAL_OBJECTIVES) or question.is_filtered:
        name = "delay_rule" if question.is_filtered else "objectives"
        raise InputError(f"pairs weigh cost against reliability, and take no {option_name(name)}")
    for total in question.timetables:
        raise InputError(
            f"pairs take no values that change on the way, as {quote(name_of(total))} does;"
            f" give {option('start')} in place of the clock"
        )
    chances = question.network.node_reliability
    if ends and chances is not None and (np.delete(chances, ends) < 1).any():
        raise InputError(
            "two paths that share a node fail together with it, so where nodes can fail, give"
            f" {option('disjoint', 'node')}"
        )
