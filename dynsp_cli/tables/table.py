"""What every reader but that of npz makes of its file: named columns, with a link to a row."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.account import Column, Fate, Input, keeping
from dynsp_cli.errors import InputError, quote
from dynsp_cli.network import Floats, check_size
from dynsp_cli.tables.cells import CellError, Cells, Mask, Rows, as_list, take

if TYPE_CHECKING:
    from dynsp_cli.streets.access.passages import Passages

Ways = NDArray[np.int8]
"""The ways in which each link can be travelled, as the bits below."""

NEITHER, FORWARD, BACKWARD, BOTH = 0, 1, 2, 3

_MOST_PLACES = 3

CellPlace = Callable[[int], str | None]
"""Where a row's cell came from, if that is not the row itself."""


class InputFile(NamedTuple):
    """`data` is the content, unzipped."""

    data: bytes
    path: Path


class Restriction(NamedTuple):
    """Links in a row, each as its row and whether it is travelled backwards.

    They are banned together; or if it `is_only`, whoever takes the first must take the rest.
    """

    steps: Sequence[tuple[int, bool]]
    is_only: bool


class NodeTable(NamedTuple):
    """A row for each of these nodes."""

    names: Sequence[str]
    table: "Table"


class Added(NamedTuple):
    """A column for a table to gain. One that is in the account already has an `entry` there."""

    name: str
    cells: Cells | Callable[[], Cells]
    unit: str = ""
    place: CellPlace | None = None
    entry: Column | None = None


@dataclass
class Declared:
    """What a format says about its links in another way than by columns.

    Attributes:
        nodes: Those that it lists, in their order, with or without links.
        delays: By start time. These and the `period_delays` are for all the file's rows.
        query: The file's own source, sink, budget and clock.
        node_objects: By name, what a graph from Python has for each node.
        has_ordered_ends: False for an undirected graph, which may have swapped an edge's ends.
        credit: What the data's licence asks for.
        passages: How a traveller may use each of all the file's rows.
        closed_roads: The lines of roads that are no rows, but on which incidents may lie.
    """

    ends: tuple[Cells, Cells] | None = None
    nodes: Sequence[str] = ()
    ways: Ways | None = None
    delays: Mapping[str, Floats] | None = None
    period_delays: Floats | None = None
    clock_note: str | None = None
    query: Mapping[str, Any] = field(default_factory=dict)
    is_terminal: Callable[[str], bool] | None = None
    restrictions: Sequence[Restriction] = ()
    coordinates: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    node_table: NodeTable | None = None
    node_labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    is_from_python: bool = False
    node_objects: Mapping[str, Hashable] | None = None
    has_ordered_ends: bool = True
    edge_keys: Sequence[Hashable] | None = None
    snap: str = "node"
    credit: str | None = None
    passages: "Passages | None" = None
    closed_roads: Sequence[object] = ()


