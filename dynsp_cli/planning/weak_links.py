"""The front without each of its links. No link off the front can change it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.compiling.kernels import wall_seconds
from dynsp_cli.criticality import Criticality, WeakLink
from dynsp_cli.errors import InputError
from dynsp_cli.front import Front, Status, extremes, total_getter
from dynsp_cli.metrics import hypervolumes_lost
from dynsp_cli.model.objectives import TOTAL_OF, columns_among
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.origin import road_name
from dynsp_cli.planning.traffic import Traffic
from dynsp_cli.planning.trip_list import TripList
from dynsp_cli.questions.answers import answer, posed
from dynsp_cli.questions.closures import Closures
from dynsp_cli.questions.question import Question, check_network, refuse_keywords
from dynsp_cli.questions.thinning import in_time, thinned
from dynsp_cli.result import Result
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.solvers.registry import DEFAULT_SOLVER, SOLVERS
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.streets.landing import Landing
from dynsp_cli.streets.link_names import two_way_links
from dynsp_cli.tables.read_options import ReadOptions

_NUM_TIMED = 8


class _Step(NamedTuple):
    position: int
    tail: str
    head: str
    link: str | None


class _Without(NamedTuple):
    """What is kept of a front, since there is one for every stretch."""

    points: Floats
    status: Status
    bests: tuple[float | None, float | None, float | None] = None, None, None
    totals: dict[str, float] | None = None


def critical(
    network: Network,
    *,
    pairs: Any = None,
    origins: Any = None,
    destinations: Any = None,
    volume: str | None = None,
    improve: bool = False,
    time_limit: float | None = None,
    label_limit: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    **question: Any,
) -> Any:
    """Rank the links of each front by what is lost without them, in a `Criticality`.

    For many trips it returns a `Ranking` instead. Each takes a path of least cost + `worth` x risk.

    Args:
        network: The network to search.
        pairs: Many trips, as `solve_many` takes them.
        origins: Instead, where they begin.
        destinations: Where they end.
        volume: Their column that says how many make each trip. Default: 1.
        improve: Rank by what the trips gain if a link's risk is 0.
        time_limit: Seconds for the whole call. Links that it cuts short have the status `"limit"`.
        label_limit: The most labels that one search may take.
        progress: Called with the number of a front's stretches that are done, and their total.
        **question: Keywords of `solve`.
    """
    keywords = question | {"time_limit": time_limit, "label_limit": label_limit}
    if not (pairs is None and origins is None and destinations is None):
        check_network(network)
        table = TripList(network, pairs, origins, destinations, ReadOptions(), volume)
        return Traffic(network, table, keywords, progress=progress).links(improve)
    refuse_keywords({"volume": volume, "improve": improve or None}, "one trip", "volume", "improve")
    refuse_keywords(question, "the links of one trip", "pick", "worth")
    asked, limits = posed(network, keywords)
    if not SOLVERS[asked.solver].is_exact:
        raise InputError(f"ranking links needs an exact solver, such as {DEFAULT_SOLVER}")
    links = _Links(asked.landing)
    result = answer(asked, limits)
    result = in_time(result, lambda sample: (links.stretches(sample[0]), _kept(sample)), limits)
    fronts, ranked = list[Front](), dict[str, tuple[WeakLink, ...]]()
    for start, front in zip(asked.starts, result, strict=True):
        fronts.append(thinned(front, 0, limits) if fronts and limits.seconds_left < 0 else front)
        own = asked._replace(starts=(start,))
        ranked[front.start] = tuple(_ranked(own, fronts[-1], links, limits, progress))
        limits.set_aside(_seconds_to_write(ranked[front.start]))
    return Criticality(replace(result, fronts=tuple(fronts)), ranked)


def _seconds_to_write(links: Sequence[WeakLink]) -> float:
    """A guess, from taking a few of them apart."""
    began = wall_seconds()
    sample = list(map(asdict, links[:_NUM_TIMED]))
    return 2 * (wall_seconds() - began) * len(links) / max(len(sample), 1)


def _ranked(
    question: Question,
    front: Front,
    links: "_Links",
    limits: Limits,
    progress: Callable[[int, int], None] | None,
) -> Iterator[WeakLink]:
    network, given = question.network, question.closures
    stretches, fronts = links.stretches(front), []
    for done, stretch in enumerate(stretches):
        if limits.seconds_left < 0:
            fronts.append(_Without(np.empty((0, len(front.objectives))), "limit"))
            continue
        if progress is not None:
            progress(done, len(stretches))
        arcs = links.arcs_at(stretch[0].position)
        closures = Closures(arcs if given is None else np.union1d(arcs, given.arcs))
        without = answer(question._replace(closures=closures), limits)
        fronts.append(_kept(in_time(without, _kept, limits)))
    lost = hypervolumes_lost([each.points for each in fronts], front)

    def harm(at: int) -> tuple[bool, float]:
        return fronts[at].status == "limit", -round(lost[at], 12)

    names = network.origin.road_names
    for rank, at in enumerate(sorted(range(len(stretches)), key=harm), start=1):
        points, status, bests, totals = fronts[at]
        for step in stretches[at]:
            road = None if names is None else road_name(names[step.position]) or None
            yield WeakLink(*step, road, rank, status, len(points), *bests, lost[at], totals)


def _kept(result: Result) -> _Without:
    if not (front := result[0]).paths:
        return _Without(front.points, front.status)
    ends = extremes(front)
    costs, safe, quick = (ends if name in front.objectives else front.paths for name in TOTAL_OF)
    cost = min(path.cost for path in costs)
    delay = quick[0].delay and min(path.delay for path in quick)  # Each takes a walk along it.
    bests = cost, max(path.reliability for path in safe), delay
    totals = {name: min(map(total_getter(name), ends)) for name in columns_among(front.objectives)}
    return _Without(front.points, front.status, bests, totals or None)


class _Links:
    """The links that can be closed, each both ways and with the parts that lead to a point."""

    def __init__(self, landing: Landing) -> None:
        self._whole, link_of = landing.whole, two_way_links(landing.whole)
        positions = link_positions(landing.network)
        self._link_at = np.zeros(positions.max(initial=0) + 1, dtype=np.int32)
        self._link_at[link_positions(landing.whole)] = link_of
        self._link_of, self._is_passage = self._link_at[positions], _passages(landing, link_of)

    def arcs_at(self, position: int) -> Ints:
        return np.flatnonzero(self._link_of == self._link_at[position]).astype(np.int32)

    def stretches(self, front: Front) -> list[list[_Step]]:
        """The front's links, with those together that no path can take singly."""
        stretches: dict[int, list[_Step]] = defaultdict(list)
        seen: set[int] = set()
        for path in front:
            links = self._link_at[list(path.arcs)].tolist()
            if seen.issuperset(links):
                continue
            first, names = -1, path.links or [None] * len(links)
            steps = zip(links, path.arcs, pairwise(path.nodes), names, strict=True)
            for link, position, (tail, head), name in steps:
                if link in seen:
                    continue
                if first < 0 or not self._is_passage[self._whole.node_index(tail)]:
                    first = link
                seen.add(link)
                stretches[first].append(_Step(position, tail, head, name))
        return list(stretches.values())


def _passages(landing: Landing, link_of: Ints) -> NDArray[np.bool_]:
    """The nodes with only two links, of which a path that takes one takes both.

    That fails if it may turn back there, or if it may leave a link before its end: at another
    junction, or at a point where the trip begins or ends.
    """
    network, arcs = landing.whole, np.unique(link_of, return_index=True)[1]
    ends = np.append(network.tails[arcs], network.heads[arcs])
    is_passage = (np.bincount(ends, minlength=network.num_nodes) == 2) & (network.turns is None)
    is_passage &= not landing.network.stops
    is_cut = np.zeros(network.num_arcs, dtype=np.bool_)
    if network.origin.spans is not None:
        is_cut = np.isin(link_of, link_of[network.origin.spans.min(axis=1) > 0])
    if landing.parts is not None:
        is_cut[landing.parts.arc] = True
    is_passage[network.tails[is_cut]] = is_passage[network.heads[is_cut]] = False
    return is_passage
