"""Overture's lists of rules, as OpenStreetMap's tags, and for a car as plain columns too."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, quote
from dynsp_cli.network import Floats
from dynsp_cli.streets.access.conditions import NO_DAY
from dynsp_cli.streets.access.table import YES
from dynsp_cli.streets.access.traveller import Traveller
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import counted, number
from dynsp_cli.support.units import converted
from dynsp_cli.tables.cells import convert_each, nested, text_of
from dynsp_cli.tables.headers import Headers
from dynsp_cli.tables.read_options import NO_COLUMN, Condition, ReadOptions
from dynsp_cli.tables.table import BACKWARD, FORWARD, NEITHER, Added, Table

Rules = list[dict[str, Any]]

_MODES = {
    "car": ("vehicle", "motor_vehicle", "car"),
    "truck": ("vehicle", "motor_vehicle", "truck", "hgv"),
    "bike": ("vehicle", "bicycle"),
    "foot": ("foot",),
}
_ONE_WAY = {"backward": "yes", "forward": "-1"}
_PURPOSES = {"at_destination": "destination", "to_farm": "no", "for_forestry": "no"}
_SIGNS = {"greater_than": ">", "greater_than_equal": ">=", "equal": "="}
_SIGNS |= {"less_than": "<", "less_than_equal": "<="}
_WITH_LINKS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_UNBUILT = frozenset({"is_under_construction", "is_abandoned"})


def with_rules(table: Table, options: ReadOptions) -> Table:
    """`access_restrictions` becomes whether a car is kept out, and without a mode, `oneway`."""
    headers, modes = Headers(table), _MODES[options.mode or "car"]
    column, bans = _read(headers, "prohibited_transitions", lambda x: any(_binding(x, modes)))
    if any(bans) and options.turns is None and options.mode != "foot":
        raise InputError(
            f"{table.place(bans.index(True))}: {quote(headers.names[column])} bans turns, and is"
            f" not read; list them in a table for {option('turns')},"
            f" or give {option('turns', NO_COLUMN)} to allow every turn"
        )
    if options.junctions == "crossings" and any(_read(headers, "level_rules", bool)[1]):
        raise InputError(
            "'level_rules' is not read, so a bridge would join the road below;"
            f" leave out {option('junctions', 'crossings')}"
        )
    plain: dict[int, list[str]] = {}
    column, limits = _read(headers, "speed_limits", lambda rules: _speed(rules, modes, None))
    if limits:
        plain[column] = limits
    column, ways = _read(headers, "access_restrictions", _car_ways)
    if ways:
        plain[column] = ["yes" if way == NEITHER else "no" for way in ways]
    table = table.with_cells(plain) if plain else table
    if options.has_traveller or not ways:
        return table
    codes = [{FORWARD: "yes", BACKWARD: "-1"}.get(way, "no") for way in ways]
    return table.with_columns([Added("oneway", codes)])


def without_unbuilt(table: Table, options: ReadOptions) -> tuple[Table, list[Condition]]:
    """`road_flags` becomes whether a road is there to be used; and the condition that it is."""
    column, flags = _read(Headers(table), "road_flags", _flag_tags)
    states = ["unbuilt" if "highway" in tags else "built" for tags in flags]
    if "unbuilt" not in states or options.has_traveller:
        return table, []
    account.assume(f"left out {counted(states.count('unbuilt'), 'road')} flagged as not built")
    return table.with_cells({column: states}), [Condition(table.headers[column], False, "unbuilt")]


def segment_tags(table: Table, traveller: Traveller) -> list[dict[str, str]] | None:
    """Each row's tags for one traveller, if the table is Overture's."""
    headers, modes = Headers(table), _MODES[traveller.mode]
    if not headers.has("class", "subtype"):
        return None

    def texts(key: str) -> list[str]:
        if not headers.has(key):
            return [""] * table.num_rows
        return convert_each(table.column(headers.find(key)), text_of)

    rows: list[dict[str, str]] = []
    for subtype, kind, subclass in zip(*map(texts, ("subtype", "class", "subclass")), strict=True):
        highway = "road" if kind == "unknown" else kind
        highway += "_link" * (subclass == "link" and kind in _WITH_LINKS)
        own = {"road": {"highway": highway}, "water": {"route": "ferry"}}.get(subtype, {})
        rows.append(own | {"oneway": "no"})
    readers: dict[str, Callable[[Rules], dict[str, str]]] = {
        "access_restrictions": lambda rules: _access_tags(rules, modes, traveller.table.keys[0]),
        "speed_limits": lambda rules: {
            f"maxspeed:{side}": limit for side in _ONE_WAY if (limit := _speed(rules, modes, side))
        },
        "road_flags": _flag_tags,
    }
    for key, meaning in readers.items():
        for tags, more in zip(rows, _read(headers, key, meaning)[1], strict=False):
            tags |= more
    return rows


def connector_shares(table: Table) -> list[Floats]:
    """For each row, how far along its line it joins others. Empty if the table does not say."""
    return _read(Headers(table), "connectors", lambda x: np.array([float(c["at"]) for c in x]))[1]


def _read(headers: Headers, key: str, meaning: Callable[[Rules], Any]) -> tuple[int, list[Any]]:
    """Nothing, if the column is absent or is somebody else's plain one of that name."""

    def convert(cell: Any) -> Any:
        try:
            return meaning(_rules(cell))
        except (KeyError, TypeError) as error:
            raise ValueError(f"a rule is not as Overture writes it: {error!r:.60}") from None

    for column in headers.matching(key):
        cells = headers.table.column(column)
        if any("{" in text_of(cell) for cell in cells):
            with headers.table.locate_errors(column):
                return column, convert_each(cells, convert)
    return -1, []


