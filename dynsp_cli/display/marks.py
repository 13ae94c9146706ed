"""What a map shows besides links and paths: incidents, areas, faults and names."""

from typing import NamedTuple

import numpy as np

from dynsp_cli.display.drawing import spread
from dynsp_cli.display.layout import Map
from dynsp_cli.display.words import OwnWords, is_mere_id
from dynsp_cli.errors import import_extra
from dynsp_cli.network import Network
from dynsp_cli.streets.geometry import Points

MOST_POINTS = 100_000
LONGEST_NAME = 24
MOST_NUMBERED_NODES = 40

_MOST_NAMED_NODES = 300


class Marks(NamedTuple):
    """An entry of the legend, and its places on the map: all its points, or each ring of areas."""

    label: str
    shape: str
    colour: str
    places: list[Points]


def marks_of(
    network: Network, chart: Map, most: int = MOST_POINTS, has_faults: bool = False
) -> list[Marks]:
    """Each with no more than `most` points."""
    origin, marks = network.origin, []
    if chart.is_laid_out:
        return []
    if len(origin.areas):
        rings, is_whole = _rings(network, chart, most // 2)
        marks.append(Marks("areas" if is_whole else "the largest areas", "area", "#56b4e9", rings))
    sets = [("incidents", "dot", "#7a1f5c", origin.incidents)]
    if has_faults and (account := origin.account) is not None:
        sets.append(("points that count on no link", "cross", "#1c1c1c", np.array(account.strays)))
        sets.append(("near misses", "ring", "#d7191c", np.array(account.near_misses)))
    for label, shape, colour, points in sets:
        if points is not None and len(points):
            places = chart.points(points[spread(len(points), most), :2])
            places = places[np.isfinite(places).all(axis=1)]
            count = max(
                len(points), origin.account.num_strays if origin.account and shape == "cross" else 0
            )
            label += f" (a sample of {count:,})" * (count > min(len(points), most))
            marks.append(Marks(label, shape, colour, [places]))
    return marks


def node_names(network: Network, chart: Map, words: OwnWords) -> dict[int, str]:
    """Mere ids are shown only on a small diagram, and never on a street map."""
    if network.num_nodes > _MOST_NAMED_NODES:
        return {}
    origin = network.origin
    has_streets = origin.shapes is not None or origin.road_names is not None
    shows_ids = network.num_nodes <= MOST_NUMBERED_NODES and (chart.is_laid_out or not has_streets)
    return {
        node: name[:LONGEST_NAME]
        for node, name in enumerate(map(words.node, network.nodes))
        if (shows_ids or not is_mere_id(name)) and np.isfinite(chart.nodes[node]).all()
    }


def _rings(network: Network, chart: Map, most: int) -> tuple[list[Points], bool]:
    """Holes run against their shells, so that a fill leaves them out. And whether all are there."""
    shapely = import_extra("shapely", "gis", "drawing areas")
    polygons = shapely.get_parts(shapely.from_wkb(list(network.origin.areas)))
    polygons = polygons[np.argsort(-shapely.area(polygons))]
    low_x, low_y, high_x, high_y = shapely.bounds(polygons).T
    widths, simple = np.hypot(high_x - low_x, high_y - low_y), polygons
    for share in 1e-5, 1e-4, 1e-3, 1e-2:
        if shapely.get_num_coordinates(simple).sum() > most:
            simple = shapely.simplify(polygons, share * widths)
    kept = simple[np.cumsum(shapely.get_num_coordinates(simple)) <= most]
    rings = shapely.get_rings(shapely.normalize(kept))
    points = chart.points(shapely.get_coordinates(rings))
    parts = np.split(points, np.cumsum(shapely.get_num_coordinates(rings)))[:-1]
    return [part for part in parts if np.isfinite(part).all()], len(kept) == len(polygons)
