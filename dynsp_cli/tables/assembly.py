"""Links with all their columns, as a network."""

from collections.abc import Collection, Hashable

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import ArcError
from dynsp_cli.network import Floats, Network, check_size
from dynsp_cli.origin import Origin
from dynsp_cli.streets.parts import Uneven, cut_at_junctions
from dynsp_cli.streets.pieces import pieces_of
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import counted
from dynsp_cli.tables import suspects, vocabulary
from dynsp_cli.tables.arc_values import ArcValues
from dynsp_cli.tables.cells import Rows, Unreadable, as_list, text_of
from dynsp_cli.tables.cells.names import own_objects
from dynsp_cli.tables.conditions import chosen
from dynsp_cli.tables.directions import Directions
from dynsp_cli.tables.directions.reverse_costs import WayBack, way_back
from dynsp_cli.tables.further_columns import FurtherColumns
from dynsp_cli.tables.headers import Headers
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.quantities import ONES
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.schema import Roles, add_usual_roles, has_usual_name, named_roles
from dynsp_cli.tables.table import Table

_FATES = ("closed both ways", "read as one-way links", "read as two-way links")


def to_network(links: Links, options: ReadOptions) -> Network:
    table, headers = links.table, links.headers()
    roles = named_roles(links, headers, options)
    choice = chosen(headers, links.conditions, "link")
    has_line = np.ones(table.num_rows, np.bool_)
    if links.lines is not None:
        has_line = np.bincount(links.lines, minlength=table.num_rows) > 0
    table.record_rows("without a line", choice.is_kept & ~has_line, is_notable=True)
    kept = np.flatnonzero(choice.is_kept & has_line)
    directions = Directions(links, headers, options)
    further = FurtherColumns(links, headers, options)
    headers.used.update(headers.matching(options.reverse_cost or ""))
    headers.used.update(
        c for c in (*links.sources, *further.named) if not has_usual_name(headers, c)
    )
    table.record_role("limit or groups", *further.named)
    add_usual_roles(roles, links, headers, options)
    headers.used.update(choice.columns)
    table.record_role("link id", roles.link_id)
    check_size(arcs=table.num_rows, starts=len(roles.delays))

    back = way_back(links, headers, roles, options)
    marked = directions.ways(kept, has_reverse_costs=back.deciding is not None)
    arcs = ArcValues(links, kept, headers, roles, back, marked, options)
    rows = kept[arcs.rows]
    arcs.close(~choice.allows(rows, arcs.is_backward))
    further.read(arcs, roles)
    num_ways = np.bincount(arcs.rows, minlength=len(kept))
    for count, fate in enumerate(_FATES):
        table.record_rows(fate, kept[num_ways == count], is_notable=count == 0)

    origin = _origin(links, headers, roles, arcs, further, options)
    suspects.review_unused(Headers(table.only(kept), headers.used))
    suspects.review_shared_rows(links, kept)
    table.record_role("consulted", *(c for c in headers.used if not table.has_role(c)))
    tails, heads, is_terminal = links.tails[rows], links.heads[rows], table.declared.is_terminal
    try:
        network = Network(
            links.nodes,
            np.where(arcs.is_backward, heads, tails),
            np.where(arcs.is_backward, tails, heads),
            link_ids=_link_ids(table, roles, rows),
            positions=None if np.array_equal(rows, np.arange(table.num_rows)) else rows,
            terminals=is_terminal and list(map(is_terminal, links.nodes)),
            coordinates=links.places,
            origin=origin,
            amounts=further.amounts,
            timetables=arcs.timetables,
            **{**arcs.values, **links.query, **options.clock},
        )
    except ArcError as error:
        raise arcs.placed(error) from None
    if links.cuts is not None:
        network = cut_at_junctions(
            network, links.cuts, _uneven(links, roles, back, further, options)
        )
    if links.lines is not None:
        _note_pieces(network)
    return network


