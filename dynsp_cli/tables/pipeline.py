"""From a table of links and the files that go with it to a network, step by step."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from dynsp_cli import account
from dynsp_cli.errors import InputError, naming
from dynsp_cli.network import Network
from dynsp_cli.support.spelling import option_name
from dynsp_cli.tables import joins, nodes, profiles
from dynsp_cli.tables.assembly import to_network
from dynsp_cli.tables.conditions import Choice, split
from dynsp_cli.tables.derived.formulas import Formulas, refuse_taken
from dynsp_cli.tables.derived.layout import Layout, with_lengths
from dynsp_cli.tables.end_columns import end_columns, has_end_columns, without_margins
from dynsp_cli.tables.headers import Headers
from dynsp_cli.tables.lines import without_geometry_column
from dynsp_cli.tables.links import Links, links_of
from dynsp_cli.tables.matching import trimmed
from dynsp_cli.tables.periods import timetable
from dynsp_cli.tables.periods.speeds import with_speed
from dynsp_cli.tables.profiles import gmns, tags
from dynsp_cli.tables.profiles.overture import segment_tags, with_rules, without_unbuilt
from dynsp_cli.tables.read_options import NO_COLUMN, Condition, ReadOptions
from dynsp_cli.tables.table import NodeTable, Table, stem_of
from dynsp_cli.tables.zones import with_zone_nodes

Read = Callable[..., Table]
"""`formats.read_table`."""


def assembled(table: Table, options: ReadOptions, read: Read, folder: Path | None) -> Network:
    """`folder` is where the table's file is, if it has one."""
    with_traveller = _for_traveller(table, options)
    table = without_geometry_column(with_rules(tags.with_tags(table, options), options))
    table = replace(table, crs=options.crs or table.crs)
    if table.is_typed_by_hand and has_end_columns(table, options):
        table = without_margins(table, end_columns(Headers(table), options))
    config = folder and folder / profiles.GMNS_CONFIG
    may_have_speeds = options.speed or options.join or options.observed is not None
    is_gmns = Headers(table).is_from(profiles.GMNS_LINKS)
    if config and may_have_speeds and is_gmns and config.is_file():
        with naming(config):
            table = gmns.with_units(table, read(config, options), options)
    table, of_roads = without_unbuilt(table, options)
    of_roads += tags.road_conditions(table, options)
    table, own_times = _without_times(table, options)
    links = with_traveller(links_of(table, options))
    links = _with_nodes(replace(links, conditions=[*links.conditions, *of_roads]), options, read)

    sides = [_side_table("joined", "joined", path, options, read) for path in options.join]
    readings = _side_table("observed", "readings", options.observed, options, read)
    links = with_lengths(links, list(filter(None, [own_times, *sides, readings])), options)
    formulas = Formulas(options)
    if own_times is not None:
        links = formulas.constants(links, own_times)
        links = timetable.joined_by_time(links, own_times, "the file", options)
    for path, side in zip(options.join, filter(None, sides), strict=True):
        with _blaming("joined", path):
            links = _joined(links, side, stem_of(Path(path)), formulas, options)
    links = replace(links, table=tags.with_ways_filled(links.table, options))

    if options.incidents is not None or options.areas is not None:
        links = _with_overlays(links, of_roads, options, read)
    links = formulas.so_far(links, links.speed_name)
    if links.speed_name is not None:
        links = formulas.so_far(with_speed(links, options))
    if readings is not None:
        from dynsp_cli.tables.periods.readings import with_readings

        with _blaming("observed", options.observed):
            links = with_readings(links, readings, options)
    links = formulas.all(links)

    on_nodes: list[Condition] = []
    if links.node_table is not None:
        on_nodes, rest = split(links.conditions, links.headers(), Headers(links.node_table.table))
        links = replace(links, conditions=rest)
    network = with_zone_nodes(to_network(links, options), links, options)
    with nullcontext() if options.nodes is None else _blaming("node", options.nodes):
        network = nodes.with_node_columns(network, links.node_table, on_nodes, options)
    if (passages := links.table.declared.passages) is not None:
        from dynsp_cli.streets.access.passages import with_passages

        network = with_passages(network, passages)
    return _with_turns(network, links.table, options, read)


