"""The columns that `set` makes, of the links or of the nodes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, naming, quote
from dynsp_cli.network import Floats
from dynsp_cli.support.spelling import option_name
from dynsp_cli.support.units import SIZE, converted, kind_of
from dynsp_cli.tables import vocabulary
from dynsp_cli.tables.cells import Mask
from dynsp_cli.tables.derived.arithmetic import Formula
from dynsp_cli.tables.headers import Headers, backward_name, key_of, named_columns, words_of
from dynsp_cli.tables.joined_table import Timed
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.quantities import Quantities, Reader, amounts_in, cells_of, leaving_out
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.table import BACKWARD, FORWARD, Added, Table, Ways

_NO_ARC = -1.0


class Formulas:
    """Makes each formula's column as soon as the columns that it reads are there."""

    def __init__(self, options: ReadOptions) -> None:
        self._formulas = formulas = options.formulas
        of_nodes = [options.node_cost, options.node_reliability, *options.node_delay]
        of_links = _needed_for(named_columns(replace(options, set=())), formulas)
        self._for_nodes = _needed_for(filter(None, of_nodes), formulas)
        self._waiting = [f for f in formulas if f in of_links or f not in self._for_nodes]

    def so_far(self, links: Links, needed: str | None = None) -> Links:
        """The column that is `needed` cannot wait."""
        urgent = _needed_for(filter(None, [needed]), self._waiting)
        for formula in list(self._waiting):
            if formula in urgent or _can_make(links, formula):
                links = _on_links(links, formula)
                self._waiting.remove(formula)
        return links

    def constants(self, links: Links, side: Table) -> Links:
        """Those that are the links' own values of a column in a table by time, as `toll=0` is."""
        for formula in list(self._waiting):
            if not formula.columns and Headers(side).matching(formula.name):
                links = _on_links(links, formula)
                self._waiting.remove(formula)
        return links

    def all(self, links: Links) -> Links:
        for formula in self._formulas:
            nodes, is_waiting = links.node_table, formula in self._waiting
            if nodes is not None and (
                formula in self._for_nodes
                or (is_waiting and not _can_make(links, formula) and _is_of_nodes(links, formula))
            ):
                own = _Evaluation(nodes.table, formula).table(may_lack=True)
                links = replace(links, node_table=nodes._replace(table=own))
                is_waiting &= _can_make(links, formula)
            if is_waiting:
                links = _on_links(links, formula)
        return links


def refuse_taken(table: Table, name: str, keyword: str, remedy: str) -> None:
    headers = Headers(replace(table, aliases={}))
    for column in headers.matching(name):
        raise InputError(
            f"{option_name(keyword)} makes the column {quote(name)}, and there is already one"
            f" called {quote(headers.names[column])}; {remedy}"
        )


def _needed_for(names: Iterable[str], formulas: Sequence[Formula]) -> list[Formula]:
    keys, needed = set(map(key_of, names)), []
    for formula in reversed(formulas):
        if key_of(formula.name) in keys:
            needed.append(formula)
            keys.update(map(key_of, formula.columns))
    return needed


def _can_make(links: Links, formula: Formula) -> bool:
    return all(map(links.headers().matching, formula.columns))


def _is_of_nodes(links: Links, formula: Formula) -> bool:
    assert links.node_table is not None
    headers, nodes = links.headers(), Headers(links.node_table.table)
    of_nodes = [name for name in formula.columns if nodes.matching(name)]
    own = [name for name in of_nodes if not headers.matching(name)]
    for name in formula.columns if own else ():
        if name not in of_nodes and headers.matching(name):
            raise InputError(
                f"{option_name('set')} {quote(formula.name)}: {quote(name)} is a column of the"
                f" links and {quote(own[0])} one of the nodes; write a formula for each"
            )
    return bool(own)


def _on_links(links: Links, formula: Formula) -> Links:
    evaluation, running = _Evaluation(links.table, formula), dict(links.running)
    headers, read = links.table.headers, evaluation.read
    if read.keys() & links.timed.keys():
        return _by_time(replace(links, sources=links.sources | {*read}), formula, list(read))
    for name, side in evaluation.sides.items():
        if links.cuts is not None and any(headers[c] in running for c in side.values()):
            row_of = np.repeat(np.arange(links.table.num_rows), np.diff(links.cuts.first))
            inputs = {k: running.get(headers[c], read[c].values[row_of]) for k, c in side.items()}
            running[name] = formula.values(inputs, len(row_of))[0]
    return replace(
        links, table=evaluation.table(), running=running, sources=links.sources | {*read}
    )