@dataclass
class Table:
    """`column` gives the cells under a header, and `place` says where a row is.

    Attributes:
        is_typed_by_hand: Allow for stray spaces in names, a spreadsheet's 7.0 and a row of totals.
        doubts_points: In this kind of file, 1.234 often means 1234.
        decimal: The decimal mark, if the user has said.
        aliases: Other names for some columns.
        units: The units of some columns, where their headers do not state them.
        shapes: Each row's geometry.
        crs: The coordinate reference system of that, and of the nodes' places.
        cell_places: For the columns that came from elsewhere.
        record: Its place in the account of what was read.
        entries: Each column's place there, which for a joined one is with its own file.
    """

    headers: Sequence[str]
    num_rows: int
    column: Callable[[int], Cells]
    place: Callable[[int], str]
    is_typed_by_hand: bool = False
    doubts_points: bool = False
    decimal: str | None = None
    aliases: Mapping[str, int] = field(default_factory=dict)
    units: Mapping[int, str] = field(default_factory=dict)
    shapes: Sequence[object] | None = None
    crs: str | None = None
    cell_places: Mapping[int, CellPlace] = field(default_factory=dict)
    record: Input = field(default_factory=Input)
    entries: dict[str, Column] = field(default_factory=dict)
    declared: Declared = field(default_factory=Declared)

    def entered(self, kind: str, name: str = "") -> "Table":
        """In the account, where its columns and rows are not used until they are given a part."""
        entries = {header: Column(header) for header in self.headers if header}
        record = Input(kind, name, self.num_rows, list(entries.values()))
        with keeping() as account:
            account.inputs.append(record)
        return replace(self, column=cache(self.column), record=record, entries=entries)

    def record_role(self, role: str, *columns: int | None, unit: str = "") -> None:
        for column in columns:
            if column is not None and column >= 0 and (header := self.headers[column]):
                if header not in self.entries:
                    self.entries[header] = Column(header, is_derived=True)
                    self.record.columns.append(self.entries[header])
                entry = self.entries[header]
                roles = dict.fromkeys(filter(None, [*entry.role.split(", "), role]))
                entry.role, entry.unit = ", ".join(roles), unit or entry.unit

    def has_role(self, column: int) -> bool:
        entry = self.entries.get(self.headers[column])
        return entry is not None and bool(entry.role)

    def record_rows(
        self, fate: str, rows: NDArray[Any] | None = None, is_notable: bool = False
    ) -> None:
        """What became of some rows: those of a mask, or listed ones, or all."""
        rows = np.arange(self.num_rows) if rows is None else rows
        rows = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        if len(rows):
            entry = self.record.fates.setdefault(fate, Fate(is_notable=is_notable))
            entry.count += len(rows)
            entry.places += map(self.place, rows[: _MOST_PLACES - len(entry.places)].tolist())

    def cell_place(self, row: int, column: int) -> str:
        place = self.cell_places[column](row) if column in self.cell_places else None
        return place or f"{self.place(row)}, column {quote(self.headers[column])}"

    @contextmanager
    def locate_errors(self, column: int) -> Iterator[None]:
        """Give a cell's error its row and column."""
        try:
            yield
        except CellError as error:
            raise InputError(f"{self.cell_place(error.row, column)}: {error}") from None

    def refuse_first(
        self, is_bad: Mask, column: int | None, cause: str | Callable[[int], str]
    ) -> None:
        """`cause` words the fault of a row, or of its cell in a `column`."""
        if is_bad.any():
            row = int(is_bad.argmax())
            place = self.place(row) if column is None else self.cell_place(row, column)
            raise InputError(f"{place}: {cause if isinstance(cause, str) else cause(row)}")

    def places_for(self, stem: str, column: int, rows: Rows) -> CellPlace:
        """For a table that takes these rows of a column, with -1 for none."""
        return lambda row: (
            None if rows[row] < 0 else f"{stem}, {self.cell_place(int(rows[row]), column)}"
        )

    def with_columns(self, columns: Iterable[Added], stem: str = "derived") -> "Table":
        """A name that is taken gets the `stem` after it."""
        added, width = dict(enumerate(columns, len(self.headers))), len(self.headers)
        taken = set(self.headers)
        names = [f"{x.name} ({stem})" if x.name in taken else x.name for x in added.values()]
        self.entries.update(
            (name, own.entry) for name, own in zip(names, added.values(), strict=True) if own.entry
        )

        @cache
        def column(at: int) -> Cells:
            cells = self.column(at) if at < width else added[at].cells
            return cells() if callable(cells) else cells

        return replace(
            self,
            headers=[*self.headers, *names],
            column=column,
            units={**self.units, **{at: own.unit for at, own in added.items() if own.unit}},
            cell_places={**self.cell_places, **{at: x.place for at, x in added.items() if x.place}},
        )

    def with_cells(self, cells: Mapping[int, Cells]) -> "Table":
        """With other cells in some of its columns."""
        return replace(self, column=lambda at: cells[at] if at in cells else self.column(at))

    def without(self, columns: Iterable[int]) -> "Table":
        """A column without a header is never looked at, and the others keep their numbers."""
        hidden = set(columns)
        return replace(self, headers=[h * (at not in hidden) for at, h in enumerate(self.headers)])

    def only(self, rows: Rows) -> "Table":
        """These rows alone, which ascend."""
        if len(rows) == self.num_rows:
            return self

        def among_rows(place: CellPlace) -> CellPlace:
            return lambda row: place(int(rows[row]))

        ways = self.declared.ways
        return replace(
            self,
            num_rows=len(rows),
            column=cache(lambda column: take(self.column(column), rows)),
            place=lambda row: self.place(int(rows[row])),
            shapes=None if self.shapes is None else as_list(take(self.shapes, rows)),
            cell_places={column: among_rows(each) for column, each in self.cell_places.items()},
            declared=replace(self.declared, ways=None if ways is None else ways[rows]),
        )


def table_of(
    columns: Mapping[str, Cells], num_rows: int, place: Callable[[int], str], **extras: Any
) -> Table:
    return Table(list(columns), num_rows, list(columns.values()).__getitem__, place, **extras)


def columns_of(records: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """A column for every key that any record has, with None where a record lacks it."""
    keys = dict.fromkeys(key for record in records for key in record)
    check_size(arcs=len(records), starts=len(keys))
    return {str(key): [record.get(key) for record in records] for key in keys}


def stem_of(path: Path) -> str:
    """A file's name without its suffix, or its two suffixes if it is compressed."""
    return Path(path.name.removesuffix(".gz").removesuffix(".bz2")).stem
