"""Where a result lies on its network."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from dynsp_cli.errors import InputError
from dynsp_cli.front import Path, hidden_field
from dynsp_cli.network import Network
from dynsp_cli.protection import Protection
from dynsp_cli.result import Result
from dynsp_cli.streets.geography import Geography, link_positions
from dynsp_cli.streets.geometry import Points

Leg = tuple[int, float, float]
"""An arc, and the shares of it between which a path runs. `Geography.line` takes the three."""


def each_result(given: Any) -> Iterator[Result | Protection]:
    is_many = isinstance(given, Iterable) and not isinstance(given, Result | Protection)
    for result in given if is_many else [given]:
        if not isinstance(result, Result | Protection):
            kind = type(result).__name__
            raise InputError(f"give what solve returns or solve_many yields, not a {kind}")
        yield result


def legs_of(network: Network, path: Path) -> list[Leg]:
    """One for each of `path.arcs`."""
    arcs, begin, end = hidden_field(path, "course") or (_arcs_by_ends(network, path), 0.0, 1.0)
    if np.ndim(begin):
        return list(zip(*(np.asarray(own).tolist() for own in (arcs, begin, end)), strict=True))
    last = len(arcs) - 1
    return [
        (int(arc), begin if at == 0 else 0.0, end if at == last else 1.0)
        for at, arc in enumerate(arcs)
    ]


def parts_of(path: Path) -> tuple[Path, ...]:
    """The primary and the backup, if it stands for a pair. Otherwise itself."""
    return hidden_field(path, "pair") or (path,)


def route_key(path: Path) -> int:
    """Links alone do not tell routes apart, since junctions cut a link into several arcs."""
    return hash(tuple((part.arcs, part.nodes) for part in parts_of(path)))


def end_points(network: Network, where: Geography, result: Result) -> Points:
    """The source and the sink, in the network's coordinates. NaN if they were not placed."""
    if any(front.status == "unplaced" for front in result):
        return np.full((2, 2), np.nan)
    ends = (result.source, result.source_at), (result.sink, result.sink_at)
    return np.array(
        [
            where.nodes[network.node_index(name)] if at is None else where.as_asked(np.array(at))
            for name, at in ends
        ]
    )


def _arcs_by_ends(network: Network, path: Path) -> list[int]:
    positions, nodes = link_positions(network), map(network.node_index, path.nodes)
    return [
        int(((positions == link) & (network.tails == tail) & (network.heads == head)).argmax())
        for link, (tail, head) in zip(path.arcs, pairwise(nodes), strict=True)
    ]