def _by_time(links: Links, formula: Formula, columns: list[int]) -> Links:
    """Some of the `columns` that it reads vary by time, so it is worked out for each period."""
    table, backward_of = links.table, links.headers().backward_of
    inputs = {column: links.timed[column] for column in columns if column in links.timed}
    first, *others = inputs.values()
    with naming(f"{option_name('set')} {quote(formula.name)}"):
        if any(each.times != first.times for each in others):
            raise InputError("its columns vary at different times; give them in one table")
        if links.cuts is not None and any(table.headers[c] in links.running for c in columns):
            raise InputError("incidents and areas on lines that are cut go with no column by time")
    table.record_role("formula", *columns)

    def read(ways: Ways, is_way_back: bool) -> tuple[Floats, str]:
        given = {column: each.read(ways, is_way_back) for column, each in inputs.items()}
        given |= {
            backward_of[column]: own for column, own in given.items() if column in backward_of
        }
        rows = np.flatnonzero(ways & (BACKWARD if is_way_back else FORWARD))
        values = np.full((table.num_rows, len(first.times)), np.nan)
        for period, time in enumerate(first.times):
            cells = {
                c: own[:, period] / (100 if unit == "%" else 1) for c, (own, unit) in given.items()
            }
            evaluation = _Evaluation(table.with_cells(cells), formula)
            added = evaluation.column(len(evaluation.sides) - 1 if is_way_back else 0)
            wider = table.with_columns([added._replace(name=f"{formula.name} at {time}")])
            values[rows, period] = amounts_in(Headers(wider), len(table.headers), wider.only(rows))[
                0
            ]
        return values, ""

    return links.with_timed(formula.name, Timed(first.times, first.stem, False, read))


class _Evaluation:
    """A formula on a table. `sides` has the columns that it reads for each one that it makes."""

    def __init__(self, table: Table, formula: Formula) -> None:
        refuse_taken(table, formula.name, "set", "choose another name")
        self._formula, self._headers = formula, Headers(table)
        with naming(f"{option_name('set')} {quote(formula.name)}"):
            named = {name: self._headers.find(name) for name in formula.columns}
        sides = _sides(self._headers, named, formula.name)
        self.sides = dict(zip((formula.name, backward_name(formula.name)), sides, strict=False))
        for name in list(self.sides)[1:]:
            refuse_taken(table, name, "set", "choose another name")
        self.read = _read(self._headers, [c for side in (named, *sides) for c in side.values()])

    def table(self, may_lack: bool = False) -> Table:
        """If rows `may_lack` a value, one whose cells are all blank gets none."""
        table = self._headers.table
        table.record_role("formula", *self.read)
        wider = table.with_columns([self.column(at, may_lack) for at in range(len(self.sides))])
        wider.record_role("", *range(len(table.headers), len(wider.headers)))
        return wider

    def column(self, at: int, may_lack: bool = False) -> Added:
        headers, read, table = self._headers, self.read, self._headers.table
        sides = list(self.sides.items())
        (name, side), (_, other) = sides[at], sides[-1 - at]
        inputs = {key: read[column].values for key, column in side.items()}
        values, failed = self._formula.values(inputs, table.num_rows)
        faults = {row: why for rows, why in failed[::-1] for row in np.flatnonzero(rows).tolist()}
        is_absent = np.zeros(table.num_rows, dtype=np.bool_)
        is_excused = np.isnan([*inputs.values()]).all(axis=0) & may_lack
        for key, column in side.items():
            header, is_blank = quote(headers.names[column]), np.isnan(inputs[key]) & ~is_excused
            if column != other[key]:  # With a value for one way only, there may be no other way.
                is_blank &= np.isnan(read[other[key]].values)
                is_absent |= _marks_no_arc(headers.keys[column], inputs[key])
            faults |= dict.fromkeys(np.flatnonzero(is_blank).tolist(), f"{header} is blank")
            faults |= {row: f"in {header}, {why}" for row, why in read[column].faults.items()}
        values[is_absent] = _NO_ARC
        if len(sides) > 1 and table.declared.ways is not None:
            is_absent |= table.declared.ways & (FORWARD, BACKWARD)[at] == 0
        faults = {row: why for row, why in faults.items() if not is_absent[row]}
        return Added(name, cells_of(values, faults, leaving_out(name)))


def _sides(headers: Headers, named: dict[str, int], name: str) -> list[dict[str, int]]:
    """The columns to read: once, or for each way. A formula may keep the ways apart itself."""
    there, back = dict(named), dict(named)
    for key, column in named.items() if vocabulary.FORWARD.isdisjoint(words_of(name)) else ():
        ways = headers.by_way(column)
        pair = ways[0], headers.backward_of.get(ways[0], ways[-1])
        if set(pair).isdisjoint(set(named.values()) - {column}):
            there[key], back[key] = pair
    return [there] if there == back else [there, back]


def _read(headers: Headers, columns: list[int]) -> dict[int, Quantities]:
    """Units that are written in cells are made alike. Those of headers are the user's to mind."""
    reader = Reader(headers, columns)
    read = {column: reader.quantities(column) for column in dict.fromkeys(columns)}
    units = [each.unit for each in sorted(read.values(), key=lambda each: each.is_written)]
    for column, own in read.items():
        name = quote(headers.names[column])
        kin = (unit for unit in units if unit in SIZE and kind_of(unit) == kind_of(own.unit))
        unit = next(kin, own.unit)
        if own.is_written and own.unit == "%":
            read[column] = own._replace(values=own.values / 100)
        elif own.is_written:
            read[column] = own._replace(values=converted(own.values, own.unit, unit))
            account.assume(f"{name}: read in {unit}")
        elif unit != own.unit:
            account.assume(f"formulas take {name} in {own.unit}, not in {unit}")
    return read


def _marks_no_arc(key: str, values: Floats) -> Mask:
    """A negative cost does, and so does a lone -1. Other negative values may be slopes."""
    is_negative = values < 0
    return is_negative & ("cost" in key or bool((values[is_negative] == _NO_ARC).all()))