def _origin(
    links: Links,
    headers: Headers,
    roles: Roles,
    arcs: ArcValues,
    further: FurtherColumns,
    options: ReadOptions,
) -> Origin:
    table, declared = links.table, links.table.declared
    has_delays = bool(links.delay_names or roles.delays or declared.delays)
    others = dict.fromkeys([*headers.unused(), *links.sources, *further.named, roles.cost])
    candidates = [column for column in others if column is not None and column != ONES]
    roads = (c for key in vocabulary.ROAD_NAME for c in headers.unused() if headers.keys[c] == key)
    if (road := next(roads, None)) is not None:
        headers.take(road, "road name")
    return Origin(
        node_objects=_node_objects(links),
        edge_keys=declared.edge_keys,
        is_against_row=arcs.is_backward if declared.has_ordered_ends else None,
        node_labels=declared.node_labels,
        unused_times=() if has_delays else suspects.time_columns(headers, candidates),
        has_delays=has_delays,
        time_unit=arcs.time_unit,
        period_headers=tuple(roles.periods),
        clock_fault=arcs.clock_fault,
        clock_note=declared.clock_note,
        shapes=table.shapes,
        crs=table.crs,
        snap=declared.snap,
        credit=declared.credit,
        is_joined_by_place=links.lines is not None,
        road_names=None if road is None else as_list(table.column(road)),
        measures=arcs.measures,
        risk_rate=options.risk_rate,
        derived=_derived(table, roles.periods.values()),
        incidents=links.incidents,
        spread=options.spread,
        incident_weights=None if options.spread is None else links.incident_weights,
        areas=links.areas,
        amount_faults=further.faults or None,
        labels=further.labels or None,
    )


def _node_objects(links: Links) -> list[Hashable] | None:
    """The caller's own object for each node, if the table came from Python."""
    declared = links.table.declared
    if declared.node_objects is not None:
        return [declared.node_objects[node] for node in links.nodes]
    if not declared.is_from_python:
        return None
    if links.lines is not None:
        return list(links.nodes)
    return own_objects(len(links.nodes), links.ends, (links.tails, links.heads))


def _uneven(
    links: Links, roles: Roles, back: WayBack, further: FurtherColumns, options: ReadOptions
) -> list[Uneven]:
    """The arcs' values that come from incidents or areas."""
    chance = roles.reliability if roles.failure is None else roles.failure
    fields: list[tuple[str, int | str, int | None]]
    fields = [("cost", 0, roles.cost), ("risk", 0, roles.risk if chance is None else chance)]
    fields += [("delays", at, column) for at, column in enumerate(roles.delays.values())]
    fields += [("amounts", name, further.column_of[name]) for name in further.amounts]
    table, found = links.table, []
    for name, start, column in fields:
        if column is None or column == ONES or table.headers[column] not in links.running:
            continue
        there = links.running[table.headers[column]]
        home = table.headers[back.column_of.get(column, column)]
        totals = np.stack([there, links.running.get(home, np.full_like(there, np.nan))])
        if name == "risk" and chance is not None:
            totals /= 100 if options.percent or (totals > 1).any() else 1
            with np.errstate(divide="ignore", invalid="ignore"):
                totals = -np.log(totals) if roles.failure is None else -np.log1p(-totals)
        found.append(Uneven(name, start, totals))
    return found


def _derived(table: Table, periods: Collection[int]) -> dict[str, Floats]:
    columns = {}
    for column, name in enumerate(table.headers):
        is_derived = name and (name not in table.entries or table.entries[name].is_derived)
        if is_derived and column not in periods:
            table.record_role("", column, unit=table.units.get(column, ""))
            cells = table.column(column)
            if isinstance(cells, list) and set(map(type, cells)) == {float, Unreadable}:
                cells = np.array([np.nan if isinstance(c, Unreadable) else c for c in cells])
            if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf":
                columns[name] = cells.astype(np.float64, copy=False)
    return columns


def _note_pieces(network: Network) -> None:
    pieces = pieces_of(network.tails, network.heads, network.num_nodes)
    sizes = np.bincount(pieces[np.union1d(network.tails, network.heads)], minlength=1)
    num_pieces, nodes = int(np.count_nonzero(sizes)), counted(int(sizes.sum()), "node")
    several = f"{num_pieces:,} separate pieces; the largest has {sizes.max():,}"
    (account.state if num_pieces == 1 else account.assume)(
        f"the lines meet at {nodes}, in "
        + ("1 piece" if num_pieces == 1 else f"{several} (see {option('tolerance')})")
    )


def _link_ids(table: Table, roles: Roles, rows: Rows) -> list[str] | None:
    if roles.link_id is None:
        return None
    ids = [1] * table.num_rows if roles.link_id == ONES else as_list(table.column(roles.link_id))
    return [text_of(ids[row]) for row in rows.tolist()]
