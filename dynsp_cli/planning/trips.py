"""Many trips on one network."""

import logging
import math
import threading
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from statistics import fmean
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import InputError, naming
from dynsp_cli.front import Front
from dynsp_cli.network import Network
from dynsp_cli.options import TRIP_COLUMNS, checked
from dynsp_cli.planning.trip_list import TripList
from dynsp_cli.planning.workers import Remote, in_order, num_jobs
from dynsp_cli.questions.answers import answer, result_of
from dynsp_cli.questions.batches import plain_fronts, suits_batches
from dynsp_cli.questions.closures import closures_of
from dynsp_cli.questions.ends import ROLES, Placing, stops_of, with_stops
from dynsp_cli.questions.limit_units import in_own_units
from dynsp_cli.questions.queries import Memos
from dynsp_cli.questions.question import (
    Question,
    check_keywords,
    check_network,
    question_of,
    refuse_keywords,
)
from dynsp_cli.questions.sidesteps import note_sidesteps
from dynsp_cli.result import Result
from dynsp_cli.solvers.bounded.accounts import vertices_searched
from dynsp_cli.solvers.limits import Limits, Progress
from dynsp_cli.solvers.query import Fellows, Forecast
from dynsp_cli.streets.landing import Landing
from dynsp_cli.streets.nearest import NO_NODE
from dynsp_cli.support.quiet import notes_once
from dynsp_cli.support.recent import Recent
from dynsp_cli.support.spelling import option_name
from dynsp_cli.tables.read_options import ReadOptions

T = TypeVar("T")

_LIMIT_KEYS = tuple(name for name in TRIP_COLUMNS if name in Question._fields)
_TIME_KEYS = tuple(name for name in TRIP_COLUMNS if name not in _LIMIT_KEYS)
_SHARED_KEYS = ("worth", "pick", "max_overlap", "time_limit", "label_limit", "seed")
# The bounds of recent sinks are kept, at about 70 bytes for each of this many nodes.
_MOST_KEPT_NODES = 2_000_000
_MOST_KEPT_SINKS = 2048
_MOST_PILOTS = 8
_LEAST_FELLOWS = 16
# Vertices searched: about a fifth of a second.
_PILOT_WORK = 3_000_000
# What a batch spares a trip: Python takes about as long over one as a search over this much work.
_PYTHON_WORK = 3000
# A shorter table gains nothing from more pilots, once it has a hierarchy.
_LEAST_TO_PILOT = 200
# A batch takes a few hundredths of a second, and a trip's paths count as some work.
_BATCH_WORK, _LEAST_WORK = 200_000, 500

_log = logging.getLogger(__name__)


