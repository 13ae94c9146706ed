"""A table of trips, as the keywords of `solve` for each."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import numpy as np

from dynsp_cli.errors import InputError, quote
from dynsp_cli.network import HOPS, Network
from dynsp_cli.options import TRIP_COLUMNS
from dynsp_cli.origin import Measure
from dynsp_cli.streets import geometry
from dynsp_cli.streets.geography import geography_of
from dynsp_cli.support.quantities import marks_in, quantity_of, share_of
from dynsp_cli.support.times import clock_seconds
from dynsp_cli.support.units import kind_of, time_unit_of, unit_named, unit_of
from dynsp_cli.tables import points, vocabulary
from dynsp_cli.tables.cells import Cells, convert_each, names_in, text_of
from dynsp_cli.tables.cells.names import name_of
from dynsp_cli.tables.end_columns import end_columns, is_header, without_margins
from dynsp_cli.tables.headers import Headers, key_of, listed
from dynsp_cli.tables.lines import without_geometry_column
from dynsp_cli.tables.quantities import amounts_in
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.table import Table

_HEADERS = {"id": ("id", "tripid", "trip")} | {
    name: option.headers for name, option in TRIP_COLUMNS.items()
}
_MEANT = {key: name for name, keys in _HEADERS.items() for key in keys}
_MEANT |= {"deadline": "arrive_by", "arrival": "arrive_by", "maxtime": "max_delay"}


Rows = Iterator[tuple[str, dict[str, Any]]]
"""Each row's place and keywords. A blank cell gives none."""


def places_in(table: Table, network: Network, volume: str | None = None) -> Rows:
    """Origins or destinations, each with its `node` or the point that it is `at`, and its `id`."""
    table = without_geometry_column(table)
    headers, columns = Headers(table), dict[str, Any]()
    if (node := headers.usual("node", "nodeid")) is not None:
        columns["node"] = _names(table, node)
    elif table.shapes is not None or points.point_columns(headers):
        found = points.point_columns(headers) if table.shapes is None else []
        columns["at"] = _points(headers, found, network)
    else:
        raise InputError(
            "it needs the columns lat and lon, or x and y, or node, or to be a layer of points;"
            f" it has {listed(table.headers)}"
        )
    if (name := headers.usual("id", "name", "label")) is not None:
        columns["id"] = _values(headers, name, "id")
    if volume is not None and headers.matching(volume):
        columns["volume"] = _volumes(headers, volume)
    return _rows(table, columns)


def trips_in(table: Table, network: Network, volume: str | None = None) -> Rows:
    """The keywords are those of `solve`; `id`; the `volume`; and the further `columns`."""
    headers, columns = Headers(table), dict[str, Any]()
    places = {
        role: points.point_columns(headers, words) for role, words in vocabulary.SIDES.items()
    }
    if is_header(table.headers, ReadOptions()):
        ends = end_columns(Headers(table), ReadOptions())
        headers = Headers(table := without_margins(table, ends))
        # Beside coordinates, a column such as `origin` may name a place that is no node.
        if not all(places.values()) or all(_are_nodes(table.column(c), network) for c in ends):
            headers.used.update(ends)
            columns = dict(
                zip(vocabulary.SIDES, (_names(table, column) for column in ends), strict=True)
            )
    for role, words in vocabulary.SIDES.items() if not columns else ():
        if places[role]:
            columns[f"{role}_at"] = _points(headers, places[role], network)
        elif (
            node := headers.usual(*(word + end for word in words for end in ("", "node")))
        ) is not None:
            columns[role] = _names(table, node)
        else:
            raise InputError(
                "it needs the columns source and sink, or from_lat, from_lon, to_lat and to_lon;"
                f" it has {listed(table.headers)}"
            )
    if volume is not None:
        columns["volume"] = _volumes(headers, volume)
    for name, keys in _HEADERS.items():
        if (found := headers.usual(*keys)) is not None:
            columns[name] = _values(
                headers, found, name, unit=_unit_for(headers, found, name[4:], network)
            )
    known = {key_of(name): name for name in (*(network.amounts or ()), HOPS)}
    meant = {
        form.format(key): f"max_{name}"
        for key, name in known.items()
        for form in ("max{}", "{}limit", "{}max")
    }
    meant |= _MEANT
    further = headers.matching(volume or "")[:1]
    for column in headers.unused():
        stem = re.fullmatch(r"(?:max|limit)(.+)", headers.keys[column])
        if stem and stem[1] in known and headers.keys[column] not in _MEANT:
            unit = _unit_for(headers, column, f"sum {known[stem[1]]}", network)
            mosts = _values(headers, column, "max_cost", "limit", unit)
            columns["limit"] = [
                text if most is None else ";".join(filter(None, [text, f"{known[stem[1]]}={most}"]))
                for text, most in zip(columns.get("limit", [None] * len(mosts)), mosts, strict=True)
            ]
        elif near := get_close_matches(headers.keys[column][:50], meant, n=1, cutoff=0.8):
            raise InputError(
                f"the column {quote(headers.names[column])} may be meant as {meant[near[0]]};"
                " give it that name, or one that is unlike it"
            )
        elif not table.has_role(column) and headers.keys[column] not in vocabulary.GEOMETRY:
            further.append(column)
    if further:
        table.record_role("carried into the answer", *further)
        names = [headers.names[column] for column in sorted(further)]
        texts = (convert_each(table.column(column), text_of) for column in sorted(further))
        columns["columns"] = [
            dict(zip(names, row, strict=True)) for row in zip(*texts, strict=True)
        ]
    return _rows(table, columns)


