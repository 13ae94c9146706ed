"""An extract's barriers, ways and restrictions, through osmium, and where its nodes lie."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import InputError, import_extra
from dynsp_cli.formats.osm import xml_text
from dynsp_cli.formats.osm.blocks import check_blocks
from dynsp_cli.network import MAX_NODES
from dynsp_cli.streets.geometry import Points

Tags = dict[str, str]

Judge = Callable[[Tags], Any]
"""Gives a way its `verdict`. Listing nodes is slow, so a way whose verdict is None has none."""

_NOWHERE = np.nan, np.nan
_ONE_STATE = "make a plain extract of it with: osmium time-filter FILE -o now.osm.pbf"
_MOST_REMARK_BYTES = 2**11


class Node(NamedTuple):
    id: int
    tags: Tags


class Way(NamedTuple):
    id: int
    tags: Tags
    nodes: tuple[int, ...]
    verdict: Any = None


class Member(NamedTuple):
    """`kind` is n, w or r."""

    role: str
    kind: str
    id: int


class Relation(NamedTuple):
    id: int
    tags: Tags
    members: tuple[Member, ...]


class Extract:
    """Its objects may come in any order, so `places` are known only after `objects` has ended."""

    def __init__(self, data: bytes) -> None:
        self._osmium = osmium = import_extra("osmium", "osm", "reading OpenStreetMap")
        is_pbf = data.startswith(b"\0\0") and b"OSMHeader" in data[:100]
        if is_pbf:
            check_blocks(data)
        elif b"<remark> runtime error" in data[-_MOST_REMARK_BYTES:]:
            raise InputError("Overpass gave up before the end of it; download a smaller area")
        else:
            data = xml_text.latest_versions(xml_text.without_overpass_shapes(data))
        self._data, self._format = data, "pbf" if is_pbf else "osm"
        self._deleted = set() if is_pbf else set(xml_text.deleted_in(data))
        self._has_places_in_ways = not is_pbf and xml_text.has_places_in_ways(data)
        self._table = osmium.index.create_map("flex_mem")
        self._own_places: dict[int, tuple[float, float]] = {}
        self._num_points = 0

    def objects(
        self, node_keys: Collection[str], way_keys: Collection[str], judge: Judge
    ) -> Iterator[Node | Way | Relation]:
        """Each once, of those with one of these keys, and the restrictions."""
        seen: dict[tuple[type, int], int] = {}
        for each in self._listed(node_keys, way_keys, judge):
            key, content = (type(each), each.id), hash((frozenset(each.tags.items()), *each[2:3]))
            if key not in seen:
                seen[key] = content
                yield each
            elif seen[key] != content:
                kind = type(each).__name__.lower()
                raise InputError(f"{kind} {each.id} is there in two versions; {_ONE_STATE}")

    def nodes_of(self, ways: Collection[int]) -> dict[int, tuple[int, ...]]:
        """By reading the file again, for ways that only a relation gives a meaning."""
        with self._blamed():
            reader = self._reader(self._osmium.osm.WAY)
            if min(ways) > 0:
                reader.with_filter(self._osmium.filter.IdFilter(ways))
            return {
                each.id: self._nodes_of(each.nodes)
                for each in reader
                if each.id in ways and each.visible and ("w", each.id) not in self._deleted
            }

    def places(self, ids: NDArray[np.int64]) -> Points:
        """Longitudes and latitudes, or NaN for a node that is missing."""
        if (ids < 0).any():  # An editor's new nodes, which osmium's table does not hold.
            with self._blamed():
                for node in self._reader(self._osmium.osm.NODE):
                    if node.id < 0:
                        self._own_places[node.id] = _degrees(node.location)
        return np.fromiter(map(self._place, ids.tolist()), np.dtype((float, 2)), len(ids))

    def _place(self, node: int) -> tuple[float, float]:
        if ("n", node) in self._deleted:
            return _NOWHERE
        try:
            return self._own_places.get(node) or _degrees(self._table.get(max(node, 0)))
        except KeyError:
            return _NOWHERE

    def _listed(
        self, node_keys: Collection[str], way_keys: Collection[str], judge: Judge
    ) -> Iterator[Node | Way | Relation]:
        osmium = self._osmium
        keeper = osmium.NodeLocationsForWays(self._table)
        keeper.apply_nodes_to_ways = False
        with self._blamed():
            reader = self._reader(osmium.osm.NODE | osmium.osm.WAY | osmium.osm.RELATION)
            if reader.header.has_multiple_object_versions:
                raise InputError(f"it is a history or a file of changes; {_ONE_STATE}")
            reader.with_filter(keeper)
            reader.with_filter(osmium.filter.KeyFilter(*node_keys).enable_for(osmium.osm.NODE))
            reader.with_filter(osmium.filter.KeyFilter(*way_keys).enable_for(osmium.osm.WAY))
            for each in reader:
                kind = each.type_str()
                if not each.visible or (kind, each.id) in self._deleted:
                    continue
                if kind == "n":
                    yield Node(each.id, _tags_of(each))
                elif kind == "w":
                    verdict = judge(tags := _tags_of(each))
                    nodes = () if verdict is None else self._nodes_of(each.nodes)
                    yield Way(each.id, tags, nodes, verdict)
                elif (its_type := each.tags.get("type", "")).startswith("restriction") or (
                    its_type == "multipolygon" and any(key in each.tags for key in way_keys)
                ):
                    members = tuple(Member(one.role, one.type, one.ref) for one in each.members)
                    yield Relation(each.id, _tags_of(each), members)
            # The table is sorted for look-ups only when it is applied to a way.
            keeper.apply_nodes_to_ways = True
            osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(b"w1\n", "opl")), keeper)

    def _nodes_of(self, nodes: Any) -> tuple[int, ...]:
        self._num_points += len(nodes)
        if self._num_points > MAX_NODES:
            raise InputError(f"its roads are past the limit of {MAX_NODES:,} points")
        listed = list(nodes)
        # Overpass and osmium can write the places into the ways, and leave out the nodes.
        if self._has_places_in_ways or (
            listed and (listed[0].location.valid() or listed[-1].location.valid())
        ):
            placed = (node for node in listed if node.location.valid())
            self._own_places |= {node.ref: _degrees(node.location) for node in placed}
        return tuple([node.ref for node in listed])

    def _reader(self, kinds: Any) -> Any:
        return self._osmium.FileProcessor(
            self._osmium.io.FileBuffer(self._data, self._format), kinds
        )

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError, self._osmium.InvalidLocationError) as error:
            cause = ascii(str(error)[:120])[1:-1].replace("\\'", "'")
            raise InputError(f"it is cut off, damaged or not OpenStreetMap data: {cause}") from None


def _tags_of(element: Any) -> Tags:
    """Stopping by count spares an exception in C++, which costs more than the tags do."""
    return dict(islice(element.tags, len(element.tags)))


def _degrees(location: Any) -> tuple[float, float]:
    if not location.valid():
        return _NOWHERE
    return location.lon_without_check(), location.lat_without_check()
