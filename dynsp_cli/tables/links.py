"""A table whose rows are known to be links between numbered nodes, with what they have gained."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dynsp_cli.account import Column
from dynsp_cli.errors import InputError
from dynsp_cli.network import Floats, Ints, check_size
from dynsp_cli.streets.parts import Cuts
from dynsp_cli.support.spelling import option_name
from dynsp_cli.tables import lines
from dynsp_cli.tables.cells import (
    Cells,
    Mask,
    Rows,
    Unreadable,
    as_list,
    first_texts,
    nested,
    text_of,
)
from dynsp_cli.tables.cells.names import number_nodes
from dynsp_cli.tables.end_columns import end_columns, has_end_columns
from dynsp_cli.tables.headers import Headers
from dynsp_cli.tables.joined_table import Join, Timed
from dynsp_cli.tables.lines.drawn_ends import check_unread_ends, rows_drawn_against
from dynsp_cli.tables.read_options import Condition, ReadOptions
from dynsp_cli.tables.table import Added, NodeTable, Table, Ways

BY_SPEED = "delay from the speeds"
"""The alias of the column that `speed` adds."""


@dataclass(frozen=True)
class Links:
    """Row i runs from `nodes[tails[i]]` to `nodes[heads[i]]`, which `ends` has as they are written.

    A side table may answer a condition, or give the column that an option names. So what is left of
    those options is here.

    Attributes:
        conditions: Those that have yet to choose links.
        delay_names: The columns that are named as delays.
        speed_name: The column of speeds that is to give the delays.
        reserved: The columns that gave the ends or their places, and so have no other part.
        places: Each node's coordinates, or NaN.
        lines: The rows that have a line, if the nodes are where lines meet.
        cuts: The nodes along those, if any lie between a line's ends.
        against: If every row has its lesser node first, those whose lines run the other way.
        ways: How the links run, if readings have settled that.
        periods: The columns that the clock uses, by when they begin, if their headers do not say.
        timed: The other columns that vary by time.
        query: The file's own source, sink, budget and clock.
        sources: The columns that others were worked out from.
        running: For a column that is uneven along lines with `cuts`, its value at each cut, as if
            the incidents and areas beyond that cut were not there.
        incidents: The points that were counted on links, in the links' coordinates.
        incident_weights: How much each counts.
        areas: The polygons that links were measured in, likewise, as WKB.
        is_road: Whether incidents may fall on each row, which a stream's may not.
    """

    table: Table
    nodes: Sequence[str]
    tails: Ints
    heads: Ints
    ends: Sequence[Cells]
    end_names: Sequence[str] = ("from", "to")
    conditions: Sequence[Condition] = ()
    delay_names: Sequence[str] = ()
    speed_name: str | None = None
    reserved: frozenset[int] = frozenset()
    places: Floats | None = None
    node_table: NodeTable | None = None
    lines: Rows | None = None
    cuts: Cuts | None = None
    against: Sequence[int] = ()
    ways: Ways | None = None
    joins: Sequence[Join] = ()
    periods: Mapping[str, int] = field(default_factory=dict)
    timed: Mapping[int, Timed] = field(default_factory=dict)
    query: Mapping[str, Any] = field(default_factory=dict)
    sources: frozenset[int] = frozenset()
    running: Mapping[str, Floats] = field(default_factory=dict)
    incidents: Floats | None = None
    incident_weights: Floats | None = None
    areas: Sequence[bytes] = ()
    is_road: Mask | bool = True

    def headers(self) -> Headers:
        return Headers(self.table, self.reserved)

    def with_columns(self, columns: Iterable[Added], stem: str = "derived") -> "Links":
        return replace(self, table=self.table.with_columns(columns, stem))

    def with_timed(self, name: str, timed: Timed) -> "Links":
        """A new column, which is refused wherever one value for all times is needed."""
        cell = Unreadable(f"it varies by time in {timed.stem}, and here one value is needed")
        wider = self.with_columns([Added(name, [cell] * self.table.num_rows, entry=Column(name))])
        return replace(wider, timed={**self.timed, len(self.table.headers): timed})

    def with_alias(self, name: str, column: int) -> "Links":
        aliases = {**self.table.aliases, name: column}
        return replace(self, table=replace(self.table, aliases=aliases))

    def with_places(self, place_of: Mapping[str, tuple[float, float]]) -> "Links":
        if not place_of:
            return self
        places = [place_of.get(node, (np.nan, np.nan)) for node in self.nodes]
        return replace(self, places=np.array(places, np.float64).reshape(-1, 2))


def links_of(table: Table, options: ReadOptions) -> Links:
    """The ends are those that the format declares, or two columns, or else where lines meet."""
    check_size(arcs=table.num_rows)
    declared, against = table.declared, list[int]()
    has_ends = declared.ends is not None or has_end_columns(table, options)
    is_guessed = declared.ends is None and options.from_column is options.to_column is None
    if table.shapes is not None and is_guessed and not has_ends:
        check_unread_ends(table, options)
    elif table.shapes is not None and is_guessed:
        found = rows_drawn_against(table, options)
        has_ends, against = found is not None, found or []
    for name in "tolerance", "junctions":
        if getattr(options, name) is not None and (has_ends or table.shapes is None):
            raise InputError(f"{option_name(name)} is for lines that have no node columns")
    if has_ends or table.shapes is None:
        links = replace(
            _by_names(lines.with_needed_length(table, options), options), against=against
        )
    else:
        links = _by_lines(table, options)
    return replace(
        links,
        conditions=options.conditions,
        delay_names=options.delay,
        speed_name=options.speed,
        query=declared.query,
    )


def _by_names(table: Table, options: ReadOptions) -> Links:
    headers, ends = Headers(table), table.declared.ends
    if ends is None:
        columns = end_columns(headers, options)
        table.record_role("from", columns[0])
        table.record_role("to", columns[1])
        ends = _named_objects(*map(table.column, columns))
        named = table
    else:  # Errors call them from and to.
        columns, named = (
            (0, 1),
            Table(("from", "to"), table.num_rows, ends.__getitem__, table.place),
        )
    nodes, tails, heads = number_nodes(
        table.declared.nodes,
        ends,
        lambda side: named.locate_errors(columns[side]),
        table.is_typed_by_hand,
    )
    names = [named.headers[column] for column in columns]
    links = Links(table, nodes, tails, heads, ends, names, reserved=frozenset(headers.used))
    return links.with_places(table.declared.coordinates)


def _by_lines(table: Table, options: ReadOptions) -> Links:
    table, segments, z = lines.with_length(table)
    found, level_columns = lines.junctions_of(table, segments, z, options)
    cuts, rows = found.cuts, np.flatnonzero(np.diff(segments.first))
    names = np.array(list(map(str, found.numbers.tolist())), dtype=object)
    ends = np.zeros((2, table.num_rows), dtype=np.int32)
    ends[:, rows] = cuts.node[cuts.first[rows]], cuts.node[cuts.first[rows + 1] - 1]
    return Links(
        table,
        names.tolist(),
        ends[0],
        ends[1],
        names[ends].tolist(),
        reserved=frozenset(level_columns),
        places=found.points,
        lines=rows,
        cuts=cuts if len(cuts.node) > len(segments.ends) else None,
    )


def _named_objects(tails: Cells, heads: Cells) -> tuple[Cells, Cells]:
    """An end may be an object with an `id` and a `name`, as in the Open Fibre Data Standard."""
    if not any(text.startswith("{") for text in first_texts(tails, 1)):
        return tails, heads
    cells = [nested(cell) for cell in (*as_list(tails), *as_list(heads))]
    if not all(isinstance(cell, dict) and (cell.get("id") or cell.get("name")) for cell in cells):
        return tails, heads
    keys = [text_of(cell.get("id") or cell["name"]) for cell in cells]
    label_of = dict(zip(keys, keys, strict=True))
    label_of |= {k: text_of(c["name"]) for k, c in zip(keys, cells, strict=True) if c.get("name")}
    counts = Counter(label_of.values())
    names = [label_of[key] + f"#{key}" * (counts[label_of[key]] > 1) for key in keys]
    return names[: len(tails)], names[len(tails) :]
