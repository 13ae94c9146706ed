"""Where the links lie before they are a network, and the column `length` that follows from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, quote
from dynsp_cli.network import Floats, Network
from dynsp_cli.origin import Origin
from dynsp_cli.streets import geometry
from dynsp_cli.streets.geography import geography_of, link_positions
from dynsp_cli.streets.parts import cut_at_junctions
from dynsp_cli.support.spelling import option
from dynsp_cli.support.units import names_speed
from dynsp_cli.tables import vocabulary
from dynsp_cli.tables.headers import Headers, key_of, named_columns
from dynsp_cli.tables.lines import LENGTH
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.quantities import cells_of, leaving_out
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.table import Added, Table


class Layout:
    """`where` has an arc for each row, or for each part of one that junctions cut.

    `rows` has each arc's row. `purpose` says what needs them.
    """

    def __init__(self, links: Links, purpose: str) -> None:
        self._sketch = _sketch(links)
        self.where, self.rows = geography_of(self._sketch, purpose), link_positions(self._sketch)
        if self._sketch.origin.crs is None:
            unit = "degrees" if self.where.crs else "metres"
            account.assume(
                f"no projection is stated, so coordinates are taken as {unit} (see {option('crs')})"
            )

    def with_column(self, links: Links, name: str, amounts: Floats, unit: str = "") -> Links:
        """`links` with the sum of its stretches' `amounts` for each row that has a place."""
        points, first, of_arc, _ = self.where.stretches
        amounts, faults = amounts[of_arc], {}
        is_lost = np.logical_or.reduceat(np.isnan(points).any(axis=1), first[:-1])[of_arc]
        for arc in np.flatnonzero(is_lost).tolist():
            tail, head = self._sketch.tails[arc], self._sketch.heads[arc]
            node = self._sketch.nodes[tail if np.isnan(self.where.nodes[tail]).any() else head]
            faults[int(self.rows[arc])] = f"the node {quote(node)} has no coordinates"
        totals = np.bincount(self.rows, amounts, links.table.num_rows).astype(np.float64).round(9)
        running = dict(links.running)
        if links.cuts is not None:
            sizes, steps = np.diff(links.cuts.first), np.zeros(len(links.cuts.node))
            steps[np.delete(np.arange(len(steps)), links.cuts.first[:-1][sizes > 0])] = amounts
            sums = np.cumsum(steps, dtype=np.longdouble)
            sums -= sums[np.repeat(links.cuts.first[:-1], sizes)]
            running[name] = sums.astype(np.float64).round(9)
        added = Added(name, cells_of(totals, faults, leaving_out(name)), unit)
        return replace(links.with_columns([added]), running=running)


def with_lengths(links: Links, sides: Sequence[Table], options: ReadOptions) -> Links:
    """If they are named, if speeds need them, or if nothing else could be the cost.

    `sides` are the tables that will add columns.
    """
    table, made = links.table, [key_of(each.name) for each in options.formulas]
    if links.places is None and table.shapes is None:
        return links
    every = [links.headers(), *map(Headers, sides)]
    if any(headers.has(LENGTH) for headers in every) or LENGTH in made:
        return links
    has_speeds = bool(options.speed or options.observed_speed)
    has_speeds |= any(names_speed(name) for side in sides for name in side.headers)
    has_lengths = table.shapes is not None or any(
        h.has(k) for h in every for k in vocabulary.LENGTH
    )
    is_bare = (
        links.sources.issuperset(every[0].unused()) and options.cost is None and not options.join
    )
    is_cost = is_bare and "cost" not in (*options.unneeded, *made)
    is_named = LENGTH in map(key_of, named_columns(options))
    if not (is_named or is_cost or (has_speeds and not has_lengths)):
        return links
    layout, column = Layout(links, f"'{LENGTH}'"), len(table.headers)
    how = "measured along each line" if layout.where.has_lines else "the distance between the ends"
    (account.state if is_named else account.assume)(f"'{LENGTH}' is {how}, in metres")
    links = replace(
        layout.with_column(links, LENGTH, layout.where.metres, "m"),
        sources=links.sources | {column},
    )
    return links.with_alias("cost", column) if is_cost else links


def _sketch(links: Links) -> Network:
    table = links.table
    if not table.num_rows:
        raise InputError("it has no links")
    rows = np.arange(table.num_rows) if links.lines is None else links.lines
    has_latitudes = links.node_table and Headers(links.node_table.table).has("latitude")
    is_in_degrees = has_latitudes and table.shapes is None
    network = Network(
        links.nodes,
        links.tails[rows],
        links.heads[rows],
        cost=np.zeros(len(rows)),
        positions=rows,
        coordinates=links.places,
        origin=Origin(
            shapes=table.shapes,
            crs=table.crs or (geometry.WGS84 if is_in_degrees else None),
            is_against_row=np.zeros(len(rows), dtype=np.bool_),
        ),
    )
    return network if links.cuts is None else cut_at_junctions(network, links.cuts)