def _volumes(headers: Headers, name: str) -> list[float]:
    values = amounts_in(headers, column := headers.named(name, "volume"))[0]
    is_bad = ~((values >= 0) & (values < np.inf))
    headers.table.refuse_first(is_bad, column, "a volume must be a number of 0 or more")
    return values.tolist()


def _are_nodes(cells: Cells, network: Network) -> bool:
    return set(names_in(cells)) <= set(network.nodes)


def _points(headers: Headers, columns: list[int], network: Network) -> list[Any]:
    """As a user gives a point: latitude first, unless it is projected."""
    found, crs, _ = points.places_in(headers, columns)
    if geography_of(network, "a trip by coordinates").crs is None:
        return list(found.tolist())
    found = found if crs is None else geometry.transformed(found, crs)
    is_in_degrees = crs is not None or not (np.abs(found) > (360, 90)).any()
    return list((found[:, ::-1] if is_in_degrees else found).tolist())


def _names(table: Table, column: int) -> list[str]:
    table.record_role("node", column)
    with table.locate_errors(column):
        return convert_each(table.column(column), name_of)


def _rows(table: Table, columns: dict[str, Any]) -> Rows:
    table.record_rows("read")
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        pairs = zip(columns, values, strict=True)
        yield table.place(row), {name: value for name, value in pairs if value is not None}


def _unit_for(headers: Headers, column: int, total: str, network: Network) -> str:
    """That of a limit's header. If the `total` states none, the limit is in the total's own."""
    unit, measure = headers.unit(column), (network.origin.measures or {}).get(total, Measure(""))
    own = measure.unit or unit_named(measure.name) or (total == "delay" and network.time_unit)
    return unit if unit == "%" or (own and kind_of(unit_of(unit))) else ""


def _values(headers: Headers, column: int, name: str, role: str = "", unit: str = "") -> list[Any]:
    """A limit with a unit, or under one, is text for the question to convert."""
    table = headers.table
    table.record_role(role or name, column)
    with table.locate_errors(column):
        texts = convert_each(table.column(column), text_of)
    if name == "id" or TRIP_COLUMNS[name].kind == "text":
        # A spreadsheet's 07:40 has seconds, which were not typed.
        are_times = name != "id" and not any(isinstance(cell, str) for cell in table.column(column))
        return [
            text.removesuffix(":00")
            if are_times and text.count(":") == 2 and clock_seconds(text) is not None
            else text or None
            for text in texts
        ]
    marks = marks_in(texts, table.decimal, table.doubts_points)

    def limit(cell: Any) -> float | str | None:
        if (text := text_of(cell)).lower() in ("", "none"):
            return (0.0 if name.startswith("min_") else np.inf) if text else None
        value, own = quantity_of(cell, marks)
        if value != value:
            raise ValueError(f"{quote(text)} is not a number; give one, or leave it blank")
        if (own := own or unit) == "%" and name == "min_reliability":
            return share_of(value)
        return f"{value!r} {time_unit_of(own) or own}" if own and value < np.inf else value

    with table.locate_errors(column):
        return convert_each(table.column(column), limit)
