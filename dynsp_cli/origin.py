"""What a network remembers of the table or graph that it was read from."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.account import Account
from dynsp_cli.streets.geometry import parse_lines

WAY_BACK = ", the way back"
"""Ends the name of the `labels` for a link's second direction."""


class Measure(NamedTuple):
    """A column's name as the user has it, and its unit if that is known."""

    name: str
    unit: str = ""


class Bar(NamedTuple):
    """Links, by position, on which a point lands only from `within` some metres, due to a `tag`."""

    tag: str
    within: float
    links: list[int]


@dataclass(frozen=True)
class Origin:
    """It places points, names links and serves messages. `answer_terms` has what can matter.

    Attributes:
        node_objects: The caller's own object for each node.
        edge_keys: The key of each link of a multigraph, by position.
        is_against_row: For each arc, whether it runs from its link's second node to its first.
        node_labels: For each attribute that could name the nodes, its values.
        unused_times: With no column read as delays, the columns that look like times.
        has_delays: Whether delays were given, or the user said that there are none.
        time_unit: The unit of the delays, if the file says.
        period_headers: The columns that are delays only under the clock.
        clock_fault: Why those could not be read, which matters only under the clock.
        clock_note: What to tell a user who turns the clock on.
        shapes: Each link's line by position, as WKB, WKT or a Shapely object.
        crs: The coordinate reference system of those and of the nodes, if it is known.
        is_joined_by_place: The nodes are where the ends of lines meet.
        road_names: Each link's name by position, as its cell has it.
        spans: If junctions cut lines, where each arc begins and ends on its link's line. 3.25 is a
            quarter of the way from its point 3 to its point 4.
        snap: Where a coordinate lands by default: `"node"` or `"link"`.
        credit: What a map of it must say about its source.
        measures: The columns that gave `"cost"`, `"delay"`, and `"reliability"`, `"failure"` or
            `"risk"`. One that the file lacks is left out.
        risk_rate: What the column of risks was multiplied by, if the user said.
        derived: The columns that were worked out, each with a value by position.
        incidents: The points that were counted on links, in the network's coordinates.
        areas: The polygons that links were measured in, likewise, as WKB.
        labels: The columns that may name groups of links, each with a cell by position.
        amount_faults: For each column that cannot be limited, why not.
        contraction: Shortcuts that a pickled network may have. They are not used.
        account: What became of each column and row that was read.
        bars: If the links were read for a traveller, those that points pass over, such as tunnels.
        spread: The metres over which each of the `incidents` counts, if not on one link alone.
        incident_weights: Then, how much each counts.
    """

    node_objects: Sequence[Hashable] | None = None
    edge_keys: Sequence[Hashable] | None = None
    is_against_row: NDArray[np.bool_] | None = None
    node_labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unused_times: Sequence[str] = ()
    has_delays: bool = True
    time_unit: str | None = None
    period_headers: Sequence[str] = ()
    clock_fault: str | None = None
    clock_note: str | None = None
    shapes: Sequence[object] | None = None
    crs: str | None = None
    is_joined_by_place: bool = False
    road_names: Sequence[object] | None = None
    spans: NDArray[np.float64] | None = None
    snap: str = "node"
    credit: str | None = None
    measures: Mapping[str, Measure] | None = None
    risk_rate: float | None = None
    derived: Mapping[str, NDArray[np.float64]] | None = None
    incidents: NDArray[np.float64] | None = None
    areas: Sequence[bytes] = ()
    labels: Mapping[str, Any] | None = None
    amount_faults: Mapping[str, str] | None = None
    contraction: NDArray[np.uint8] | None = None
    account: Account | None = None
    bars: Sequence[Bar] | None = None
    spread: float | None = None
    incident_weights: NDArray[np.float64] | None = None


def answer_terms(origin: Origin) -> dict[str, Any]:
    """The fields that can change an answer, as arrays or plain values, the same once saved."""
    is_against_row = origin.is_against_row
    lines = origin.shapes is not None and b"".join(
        len(each).to_bytes(8, "little") + each for each in map(shape_bytes, plain_lines(origin))
    )
    return {
        "is_against_row": None if not np.any(is_against_row) else is_against_row,
        "time_unit": origin.time_unit,
        "period_headers": list(origin.period_headers) or None,
        "shapes": np.frombuffer(lines, np.uint8) if lines else None,
        "crs": origin.crs,
        "spans": origin.spans,
        "snap": None if origin.snap == "node" else origin.snap,
        "road_names": None if origin.road_names is None else [*map(road_name, origin.road_names)],
        "labels": sorted(label_texts(origin).items()) or None,
        "bars": origin.bars,
        "spread": origin.spread,
        "incidents": None if origin.spread is None else origin.incidents,
        "incident_weights": origin.incident_weights,
    }


def label_texts(origin: Origin) -> dict[str, list[str]]:
    return {
        name: list(map(text_of, cells.tolist() if isinstance(cells, np.ndarray) else cells))
        for name, cells in (origin.labels or {}).items()
    }


def plain_lines(origin: Origin) -> Any:
    """Lines that `spans` point into are made plain, so that their points can be counted."""
    if origin.shapes is None or origin.spans is None:
        return origin.shapes
    lines = parse_lines(origin.shapes)
    import shapely

    return shapely.to_wkb(lines, output_dimension=2, byte_order=1)


def shape_bytes(shape: object) -> bytes:
    if isinstance(shape, str):
        return shape.encode(errors="replace")
    return shape if isinstance(shape, bytes) else getattr(shape, "wkb", b"")


def text_of(cell: Any) -> str:
    """A cell as trimmed text. A missing value is empty, and the number 7.0 is `7`."""
    if type(cell) in (str, int):
        return str(cell).strip()
    if isinstance(cell, float):
        return "" if cell != cell else str(cell).removesuffix(".0")
    if isinstance(cell, list | set | np.ndarray):  # NumPy's own numbers would show their type.
        items = cell.tolist() if isinstance(cell, np.ndarray) else cell
        return str([each.item() if isinstance(each, np.generic) else each for each in items])
    return "" if cell is None else str(cell).strip()


def road_name(cell: object) -> str:
    """OSMnx gives a link that spans several roads a list of their names."""
    if isinstance(cell, list):
        return " / ".join(map(str, cell))
    text = "" if cell is None or cell != cell else str(cell).strip()
    return text[2:-2].replace("', '", " / ") if text[:2] + text[-2:] == "['']" else text
