"""Local roads as a transformation: a path takes some, then public ones, and then local ones again.

The graph's own vertices keep the public arcs. Each vertex near a local arc gets a copy for the
first stretch, and one for the last. A pause of 0 leads from the first to its own, and on to the
last.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.network import Ints, Network
from dynsp_cli.solvers.graph.transformations import Halts, Outline, Transformation


def with_local_roads(
    outline: Outline, network: Network, halts: Sequence[Halts]
) -> tuple[Outline, list[Halts]]:
    """The pause is the first step after the arcs. Each leg of a trip has its own two stretches.

    A trip from a node on a public street has no first stretch, since that would be a short cut.
    """
    tails, heads, size, (departure, arrival, row) = outline
    assert network.local is not None
    row = np.arange(len(tails), dtype=np.int32) if row is None else row
    is_pause = row >= network.num_arcs
    is_local = ~is_pause & network.local[row.clip(max=network.num_arcs - 1)]
    is_near = np.zeros(size, dtype=np.bool_)
    is_near[tails[is_local]] = is_near[heads[is_local]] = True
    is_near[tails[is_pause & is_near[heads]]] = True  # A turn's penalty comes before its arc.
    is_near[heads[is_pause & is_near[tails]]] = True
    near, is_copied = np.flatnonzero(is_near), is_local | (is_pause & is_near[tails])
    first, last = np.arange(size, dtype=np.int32), np.arange(size, dtype=np.int32)
    first[near], last[near] = size + np.arange(2 * len(near)).reshape(2, -1)

    pauses = np.full(len(near), network.num_arcs)
    groups = [
        (tails[~is_local], heads[~is_local], row[~is_local]),
        *((own[tails[is_copied]], own[heads[is_copied]], row[is_copied]) for own in (first, last)),
        (first[near], near, pauses),
        (near, last[near], pauses),
    ]
    tails, heads, row = (np.concatenate(each, dtype=np.int32) for each in zip(*groups, strict=True))
    leaves, arrives = (_is_public(network, nodes) for nodes in (network.tails, network.heads))
    nodes = np.arange(network.num_nodes, dtype=np.int32)
    begins, ends = (nodes if own is None else own[nodes] for own in (departure, arrival))
    maps = np.where(leaves, begins, first[begins]), np.where(arrives, ends, last[ends])
    own_halts = [
        np.column_stack(
            [ins if arrives[stop] else last[ins], outs if leaves[stop] else first[outs]]
        )
        for stop, (ins, outs) in zip(network.stops, map(np.transpose, halts), strict=True)
    ]
    return Outline(tails, heads, size + 2 * len(near), Transformation(*maps, row)), own_halts


def _is_public(network: Network, nodes_of_arcs: Ints) -> NDArray[np.bool_]:
    """For each node, as that end of a trip."""
    assert network.local is not None and network.local_nodes is not None
    counts = np.bincount(nodes_of_arcs[~network.local], minlength=network.num_nodes)
    return (counts > 0) & ~network.local_nodes
