"""Which parts of a network hang together."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.model.turn_rules import TurnRules
from dynsp_cli.network import Ints
from dynsp_cli.support.ranges import Lookup, pair_keys

MAIN = -1
# So many nodes that all reach one another are no stray island, whatever else there is.
_MAIN_SIZE = 1000


class Islands(NamedTuple):
    """Each node's island or `MAIN`, and whether it is of use as a source and as a sink."""

    of_node: Ints
    is_usable: tuple[NDArray[np.bool_], NDArray[np.bool_]]


def pieces_of(tails: Ints, heads: Ints, num_nodes: int, connection: str = "weak") -> Ints:
    """A number for each node, which it shares with all that links join it to."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(_matrix(tails, heads, num_nodes), connection=connection)[1]


def islands_of(tails: Ints, heads: Ints, num_nodes: int, are_streets: bool = False) -> Islands:
    """A one-way street that is cut off at the edge of a map is an island in one direction."""
    weak, strong = (pieces_of(tails, heads, num_nodes, each) for each in ("weak", "strong"))
    # Where most nodes cannot reach one another anyway, the directions say nothing about strays.
    is_like_streets = are_streets or 2 * np.bincount(strong).max() > np.bincount(weak).max()
    piece = strong if is_like_streets else weak
    sizes = np.bincount(piece)
    is_main = sizes[piece] >= min(sizes.max(), _MAIN_SIZE)
    is_off = ~(is_main[tails] | is_main[heads])
    island = np.where(is_main, MAIN, pieces_of(tails[is_off], heads[is_off], num_nodes))
    if not is_like_streets:
        return Islands(island, (is_main, is_main))
    roots = np.flatnonzero(is_main)[np.unique(piece[is_main], return_index=True)[1]]
    leads_in, leads_out = (
        reached(*ends, num_nodes, roots) for ends in ((heads, tails), (tails, heads))
    )
    return Islands(island, (leads_in, leads_out))


def traps_of(
    tails: Ints, heads: Ints, is_open: NDArray[np.bool_], islands: Islands, turns: TurnRules
) -> list[NDArray[np.bool_]]:
    """The arcs from which banned turns lead nowhere, and those to which they let nothing lead."""
    before, after = Lookup(tails)(heads)
    is_ban = (turns.via == 0) & (turns.penalty == np.inf)
    is_turn = ~np.isin(pair_keys(before, after), pair_keys(turns.before, turns.after)[is_ban])
    is_turn &= is_open[before] & is_open[after]
    of_arcs = islands_of(before[is_turn], after[is_turn], len(tails))  # type: ignore[arg-type]
    return [
        is_usable[nodes] & ~is_usable_by_turns
        for nodes, is_usable, is_usable_by_turns in zip(
            (heads, tails), islands.is_usable, of_arcs.is_usable, strict=True
        )
    ]


def reached(tails: Ints, heads: Ints, num_nodes: int, roots: Any) -> NDArray[np.bool_]:
    """For each node, whether some root leads to it."""
    from scipy.sparse.csgraph import breadth_first_order

    joined = np.append(tails, np.full(len(roots), num_nodes)), np.append(heads, roots)
    order = breadth_first_order(_matrix(*joined, num_nodes + 1), num_nodes, True, False)
    return np.bincount(order, minlength=num_nodes + 1)[:-1] > 0


def _matrix(tails: Ints, heads: Ints, num_nodes: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(tails), dtype=np.bool_), (tails, heads)), (num_nodes,) * 2)
