"""Many trips that each take one path: the loads on arcs, and what each link is worth to them."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal

import numpy as np

from dynsp_cli.errors import InputError, quote
from dynsp_cli.front import Path, Status, hidden_field
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.origin import road_name
from dynsp_cli.planning.backups import Demands
from dynsp_cli.planning.forest import Forest, suits_trees
from dynsp_cli.planning.trip_list import TripList
from dynsp_cli.planning.trips import Trips
from dynsp_cli.questions.answers import answer
from dynsp_cli.questions.closures import Closures
from dynsp_cli.questions.question import check_keywords, check_network, refuse_keywords
from dynsp_cli.ranking import Ranking
from dynsp_cli.solvers.registry import DEFAULT_SOLVER, SOLVERS
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.streets.link_names import two_way_links
from dynsp_cli.streets.nearest import NO_NODE
from dynsp_cli.support.ranges import Lookup
from dynsp_cli.support.spelling import option, option_name
from dynsp_cli.support.text import counted
from dynsp_cli.tables.read_options import ReadOptions

Progress = Callable[[int, int], None] | None

_log = logging.getLogger(__name__)


def loads(
    network: Network,
    queries: Any = None,
    *,
    origins: Any = None,
    destinations: Any = None,
    volume: str | None = None,
    disjoint: Literal["node", "link"] | None = None,
    shared_risk: str | None = None,
    **question: Any,
) -> Ranking:
    """Add up on each arc the trips that take it. No arc slows down for being used.

    Args:
        network: The network to search.
        queries: The trips, as for `solve_many`.
        origins: Instead, where they begin.
        destinations: Where they end.
        volume: Their column that says how many make each trip. Default: 1.
        disjoint: Give each trip a pair of paths, as `protect` does, and add `backup_load`.
        shared_risk: Likewise.
        **question: Keywords of `solve`. Each trip takes a path of least cost + `worth` x risk.
    """
    check_network(network)
    check_keywords(question, "queries", "origins", "destinations", "volume")
    table = TripList(network, queries, origins, destinations, ReadOptions(), volume)
    if disjoint is None and shared_risk is None:
        return Traffic(network, table, question).loads()
    return Traffic(network, table, question, (disjoint or "node", shared_risk)).loads()


class Traffic:
    """With `backups`, which are the terms of `protect`, each trip takes a pair of paths."""

    def __init__(
        self,
        network: Network,
        table: TripList,
        question: Mapping[str, Any],
        backups: tuple[str, str | None] | None = None,
        progress: Progress = None,
    ) -> None:
        refuse_keywords(question, "one path for each trip", "pick")
        question = {**question, "worth": question.get("worth") or 0.0}
        self._demands = None if backups is None else Demands(network, table, question, *backups)
        self._trips = trips = (
            self._demands.trips if self._demands else Trips(network, table, question)
        )
        self._network, self._volumes, self._progress = network, table.volumes, progress
        self._worth = float(question["worth"])
        self._status: Status = "optimal"
        if len(lost := np.flatnonzero(trips.nodes[:, 0] == NO_NODE).tolist()):
            reason = trips.unplaced(trips.question_at(lost[0]), lost[0])[0].reason
            name = quote(table.id_of(lost[0]) or lost[0] + 1)
            _log.warning(f"{counted(len(lost), 'trip')} unplaced, such as {name}: {reason}")
        if "volume" in map(str.casefold, table.column_names) and (table.volumes == 1).all():
            _log.warning(
                f"each trip counts once; for the column, give {option('volume', 'volume')}"
            )
        self._is_plain = (
            not backups and len(trips.questions) == 1 and suits_trees(trips.questions[0])
        )
        for at, each in enumerate(trips.questions):
            is_steady = each.max_delay is None and np.isfinite(each.network.delays).all()
            if len(each.starts) > 1 and (each.has_clock or each.starts[0].picks or not is_steady):
                raise InputError(
                    f"the trips may go other ways at other times; give one {option('start')},"
                    f" {option('depart')} or {option('arrive_by')}"
                )
            trips.questions[at] = each._replace(starts=each.starts[:1])

    def loads(self) -> Ranking:
        columns = {name: np.zeros(self._network.num_arcs) for name in ("load", "backup_load")}
        if self._is_plain:
            columns["load"], unserved = Forest(self._trips, self._progress).loads()
        else:
            unserved = 0.0
            for volume, paths in zip(self._volumes.tolist(), self._paths(), strict=True):
                unserved += volume * (not paths)
                for own, path in zip(columns.values(), paths, strict=False):
                    np.add.at(own, hidden_field(path, "course")[0], volume)
        if self._demands is None:
            del columns["backup_load"]
        arcs = np.flatnonzero(sum(columns.values())).astype(np.int32)
        values = {name: own[arcs] for name, own in columns.items()}
        return self._ranking("loads", list(arcs[:, None]), values, unserved)

    def links(self, improves: bool) -> Ranking:
        """What the trips lose without each link, or if it `improves`, gain without its risk."""
        network, link_of = self._network, two_way_links(self._network)
        if not all(
            SOLVERS[each.solver].is_exact and not each.epsilon for each in self._trips.questions
        ):
            raise InputError(
                f"ranking links needs the exact {DEFAULT_SOLVER}, with no {option('epsilon')}"
            )
        if improves and not self._worth:
            raise InputError(
                f"{option_name('improve')} needs {option('worth')}, what risk is worth"
            )
        if improves and not (self._is_plain and not self._trips.questions[0].network.stops):
            raise InputError(
                f"{option_name('improve')} does not go with the clock, limits, stops or values by"
                " time"
            )
        if self._is_plain:
            *values, unserved = Forest(self._trips, self._progress).changes(link_of, improves)
        else:
            *values, unserved = self._losses(link_of)
        is_used, stranded, change = values
        links = np.flatnonzero(change > 0 if improves else is_used)
        owner, arcs = Lookup(link_of)(links)
        positions, is_back = link_positions(network), network.origin.is_against_row
        way = 2 * positions[arcs] + (
            network.tails[arcs] > network.heads[arcs] if is_back is None else is_back[arcs]
        )
        first = np.searchsorted(owner, np.arange(len(links)))
        is_shown = way == way[first][owner]
        groups = np.split(
            arcs[is_shown].astype(np.int32),
            np.searchsorted(owner[is_shown], np.arange(1, len(links))),
        )
        columns = {"stranded": stranded[links], "change": change[links]}
        return self._ranking(
            "gains" if improves else "losses", groups[: len(links)], columns, unserved
        )

    def _paths(self) -> Iterator[tuple[Path, ...]]:
        """Each trip's one or two, or none."""
        source: Any = self._demands or self._trips
        for done, front in enumerate(source.answers(lambda found: found.fronts[0], 1)):
            self._note(front.status, done, len(self._trips))
            best = next(iter(front), None)
            yield () if best is None else (best.primary, best.backup) if self._demands else (best,)

    def _note(self, status: Status, done: int, total: int) -> None:
        if status not in ("optimal", "infeasible", "unplaced") and self._status != "limit":
            self._status = status
        if self._progress is not None:
            self._progress(done, total)

    def _losses(self, link_of: Ints) -> tuple[Floats, Floats, Floats, float]:
        """Each link is closed in turn, for the trips that take it."""
        rows_on, weights, unserved = defaultdict(list), dict[int, float](), 0.0
        for row, paths in enumerate(self._paths()):
            unserved += self._volumes[row] * (not paths)
            for path in paths:
                weights[row] = self._weight(path)
                for link in np.unique(link_of[hidden_field(path, "course")[0]]).tolist():
                    rows_on[link].append(row)
        is_used, stranded, change = np.zeros((3, link_of.max(initial=0) + 1))
        landing = self._trips.questions[0].landing
        of_arc = link_of[landing.course(np.arange(landing.network.num_arcs, dtype=np.int32)).arcs]
        for done, (link, rows) in enumerate(rows_on.items()):
            is_used[link], closed = 1, np.flatnonzero(of_arc == link).astype(np.int32)
            for row in rows:
                question = self._trips.question_at(row)
                arcs = np.union1d(closed, question.closures.arcs if question.closures else closed)
                front = answer(question._replace(closures=Closures(arcs)))[0]
                self._note(front.status, done, len(rows_on))
                if front.paths:
                    change[link] += self._volumes[row] * max(
                        self._weight(front[0]) - weights[row], 0
                    )
                else:
                    stranded[link] += self._volumes[row] * (front.status == "infeasible")
        return is_used, stranded, change, unserved

    def _weight(self, path: Path) -> float:
        return path.cost + self._worth * path.risk

    def _ranking(
        self, kind: Any, groups: list[Ints], values: Mapping[str, Floats], unserved: float
    ) -> Ranking:
        network, questions = self._network, self._trips.questions
        order = np.lexsort([-own.round(9) for own in list(values.values())[::-1]])
        groups = [groups[at] for at in order.tolist()]
        first, last = (np.array([own[end] for own in groups], np.intp) for end in (0, -1))
        positions = link_positions(network)[first].tolist()
        ids, roads = network.link_ids, network.origin.road_names
        columns = {
            "arc": positions,
            "from": [network.nodes[node] for node in network.tails[first].tolist()],
            "to": [network.nodes[node] for node in network.heads[last].tolist()],
            "link": [None if ids is None else ids[arc] for arc in first.tolist()],
            "road": [None if roads is None else road_name(roads[at]) or None for at in positions],
            **{name: own[order].tolist() for name, own in values.items()},
        }
        starts = {each.starts[0].name for each in questions}
        return Ranking(
            kind,
            starts.pop() if len(starts) == 1 else None,
            self._status,
            columns,
            tuple(groups),
            len(self._trips),
            float(self._volumes.sum()),
            float(unserved),
            self._worth,
        )
