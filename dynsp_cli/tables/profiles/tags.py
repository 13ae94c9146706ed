"""OpenStreetMap's tags as columns: packed into one, or with a value of their own for one way."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, quote
from dynsp_cli.support.spelling import option, option_name
from dynsp_cli.support.text import counted
from dynsp_cli.tables import vocabulary
from dynsp_cli.tables.cells import as_list, nested, text_of
from dynsp_cli.tables.directions import implied_one_way
from dynsp_cli.tables.end_columns import is_header
from dynsp_cli.tables.headers import Headers, key_of, named_columns
from dynsp_cli.tables.profiles import FOOTWAYS, UNBUILT, UNCUT
from dynsp_cli.tables.read_options import Condition, ReadOptions
from dynsp_cli.tables.suspects import note_barred
from dynsp_cli.tables.table import Added, Table

_PACKED_KEYS = ("othertags", "alltags", "tags")
_GRAPH_TAGS = (
    *("highway", "oneway", "junction", "bridge", "tunnel", "layer", "maxspeed"),
    *("access", "vehicle", "motor_vehicle", "motorcar"),
)
_OTHER_LINES = ("waterway", "railway", "aerialway", "barrier", "manmade", "route")
_QUOTED = r'"((?:[^"\\]++|\\.)*+)"'
_PAIR = re.compile(rf"(?s)\s*{_QUOTED}\s*=>\s*(?:{_QUOTED}|NULL)\s*(?:,|\Z)")
_SHAPEFILE_BYTES = 254


def with_tags(table: Table, options: ReadOptions) -> Table:
    """`table` with a column for each tag that shapes the graph or that an option names."""
    headers = Headers(table)
    if (column := headers.usual(*_PACKED_KEYS)) is None:
        return table
    named = [key_of(name) for name in named_columns(options) if not headers.matching(name)]
    speeds = [key_of(name) for formula in options.formulas for name in formula.columns]
    speeds = [key for key in speeds if key == "maxspeed"] + [key_of(options.speed or "")]
    named += [key + way for key in filter(None, speeds) for way in ("forward", "backward")]
    # A way's own length tag is rare, and must not stand in for the measured one.
    wanted = {*map(key_of, _GRAPH_TAGS), *named} - {"length"}
    is_wanted = cache(lambda tag: key_of(tag) in wanted and not headers.has(key_of(tag)))
    cells = as_list(table.column(column))
    found: dict[str, list[Any]] = {}
    cut = []
    for row, cell in enumerate(cells):
        tags, is_whole = _tags_in(cell)
        if not is_whole:
            cut.append(row)
        for tag, value in tags.items():
            if value is not None and is_wanted(tag := str(tag)):
                if tag not in found:
                    found[tag] = [None] * table.num_rows
                found[tag][row] = value
    is_osm = found or any("oneway" in text_of(cells[row]) for row in cut)
    if headers.keys[column] == "tags" and not is_osm:
        return table
    sizes = [len(cell.encode(errors="replace")) if isinstance(cell, str) else 0 for cell in cells]
    if not cut and max(sizes, default=0) == _SHAPEFILE_BYTES:  # Cut just where a tag ends.
        cut = [sizes.index(_SHAPEFILE_BYTES)]
    if cut:
        _check_cut(table, column, cut, options)
        if not headers.has("oneway"):
            found.setdefault("oneway", [None] * table.num_rows)

    table.record_role("tags", column)
    if not any(column in headers.matching(name) for name in named_columns(options)):
        table = table.without([column])
    table = table.with_columns(map(Added, found, found.values()))
    headers = Headers(table)
    if not headers.has("oneway") and (is_implied := implied_one_way(headers)).any():
        table = table.with_columns([Added("oneway", np.where(is_implied, "yes", "no").tolist())])
    return table


def tags_by_row(table: Table) -> list[dict[str, str]]:
    """Each row's own columns and its packed ones."""
    headers = Headers(table)
    packed = headers.usual(*_PACKED_KEYS)
    rows: list[dict[str, str]] = [{} for _ in range(table.num_rows)]
    for column, name in enumerate(headers.names):
        name = UNCUT.get(name.lower(), name)
        for row, cell in enumerate(as_list(table.column(column))):
            tags, is_whole = _tags_in(cell) if column == packed else ({name: cell}, True)
            if not is_whole:
                raise InputError(
                    f"{table.cell_place(row, column)}: the tags are cut off or damaged, so it is"
                    " not known who may pass; export the layer as a GeoPackage"
                )
            rows[row] |= {str(key): text for key, x in tags.items() if (text := _tag_text(x))}
    if not any("highway" in tags for tags in rows):
        raise InputError(
            f"{option_name('mode')} needs OpenStreetMap's tag highway, or Overture's class;"
            f" choose among other links with {option('where')}"
        )
    return rows


