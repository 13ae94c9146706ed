"""What an extract holds for one traveller."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.formats.osm.extract import Extract, Member, Node, Relation, Tags
from dynsp_cli.streets.access.table import NO, YES, is_carriageway
from dynsp_cli.streets.access.traveller import Passage, Traveller
from dynsp_cli.tables.cells import Rows


class Chains:
    """The nodes of some ways."""

    def __init__(self) -> None:
        self._sizes, self._nodes = array("q"), array("q")

    def add(self, nodes: Sequence[int]) -> None:
        self._sizes.append(len(nodes))
        self._nodes.extend(nodes)

    def arrays(self) -> tuple[NDArray[np.int64], Rows]:
        """All of them in turn, and whose each is."""
        owners = np.repeat(np.arange(len(self._sizes)), self._sizes)
        return np.array(self._nodes, dtype=np.int64), owners


class Roads:
    """The lists about `open` ways run side by side. Of their tags, only some `keys` are kept.

    A crash on a motorway is none of a cyclist's, so if asked, `carriageways` has the `closed` ways
    that are built for cars.
    """

    def __init__(
        self, extract: Extract, traveller: Traveller, keys: set[str], needs_carriageways: bool
    ) -> None:
        self.ids: list[int] = []
        self.passages: list[Passage] = []
        self.tags: list[Tags] = []
        self.open, self.carriageways = Chains(), Chains()
        self.closed: list[int] = []
        self.barriers: list[int] = []
        self.gates: list[int] = []
        self.restrictions: list[tuple[str, Sequence[Member]]] = []
        self._keys, squares = keys, dict[int, tuple[Passage, Tags]]()

        def judge(tags: Tags) -> Passage | None:
            passage = traveller.passage(tags)
            is_wanted = needs_carriageways and is_carriageway(tags.get("highway", ""))
            return passage if is_wanted or passage.is_open else None

        for each in extract.objects(traveller.node_keys, traveller.way_keys, judge):
            if isinstance(each, Node):
                level = min(own.level for own in traveller.passage(each.tags, True).headings)
                self.barriers += [each.id] * (level == NO)
                self.gates += [each.id] * (NO < level < YES)
            elif isinstance(each, Relation) and each.tags["type"] == "multipolygon":
                if (passage := traveller.passage({**each.tags, "area": "yes"})).is_open:
                    rings = (member.id for member in each.members if member.kind == "w")
                    squares |= dict.fromkeys(rings, (passage, each.tags))
            elif isinstance(each, Relation):
                if kind := traveller.restriction(each.tags):
                    self.restrictions.append((kind, each.members))
            elif each.verdict is not None and each.verdict.is_open:
                self._add(each.id, each.nodes, each.verdict, each.tags)
            else:
                self.closed.append(each.id)
                if each.nodes:
                    self.carriageways.add(each.nodes)
        if outlines := squares.keys() - {*self.ids, *self.closed}:
            for way, nodes in extract.nodes_of(outlines).items():
                self._add(way, nodes, *squares[way])

    def _add(self, way: int, nodes: Sequence[int], passage: Passage, tags: Tags) -> None:
        self.ids.append(way)
        self.passages.append(passage)
        self.tags.append({key: tags[key] for key in self._keys & tags.keys()})
        self.open.add(nodes)
