"""Links, in order of what they mean to many trips."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from dynsp_cli.front import Status
from dynsp_cli.network import Ints
from dynsp_cli.support.notebook import html_table

if TYPE_CHECKING:
    import pandas as pd

RANKING_FORMAT = "dynsp-ranking/1"


@dataclass(frozen=True, slots=True, eq=False)
class Ranking:
    """What `loads` returns, and `critical` for many trips. Iterate for a dictionary per row.

    Attributes:
        kind: `"loads"`; `"losses"`, without each link; or `"gains"`, without its risk.
        start: The start time, unless trips have their own.
        status: `"optimal"`, or the status of a trip that was not solved exactly.
        columns: `arc`, `from`, `to`, `link` and `road`; and `load` and perhaps `backup_load`, or
            `stranded` and `change`. The most comes first.
        arcs: For each row, the arcs of the network that it stands for, all in one direction.
        num_trips: How many trips there are.
        volume: How many make them.
        unserved: How many of those have no path, with every link open.
        worth: What a unit of risk is worth in cost.
    """

    kind: Literal["loads", "losses", "gains"]
    start: str | None
    status: Status
    columns: Mapping[str, list[Any]]
    arcs: tuple[Ints, ...]
    num_trips: int
    volume: float
    unserved: float
    worth: float

    def __len__(self) -> int:
        return len(self.arcs)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        rows = zip(*self.columns.values(), strict=True)
        return (dict(zip(self.columns, row, strict=True)) for row in rows)

    def _repr_html_(self) -> str:
        rows = zip(*self.columns.values(), strict=True)
        return html_table(self.kind, list(self.columns), rows, len(self))

    def to_dict(self) -> dict[str, Any]:
        """As `--format json` writes it."""
        names = "kind", "num_trips", "volume", "unserved", "worth"
        results = [{"start": self.start, "status": self.status, "links": list(self)}]
        return {
            "format": RANKING_FORMAT,
            **{x: getattr(self, x) for x in names},
            "results": results,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame of the rows."""
        import pandas as pd

        return pd.DataFrame(self.columns)