def _for_traveller(table: Table, options: ReadOptions) -> Callable[[Links], Links]:
    """An extract has been read for one already."""
    if not options.has_traveller or table.declared.passages is not None:
        return lambda links: links
    from dynsp_cli.tables.profiles.travellers import traveller_of, with_traveller

    traveller = traveller_of(options)
    own = segment_tags(table, traveller) or tags.tags_by_row(table)
    return lambda links: with_traveller(links, own, traveller, options)


def _blaming(kind: str, source: Any) -> AbstractContextManager[None]:
    is_file = isinstance(source, str | os.PathLike)
    return naming(f"{kind} file {source}" if is_file else f"the {kind} table")


def _without_times(table: Table, options: ReadOptions) -> tuple[Table, Table | None]:
    """Times that cannot be read do no harm where no delay is asked for, and none is taken."""
    if not (options.delay or options.speed or Headers(table).has("delay")):
        try:
            with account.unrecorded():
                steady, times = timetable.split_off(table.entered("links"), options)
                if times is not None:
                    timetable.joined_by_time(links_of(steady, options), times, "", options)
        except InputError as error:
            account.doubt(f"the rows of a link are parallel links without delays, since {error}")
            return table, None
    return timetable.split_off(table, options)


def _side_table(
    noun: str, kind: str, source: Any, options: ReadOptions, read: Read
) -> Table | None:
    with _blaming(noun, source):
        return None if source is None else trimmed(read(source, options, kind), options)


def _with_nodes(links: Links, options: ReadOptions, read: Read) -> Links:
    if options.nodes is not None:
        with _blaming("node", options.nodes):
            links = nodes.with_node_table(
                links, read(options.nodes, options, "nodes", "Point"), options
            )
    elif links.table.declared.node_table is not None:
        names, own = links.table.declared.node_table
        table = replace(own, decimal=options.decimal).entered("nodes")
        for column, header in enumerate(own.headers):
            if header in own.entries:  # The graph's reader has used it.
                table.record_role(own.entries[header].role, column)
        links = replace(links, node_table=NodeTable(names, table))
    return nodes.with_places_of_ends(links, options)


def _joined(
    links: Links, side: Table, stem: str, formulas: Formulas, options: ReadOptions
) -> Links:
    if Headers(side).is_from(profiles.GMNS_TIMES):
        return gmns.joined(formulas.constants(links, side), side, options)
    if timetable.is_long(side, options):
        return timetable.joined_by_time(formulas.constants(links, side), side, stem, options)
    return joins.joined(links, side, stem, options)


def _with_overlays(
    links: Links, of_roads: Sequence[Condition], options: ReadOptions, read: Read
) -> Links:
    """`of_roads` tell roads from other lines, such as fences, which get no incidents."""
    from dynsp_cli.tables.derived.areas import with_areas
    from dynsp_cli.tables.derived.incidents import with_incidents

    layout = Layout(links, option_name("areas" if options.incidents is None else "incidents"))
    if options.incidents is not None:
        refuse_taken(links.table, "incidents", "incidents", "rename that")
        is_road = Choice(links.headers(), of_roads).is_kept
        is_road &= links.is_road
        with _blaming("incident", options.incidents):
            points = read(options.incidents, options, "incidents", "Point")
            links = with_incidents(links, layout, is_road, points, options)
    if options.areas is not None:
        refuse_taken(links.table, "inside", "areas", "rename that")
        with _blaming("area", options.areas):
            links = with_areas(links, layout, read(options.areas, options, "areas", "Polygon"))
    return links


def _with_turns(network: Network, table: Table, options: ReadOptions, read: Read) -> Network:
    turns = options.turns
    is_off = isinstance(turns, str | os.PathLike) and str(turns) == NO_COLUMN
    if is_off or (turns is None and not table.declared.restrictions):
        return network
    from dynsp_cli.tables.turns import with_restrictions, with_turn_table

    if turns is None:
        return with_restrictions(network, table.declared.restrictions)
    with _blaming("turn", turns):
        return with_turn_table(network, read(turns, options, "turns"), options, table)
