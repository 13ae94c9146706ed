"""The passages of a table's rows, and what they make of its network."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.model.closed_hours import DAYS_A_WEEK, LOCAL_ONLY, MINUTES_A_DAY, ClosedHours
from dynsp_cli.network import Floats, Network, changed
from dynsp_cli.origin import Bar
from dynsp_cli.streets.access.conditions import NEEDS_DATE, NEEDS_DAY
from dynsp_cli.streets.access.table import LOCAL, YES
from dynsp_cli.streets.access.traveller import Passage
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.streets.local_roads import with_enclaves
from dynsp_cli.support.ranges import Indices

_WITHOUT_A_DAY = (
    "some hours of closure are left out, since the map was read without the day or date that they"
    " need"
)


class Passages(NamedTuple):
    """Row i has `kinds[of_row[i]]`. A row that `is_gated` has a private gate at one end."""

    kinds: Sequence[Passage]
    of_row: Indices
    is_gated: NDArray[np.bool_] | bool = False

    @classmethod
    def of(cls, passages: Sequence[Passage]) -> "Passages":
        """A traveller gives the very same object for ways that are alike."""
        identities = np.fromiter(map(id, passages), np.uint64, len(passages))
        _, firsts, of_row = np.unique(identities, return_index=True, return_inverse=True)
        return cls([passages[at] for at in firsts.tolist()], of_row)

    def with_gates(self, gates: Indices) -> "Passages":
        """`gates` numbers the private gates at each row's two ends, with -1 for none.

        Only one between public streets makes them local. Where it ends a private road, a trip to
        the street beyond could otherwise take that road as its last stretch.
        """
        public = gates[(self.values("level") == YES).any(axis=1)]
        numbers, counts = np.unique(public[public >= 0], return_counts=True)
        return self._replace(is_gated=np.logical_or(*np.isin(gates, numbers[counts > 1]).T))

    def values(self, name: str) -> NDArray[Any]:
        """A field of each row's two headings."""
        own = [[getattr(heading, name) for heading in each.headings] for each in self.kinds]
        return np.array(own).reshape(-1, 2)[self.of_row]

    def seconds(self, metres: Floats, share: Floats | float = 1.0) -> Floats:
        """For both headings. `share` is each row's part of its way, or NaN if that is cut off."""
        speeds = self.values("speed")
        speeds = np.where(np.isnan(speeds), speeds[:, ::-1], speeds)
        timed = np.array([each.duration for each in self.kinds])[self.of_row] * share
        is_timed = np.isfinite(timed)[:, None]
        return np.where(is_timed, timed[:, None], 3.6 * metres[:, None] / speeds).round(2)


def with_passages(network: Network, passages: Passages) -> Network:
    """With its local roads, its hours, and the links on which points do not readily land."""
    assert network.origin.is_against_row is not None
    rows, side = link_positions(network), network.origin.is_against_row.astype(np.intp)
    levels = passages.values("level")
    is_local = (levels < YES) | np.reshape(passages.is_gated, (-1, 1))
    network = _with_hours(network, passages, 2 * passages.of_row[rows] + side)
    if (is_shut := passages.values("is_usually_closed")[rows, side]).any():
        network = _closed_when_frozen(network, is_shut)
    if (local := is_local[rows, side]).any():
        ends = np.append(network.tails, network.heads)[np.tile(levels[rows, side] == LOCAL, 2)]
        nodes = np.bincount(ends, minlength=network.num_nodes) > 0
        network = changed(network, local=with_enclaves(network, local), local_nodes=nodes)
    network = _with_streets_behind(network, local)
    kinds_with = defaultdict(list)
    for kind, passage in enumerate(passages.kinds):
        if passage.bar is not None:
            kinds_with[passage.bar].append(kind)
    bars = [
        Bar(*bar, np.flatnonzero(np.isin(passages.of_row, kinds)).tolist())
        for bar, kinds in sorted(kinds_with.items())
    ]
    origin = replace(network.origin, bars=bars)
    if any({NEEDS_DAY, NEEDS_DATE} & {*each.remarks} for each in passages.kinds):
        origin = replace(origin, clock_note=_WITHOUT_A_DAY)
    return changed(network, origin=origin)


def _with_hours(network: Network, passages: Passages, heading_of_arc: Indices) -> Network:
    closed = [heading.closed for each in passages.kinds for heading in each.headings]
    distinct = {minutes: kind for kind, minutes in enumerate(sorted({*filter(None, closed)}))}
    kind = np.array([distinct[each] if each else -1 for each in closed], np.int32)[heading_of_arc]
    if not len(arcs := np.flatnonzero(kind >= 0).astype(np.int32)):
        return network
    states = np.array([np.frombuffer(each, np.int8) for each in distinct])
    days = states.reshape(len(states), DAYS_A_WEEK, MINUTES_A_DAY)
    hours = ClosedHours(
        arcs, kind[arcs], days[:, 0].copy() if (days == days[:, :1]).all() else states
    )
    return changed(network, closed_hours=hours)


def _with_streets_behind(network: Network, local: NDArray[np.bool_]) -> Network:
    """Mark the public streets that hours for local traffic cut off from the rest."""
    if (hours := network.closed_hours) is None or (own := hours.arcs_with(LOCAL_ONLY)) is None:
        return network
    is_ever_local = local.copy()
    is_ever_local[own.arcs] = True
    is_behind = with_enclaves(network, is_ever_local) & ~is_ever_local
    if network.local is not None:
        is_behind &= ~network.local
    return changed(network, closed_hours=hours.with_behind(np.flatnonzero(is_behind)))


def _closed_when_frozen(network: Network, is_shut: NDArray[np.bool_]) -> Network:
    """The clock keeps the true delays, as its periods."""
    delays = np.where(is_shut[:, None], np.inf, network.delays)
    if network.period_delays is not None or not network.origin.has_delays:
        return changed(network, delays=delays)
    origin = replace(network.origin, period_headers=network.starts)
    return changed(network, delays=delays, period_delays=network.delays, origin=origin)
