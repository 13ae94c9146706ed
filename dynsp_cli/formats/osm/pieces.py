"""Ways cut into pieces that run from one junction to the next."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import import_extra
from dynsp_cli.formats.osm.extract import Extract
from dynsp_cli.network import Floats, check_size
from dynsp_cli.streets import geometry
from dynsp_cli.support.ranges import listed_ranges
from dynsp_cli.tables.cells import Rows


class Pieces(NamedTuple):
    """They follow the order of the ways, and of each way's nodes. `way` is an index of those.

    `cut_off` has the ways that lack some of their nodes.
    """

    way: Rows
    tails: list[str]
    heads: list[str]
    metres: Floats
    lines: NDArray[Any]
    coordinates: dict[str, tuple[float, float]]
    cut_off: Rows
    gates: Rows
    """For each one's two ends, the number of the gate there, or -1."""


def cut(
    extract: Extract,
    nodes: NDArray[np.int64],
    way: Rows,
    barriers: Collection[int] = (),
    gates: Collection[int] = (),
) -> Pieces | None:
    """`nodes` lists those of all ways in turn, and `way` says whose each is.

    Both `barriers` and `gates` end a piece, but only at a gate do the two sides stay joined.
    """
    shapely = import_extra("shapely", "osm", "reading OpenStreetMap")
    is_new = np.append(True, (nodes[1:] != nodes[:-1]) | (way[1:] != way[:-1]))[: len(nodes)]
    way, (ids, node) = way[is_new], np.unique(nodes[is_new], return_inverse=True)
    points = extract.places(ids)[node]
    is_placed = np.isfinite(points[:, 0])
    # No step leads across a missing node, since the road may go anywhere in between.
    is_step = (way[1:] == way[:-1]) & is_placed[1:] & is_placed[:-1]
    if not is_step.any():
        return None
    has_next, has_previous = np.append(is_step, False), np.append(False, is_step)
    is_barrier, is_gate = (np.isin(ids, list(each))[node] for each in (barriers, gates))
    is_shared = np.bincount(node, has_next | has_previous)[node] > 1
    is_junction = is_shared | is_barrier | is_gate | (has_next != has_previous)
    first, last = (np.flatnonzero(is_junction & has) for has in (has_next, has_previous))
    check_size(arcs=len(first))

    piece, at = listed_ranges(first, last + 1)
    steps = geometry.step_metres(points[at]) * (piece[1:] == piece[:-1])
    ends = np.column_stack([first, last]).ravel()
    names = list(map(str, ids[node[ends]].tolist()))
    sides = Counter[str]()
    for end in np.flatnonzero(is_barrier[ends]).tolist():
        sides[names[end]] += 1
        if sides[names[end]] > 1:
            names[end] += f"#{sides[names[end]]}"
    return Pieces(
        way[first],
        names[::2],
        names[1::2],
        np.bincount(piece[1:], steps).astype(float),
        shapely.linestrings(points[at], indices=piece),
        dict(zip(names, zip(*points[ends].T.tolist(), strict=True), strict=True)),
        np.unique(way[~is_placed]),
        np.where(is_gate[ends], node[ends], -1).reshape(-1, 2),
    )
