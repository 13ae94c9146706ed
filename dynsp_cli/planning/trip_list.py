"""The trips that a user lists, each kept as a few numbers."""

import os
from array import array
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, check_number, naming, quote, unknown
from dynsp_cli.formats import read_table
from dynsp_cli.network import Network
from dynsp_cli.options import TRIP_COLUMNS
from dynsp_cli.questions.ends import ROLES, End, point_of
from dynsp_cli.support.spelling import option
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.trip_table import places_in, trips_in

MAX_TRIPS = 10_000_000

_KEYS = ("source", "sink", "source_at", "sink_at", "id", "columns", *TRIP_COLUMNS)

Row = tuple[str, Any]
"""A place in the user's list, and what stands there."""


class TripList:
    """Trip i runs between the `ends` that `pairs[i]` numbers, on the `terms[terms_of[i]]`.

    Those are its own keywords of `solve`, with the place where they first occur. So many make each
    trip as `volumes` says, by the column `volume`.
    """

    def __init__(
        self,
        network: Network,
        queries: Any,
        origins: Any,
        destinations: Any,
        manner: ReadOptions,
        volume: str | None = None,
    ) -> None:
        if (queries is None) == (origins is None) or (origins is None) != (destinations is None):
            raise InputError(
                f"give a table of trips, or both {option('origins')} and {option('destinations')}"
            )
        self._network, self._manner = network, manner
        self._number_of: dict[End, int] = {}
        self.terms: list[tuple[str, Mapping[str, Any]]] = []
        self.terms_of = array("i")
        self._ids: list[str | None] = []
        self._volume, self._columns = volume, list[dict[str, str] | None]()
        self._names: list[list[str]] = []
        if queries is None:
            self._add_matrix(origins, destinations)
        else:
            self._add_trips(queries)
        self.ends: list[Any] = list(self._number_of)
        self.has_points = not all(isinstance(end, int) for end in self.ends)

    def id_of(self, row: int) -> str | None:
        if not self._names:
            return self._ids[row]
        origin, destination = divmod(row, len(self._names[1]))
        return f"{self._names[0][origin]} to {self._names[1][destination]}"

    def columns_of(self, row: int) -> dict[str, str] | None:
        return self._columns[row] if self._columns else None

    @property
    def column_names(self) -> list[str]:
        return list({name: 0 for own in self._columns if own for name in own})

    def _add_trips(self, queries: Any) -> None:
        ends, number_of, volumes = array("i"), dict[str, int](), array("d")
        with self._rows(queries, "trip", trips_in) as rows:
            for place, row in rows:
                with naming(place):
                    trip = self._keywords(row)
                    ends.extend(self._end(trip, role) for role in ROLES)
                    volumes.append(self._volume_in(trip) if self._volume else 1.0)
                self._columns.append(trip.get("columns"))
                terms = {key: trip[key] for key in TRIP_COLUMNS if key in trip}
                self.terms_of.append(number_of.setdefault(repr(terms), len(self.terms)))
                if len(number_of) > len(self.terms):
                    self.terms.append((f"{queries}: " * _is_file(queries) + place, terms))
                self._ids.append(None if trip.get("id") is None else str(trip["id"]))
        self.pairs, self.volumes = np.array(ends, dtype=np.intp).reshape(-1, 2), np.array(volumes)

    def _add_matrix(self, origins: Any, destinations: Any) -> None:
        sides: list[list[int]] = [[], []]
        weights: dict[str, list[float]] = {role: [] for role in ROLES}
        for role, noun, source, ends in zip(
            ROLES, ("origin", "destination"), (origins, destinations), sides, strict=True
        ):
            self._names.append(names := [])
            with self._rows(source, noun, places_in) as rows:
                for place, row in rows:
                    own = (
                        row
                        if isinstance(row, Mapping)
                        else {"at" if self._is_point(row) else "node": row}
                    )
                    with naming(place):
                        ends.append(
                            self._end({role: own.get("node"), f"{role}_at": own.get("at")}, role)
                        )
                        if self._volume and {"volume", self._volume} & own.keys():
                            weights[role].append(self._volume_in(own))
                    names.append(str(own.get("id", own.get("node", len(ends)))))
        if (count := len(sides[0]) * len(sides[1])) > MAX_TRIPS:
            raise InputError(f"{count:,} trips is past the limit of {MAX_TRIPS:,}")
        self.pairs = np.stack(np.meshgrid(*sides, indexing="ij"), -1).reshape(-1, 2).astype(np.intp)
        factors = [
            own or [1.0] * len(ends) for own, ends in zip(weights.values(), sides, strict=True)
        ]
        self.volumes = np.outer(factors[0], factors[1]).ravel()
        if self._volume and not (any(weights.values()) and len(self.volumes) == count):
            raise InputError(f"the origins or the destinations need a column {quote(self._volume)}")
        self.terms, self.terms_of = [("every trip", {})], array("i", [0]) * count

    def _volume_in(self, trip: Mapping[str, Any]) -> float:
        return check_number(
            "its volume", trip.get("volume", trip.get(self._volume or "")), 0, 1e100
        )

    @contextmanager
    def _rows(self, source: Any, noun: str, read: Any) -> Iterator[Iterable[Row]]:
        if _is_file(source) or hasattr(source, "columns"):
            with naming(source) if _is_file(source) else nullcontext(), account.keeping():
                table = read_table(source, self._manner, f"{noun}s", "Point")
                yield read(table, self._network, self._volume)
        else:
            yield ((f"{noun} {at}", row) for at, row in enumerate(source))

    def _keywords(self, trip: Any) -> Mapping[str, Any]:
        if isinstance(trip, tuple | list) and len(trip) == 2:
            ends = zip(ROLES, trip, strict=True)
            return {role + "_at" * self._is_point(end): end for role, end in ends}
        if not isinstance(trip, Mapping) or not all({r, f"{r}_at"} & {*trip} for r in ROLES):
            raise InputError(f"{quote(trip)} is not a source and a sink")
        for key in trip.keys() - {*_KEYS, *("volume", self._volume) * bool(self._volume)}:
            raise InputError(unknown("key", key, _KEYS))
        return trip

    def _is_point(self, end: Any) -> bool:
        """Two numbers are, unless nodes are named so, as in a NetworkX grid."""
        is_pair = isinstance(end, tuple | list | np.ndarray) and len(end) == 2
        return is_pair and not self._has_pairs_for_nodes

    @cached_property
    def _has_pairs_for_nodes(self) -> bool:
        return any(name.startswith("(") for name in self._network.nodes)

    def _end(self, trip: Mapping[str, Any], role: str) -> int:
        end = point_of(trip, role) or self._network.node_index(trip.get(role), role)
        return self._number_of.setdefault(end, len(self._number_of))


def _is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike)
