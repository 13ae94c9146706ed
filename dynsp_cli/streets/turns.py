"""A network's turn rules, from the turns that its data lists."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import InputError
from dynsp_cli.model.turn_rules import TurnRules
from dynsp_cli.network import MAX_ARCS, Ints, Network, changed, open_arcs
from dynsp_cli.streets.geography import geography_of, link_positions
from dynsp_cli.support.ranges import Lookup, pair_keys

Way = tuple[int, ...]
"""Arcs in a row."""

BAN = np.inf


def with_turns(network: Network, listed: Mapping[Way, float], bound: Iterable[Way] = ()) -> Network:
    """`listed` has each turn's penalty. After a way that is `bound`, other turns are banned.

    A path turns back only at a dead end, or by a listed turn.
    """
    size = network.num_nodes
    if (count := np.bincount(network.tails, minlength=size)[network.heads].sum()) > MAX_ARCS:
        raise InputError(f"{count:,} possible turns is past the limit of {MAX_ARCS:,}")
    rules, ways = dict(listed), list(bound)
    last = np.array([way[-1] for way in ways], dtype=np.intp)
    for at, arc in np.column_stack(Lookup(network.tails)(network.heads[last])).tolist():
        rules.setdefault((*ways[at], arc), BAN)

    before, after = turns_back(network)
    pairs = np.array([way for way in rules if len(way) == 2], dtype=np.int32).reshape(-1, 2)
    is_open = np.isfinite(network.cost) & np.isfinite(network.risk)
    if network.closed_hours is not None:  # Some arcs may open only under the clock.
        is_open = open_arcs(network)
    is_banned = _has_way_on(network, before, after, is_open)
    if network.local is not None:  # A private drive does not make a street less of a dead end.
        has_public = _has_way_on(network, before, after, is_open & ~network.local)
        is_banned &= has_public | network.local[before]
    is_banned &= ~np.isin(pair_keys(before, after), pair_keys(*pairs.T))

    via_of: dict[Way, int] = defaultdict(lambda: len(via_of), {(): 0})
    rules = {way: penalty for way, penalty in rules.items() if penalty > 0}
    rows = np.array([(way[0], way[-1], via_of[way[1:-1]]) for way in rules]).reshape(-1, 3)
    bans = np.column_stack([before, after, np.zeros_like(before)])[is_banned]
    before, after, via = np.concatenate([rows, bans]).T.astype(np.int32, order="C")
    penalty = np.append(list(rules.values()), np.full(len(bans), BAN))
    return changed(network, turns=TurnRules(before, after, penalty, via, tuple(via_of)))


def _has_way_on(
    network: Network, before: Ints, after: Ints, is_open: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """For each way of turning back, whether some other arc is open there."""
    num_exits = np.bincount(network.tails[is_open], minlength=network.num_nodes)
    num_back = np.bincount(before[is_open[after]], minlength=network.num_arcs)
    return num_exits[network.heads[before]] > num_back[before]


def turns_back(network: Network) -> tuple[Ints, Ints]:
    """Each arc, with each that leads back along the same street.

    That is the other way of a two-way link. A table may instead have a row for each way, and then
    their lines, if they have any, are equally long.
    """
    tails, heads, links = network.tails, network.heads, link_positions(network)
    before, after = Lookup(pair_keys(tails, heads))(pair_keys(heads, tails))
    before, after = before[before != after], after[before != after]
    is_same_link = links[before] == links[after]
    is_two_way = np.zeros(network.num_arcs, dtype=np.bool_)
    is_two_way[before[is_same_link]] = True
    is_back = ~(is_two_way[before] | is_two_way[after])
    if network.origin.spans is not None:  # A ring may have two parts between the same nodes.
        spans = network.origin.spans
        is_same_link &= spans[before, 0] == spans[after, 1]
        is_same_link &= spans[before, 1] == spans[after, 0]
    if network.origin.shapes is not None and is_back.any():
        with suppress(InputError):  # The column of lines may be blank.
            lengths = geography_of(network, "turns").plain_lengths()
            is_back &= np.isclose(lengths[before], lengths[after], 1e-6, 0, equal_nan=True)
    is_back |= is_same_link
    return before[is_back].astype(np.int32), after[is_back].astype(np.int32)
