"""Polygons that go with a network, and the column `inside`: each link's metres within them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dynsp_cli import account
from dynsp_cli.errors import InputError, import_extra
from dynsp_cli.streets import geometry
from dynsp_cli.streets.geography import Geography
from dynsp_cli.streets.geometry import WGS84, Points
from dynsp_cli.streets.overlays import shares_inside
from dynsp_cli.support.spelling import NAME, option
from dynsp_cli.tables.cells import Rows
from dynsp_cli.tables.derived.layout import Layout
from dynsp_cli.tables.lines import without_geometry_column
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.table import Table

# An edge that is straight in one projection bends in another, so long ones get more points.
_STEPS_ACROSS = 50


def with_areas(links: Links, layout: Layout, other: Table) -> Links:
    """`other` has a polygon in each row."""
    import shapely

    where, other = layout.where, without_geometry_column(other)
    areas, rows = placed_areas(other.shapes or [], other.crs, other.place, where)
    flat = shapely.make_valid(shapely.transform(areas, where.flat))
    shares, is_touched = shares_inside(where, flat)
    every = np.arange(other.num_rows)
    other.record_rows("over links", is_used := np.isin(every, rows[is_touched]))
    other.record_rows("over no link", np.isin(every, rows) & ~is_used)
    other.record_rows("without a polygon", ~np.isin(every, rows), is_notable=True)
    if not is_used.any():
        remedy = "check their projection" if where.crs else f"give the links' {option('crs', NAME)}"
        account.doubt(f"no link touches any of the areas; if some should, {remedy}")
    return replace(
        layout.with_column(links, "inside", (shares * layout.where.metres).round(3), "m"),
        areas=shapely.to_wkb(shapely.transform(areas, where.unplaced)).tolist(),
    )


def placed_areas(
    cells: Sequence[object], crs: str | None, place: Callable[[int], str], where: Geography
) -> tuple[NDArray[Any], Rows]:
    """Single polygons that are `Geography.placed`, and the row of each.

    Without a projection they are in the network's coordinates, unless they look like degrees.
    """
    shapely = import_extra("shapely", "gis", "an area")
    shapes = geometry.parse_shapes(cells)
    for row in np.flatnonzero(shapely.get_dimensions(shapes) != 2).tolist():
        if shapes[row] is not None or cells[row] is not None:
            raise InputError(f"{place(row)}: it is no polygon; buffer a point or a line first")
    # Apart, since mending a whole would make a hole where two of its parts overlap.
    areas, rows = shapely.get_parts(shapes, return_index=True)
    if not len(points := shapely.get_coordinates(areas)):
        raise InputError("it has no polygons")
    if not np.isfinite(points).all():
        raise InputError("a polygon has a coordinate that is not a number")
    is_in_degrees = (np.abs(points) <= (360, 90)).all()
    if crs is not None and geometry.is_geographic(crs) and not is_in_degrees:
        crs = None  # GeoJSON is in degrees by its standard, whatever its numbers are.
    crs = crs or (WGS84 if is_in_degrees and where.crs else where.crs)

    def placed(points: Points) -> Points:
        if where.crs is None or crs is None:
            return points
        degrees = geometry.transformed(points, crs)
        if not (np.abs(degrees) <= (360, 90)).all():
            raise InputError(
                "its coordinates are not degrees, and it states no projection for them"
            )
        return degrees

    bounds = shapely.bounds(areas)
    widths = np.nan_to_num(np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T))
    areas = shapely.segmentize(areas, np.where(widths > 0, widths / _STEPS_ACROSS, 1))
    return shapely.transform(areas, placed), rows
