"""Local roads as a transformation: a path takes some, then public ones, and then local ones again.

The graph's own vertices keep the public arcs. Each vertex near a local arc gets a copy for the
first stretch, and one for the last. A pause of 0 leads from the first to its own, and on to the
last. An arc that is local only at some hours is in all three, and its public copy lies behind a
gate: a pause that is closed in those hours.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.network import Ints, Network
from dynsp_cli.solvers.graph.transformations import Halts, Outline, Transformation
from dynsp_cli.solvers.structures.labels import NONE

Mask = NDArray[np.bool_]


def with_local_roads(
    outline: Outline, network: Network, halts: Sequence[Halts], first_gate: int
) -> tuple[Outline, list[Halts]]:
    """The pause is the first step after the arcs, and each kind of gate has one from `first_gate`.

    Each leg of a trip has its own two stretches. One from a node on a public street has no first
    stretch, since that would be a short cut.
    """
    tails, heads, size, (departure, arrival, row) = outline
    row = np.arange(len(tails), dtype=np.int32) if row is None else row
    is_pause, arc = row >= network.num_arcs, row.clip(max=network.num_arcs - 1)
    local, gate_of = _rules_of(network)
    is_public = is_pause | ~local[arc]
    is_gated = ~is_pause & is_public & (gate_of[arc] != NONE)
    is_local, behind = ~is_public | is_gated, np.arange(is_gated.sum())
    is_near = np.zeros(size, dtype=np.bool_)
    is_near[tails[is_local]] = is_near[heads[is_local]] = True
    is_near[tails[is_pause & is_near[heads]]] = True  # A turn's penalty comes before its arc.
    is_near[heads[is_pause & is_near[tails]]] = True
    near, is_copied = np.flatnonzero(is_near), is_local | (is_pause & is_near[tails])
    first, last = np.arange(size, dtype=np.int32), np.arange(size, dtype=np.int32)
    first[near], last[near] = size + np.arange(2 * len(near)).reshape(2, -1)

    pauses = np.full(len(near), network.num_arcs)
    behind += size + 2 * len(near)
    groups = [
        (tails[~is_local], heads[~is_local], row[~is_local]),
        (tails[is_gated], behind, first_gate + gate_of[row[is_gated]]),
        (behind, heads[is_gated], row[is_gated]),
        *((own[tails[is_copied]], own[heads[is_copied]], row[is_copied]) for own in (first, last)),
        (first[near], near, pauses),
        (near, last[near], pauses),
    ]
    tails, heads, row = (np.concatenate(each, dtype=np.int32) for each in zip(*groups, strict=True))
    leaves, arrives = _on_public_streets(network, local, gate_of != NONE)
    nodes = np.arange(network.num_nodes, dtype=np.int32)
    begins, ends = (nodes if own is None else own[nodes] for own in (departure, arrival))
    maps = np.where(leaves, begins, first[begins]), np.where(arrives, ends, last[ends])
    own_halts = [
        np.column_stack(
            [ins if arrives[stop] else last[ins], outs if leaves[stop] else first[outs]]
        )
        for stop, (ins, outs) in zip(network.stops, map(np.transpose, halts), strict=True)
    ]
    size += 2 * len(near) + len(behind)
    return Outline(tails, heads, size, Transformation(*maps, row)), own_halts


def _rules_of(network: Network) -> tuple[Mask, Ints]:
    """For each arc, whether it is always local, and its kind of gate."""
    local = np.zeros(network.num_arcs, np.bool_) if network.local is None else network.local
    gate_of = np.full(network.num_arcs, NONE, np.int32)
    if network.gates is not None:
        gate_of[network.gates.arcs] = network.gates.kind
    return local, gate_of


def _on_public_streets(network: Network, local: Mask, has_gate: Mask) -> list[Mask]:
    """For each node, as a source and as a sink."""
    ends, size = np.array([network.tails, network.heads]), network.num_nodes
    is_resident = np.bincount(ends[:, has_gate].ravel(), minlength=size) > 0
    if network.local_nodes is not None:
        is_resident |= network.local_nodes
    return [(np.bincount(own[~local], minlength=size) > 0) & ~is_resident for own in ends]