def _rules(cell: Any) -> Rules:
    """Without their empty members, which Parquet spells out."""
    rules = nested(cell)
    if not isinstance(rules, list) and not text_of(rules):
        return []
    if not isinstance(rules, list) or not all(isinstance(rule, dict) for rule in rules):
        raise ValueError("it is not a list of rules; export the layer as GeoParquet or GeoJSON")
    return list(map(_filled, rules))


def _filled(members: Any) -> dict[str, Any]:
    pairs = members.items() if isinstance(members, dict) else ()
    return {key: nested(value) for key, value in pairs if nested(value) not in (None, [])}


def _binding(rules: Rules, modes: tuple[str, ...]) -> Iterator[tuple[dict[str, Any], Any]]:
    """The rules for one of these modes, each with its scope."""
    for rule in rules:
        when = _filled(rule.get("when"))
        if not isinstance(when.get("mode"), list) or not set(modes).isdisjoint(when["mode"]):
            yield rule, when


def _access_tags(rules: Rules, modes: tuple[str, ...], own_key: str) -> dict[str, str]:
    """The last rule wins, but only one for that heading lifts a one-way rule.

    What is denied on a part of a segment is denied on all of it.
    """
    tags: dict[str, str] = {}
    for rule, when in _binding(rules, modes):
        is_denied, is_whole = (
            rule.get("access_type") == "denied",
            rule.get("between", [0, 1]) == [0, 1],
        )
        users = [*when.get("using", ()), *when.get("recognized", ())]
        side = f":{when['heading']}" if "heading" in when else ""
        value = "no" if is_denied else ";".join(_PURPOSES.get(x, "private") for x in users) or "yes"
        conditions = [
            f"{each['dimension']}{_SIGNS[each['comparison']]}{each['value']} {each.get('unit', '')}"
            for each in map(_filled, when.get("vehicle", ()))
        ]
        conditions += [when["during"]] if "during" in when else []
        if (is_denied and users) or (value == "yes" and not is_whole):
            continue
        if conditions:
            key, clause = f"{own_key}{side}:conditional", f"{value} @ ({' AND '.join(conditions)})"
            tags[key] = f"{tags[key]}; {clause}" if key in tags else clause
        elif is_denied and when.keys() == {"heading"} and "oneway" not in tags:
            tags["oneway"] = _ONE_WAY[when["heading"]]
        elif "mode" in when or side:
            tags[own_key + side] = value
        else:
            tags.pop(own_key, None)
            tags["access"] = value
    return tags


def _car_ways(rules: Rules) -> int:
    """Those in which a car may drive through at all times."""
    tags = _access_tags(rules, _MODES["car"], _car().table.keys[0])
    passage = _car().passage({"highway": "road", **tags})
    there, back = (each.level == YES for each in passage.headings)
    is_timed = passage.remarks and any("no @" in value for value in tags.values())
    return NEITHER if is_timed else FORWARD * there + BACKWARD * back


@cache
def _car() -> Traveller:
    return Traveller("car", day=NO_DAY)


def _speed(rules: Rules, modes: tuple[str, ...], heading: str | None) -> str:
    """The limit that holds at all times. Where it changes on the way, one that takes as long."""
    limits: list[tuple[Any, ...]] = [
        (*rule.get("between", (0, 1)), limit)
        for rule, when in _binding(rules, modes)
        if when.keys() <= {"mode", "heading"} and when.get("heading") in (None, heading)
        if (limit := _filled(rule.get("max_speed")))
    ]
    if len(limits) < 2:
        return "".join(f"{limit['value']} {limit['unit']}" for *_, limit in limits)
    length = hours = 0.0
    for begin, end in pairwise(sorted({at for each in limits for at in each[:2]})):
        for limit in [limit for low, high, limit in limits if low <= begin < high][-1:]:
            length += end - begin
            hours += (end - begin) / (converted(limit["value"], limit["unit"], "km/h") or np.nan)
    return f"{number(length / hours, 6)} km/h" if hours > 0 else ""


def _flag_tags(rules: Rules) -> dict[str, str]:
    """A point may land beside a tunnel that is only a part of its segment."""
    tags = {}
    for rule in rules:
        flags = set(rule.get("values", ()))
        if not _UNBUILT.isdisjoint(flags):
            tags["highway"] = "construction"
        begin, end = rule.get("between", (0, 1))
        for name in ("tunnel", "bridge") if end - begin > 0.5 else ():
            if f"is_{name}" in flags:
                tags[name] = "yes"
    return tags
