"""Links by the names that users give them: their ids, or else their positions."""

import re
from collections import defaultdict

import numpy as np

from dynsp_cli.errors import InputError, quote, unknown
from dynsp_cli.network import Ints, Network, without_point_zero
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.support.ranges import Lookup


class LinkNames:
    def __init__(self, network: Network) -> None:
        self._has_ids, self._positions = network.link_ids is not None, link_positions(network)
        self._arcs_at = None if self._has_ids else Lookup(self._positions)
        self._arcs_of: dict[str, list[int]] = defaultdict(list)
        for arc, name in enumerate(network.link_ids or ()):
            self._arcs_of[name].append(arc)
            if name.startswith("["):  # OSMnx lists the ids of the ways that it has merged.
                for item in re.findall(r"[^][,'\"\s]+", name):
                    self._arcs_of[item].append(arc)

    def spelling(self, name: object) -> str:
        text = str(name).strip()
        return text if text in self._arcs_of else without_point_zero(text)

    def arcs(self, name: object) -> list[int]:
        """None may have that name."""
        text = self.spelling(name)
        if self._arcs_at is None:
            return self._arcs_of.get(text, [])
        position = int(text) if text.isdecimal() and len(text) < 10 else -1
        return self._arcs_at(np.array([position], self._positions.dtype))[1].tolist()

    def refusal(self, name: object) -> InputError:
        if self._has_ids:
            return InputError(unknown("link", str(name).strip(), self._arcs_of))
        return InputError(
            f"unknown link {quote(str(name).strip())}; these links have no ids, so give the"
            f" position of one, from 0 to {self._positions.max(initial=0)}"
        )


def two_way_links(network: Network) -> Ints:
    """Each arc's link. Two one-way rows that mirror each other in cost and reliability are one.

    So are two two-way rows that are alike in delay too, since a table that lists both ways may be
    read so.
    """
    positions, is_back = link_positions(network), network.origin.is_against_row
    arcs = np.arange(network.num_arcs) if is_back is None else np.flatnonzero(~is_back)
    is_whole = np.bincount(positions[arcs])[positions[arcs]] == 1
    arcs = arcs[is_whole & (network.tails[arcs] != network.heads[arcs])]
    tails, heads = network.tails[arcs], network.heads[arcs]
    is_two_way = np.bincount(positions)[positions[arcs]] > 1
    delay = np.where(is_two_way, network.delays.sum(axis=1)[arcs], -1)
    values = delay, network.risk[arcs], network.cost[arcs]
    keys = np.array([*values, *np.sort([tails, heads], axis=0)])
    order = np.lexsort([tails < heads, *keys])
    is_first = np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0))[
        : len(order)
    ]
    group, is_upward = np.cumsum(is_first) - 1, (tails < heads)[order]
    # In a group the downward rows come first, and each pairs with the upward one of its own rank.
    num_down = np.bincount(group, ~is_upward).astype(np.intp)[group]
    rank = np.arange(len(order)) - np.flatnonzero(is_first)[group] - num_down
    twins = np.flatnonzero(is_upward & (rank < num_down))
    link_of = np.arange(positions.max(initial=0) + 1, dtype=np.int32)
    link_of[positions[arcs[order[twins]]]] = positions[arcs[order[twins - num_down[twins]]]]
    return link_of[positions]


def link_name(network: Network, arc: int) -> str:
    if network.link_ids is not None:
        return network.link_ids[arc]
    return str(arc if network.positions is None else network.positions[arc])
