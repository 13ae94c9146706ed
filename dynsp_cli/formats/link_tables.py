"""A network as a table with a row per arc, for a spreadsheet or a GIS, and what that leaves out."""

import shlex
from collections.abc import Iterator
from contextlib import closing
from itertools import islice, repeat
from typing import Any, BinaryIO
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import OutputError, quote
from dynsp_cli.formats.arc_rows import BATCH
from dynsp_cli.formats.saved_columns import Columns, has_own_periods, role_options, saved_columns
from dynsp_cli.network import Network, without_point_zero
from dynsp_cli.streets.geography import Geography, geography_of, has_geography
from dynsp_cli.streets.geometry import WGS84, projection
from dynsp_cli.support.rows import WRITERS, xlsx
from dynsp_cli.support.rows.model import Kind, Line, Row, Sheet
from dynsp_cli.support.spelling import Placeholder, option, option_name
from dynsp_cli.support.text import printable_lines
from dynsp_cli.support.times import clock_span

_SHEETS = (".csv", ".xlsx")


def write(network: Network, file: BinaryIO, suffix: str) -> None:
    kind, columns = WRITERS[suffix[1:]], saved_columns(network).kept
    kind.check()
    where = geography_of(network, "GeoJSON") if kind.needs_lines else _geography(network)
    lines = repeat(None) if where is None else _lines(where, kind.needs_lines)
    if where is not None and not kind.takes_lines:
        columns["WKT"] = np.fromiter(map(_wkt, lines), object, network.num_arcs)
        where, lines = None, repeat(None)
    if suffix == ".xlsx":
        _check_sheet(columns, network.num_arcs)
    kinds = {name: _kind_of(values, suffix) for name, values in columns.items()}
    crs = where and (WGS84 if kind.needs_lines else where.crs)
    own = projection(crs) if crs and crs != WGS84 else None
    sheet = Sheet("links", kinds, where is not None, crs == WGS84, network.origin.credit, own)
    with closing(kind(file, sheet)) as writer:
        for first in range(0, network.num_arcs, BATCH):
            batch = (_cells(columns[name][first : first + BATCH], kinds[name]) for name in kinds)
            rows = map(Row, zip(*batch, strict=True), islice(lines, BATCH))
            writer.add(kind.pack(sheet, rows))
        writer.finish()


def losses(network: Network, suffix: str) -> list[str]:
    """What a table, or JSON, does not give back, though answers depend on it."""
    is_json, timed = suffix == ".json", network.by_period
    columns, left_out, ungrouped = saved_columns(network, has_further=not is_json)
    with np.errstate(divide="ignore"):
        is_risk_kept = np.allclose(-np.log(network.reliability), network.risk, 1e-12, 0)
    are_periods_kept = not is_json and all(map(clock_span, timed.starts))
    is_lost = {
        "turns": network.turns is not None,
        "zones": network.terminals is not None and network.terminals.any(),
        "rule for local roads": network.local is not None,
        "hours of closure": network.closed_hours is not None,
        "places where points do not land": bool(network.origin.bars),
        "limits": network.limit is not None,
        "values at nodes": network.has_node_values,
        "delays by period": has_own_periods(network) and not are_periods_kept,
        "values by time (of which it has the least)": network.timetables is not None,
        "exact risks": is_json and not is_risk_kept,
        "link ids": is_json and network.link_ids is not None,
        "coordinates": is_json and has_geography(network),
        "spelling of some names": not is_json and _is_respelt(network, columns, suffix),
        f"groups in {_listed(ungrouped)} (shared among the parts of links)": bool(ungrouped),
        f"column{'s' * (len(left_out) > 1)} {_listed(left_out)}": bool(left_out),
    }
    return [name for name in is_lost if is_lost[name]]


def reading_options(network: Network, suffix: str) -> list[str]:
    """Those with which its table gives the same answers."""
    origin = network.origin
    needs_crs = suffix in _SHEETS and origin.crs not in (None, WGS84) and has_geography(network)
    settings: dict[str, Any] = {
        **role_options(network),
        "periods": network.periods and list(network.periods),
        "cycle": network.cycle,
        "time_unit": network.time_unit or origin.time_unit,
        "crs": origin.crs if needs_crs else None,
        "snap": None if origin.snap == "node" else origin.snap,
        "source": network.source,
        "sink": network.sink,
        "max_delay": network.max_delay,
    }
    return [_spelt(name, value) for name, value in settings.items() if value is not None]


def _spelt(name: str, value: Any) -> str:
    if isinstance(value, list) and option_name(name).startswith("-"):
        value = Placeholder(shlex.join(value))
    return option(name, value)


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(map(quote, names[:-1])), *map(quote, names[-1:])]))


def _is_respelt(network: Network, columns: Columns, suffix: str) -> bool:
    names = network.nodes + (network.link_ids or ())
    if any(name != without_point_zero(normalize("NFC", name.strip())) for name in names):
        return True
    texts = ("".join(values) for values in columns.values() if values.dtype == object)
    return suffix == ".csv" and any(text != printable_lines(text) for text in texts)


def _geography(network: Network) -> Geography | None:
    where = Geography(network) if has_geography(network) else None
    return where if where and np.isfinite(where.nodes).any() else None


def _lines(where: Geography, is_in_degrees: bool) -> Iterator[Line | None]:
    """Each arc's, in the way that it is travelled."""
    points, first, of_arc, is_reversed = where.stretches
    points = where.in_degrees(points) if is_in_degrees else points
    is_known = np.logical_and.reduceat(np.isfinite(points).all(axis=1), first[:-1])
    is_known &= np.diff(first) > 1
    for at, step in zip(of_arc.tolist(), np.where(is_reversed, -1, 1).tolist(), strict=True):
        yield [points[first[at] : first[at + 1]][::step].tolist()] if is_known[at] else None


def _wkt(line: Line | None) -> str:
    return "" if line is None else f"LINESTRING ({', '.join(f'{x} {y}' for x, y in line[0])})"


def _kind_of(values: NDArray[Any], suffix: str) -> Kind:
    """JSON has no infinity, and GDAL wants one type in a column, so there such a column is text."""
    if values.dtype == object or (suffix == ".geojson" and np.isinf(values).any()):
        return "lines"
    are_whole = (np.abs(values) <= 2**53).all() and (values == np.floor(values)).all()
    return "whole" if are_whole and suffix in _SHEETS else "number"


def _cells(values: NDArray[Any], kind: Kind) -> list[Any]:
    cells: list[Any] = (values.astype(np.int64) if kind == "whole" else values).tolist()
    if values.dtype == object or not (kind == "lines" or np.isnan(values).any()):
        return cells
    return [None if x != x else repr(x) if kind == "lines" else x for x in cells]


def _check_sheet(columns: Columns, num_rows: int) -> None:
    """What went on in further cells or sheets would not be read back."""
    remedy = "save it as .csv, .parquet or .gpkg"
    if num_rows >= xlsx.MOST_ROWS or len(columns) > xlsx.MOST_COLUMNS:
        raise OutputError(
            f"a sheet holds {xlsx.MOST_ROWS - 1:,} rows and {xlsx.MOST_COLUMNS:,} columns; {remedy}"
        )
    for name, values in columns.items():
        for row, text in enumerate(values if values.dtype == object else (), start=2):
            if len(xlsx.pieces(text)) > 1:
                raise OutputError(
                    f"row {row}, column {quote(name)}: a cell holds {xlsx.MOST_CHARACTERS:,}"
                    f" characters; {remedy}"
                )
