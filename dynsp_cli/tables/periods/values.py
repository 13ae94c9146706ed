"""The columns of a table by time that are no delays, such as tolls."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, naming, quote
from dynsp_cli.network import Floats
from dynsp_cli.support.units import converted, names_speed
from dynsp_cli.tables import vocabulary
from dynsp_cli.tables.cells import Rows
from dynsp_cli.tables.conditions import on_column
from dynsp_cli.tables.headers import Headers
from dynsp_cli.tables.joined_table import Match, Timed
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.quantities import Quantities, Reader
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.table import BACKWARD, FORWARD, Ways


def is_named(side_headers: Headers, column: int, options: ReadOptions) -> bool:
    """Whether some option takes it as a value."""
    names = [options.cost, options.reliability, options.risk, options.failure, *options.columns]
    names += [name for formula in options.formulas for name in formula.columns]
    return any(column in side_headers.matching(name) for name in filter(None, names))


def wanted_columns(
    links: Links, side_headers: Headers, columns: Sequence[int], options: ReadOptions
) -> list[int]:
    """Those that are named as values, look like prices, or stand in for a column of the links."""
    headers, found = links.headers(), []
    for column in columns:
        name = side_headers.names[column]
        if is_named(side_headers, column, options):
            if on_column(links.conditions, side_headers, column):
                raise InputError(f"{quote(name)} varies by time, so it cannot choose links")
            found.append(column)
        elif not names_speed(name) and (
            side_headers.says(column, vocabulary.PRICE_WORDS) or headers.matching(name)
        ):
            found.append(column)
    return found


def with_values(
    links: Links,
    side_headers: Headers,
    columns: Sequence[int],
    match: Match,
    rows: Callable[[], Rows],
    times: Sequence[str],
    stem: str,
) -> Links:
    """`rows` gives each group's row for each time, or -1. A last group, for no link, has none."""
    for pair in dict.fromkeys(tuple(side_headers.by_way(column)) for column in columns):
        name, headers = side_headers.names[pair[0]], links.headers()
        if len(pair) > 1:
            name = "_".join(w for w in side_headers.words[pair[0]] if w not in vocabulary.FORWARD)
        own = [way for c in headers.matching(name)[:1] for way in headers.by_way(c)]
        if own and own[0] in links.timed:
            raise InputError(f"{links.timed[own[0]].stem} already gives {quote(name)} by time")
        read = partial(_read, headers, own, side_headers, pair, match, rows, stem)
        timed = Timed(times, stem, bool(own), read)
        if own:
            links = replace(links, timed={**links.timed, own[0]: timed})
        else:
            links = links.with_timed(name, timed)
    return links


def _read(
    headers: Headers,
    own: Sequence[int],
    side_headers: Headers,
    pair: Sequence[int],
    match: Match,
    row_at: Callable[[], Rows],
    stem: str,
    ways: Ways,
    is_way_back: bool,
) -> tuple[Floats, str]:
    """Where no row holds, a link has that of its `own` column, whose unit is kept."""
    groups, direct = (
        (match.backward, match.against) if is_way_back else (match.forward, match.along)
    )
    is_run = ways & (BACKWARD if is_way_back else FORWARD) > 0
    rows = row_at()[np.where(is_run & ~match.is_wrong_way(ways), groups, -1)]
    values, side = np.full(rows.shape, np.nan), side_headers.table
    usual = _quantities(headers, own[-is_way_back]) if own else None
    unit = usual.unit if usual and usual.unit != "%" else ""
    # In a row that is the other way round, the columns for the two ways change places.
    for column, is_chosen in (pair[-1], direct < 0), (pair[0], direct >= 0):
        read = _quantities(side_headers, column)
        is_used = np.isin(np.arange(side.num_rows), rows[is_chosen])
        with naming(stem):
            read.refuse_faults(side, column, is_used)
            side.refuse_first(is_used & np.isnan(read.values), column, "the value is missing")
        unit = unit or read.unit
        cells = _in_unit(read, unit, side_headers.names[column], stem)
        values[is_chosen] = np.append(cells, np.nan)[rows[is_chosen]]
    side.record_role("by time", *pair, unit=read.unit)
    is_gap = np.isnan(values) & is_run[:, None]
    if usual is not None and is_gap.any():
        name = headers.names[own[0]]
        usual.refuse_faults(headers.table, own[-is_way_back], is_gap.any(axis=1))
        if (usual.unit == "%") != (unit == "%"):
            raise InputError(f"{quote(name)} is in per cent in only one of {stem} and the links")
        np.copyto(values, usual.values[:, None], where=is_gap)
        account.assume(f"a link has its own {quote(name)} where {stem} gives none")
    return values, unit


def _quantities(headers: Headers, column: int) -> Quantities:
    return Reader(headers, [column]).quantities(column)


def _in_unit(read: Quantities, unit: str, name: str, stem: str) -> Floats:
    try:
        return (
            converted(read.values, read.unit, unit) if read.unit not in ("", unit) else read.values
        )
    except ValueError:
        raise InputError(
            f"{quote(name)} is in {read.unit} in {stem}, but elsewhere in {unit}"
        ) from None
