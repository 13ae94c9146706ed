"""Each answer as rows, which any writer takes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dynsp_cli.criticality import Criticality, WeakLink
from dynsp_cli.display.courses import each_result
from dynsp_cli.display.lines import lines_for
from dynsp_cli.front import Front, Path, elapsed_stops
from dynsp_cli.model.objectives import columns_among
from dynsp_cli.network import Network
from dynsp_cli.protection import Pair, PairFront, Protection
from dynsp_cli.ranking import Ranking
from dynsp_cli.reachability import Reach
from dynsp_cli.result import Result, summed_columns
from dynsp_cli.support.keywords import suggesting_keywords
from dynsp_cli.support.rows.model import Kind, Row, Sheet, Writer
from dynsp_cli.support.rows.text import CsvWriter, GeoJsonWriter, collection_of, feature_of

ROLES = ("primary", "backup")

Fields = Mapping[str, tuple[Kind, Callable[[Any], Any]]]
"""Each column's kind, and how its cell is had."""


class Listing(NamedTuple):
    """The columns of an answer, which are known before it is, and what makes rows of it."""

    sheet: Sheet
    rows: Callable[[Any], Iterable[Row]]


class _Entry(NamedTuple):
    """What a row of paths is about. A trip without a path has a row too."""

    result: Result
    front: Front | PairFront
    path: Path | None
    pair: Pair | None = None
    number: int = 0
    role: str = ""


def _total(name: str, owner: Callable[[Any], Any] = lambda own: own) -> Callable[[Any], Any]:
    return lambda own: (owner(own).totals or {}).get(name)


def _further(name: str, entry: _Entry) -> str | None:
    return (entry.result.columns or {}).get(name)


def _roads(entry: Any) -> str | None:
    return None if (roads := entry.path.roads) is None else ", ".join(roads)


_TRIP_FIELDS: Fields = {
    "id": ("text", attrgetter("result.id")),
    "source": ("text", attrgetter("result.source")),
    "sink": ("text", attrgetter("result.sink")),
    "start": ("text", attrgetter("front.start")),
    "status": ("text", attrgetter("front.status")),
    "reason": ("text", attrgetter("front.reason")),
}
_PAIR_FIELDS: Fields = {
    "pair": ("whole", attrgetter("number")),
    "pair_cost": ("sum", attrgetter("pair.cost")),
    "pair_reliability": ("number", attrgetter("pair.reliability")),
    "pair_unavailability": ("number", attrgetter("pair.unavailability")),
    "role": ("text", attrgetter("role")),
}
_PATH_FIELDS: Fields = {
    "cost": ("sum", attrgetter("path.cost")),
    "reliability": ("number", attrgetter("path.reliability")),
    "risk": ("number", attrgetter("path.risk")),
    "delay": ("sum", attrgetter("path.delay")),
    "path": ("text", lambda entry: "-".join(elapsed_stops(entry.path, entry.path.nodes))),
    "arcs": ("text", lambda entry: " ".join(map(str, entry.path.arcs))),
    "links": ("text", lambda entry: " | ".join(entry.path.links or ()) or None),
    "depart": ("sum", attrgetter("path.depart")),
    "arrival": ("sum", attrgetter("path.arrival")),
    "wait": ("sum", lambda entry: math.fsum(entry.path.waits or ())),
    "roads": ("text", _roads),
}
_LINK_FIELDS: Fields = {
    "arc": ("whole", attrgetter("arc")),
    "from": ("text", attrgetter("tail")),
    "to": ("text", attrgetter("head")),
    "link": ("text", attrgetter("link")),
    "road": ("text", attrgetter("road")),
    "stretch": ("whole", attrgetter("stretch")),
    "status": ("text", attrgetter("status")),
    "paths": ("whole", attrgetter("paths")),
    "cheapest_cost": ("number", attrgetter("cheapest_cost")),
    "best_reliability": ("number", attrgetter("best_reliability")),
    "least_delay": ("number", attrgetter("least_delay")),
    "hypervolume_lost": ("number", attrgetter("hypervolume_lost")),
}


