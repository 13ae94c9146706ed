"""Roads that serve only a trip's first and last stretch."""

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.network import Network, open_arcs
from dynsp_cli.streets.pieces import pieces_of, reached


def with_enclaves(network: Network, is_local: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Also the public streets that only local ones join to the rest, as behind a private gate.

    Otherwise a trip there would need local roads in its middle. The rest, in each separate piece of
    the network, is its largest part in which all nodes reach one another on public streets.
    """
    size, ends = network.num_nodes, np.array([network.tails, network.heads])
    is_open = open_arcs(network)
    opens_for_locals = is_local & open_arcs(network.by_period)
    every, public = ends[:, is_open | opens_for_locals], ends[:, is_open & ~is_local]
    weak, strong = (
        pieces_of(every[0], every[1], size),
        pieces_of(public[0], public[1], size, "strong"),
    )
    by_size = np.argsort(-np.bincount(strong)[strong], kind="stable")
    roots = by_size[np.unique(weak[by_size], return_index=True)[1]]
    is_core, is_cut_off = np.isin(strong, strong[roots]), np.zeros(size, dtype=np.bool_)
    for near, far in (0, 1), (1, 0):
        by_any, by_public = (reached(own[near], own[far], size, roots) for own in (every, public))
        is_cut_off |= by_any & ~by_public
    # Streets that hang together outside the core go as one, so that no path changes its kind twice.
    tails, heads = public[:, ~is_core[public].any(axis=0)]
    outside = pieces_of(tails, heads, size)
    is_enclave = np.isin(outside, outside[is_cut_off]) & ~is_core
    return is_local | is_enclave[ends].any(axis=0)
