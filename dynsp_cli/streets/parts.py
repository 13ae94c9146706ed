"""Parts of links. Each has its share, by length, of its link's cost, risk and delays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dynsp_cli.model.objectives import Total, sum_of
from dynsp_cli.network import NODE_VALUES, Floats, Ints, Network, changed, check_size
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.support.ranges import listed_ranges

# Shares are whole millionths, so that decimal values stay decimal and still add up exactly.
_WHOLE = 1_000_000
_SLACK = 2 / _WHOLE


class Parts(NamedTuple):
    """Part i leads from `tails[i]` to `heads[i]`, along `arc[i]` between two shares of it."""

    arc: Ints
    tails: Ints
    heads: Ints
    begin: Floats
    end: Floats


class Cuts(NamedTuple):
    """The nodes along each link's line, in order and with both ends.

    Those of link i are `first[i]` up to `first[i + 1]`. `at` is a place among the line's points, as
    in `Origin.spans`, and `share` the same by length.
    """

    first: Ints
    node: Ints
    at: Floats
    share: Floats


class Uneven(NamedTuple):
    """A value that is not spread by length: a network's attribute, at a start or by a name.

    `totals` has a row for each way, with the value as far as each cut, in any unit. What it has at
    a line's first cut belongs to no place.
    """

    name: str
    start: int | str
    totals: Floats


def cut_at_junctions(network: Network, cuts: Cuts, uneven: Sequence[Uneven] = ()) -> Network:
    """With an arc for each part. The network already has the junctions among its nodes."""
    links, is_backward = link_positions(network), network.origin.is_against_row
    assert is_backward is not None
    first, last = cuts.first[links], cuts.first[links + 1] - 1
    arc, step = listed_ranges(first, last)
    is_backward = is_backward[arc]
    near = np.where(is_backward, (first + last)[arc] - step, step)
    far = np.where(is_backward, near - 1, near + 1)
    begin, end = (np.where(is_backward, 1 - cuts.share[at], cuts.share[at]) for at in (near, far))
    parts = Parts(arc.astype(np.int32), cuts.node[near], cuts.node[far], begin, end)
    spans = np.column_stack([cuts.at[near], cuts.at[far]])
    origin = replace(network.origin, is_against_row=is_backward, spans=spans)
    attributes, way = _attributes_of(parts, network, {}), is_backward.astype(np.intp)
    for name, start, totals in uneven:
        own, whole = (
            each[start] if isinstance(start, str) else each.reshape(len(each), -1)[:, start]
            for each in (attributes[name], getattr(network, name))
        )
        whole = whole[arc]
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = whole / totals[way, last[arc]]
            gain = totals[way, np.maximum(near, far)] - totals[way, np.minimum(near, far)]
            values = own * (totals[way, first[arc]] / totals[way, last[arc]]) + gain * scale
        # Where a formula would leave a part less than nothing, its line is shared by length.
        is_sound = np.isfinite(values) & (values >= -_SLACK * whole)
        is_placed = (np.bincount(arc, ~is_sound)[arc] == 0) & (last - first > 1)[arc]
        own[is_placed] = values[is_placed].clip(0)
        if name == "risk":
            attributes["reliability"][is_placed] = np.exp(-own[is_placed])
    return changed(network, **attributes, origin=origin)


def with_parts_added(
    network: Network, parts: Parts, names: Sequence[str], shares: Mapping[Total, Floats]
) -> Network:
    """With more nodes, where paths may only begin or end, and parts that lead to and from them.

    The arcs stay whole, so a trip's answer does not depend on where other trips end. The parts
    have their own `shares` of some totals.
    """
    attributes = _attributes_of(parts, network, shares)
    for name, values in attributes.items():
        own: Any = link_positions(network) if name == "positions" else getattr(network, name)
        if name == "amounts":
            attributes[name] = {key: np.append(own[key], values[key]) for key in own}
        elif name == "timetables":
            attributes[name] = {
                total: each._replace(values=np.vstack([each.values, values[total].values]))
                for total, each in own.items()
            }
        else:
            attributes[name] = own + values if name == "link_ids" else np.concatenate([own, values])
    terminals = np.ones(network.num_nodes + len(names), dtype=np.bool_)
    terminals[: network.num_nodes] = False if network.terminals is None else network.terminals
    whole = np.append(np.arange(network.num_arcs, dtype=np.int32), parts.arc)
    if network.turns is not None:
        attributes["turns"] = network.turns._replace(whole=whole)
    if network.local is not None and network.local_nodes is not None:
        attributes["local"] = network.local[whole]
        attributes["local_nodes"] = np.append(network.local_nodes, np.ones(len(names), np.bool_))
    if network.closed_hours is not None:
        attributes["closed_hours"] = network.closed_hours.along(whole)
    for name, neutral in NODE_VALUES.items():
        if (values := getattr(network, name)) is not None:
            attributes[name] = np.append(
                values, np.full((len(names), *values.shape[1:]), neutral), 0
            )
    nodes = network.nodes + tuple(names)
    return changed(network, **attributes, nodes=nodes, terminals=terminals, coordinates=None)


def _attributes_of(
    parts: Parts, network: Network, shares: Mapping[Total, Floats]
) -> dict[str, Any]:
    """Those of a network whose arcs are these."""
    check_size(arcs=len(parts.arc), starts=len(network.by_period.starts))
    size = np.rint(parts.end * _WHOLE) - np.rint(parts.begin * _WHOLE)

    def shared(values: Floats, total: Total = "") -> Floats:
        values = values[parts.arc].T
        own = np.rint(shares[total] * _WHOLE) if total in shares else size
        is_whole = (size == _WHOLE) | np.isinf(values)
        with np.errstate(invalid="ignore"):
            return np.ascontiguousarray(np.where(is_whole, values, values * own / _WHOLE).T)

    attributes: dict[str, Any] = {
        name: shared(values, name)
        for name in ("cost", "risk", "delays", "period_delays")
        if (values := getattr(network, name)) is not None
    }
    if network.amounts is not None:
        attributes["amounts"] = {
            name: shared(own, sum_of(name)) for name, own in network.amounts.items()
        }
    if network.timetables is not None:
        attributes["timetables"] = {
            total: own._replace(values=shared(own.values))
            for total, own in network.timetables.items()
        }
    chances = network.reliability[parts.arc]
    attributes["reliability"] = np.where(size == _WHOLE, chances, np.exp(-attributes["risk"]))
    attributes["tails"], attributes["heads"] = np.array([parts.tails, parts.heads], np.int32)
    attributes["positions"] = link_positions(network)[parts.arc]
    if network.link_ids is not None:
        attributes["link_ids"] = tuple(map(network.link_ids.__getitem__, parts.arc.tolist()))
    return attributes