class Lister:
    """Lists answers on one network for one writer. It raises at once if that cannot work."""

    def __init__(self, network: Network, writer: type[Writer]) -> None:
        self._origin, self._writer = network.origin, writer
        self._has_timetables = network.timetables is not None
        self._lines = lines_for(network, writer)

    def paths(self, answer: Result | Protection, is_trip: bool = False) -> Listing:
        """A row for each path, also of a pair."""
        asked = answer.question if isinstance(answer, Protection) else answer
        has_clock, has_pairs = asked.clock is not None, asked is not answer
        further = list(asked.columns or ())
        return self._paths(has_clock, summed_columns(asked), has_pairs, is_trip, further)

    def trips(
        self, has_clock: bool, summed: Sequence[str], has_pairs: bool, further: Sequence[str]
    ) -> Listing:
        """Likewise, with a row that says why for a trip that has none, and its `further` cells."""
        return self._paths(has_clock, summed, has_pairs, True, further)

    def ranking(self, ranking: Ranking) -> Listing:
        kinds: dict[str, Kind] = dict.fromkeys(ranking.columns, "sum")
        kinds |= {name: _LINK_FIELDS[name][0] for name in list(kinds)[:5]}

        def rows(ranking: Ranking) -> Iterator[Row]:
            for row, arcs in zip(ranking, ranking.arcs, strict=True):
                yield Row(
                    list(row.values()), self._lines.of_arcs(arcs.tolist()) if self._lines else None
                )

        return Listing(self._sheet("links", kinds), rows)

    def reach(self, reach: Reach) -> Listing:
        """A row for each point, with the line by which it arrives."""
        kinds: dict[str, Kind] = {"start": "text", "status": "text", "node": "text"}
        kinds |= {name: _PATH_FIELDS.get(name, ("sum",))[0] for name in reach[0].columns}

        def rows(reach: Reach) -> Iterator[Row]:
            for own in reach:
                nodes = np.repeat(np.array(own.nodes, object), np.diff(own.first))
                columns = (each.tolist() for each in (own.arcs, nodes, *own.columns.values()))
                for arc, *cells in zip(*columns, strict=True):
                    line = self._lines.of_arcs([arc]) if self._lines and arc >= 0 else None
                    yield Row([own.start, own.status, *cells], line)

        return Listing(self._sheet("reach", kinds), rows)

    def links(self, ranking: Criticality) -> Listing:
        fields, lines = dict(_LINK_FIELDS), self._lines
        for name in columns_among(ranking.result.objectives):
            fields[f"least {name}"] = "number", _total(name)

        def row(start: str, link: WeakLink) -> Row:
            cells = [start, *(get(link) for _, get in fields.values())]
            return Row(cells, None if lines is None else lines.of_link(link))

        def rows(ranking: Criticality) -> Iterator[Row]:
            return (row(start, link) for start, own in ranking.links.items() for link in own)

        kinds = {name: kind for name, (kind, _) in fields.items()}
        return Listing(self._sheet("links", {"start": "text", **kinds}), rows)

    def _paths(
        self,
        has_clock: bool,
        summed: Sequence[str],
        has_pairs: bool,
        is_trip: bool,
        further: Sequence[str],
    ) -> Listing:
        totals: Fields = {
            f"total {name}": ("sum", _total(name, attrgetter("path"))) for name in summed
        }
        names = (
            ["id", "source", "sink"] * is_trip + ["start", "status"] + [*_PAIR_FIELDS] * has_pairs
        )
        names += "cost", "reliability", "risk", "delay"
        if not self._writer.needs_lines:  # In GeoJSON, the line stands for these.
            names += "path", "arcs", "links"
        names += (
            ["depart", "arrival", *["wait"] * self._has_timetables] * has_clock
            + [*totals]
            + ["reason"] * is_trip
        )
        if self._writer is not CsvWriter:
            names += ["source", "sink"] + ["roads"] * (self._origin.road_names is not None)
        known = {**_TRIP_FIELDS, **_PAIR_FIELDS, **_PATH_FIELDS, **totals}
        fields = {name: known[name] for name in names}
        of_trip = set(_TRIP_FIELDS)
        for name in further:
            header = name
            while header.casefold() in {*map(str.casefold, fields), "fid", "geom"}:
                header = f"trip {header}"
            fields[header] = "text", partial(_further, name)
            of_trip.add(header)
        getters, lines = [get for _, get in fields.values()], self._lines

        def rows(answer: Result | Protection) -> Iterator[Row]:
            for entry in _entries(answer, is_trip):
                if entry.path is None:
                    yield Row(
                        [get(entry) if x in of_trip else None for x, (_, get) in fields.items()]
                    )
                else:
                    line = None if lines is None else lines.of_path(entry.result, entry.path)
                    yield Row([get(entry) for get in getters], line)

        kinds = {name: kind for name, (kind, _) in fields.items()}
        return Listing(self._sheet("paths", kinds), rows)

    def _sheet(self, name: str, columns: Mapping[str, Kind]) -> Sheet:
        is_on_earth = self._lines is not None and self._lines.is_on_earth
        return Sheet(name, columns, self._lines is not None, is_on_earth, self._origin.credit)


def _entries(answer: Result | Protection, is_trip: bool) -> Iterator[_Entry]:
    if isinstance(answer, Result):
        for front in answer:
            for path in front.paths or [None] * is_trip:
                yield _Entry(answer, front, path)
        return
    for pairs in answer:
        if is_trip and not pairs.pairs:
            yield _Entry(answer.question, pairs, None)
        for number, pair in enumerate(pairs, 1):
            for role, path in zip(ROLES, (pair.primary, pair.backup), strict=True):
                yield _Entry(answer.question, pairs, path, pair, number, role)


@suggesting_keywords
def to_geojson(network: Network, result: Result | Protection | Iterable[Result]) -> dict[str, Any]:
    """The paths as a FeatureCollection of lines, in WGS 84.

    Args:
        network: The network that was solved. It needs coordinates or its links' geometry.
        result: What `solve` returned, or what `solve_many` yields. Then each feature has its
            trip's `id`, and a trip without a path is a feature with a `reason` and no geometry.
            Or what `protect` returned. Then each feature has its `pair` and its `role` in it.
    """
    lister, features = Lister(network, GeoJsonWriter), list[dict[str, Any]]()
    for answer in each_result(result):
        is_trip = answer is not result or (
            isinstance(answer, Result)
            and (answer.id is not None or any(front.status == "unplaced" for front in answer))
        )
        sheet, rows = lister.paths(answer, is_trip)
        features += (feature_of(sheet, row) for row in rows(answer))
    return collection_of(network.origin.credit, features)
