"""A street map's rows as one traveller may use them, whichever format the map came in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError
from dynsp_cli.network import Floats
from dynsp_cli.streets.access.passages import Passages
from dynsp_cli.streets.access.table import Tags, is_carriageway
from dynsp_cli.streets.access.traveller import Traveller
from dynsp_cli.support.spelling import option, option_name
from dynsp_cli.tables import vocabulary
from dynsp_cli.tables.cells import Cells
from dynsp_cli.tables.headers import key_of
from dynsp_cli.tables.lines import LENGTH
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.profiles import NOT_FOR_CARS
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.table import BACKWARD, FORWARD, Added, Ways


def traveller_of(options: ReadOptions) -> Traveller:
    return Traveller(options.mode or "car", options.vehicle, options.access, options.day)


def ways_of(passages: Passages) -> Ways:
    return ((passages.values("level") > 0) @ np.array([FORWARD, BACKWARD])).astype(np.int8)


def by_direction(name: str, values: Floats) -> dict[str, Cells]:
    there, back = values.T.copy()
    is_same = np.array_equal(there, back, equal_nan=True)
    return {name: there} if is_same else {name: there, f"{name}_backward": back}


def value_keys(options: ReadOptions) -> set[str]:
    """Of the columns to which flags give a part. A column has one, so a default needs a copy."""
    names = [options.cost, options.reverse_cost, options.reliability, options.risk, options.failure]
    names += [options.link_id, options.speed, *",".join(map(str, options.delay)).split(",")]
    return {key_of(str(name)) for name in names if name}


def time_columns(seconds: Floats, options: ReadOptions) -> dict[str, Cells]:
    columns = by_direction("travel_time", seconds)
    is_given = bool(options.delay or options.speed)
    is_given |= any(key_of(formula.name) == "delay" for formula in options.formulas)
    if "traveltime" in value_keys(options) and not is_given:
        columns |= by_direction("delay", seconds)
    return columns


def with_traveller(
    links: Links, tags: Sequence[Tags], traveller: Traveller, options: ReadOptions
) -> Links:
    """A layer of lines with each row's `tags`, read as an extract is."""
    if links.lines is None:
        raise InputError(
            f"{option_name('mode')} is for an extract or a layer of lines, and these links have"
            f" node columns; choose among them with {option('where')}"
        )
    passages, headers = Passages.of(list(map(traveller.passage, tags))), links.headers()
    traveller.note_skipped()
    account.assume("a layer of lines has no barriers or turn restrictions, as an extract does")
    consulted = {
        column
        for column, name in enumerate(headers.names)
        if traveller.matters(name)
        or headers.keys[column] in NOT_FOR_CARS
        or vocabulary.RESTRICTING.fullmatch(headers.keys[column])
    }
    links.table.record_role("access", *consulted)
    seconds = passages.seconds(np.asarray(links.table.column(headers.find(LENGTH))))
    columns = time_columns(seconds, options)
    declared = replace(links.table.declared, ways=ways_of(passages), passages=passages, snap="link")
    is_road = ways_of(passages) > 0
    is_road |= [is_carriageway(each.get("highway", "")) for each in tags]
    table = replace(links.table, declared=declared)
    links = replace(links, table=table, reserved=links.reserved | consulted, is_road=is_road)
    if headers.has("traveltime"):
        return links
    links = links.with_columns(Added(name, cells, "s") for name, cells in columns.items())
    return links.with_alias("delay", len(headers.names))
