"""A front's routes as the user's paths, each worked out when it is asked for."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from dynsp_cli.front import Path, lazy_paths
from dynsp_cli.model.dominance import LARGEST_WHOLE, TOLERANCE, Margin, covering, margin_for
from dynsp_cli.model.objectives import Total, sum_of, total_of
from dynsp_cli.model.whole_units import running_sum
from dynsp_cli.network import Ints, amounts_of
from dynsp_cli.origin import road_name
from dynsp_cli.questions.question import Question
from dynsp_cli.questions.schedule import Schedule, schedule_of
from dynsp_cli.questions.starts import Start
from dynsp_cli.questions.totals import names_of_totals
from dynsp_cli.solvers.graph.steps import Steps
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.routes import Route, Routes
from dynsp_cli.solvers.tariff import NO_TARIFF, Tariff

# Enough that a loop over one path's fields computes each once.
_MOST_REMEMBERED = 16
_SLOTS = {"cost", "risk", "delay"}


def paths_of(
    question: Question, start: Start, query: Query, found: Sequence[Route], spare: float = 0.0
) -> tuple[tuple[Path, ...], Sequence[Route]]:
    """The paths to return for a front, and their routes. Thinning may use up a share `spare`."""
    routes = Routes.of(found)
    if query.totals is None:
        routes = _front_of_two(question, start, query, routes, spare)
    elif query.wanted.is_first_enough:
        routes = routes[:1]
    start.check_covered(query.graph.steps, routes)
    return paths_along(question, start, query, routes), routes


def _front_of_two(
    question: Question, start: Start, query: Query, routes: Routes, spare: float
) -> Routes:
    units = query.graph.cost.units, query.graph.risk.units
    if spare > TOLERANCE and not query.wanted.is_first_enough:
        costs, risks = routes.totals[:2].tolist()
        routes = routes[covering(costs, risks, [Margin(spare)] * 2)]
    elif len(routes) > 1 and not (
        units[0].is_whole and units[1].is_whole and routes.totals[:2].max() < LARGEST_WHOLE
    ):
        totals = routes.totals[:2].tolist()
        margins = [margin_for(own, each.floor) for own, each in zip(totals, units, strict=True)]
        routes = routes[covering(totals[0], totals[1], margins)]
    if query.wanted.is_first_enough:
        routes = routes[:1]
    return (
        routes if total_of(question.objectives[0]) == question.order_at(start)[0] else routes[::-1]
    )


def paths_along(question: Question, start: Start, query: Query, routes: Routes) -> tuple[Path, ...]:
    """The totals that the search knows exactly need no walk along a path."""
    names, size = list(question.order_at(start)), 2
    if query.totals is not None:
        names, size = names_of_totals(question, start, query)
        size = len(names) if question.timetables else size
    known = {
        name: (own / criterion.units.scale).tolist()
        for name, own, criterion in zip(names[:size], routes.totals, query.criteria, strict=False)
        if name != "delay" or (start.clock is None and criterion.units.is_whole)
    }
    tariff = NO_TARIFF if query.totals is None else query.totals.tariff
    source = RoutePaths(question, query.graph.steps, start, routes, known, tariff)
    return lazy_paths(source, len(routes), {name: known[name] for name in known.keys() & _SLOTS})


class RoutePaths:
    """The `PathSource` of one front, or of those of many trips on the same terms."""

    def __init__(
        self,
        question: Question,
        steps: Steps,
        start: Start,
        routes: Routes,
        known: Mapping[Total, list[float]],
        tariff: Tariff,
    ) -> None:
        self._network, self._source = question.network, question.source
        self._landing, self._summed = question.landing, question.summed
        self._steps, self._start, self._routes = steps, start, routes
        self._known, self._tariff, self._timed = known, tariff, set(question.timetables)
        self._recent: dict[tuple[int, str], Any] = {}

    def field(self, index: int, name: str) -> Any:
        value = self._recent.get((index, name))
        if value is None:
            if len(self._recent) >= _MOST_REMEMBERED:
                self._recent = {}
            value = self._recent[index, name] = getattr(self, f"_{name}")(index)
        return list(value) if isinstance(value, list) else value

    def _rows(self, index: int) -> Ints:
        return self._steps.row[self._graph_arcs(index)]

    def _link_steps(self, index: int) -> Any:
        """Which of its steps are along a link."""
        return np.flatnonzero(self.field(index, "rows") < self._steps.num_arcs)

    def _network_arcs(self, index: int) -> Ints:
        return self.field(index, "rows")[self.field(index, "link_steps")]

    def _graph_arcs(self, index: int) -> Ints:
        """From the source on. For an arrival, the search began at the sink."""
        arcs = self._routes.trace(int(self._routes.ends[index]))
        return arcs[::-1].copy() if self._start.is_arrival else arcs

    def _cost(self, index: int) -> float:
        return float(running_sum(self._steps.cost[self.field(index, "rows")])[-1])

    def _risk(self, index: int) -> float:
        return float(running_sum(self._steps.risk[self.field(index, "rows")])[-1])

    def _totals(self, index: int) -> dict[str, float] | None:
        return {name: self._sum(index, name) for name in self._summed} or None

    def _sum(self, index: int, name: str) -> float:
        if (known := self._known.get(sum_of(name))) is not None:
            return known[index]
        values = amounts_of(self._network, name)[self.field(index, "network_arcs")]
        return float(running_sum(values)[-1])

    def _stops(self, index: int) -> list[int]:
        return self._stops_along(self.field(index, "network_arcs"))

    def _stops_along(self, arcs: Ints) -> list[int]:
        source = int(self._network.tails[arcs[0]]) if len(arcs) else self._source
        return [source, *self._network.heads.take(arcs).tolist()]

    def _reliability(self, index: int) -> float:
        if "risk" in self._timed:
            return math.exp(-self._known["risk"][index])
        chances = self._network.reliability[self.field(index, "network_arcs")]
        if self._network.node_reliability is not None:
            chances = np.append(chances, self._network.node_reliability[self._stops(index)])
        return math.prod(chances.tolist(), start=1.0)

    def _running_delay(self, index: int) -> Any:
        if self._start.clock is not None:
            return self.field(index, "schedule").elapsed
        return running_sum(self._steps.delays[self.field(index, "rows"), self._start.column])

    def _delay(self, index: int) -> float:
        if self._start.clock is not None:
            return self.field(index, "schedule").delay
        return float(self.field(index, "running_delay")[-1])

    def _schedule(self, index: int) -> Schedule:
        routes, arcs = self._routes, self._graph_arcs(index)
        entries = routes.entries and routes.entries(int(routes.ends[index]))
        return schedule_of(self._start, self._steps, arcs, entries, self._tariff)

    def _depart(self, index: int) -> float | None:
        return self._start.clock and self.field(index, "schedule").depart

    def _arrival(self, index: int) -> float | None:
        return self._start.clock and self.field(index, "schedule").arrival

    def _waits(self, index: int) -> tuple[float, ...] | None:
        if self._start.clock is None:
            return None
        # A wait at a node counts for the link after it, or for the last one.
        waits, links = self.field(index, "schedule").waits, self.field(index, "link_steps")
        link = np.searchsorted(links, np.arange(len(waits))).clip(0, max(len(links) - 1, 0))
        return tuple(np.bincount(link, waits, len(links))[: len(links)].tolist())

    def _time_unit(self, index: int) -> str | None:
        return self._start.clock and self._start.clock.unit

    def _cumulative_delay(self, index: int) -> tuple[float, ...]:
        """A node's own delay is part of the time there, and a turn's penalty comes after it."""
        times = np.append(0, self.field(index, "link_steps") + 1)
        times += np.append(self.field(index, "rows") >= self._steps.first_visit, False)[times]
        return tuple(self.field(index, "running_delay")[times].tolist())

    def _nodes(self, index: int) -> tuple[str, ...]:
        """A large front has many, so this takes the shortest way."""
        network, rows = self._network, self._steps.row.take(self._graph_arcs(index))
        arcs = (
            rows
            if len(self._steps.cost) == self._steps.num_arcs
            else rows[rows < self._steps.num_arcs]
        )
        return tuple(map(network.nodes.__getitem__, self._stops_along(arcs)))

    def _arcs(self, index: int) -> tuple[int, ...]:
        arcs, positions = self.field(index, "network_arcs"), self._network.positions
        return tuple((arcs if positions is None else positions[arcs]).tolist())

    def _links(self, index: int) -> tuple[str, ...] | None:
        if (ids := self._network.link_ids) is None:
            return None
        return tuple(map(ids.__getitem__, self.field(index, "network_arcs").tolist()))

    def _roads(self, index: int) -> list[str] | None:
        if (cells := self._network.origin.road_names) is None:
            return None
        names = filter(None, (road_name(cells[link]) for link in self._arcs(index)))
        return [name for name, _ in groupby(names)]

    def _course(self, index: int) -> tuple[Ints, float, float]:
        """A plain tuple, since it is pickled."""
        arcs, begin, end = self._landing.course(self.field(index, "network_arcs"))
        return arcs, begin, end

    def _is_timed(self, index: int) -> bool:
        """Whether its links would add up to other totals at another time, delays apart."""
        return bool(self._timed)

    def _pair(self, index: int) -> None:
        """Only a path that stands for two has them."""

    def _graph_nodes(self, index: int) -> list[Hashable] | None:
        if (objects := self._network.origin.node_objects) is None:
            return None
        names = self._network.nodes
        return [(objects if node < len(objects) else names)[node] for node in self._stops(index)]

    def _graph_edges(self, index: int) -> list[tuple[Hashable, ...]] | None:
        network, arcs = self._landing.whole, self._course(index)[0]
        objects, is_against_row = network.origin.node_objects, network.origin.is_against_row
        if objects is None:
            return None
        ends = np.column_stack([network.tails[arcs], network.heads[arcs]])
        if is_against_row is not None:
            ends = np.where(is_against_row[arcs, None], ends[:, ::-1], ends)
        edges: list[tuple[Hashable, ...]] = [(objects[u], objects[v]) for u, v in ends.tolist()]
        if (keys := network.origin.edge_keys) is None:
            return edges
        return [(*edge, keys[row]) for edge, row in zip(edges, self._arcs(index), strict=True)]
