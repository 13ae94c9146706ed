"""A network as plain steps, with all its rules of the road and its nodes' values built in."""

from typing import NamedTuple

import numpy as np

from dynsp_cli.errors import InputError
from dynsp_cli.model.closed_hours import LOCAL_ONLY
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.solvers.graph.local_roads import with_local_roads
from dynsp_cli.solvers.graph.transformations import (
    Outline,
    Transformation,
    halts_at,
    with_arcs,
    with_stops,
    with_zones,
)
from dynsp_cli.solvers.graph.turn_states import with_turn_states
from dynsp_cli.support.spelling import option


class Steps(NamedTuple):
    """A graph's exiting arc i stands for step `row[i]`, whose values are in that row of the rest.

    The first `num_arcs` steps are the network's arcs. Pauses follow, as for turns, and from
    `first_visit` on there is a visit to each node, if nodes have values.
    """

    row: Ints
    cost: Floats
    risk: Floats
    delays: Floats
    num_arcs: int
    first_visit: int


NO_STEPS = Steps(np.empty(0, np.int32), np.empty(0), np.empty(0), np.empty((0, 0)), 0, 0)


def steps_of(network: Network, open_arcs: Ints) -> tuple[Outline, Steps]:
    """The outline's `transformation` has the rows, which the steps still lack."""
    outline = Outline(network.tails, network.heads, network.num_nodes)
    if network.terminals is not None:
        outline = with_zones(outline, network.terminals)
    is_open = np.zeros(network.num_arcs, dtype=np.bool_)
    is_open[open_arcs] = True
    groups, width = [(network.cost, network.risk, network.delays)], len(network.starts)
    halts, pauses = halts_at(outline, network.stops), np.empty(0)
    if network.turns is None:  # With turns, a self-loop may be the way to turn round.
        is_open &= network.tails != network.heads
    else:
        outline, halts, pauses = with_turn_states(outline, network, halts)
    has_local_roads = network.local is not None or network.gates is not None
    if (has_local_roads or network.stops) and not len(pauses):
        pauses = np.zeros(1)
    waits = np.outer(pauses, [1] * width)
    if has_local_roads:
        outline, halts = with_local_roads(outline, network, halts, network.num_arcs + len(waits))
    if network.gates is not None:
        waits = np.vstack([waits, np.where(network.gates.states < LOCAL_ONLY, 0.0, np.inf)])
    if network.stops:
        outline = with_stops(outline, halts, network.num_arcs)
    if len(waits):
        groups.append((np.zeros(len(waits)), np.zeros(len(waits)), waits))
    first_visit = sum(len(group[0]) for group in groups)
    if network.has_node_values:
        groups.append(visits := values_at_nodes(network))
        has_values = (visits[0] > 0) | (visits[1] > 0) | visits[2].any(axis=1)
        outline = _with_visits(outline, network, has_values, first_visit)

    cost, risk, delays = groups[0]
    if len(groups) > 1:
        cost, risk, delays = map(np.concatenate, zip(*groups, strict=True))
        delays.flags.writeable = False
        is_finite = np.isfinite(cost + risk + delays.min(axis=1))
        is_open = np.append(is_open, is_finite[network.num_arcs :])[outline.transformation.arc]
        is_open &= outline.tails != outline.heads
    if not is_open.all():
        outline = with_arcs(outline, np.flatnonzero(is_open).astype(np.int32))
    return outline, Steps(NO_STEPS.row, cost, risk, delays, network.num_arcs, first_visit)


def values_at_nodes(network: Network) -> tuple[Floats, Floats, Floats]:
    """Each node's cost, risk and row of delays."""
    cost, chance, delays = network.node_cost, network.node_reliability, network.node_delays
    zeros, width = np.zeros(network.num_nodes), len(network.starts)
    if delays is not None and delays.shape[1] not in (1, width):
        remedy = "leave it out" if network.period_delays is None else f"give {option('depart')}"
        raise InputError(
            f"the nodes' {delays.shape[1]:,} delays do not go with the links' {width:,};"
            f" they follow the clock only if the links' do, so {remedy}"
        )
    with np.errstate(divide="ignore"):
        risk = zeros if chance is None else np.abs(np.log(chance))
    delays = np.broadcast_to(zeros[:, None] if delays is None else delays, (len(zeros), width))
    return zeros if cost is None else cost, risk, delays


def _with_visits(outline: Outline, network: Network, has_values: np.ndarray, first: int) -> Outline:
    """Whatever enters such a node, or begins there, first takes the step of visiting it."""
    tails, heads, size, (departure, _, row) = outline
    row = np.arange(len(tails), dtype=np.int32) if row is None else row
    departure = np.arange(size, dtype=np.int32) if departure is None else departure
    departure = departure[: network.num_nodes]
    is_link, node = row < network.num_arcs, np.full(size, -1)
    node[heads[is_link]], node[departure] = network.heads[row[is_link]], np.arange(len(departure))
    behind = np.flatnonzero((node >= 0) & has_values[node])
    door = np.arange(size, dtype=np.int32)
    door[behind] = size + np.arange(len(behind))
    maps = outline.transformation.then(Transformation(departure=door))
    return Outline(
        np.append(tails, door[behind]),
        np.append(np.where(is_link, door[heads], heads), behind).astype(np.int32),
        size + len(behind),
        maps._replace(arc=np.append(row, first + node[behind]).astype(np.int32)),
    )