class _Pilot(NamedTuple):
    """What the first rows show of a trip: its mean work, and its paths if lanes found them.

    The work falls once there is a hierarchy, so that is decided by the `most_work` it has been.
    """

    most_work: float = 0.0
    work: float = 0.0
    lanes_paths: float = 0.0

    def after(self, rows: Sequence[Sequence[Front]]) -> "_Pilot":
        works, has_lanes = list(map(_work_of, rows)), "lanes" in rows[-1][0].work
        recent = works[len(works) // 2 :] if has_lanes else works
        num_paths = fmean(len(fronts[0]) for fronts in rows)
        return _Pilot(max(self.most_work, fmean(works)), fmean(recent), has_lanes * num_paths)


def _work_of(fronts: Sequence[Front]) -> int:
    return max(vertices_searched(front.work) for front in fronts)


def _are_enough(rows: Sequence[Sequence[Front]], num_trips: int) -> bool:
    """Whether these first rows say enough of a table. Their work decides how all are searched."""
    is_settled = bool(rows) and "lanes" in rows[-1][0].work and num_trips < _LEAST_TO_PILOT
    return is_settled or len(rows) == _MOST_PILOTS or sum(map(_work_of, rows[1:])) > _PILOT_WORK


def solve_many(
    network: Network,
    queries: Any = None,
    *,
    origins: Any = None,
    destinations: Any = None,
    jobs: int = 1,
    **question: Any,
) -> Iterator[Result]:
    """Check many trips, and then yield a `Result` for each, in order.

    Args:
        network: The network to search.
        queries: (source, sink) pairs, dictionaries, a data frame or a table's file. Besides
            `source` or `source_at`, and `sink` or `sink_at`, a trip may have an `id` and its own
            `start`, `depart`, `arrive_by`, `max_delay`, `max_cost`, `min_reliability` and `limit`.
        origins: Instead, where trips begin: a file, a data frame, or a list of nodes or of points.
        destinations: Where they end, likewise. Every origin gets a trip to every destination.
        jobs: How many threads solve; 0 is one per core.
        **question: Keywords of `solve`, for every trip. `time_limit` is for each.
    """
    check_network(network)
    check_keywords(question, "queries", "origins", "destinations", "jobs")
    trips = TripList(network, queries, origins, destinations, ReadOptions())
    return Trips(network, trips, question).answers(lambda result: result, jobs)


class Trips:
    """Every trip is checked and placed on construction."""

    def __init__(self, network: Network, trips: TripList, question: Mapping[str, Any]) -> None:
        for name in {"source", "sink", "source_at", "sink_at", "progress"} & question.keys():
            raise InputError(f"{option_name(name)} does not go with a table of trips")
        refuse_keywords(question, "a table of trips", "via_at")
        checked({name: value for name, value in question.items() if name in _SHARED_KEYS})
        if "via" in map(str.casefold, trips.column_names):
            _log.warning(f"the column via is only carried along; stops need {option_name('via')}")
        self.table, self._placing = trips, None
        if trips.has_points:
            snap = checked({"snap": question.get("snap")})["snap"]
            self._placing = Placing(network, trips.ends, trips.pairs, snap, "a trip by coordinates")
            _log.warning(self._placing.summary())
        landing = Landing(network, network) if self._placing is None else self._placing.landing
        if not all(isinstance(stop, int) for stop in stops_of(network, question)):
            raise InputError("the stops of a table of trips are nodes, and no points")
        landing = with_stops(landing, stops_of(network, question))
        scene = landing, closures_of(landing, question)
        time_unit = question.get("time_unit")
        question = in_own_units(network, question, time_unit)
        kinds: dict[Hashable, Question] = {}
        self.questions: list[Question] = []
        with notes_once():
            for place, given in trips.terms:
                with naming(place):
                    terms = in_own_units(network, given, time_unit)
                times = {key: terms[key] for key in _TIME_KEYS if key in terms}
                limits = {key: terms[key] for key in _LIMIT_KEYS if key in terms}
                kind = repr(times), *((key, own in (None, math.inf)) for key, own in limits.items())
                with naming(place):
                    if kind not in kinds:
                        own = (
                            checked({"limit": x.get("limit")})["limit"] for x in (question, terms)
                        )
                        limit = {name: most for each in own for name, most in (each or {}).items()}
                        keywords = {**question, **terms, "limit": limit}
                        kinds[kind] = question_of(network, keywords, scene)
                    self.questions.append(kinds[kind]._replace(**checked(limits)))
        keys = list(map(_graph_key, self.questions))
        self._num_alike = Counter(map(keys.__getitem__, trips.terms_of))
        self._local, self._is_stopped = threading.local(), False
        sources, kind_of = trips.pairs[:, 0], np.asarray(trips.terms_of)
        is_new = (sources[1:] != sources[:-1]) | (kind_of[1:] != kind_of[:-1])
        self._runs = [0, *(np.flatnonzero(is_new) + 1).tolist(), len(sources)]
        """The rows at which the source or the terms change."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_local": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _local=threading.local())

    def __len__(self) -> int:
        return len(self.table.pairs)

    @property
    def has_clock(self) -> bool:
        return any(question.has_clock for question in self.questions)

    @property
    def summed(self) -> list[str]:
        """The columns that some trip has a total of."""
        return list({name: 0 for each in self.questions for name in each.summed})

    def answers(
        self,
        shown: Callable[[Result], T],
        jobs: int,
        may_fork: bool = False,
        remote: Remote | None = None,
    ) -> Generator[T, None, None]:
        jobs = num_jobs(jobs)

        def stream() -> Generator[T, None, None]:
            try:
                pilot, fronts, is_noted = _Pilot(), list[Sequence[Front]](), False
                while len(fronts) < len(self) and not _are_enough(fronts, len(self)):
                    result = self._answer(len(fronts), _Pilot(pilot.most_work))
                    fronts.append(result.fronts)
                    pilot = pilot.after(fronts)
                    is_noted = is_noted or note_sidesteps(
                        self.questions[0].landing.whole, result[0]
                    )
                    yield shown(result)
                done, fronts = len(fronts), []

                def work(rows: range) -> Iterator[T]:
                    return map(shown, self._answers(done + rows.start, done + rows.stop, pilot))

                yield from in_order(work, len(self) - done, jobs, may_fork, remote)
            finally:
                self._is_stopped = True

        return stream()

    def _answers(self, first: int, end: int, pilot: _Pilot) -> Iterator[Result]:
        """In batches, where rows in a row have the same terms and no source to share."""
        terms_of, size = self.table.terms_of, 1 + int(_BATCH_WORK // (pilot.work + _LEAST_WORK))
        while first < end:
            question, kind, rows = self.questions[terms_of[first]], terms_of[first], [first]
            if suits_batches(question) and self._fellow_rows(first, pilot) is None:
                later = range(first + 1, min(first + size, end))
                rows += takewhile(lambda row: terms_of[row] == kind, later)  # noqa: B023
                yield from self._batch(question, rows, pilot)
            else:
                yield self._answer(first, pilot)
            first += len(rows)

    def _batch(self, question: Question, rows: list[int], pilot: _Pilot) -> Iterator[Result]:
        ends = [(0, 0) if own[0] == NO_NODE else own for own in map(self._ends, rows)]
        question = question._replace(forecast=self._forecast(question, pilot))
        answers = plain_fronts(question, ends, Limits(on_progress=self._check_stop))
        for row, own, fronts in zip(rows, ends, answers, strict=True):
            if fronts is None:
                yield self._answer(row, pilot)
            else:
                yield self.labelled(result_of(question, fronts, own), row)

    def _answer(self, row: int, pilot: _Pilot) -> Result:
        question, (source, sink) = self.questions[self.table.terms_of[row]], self._ends(row)
        if source == NO_NODE:
            result = self.unplaced(question, row)
        else:
            is_unlimited = question.time_limit is question.label_limit is None
            fellows = self._fellows(row, pilot) if is_unlimited else None
            forecast = self._forecast(question, pilot)
            result = self._solved(
                question._replace(source=source, sink=sink, forecast=forecast, fellows=fellows)
            )
        return self.labelled(result, row)

    def labelled(self, result: Result, row: int) -> Result:
        name, columns = self.table.id_of(row), self.table.columns_of(row)
        return result if name is None and not columns else replace(result, id=name, columns=columns)

    def question_at(self, row: int) -> Question:
        """Its source is `NO_NODE` if an end is off the map."""
        source, sink = self._ends(row)
        return self.questions[self.table.terms_of[row]]._replace(source=source, sink=sink)

    @property
    def nodes(self) -> NDArray[np.intp]:
        """Each trip's two."""
        return (
            np.array(self.table.ends, np.intp)[self.table.pairs]
            if self._placing is None
            else self._placing.trips
        )

    def _forecast(self, question: Question, pilot: _Pilot) -> Forecast:
        spared = _PYTHON_WORK * (pilot.most_work > 0 and suits_batches(question))
        return Forecast(self._num_alike[_graph_key(question)], pilot.most_work + spared)

    def _ends(self, row: int) -> list[int]:
        if self._placing is None:
            return [self.table.ends[end] for end in self.table.pairs[row].tolist()]
        return self._placing.trips[row].tolist()

    def _fellow_rows(self, row: int, pilot: _Pilot) -> range | None:
        """Those with its source, unless the lanes do them in less than a front for every node."""
        place = bisect_right(self._runs, row)
        rows, network = range(*self._runs[place - 1 : place + 1]), self.questions[0].network
        is_worth_it = len(rows) * pilot.work > network.num_nodes * pilot.lanes_paths
        return rows if len(rows) >= _LEAST_FELLOWS and is_worth_it else None

    def _fellows(self, row: int, pilot: _Pilot) -> Fellows | None:
        """Their one search may do as much work as they would singly, which is the most lost."""
        if (rows := self._fellow_rows(row, pilot)) is None:
            return None
        if getattr(self._local, "rows", None) != rows:
            sinks = [sink for source, sink in map(self._ends, rows) if source != NO_NODE]
            self._local.rows, self._local.fellows = (
                rows,
                Fellows(sinks, len(rows) * pilot.work, {}),
            )
        return self._local.fellows

    def unplaced(self, question: Question, row: int) -> Result:
        assert self._placing is not None
        ends = self.table.pairs[row].tolist()
        faults = zip(ROLES, map(self._placing.fault, ends), strict=True)
        reason = next(f"the {role}: {fault}" for role, fault in faults if fault)
        fronts = tuple(
            Front(
                start.name, "unplaced", reason, 0.0, (), {}, None, question.objectives, start.time
            )
            for start in question.starts
        )
        source, sink = map(self._placing.name, ends)
        return replace(result_of(question, fronts), source=source, sink=sink)

    def _solved(self, question: Question) -> Result:
        if not hasattr(self._local, "by_sink"):
            num_kept = min(1 + _MOST_KEPT_NODES // question.network.num_nodes, _MOST_KEPT_SINKS)
            self._local.by_sink = Recent(num_kept, Memos.close)
        # The search for an arrival runs backwards, so its sink is the trip's source.
        sink = question.source if question.starts[0].is_arrival else question.sink
        memos = self._local.by_sink.get(sink, Memos)
        limits = Limits(question.time_limit, question.label_limit, self._check_stop)
        result = answer(question, limits, memos)
        for memo in memos.values():
            memo.answers.clear()
        return result

    def _check_stop(self, _: Progress) -> None:
        """A thread cannot be interrupted, so its long search ends here once nobody waits for it."""
        if self._is_stopped:
            raise KeyboardInterrupt


def _graph_key(question: Question) -> Hashable:
    """Trips that agree in this are searched on one graph."""
    start = question.starts[0]
    return start.is_arrival, None if question.max_delay is None else (start.column,)
