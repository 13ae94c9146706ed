"""The fronts from one source to every node."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from dynsp_cli.errors import InputError, unknown
from dynsp_cli.front import Status
from dynsp_cli.network import Floats, Ints
from dynsp_cli.result import Result, front_at, result_fields

if TYPE_CHECKING:
    import pandas as pd

REACH_FORMAT = "dynsp-reach/1"


@dataclass(frozen=True, slots=True, eq=False)
class Reached:
    """What one start time reaches. Index it by a node for that node's points.

    Attributes:
        start: The start time.
        status: `"optimal"`, `"approximate"` or `"limit"`.
        reason: Which limit stopped the search.
        nodes: Those within the limits, the source first.
        first: Where each node's points begin in the `columns`, and where the last ones end.
        columns: Each point's `cost`, `reliability`, `risk` and `delay`, and any `total COLUMN`.
        arcs: The arc of the network by which each point arrives, or -1 at the source.
    """

    start: str
    status: Status
    reason: str | None
    nodes: tuple[str, ...]
    first: Ints
    columns: Mapping[str, Floats]
    arcs: Ints

    def __len__(self) -> int:
        return len(self.nodes)

    def __contains__(self, node: object) -> bool:
        return str(node) in self.nodes

    def __getitem__(self, node: object) -> list[dict[str, float]]:
        if node not in self:
            raise InputError(unknown("node within reach", node, self.nodes))
        at = self.nodes.index(str(node))
        return self.points(self.first[at], self.first[at + 1])

    def points(self, begin: int, end: int) -> list[dict[str, float]]:
        """Some of the points, each as a dict.

        Args:
            begin: The first one's place in the columns.
            end: The place after the last.
        """
        rows = zip(*(own[begin:end].tolist() for own in self.columns.values()), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]


@dataclass(frozen=True, slots=True, eq=False)
class Reach:
    """What `reach` returns. Iterate over it, or index it by start time or position.

    Attributes:
        question: The source and the limits, as a `Result` without fronts.
        fronts: A `Reached` per start time.
    """

    question: Result
    fronts: tuple[Reached, ...]

    def __iter__(self) -> Iterator[Reached]:
        return iter(self.fronts)

    def __len__(self) -> int:
        return len(self.fronts)

    def __getitem__(self, start: str | int) -> Reached:
        return front_at(self.fronts, start)

    def to_dict(self) -> dict[str, Any]:
        """As `reach --format json` writes it."""
        results = [
            {
                **{name: getattr(own, name) for name in ("start", "status", "reason")},
                "nodes": [
                    {"node": node, "points": own.points(*ends)}
                    for node, ends in zip(own.nodes, pairwise(own.first.tolist()), strict=True)
                ],
            }
            for own in self
        ]
        fields = result_fields(self.question, list) | {"format": REACH_FORMAT, "results": results}
        return {name: value for name, value in fields.items() if not name.startswith("sink")}

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame with a row per point."""
        import pandas as pd

        frames = (
            pd.DataFrame(
                {
                    "start": own.start,
                    "node": np.repeat(own.nodes, np.diff(own.first)),
                    **own.columns,
                }
            )
            for own in self
        )
        return pd.concat(frames, ignore_index=True)