def _tag_text(cell: object) -> str:
    return ("no", "yes")[bool(cell)] if isinstance(cell, bool | np.bool_) else text_of(cell)


def with_ways_filled(table: Table, options: ReadOptions) -> Table:
    """`maxspeed` holds wherever `maxspeed:backward` says nothing."""
    headers, filled = Headers(table), {}
    names = [name for formula in options.formulas for name in formula.columns]
    names += [*(each.column for each in options.conditions), options.speed or ""]
    has_roads = headers.has("highway") or headers.has("oneway")
    for name, plain in [(each, column) for each in names for column in headers.matching(each)]:
        if not vocabulary.FORWARD.isdisjoint(headers.words[plain]) or ":" in headers.names[plain]:
            continue
        # Under any other name, a blank for the way back says that there is none.
        holds_both_ways = has_roads and name == options.speed
        holds_both_ways |= bool(vocabulary.RESTRICTING.fullmatch(headers.keys[plain]))
        for column in set(headers.by_way(plain)) - {plain}:
            if holds_both_ways or ":" in headers.names[column]:
                pairs = zip(*(as_list(table.column(c)) for c in (column, plain)), strict=True)
                filled[column] = [own if text_of(own) else usual for own, usual in pairs]
    return table.with_cells(filled) if filled else table


def road_conditions(table: Table, options: ReadOptions) -> list[Condition]:
    """A layer of OpenStreetMap's lines has streams, fences and planned roads among its roads."""
    headers = Headers(table)
    chosen = {key_of(each.column) for each in options.conditions if each.is_wanted}
    has_ends = table.declared.ends is not None or is_header(table.headers, options)
    if not headers.has("highway") or has_ends or options.has_traveller or "highway" in chosen:
        return []
    column = headers.find("highway")
    counts = Counter(map(text_of, as_list(table.column(column))))
    left_out = {kind: f"with highway={kind}" for kind in UNBUILT}
    if any(map(headers.has, _OTHER_LINES)) and chosen.isdisjoint(_OTHER_LINES):
        left_out[""] = "with no 'highway', such as streams and fences"
        if all(key_of(each.column) != "highway" for each in options.conditions):
            note_barred([f"highway!={kind}" for kind in FOOTWAYS if kind in counts])
    kinds = [kind for kind in left_out if 0 < counts[kind] < table.num_rows]
    if kinds:
        lines = ", and ".join(f"{counted(counts[kind], 'line')} {left_out[kind]}" for kind in kinds)
        account.assume(f"left out {lines}; {option('where', 'highway=*')} keeps them")
    return [Condition(headers.names[column], False, kind) for kind in kinds]


def _tags_in(cell: Any) -> tuple[Mapping[Any, Any], bool]:
    """From hstore text, JSON, a dict or Arrow's list of pairs; and whether all was read."""
    cell = nested(cell)
    if isinstance(cell, Mapping):
        return cell, True
    if isinstance(cell, list) and all(isinstance(p, tuple | list) and len(p) == 2 for p in cell):
        return {str(tag): value for tag, value in cell}, True
    text, tags, at = text_of(cell), {}, 0
    while match := _PAIR.match(text, at):
        value = match[2]
        tags[match[1]] = re.sub(r"\\(.)", r"\1", value) if value and "\\" in value else value
        at = match.end()
    return tags, text in ("NA", "NULL") or (at == len(text) and not text.endswith(","))


def _check_cut(table: Table, column: int, cut: list[int], options: ReadOptions) -> None:
    name = quote(table.headers[column])
    if not (options.undirected or options.oneway or Headers(table).has("oneway")):
        raise InputError(
            f"{table.place(cut[0])}, column {name}: the tags are cut off or damaged, so a one-way"
            f" tag may be lost (a shapefile keeps {_SHAPEFILE_BYTES} characters); export the layer"
            f" as a GeoPackage, or give {option('oneway', 'oneway')} to go by what is left"
        )
    account.doubt(f"{name} is cut off in {counted(len(cut), 'row')}, so some tags may be lost")
