"""The column `incidents`: points, each counted on its nearest link, or on all that are near."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, quote
from dynsp_cli.network import Floats
from dynsp_cli.streets import geometry
from dynsp_cli.streets.geometry import WGS84, Points
from dynsp_cli.streets.overlays import NO_STRETCH, Catchment, chords_of
from dynsp_cli.support.spelling import NAME, Placeholder, option, option_name
from dynsp_cli.support.text import counted, number
from dynsp_cli.tables.cells import Mask
from dynsp_cli.tables.conditions import chosen, split
from dynsp_cli.tables.derived.layout import Layout
from dynsp_cli.tables.headers import Headers, key_of
from dynsp_cli.tables.lines import without_geometry_column
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.points import Places, places_in, point_columns
from dynsp_cli.tables.quantities import amounts_in
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.table import Table

DEFAULT_WITHIN = 25.0

_LEAST_SHARE = 0.05
_MOST_STRAYS, _SAMPLE_SIZE = 1000, 200


def with_incidents(
    links: Links, layout: Layout, is_road: Mask, other: Table, options: ReadOptions
) -> Links:
    """`other` has a point in each row. Only the rows that `is_road` marks can get any."""
    where, within = layout.where, options.spread or options.within or DEFAULT_WITHIN
    catchment = Catchment(where, np.flatnonzero(is_road[layout.rows]))
    links, other = _chosen(links, without_geometry_column(other), options)
    points, crs, columns = _places(other, options)
    crs, names = options.xy_crs or crs, [other.headers[column] for column in columns]
    if where.crs is None and crs is not None:
        if options.xy_crs is not None or geometry.is_geographic(crs):
            raise InputError(
                f"its points have a projection and the links have none; give {option('crs', NAME)}"
            )
        crs = None
    crs = crs or where.crs
    is_placed = np.isfinite(points.sum(axis=1))
    if not is_placed.any():
        raise InputError("it has no points")
    places = _placed(points, crs)
    stretch, gaps = catchment.nearest(places, within)
    is_counted = is_near = stretch != NO_STRETCH
    if is_counted.sum() < _LEAST_SHARE * is_placed.sum():
        cause = _cause(catchment, points[is_placed], crs, names, within)
        raise InputError(
            f"{int(is_counted.sum()):,} of {counted(int(is_placed.sum()), 'point')} lie within"
            f" {number(within)} m of a link; {cause}"
        )
    if len(closed := links.table.declared.closed_roads):
        is_counted = is_near & ~catchment.is_on_others(
            places, np.where(is_near, gaps, np.inf), closed
        )
    other.record_rows("counted on links", is_counted)
    other.record_rows("on roads that are closed to this mode", is_near & ~is_counted, True)
    other.record_rows(f"over {number(within)} m from any link", is_placed & ~is_near, True)
    other.record_rows("without a place", ~is_placed, True)
    own = points if crs == where.crs else where.unplaced(places)
    strays = own[~is_counted & np.isfinite(places + own).all(axis=1)]
    with account.keeping() as kept:
        kept.num_strays += len(strays)
        step = len(strays) // _MOST_STRAYS + 1
        kept.strays += [(x, y) for x, y in strays[::step].tolist()]
    weights = _weights(other, is_counted, options)
    if options.spread is None:
        totals = catchment.totals(stretch[is_counted], weights)
    else:
        totals = np.zeros(len(where.flat_lines))
        for chords in chords_of(where, places[is_counted], weights, options.spread):
            totals += np.bincount(chords.stretch, chords.amount, len(totals))
    links = layout.with_column(links, "incidents", totals)
    return replace(links, incidents=own[is_counted], incident_weights=weights)


def _chosen(links: Links, points: Table, options: ReadOptions) -> tuple[Links, Table]:
    """A condition on a column that only the points have chooses among them."""
    headers, later = Headers(points), ["incidents", *(each.name for each in options.formulas)]
    own = split(links.conditions, links.headers(), headers)[0]
    own = [each for each in own if key_of(each.column) not in map(key_of, later)]
    if links.node_table is not None:
        own = split(own, Headers(links.node_table.table), headers)[0]
    rest = [each for each in links.conditions if each not in own]
    return replace(links, conditions=rest), points.only(
        np.flatnonzero(chosen(headers, own, "point").is_kept)
    )


def _places(table: Table, options: ReadOptions) -> Places:
    headers, names = Headers(table), options.xy
    if names is None and table.shapes is not None:
        return places_in(headers, ())
    names = [name.strip() for name in names.split(",")] if isinstance(names, str) else names
    if len(columns := list(map(headers.find, names)) if names else point_columns(headers)) != 2:
        raise headers.refusal(
            "it is not certain which two columns place the points", option("xy", Placeholder("X,Y"))
        )
    return places_in(headers, columns)


def _placed(points: Points, crs: str | None) -> Points:
    """In degrees if there is a projection, and NaN for those that then lie off the Earth."""
    if crs is None:
        return points
    degrees = geometry.transformed(points, crs)
    return np.where((np.abs(degrees) <= (360, 90)).all(axis=1, keepdims=True), degrees, np.nan)


def _weights(table: Table, is_counted: Mask, options: ReadOptions) -> Floats:
    if options.incident_weight is None:
        return np.ones(is_counted.sum())
    headers = Headers(table.only(np.flatnonzero(is_counted)))
    weights = amounts_in(headers, column := headers.named(options.incident_weight, "weight"))[0]
    is_bad = ~np.isfinite(weights) | (weights < 0)
    headers.table.refuse_first(is_bad, column, "a point's weight must be a number of 0 or more")
    return weights


def _cause(
    catchment: Catchment, points: Points, crs: str | None, names: Sequence[str], within: float
) -> str:
    """Why points miss the links, found by trying other readings of some."""
    sample, where = points[:: len(points) // _SAMPLE_SIZE + 1], catchment.where
    for other in dict.fromkeys([crs, where.crs and WGS84, where.crs]):
        for is_swapped in (True,) if other == crs else (False, True):
            places: Any = _placed(sample[:, ::-1] if is_swapped else sample, other)
            if (catchment.nearest(places, within)[0] != NO_STRETCH).mean() <= _LEAST_SHARE:
                continue
            causes, flags = [], []
            if other != crs:
                causes.append("they seem to be in another projection")
                flags.append(option("xy_crs", other if len(other or "") < 40 else NAME))
            if is_swapped:
                causes.append("x and y seem to be swapped")
                flags.append(option("xy", ",".join(names[::-1])) if names else "them in that order")
            return f"{' and '.join(causes)}, so give {' '.join(flags)}"
    gaps = catchment.nearest(_placed(sample, crs), np.inf)[1]
    projection = f"give their projection, as in {option('xy_crs', 'EPSG:3857')}"
    if np.isinf(gap := float(np.sort(gaps)[len(gaps) // 2])):
        first = ",".join(number(value, 9) for value in sample[0].tolist())
        return f"{quote(first)} is no place in the projection that was assumed, so {projection}"
    return (
        f"a typical one is {where.distance_text(gap)} away, so {projection}, raise"
        f" {option_name('within')} or {option_name('spread')}, or cut the file to the"
        " network's area"
    )
