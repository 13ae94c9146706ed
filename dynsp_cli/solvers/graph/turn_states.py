"""Turns as a transformation: a path is in a state for as long as a rule may come to apply to it.

A state is the beginning of some rule: one arc, or for a rule through other links, several. It is a
vertex with its own copy of the arcs that may follow. So this is the automaton of Aho and Corasick
(1975), with arcs for letters. Arcs that begin no rule lead to their node's own vertex.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.model.turn_rules import TurnRules
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.solvers.graph.transformations import Halts, Outline, Transformation, group_by
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.support.ranges import listed_ranges

Way = tuple[int, ...]


def with_turn_states(
    outline: Outline, network: Network, halts: Sequence[Halts]
) -> tuple[Outline, list[Halts], Floats]:
    """Also return the new halts, and the delays of the pauses.

    Those are steps, numbered after the arcs, that cover no link. The first is 0, and leads from
    each state to where a trip to its node ends. A move that turns back where that is banned
    leads from a vertex of its own, at which only a leg after a stop can begin.
    """
    tails, heads, num_vertices, _ = outline
    assert network.turns is not None
    states, num_arcs = _States(outline, network.turns), len(tails)
    is_free, is_slowed = states.penalty == 0, (states.penalty > 0) & (states.penalty < np.inf)
    delays, pause = np.unique(states.penalty[is_slowed], return_inverse=True)
    waiting = num_vertices + len(states.node) + np.arange(len(pause))

    has_states = np.zeros(num_vertices, dtype=np.bool_)
    has_states[states.node] = True
    nodes, arrival = np.flatnonzero(has_states), np.arange(num_vertices, dtype=np.int32)
    arrival[nodes] = num_vertices + len(states.node) + len(waiting) + np.arange(len(nodes))
    finishing = np.append(nodes, num_vertices + np.arange(len(states.node)))
    added, back = len(states.node) + len(waiting) + len(nodes), states.turns_back(network)
    turned = num_vertices + added + np.arange(len(back))
    groups = [
        (turned, states.target[back], states.arc[back]),
        (tails, states.after_arc, np.arange(num_arcs)),
        (states.source[is_free], states.target[is_free], states.arc[is_free]),
        (states.source[is_slowed], waiting, num_arcs + 1 + pause),
        (waiting, states.target[is_slowed], states.arc[is_slowed]),
        (finishing, arrival[np.append(nodes, states.node)], np.full(len(finishing), num_arcs)),
    ]
    tails, heads, steps = (
        np.concatenate(each, dtype=np.int32) for each in zip(*groups, strict=True)
    )
    step = Transformation(arrival=arrival, arc=steps)
    turning = np.column_stack([states.source[back], turned])
    in_states = [
        np.concatenate(
            [
                own,
                turning[network.tails[states.arc[back]] == stop],
                *map(states.halts_like, own.tolist()),
            ]
        )
        for stop, own in zip(network.stops, halts, strict=True)
    ]
    return outline.changed(tails, heads, step, added + len(back)), in_states, np.append(0.0, delays)


class _States:
    """Move i leads from the vertex `source[i]` along `arc[i]` to `target[i]`, after its `penalty`.

    State s is at `node[s]`, and has a move for each arc that leaves there.
    """

    def __init__(self, outline: Outline, rules: TurnRules) -> None:
        tails, heads, self._num_vertices, _ = outline
        long_rules = {
            (int(rules.before[at]), *rules.vias[rules.via[at]], int(rules.after[at])): at
            for at in np.flatnonzero(rules.via).tolist()
        }
        # No path passes a zone, whose arcs no longer join.
        long_rules = {
            way: at
            for way, at in long_rules.items()
            if (heads[list(way[:-1])] == tails[list(way[1:])]).all()
        }
        ways = dict.fromkeys(way[:size] for way in long_rules for size in range(2, len(way)))
        is_opener = np.zeros(len(tails), dtype=np.bool_)
        is_opener[rules.before] = True
        openers = np.flatnonzero(is_opener)
        self.after_arc = heads.copy()
        self.after_arc[openers] = self._num_vertices + np.arange(len(openers))
        if rules.whole is not None:
            is_to_head = heads == heads[rules.whole]
            self.after_arc[is_to_head] = self.after_arc[rules.whole[is_to_head]]
        self._state_of = {way: len(openers) + at for at, way in enumerate(ways)}
        self._last_arc = np.append(openers, np.array([way[-1] for way in ways], np.intp))
        self.node = heads[self._last_arc]

        first, by_tail = group_by(tails, self._num_vertices)
        self._rank = np.empty_like(by_tail)
        self._rank[by_tail] = np.arange(len(tails)) - first[tails[by_tail]]
        state, places = listed_ranges(first[self.node], first[self.node + 1])
        self._first_move = np.append(0, np.cumsum(np.diff(first)[self.node]))
        self.source, self.arc = self._num_vertices + state, by_tail[places]
        self.target, self.penalty = self.after_arc[self.arc], np.zeros(len(state))

        is_plain = (rules.via == 0) & (heads[rules.before] == tails[rules.after])
        opened = self.after_arc[rules.before[is_plain]] - self._num_vertices
        self.penalty[self._moves(opened, rules.after[is_plain])] = rules.penalty[is_plain]
        self._add_long({way: float(rules.penalty[at]) for way, at in long_rules.items()})
        if rules.whole is not None:
            self.penalty = self.penalty[self._moves(state, rules.whole[self.arc])]

    def turns_back(self, network: Network) -> NDArray[np.intp]:
        """The banned moves at its stops that lead back along the same street."""
        assert network.turns is not None
        if not network.stops:
            return np.empty(0, np.intp)
        moves = np.flatnonzero(np.isin(network.tails[self.arc], network.stops))
        moves = moves[self.penalty[moves] == np.inf]
        came, goes = self._last_arc[self.source[moves] - self._num_vertices], self.arc[moves]
        goes = goes if network.turns.whole is None else network.turns.whole[goes]
        links, cost = link_positions(network), network.cost
        is_alike = (links[came] == links[goes]) | (cost[came] == cost[goes])
        return moves[is_alike & (network.heads[goes] == network.tails[came])]

    def halts_like(self, halt: list[int]) -> Halts:
        """A path keeps its state through a stop, so that the rules still bind it."""
        own = self._num_vertices + np.flatnonzero(self.node == halt[0])
        return np.column_stack([own, own if halt[0] == halt[1] else np.full_like(own, halt[1])])

    def _moves(self, states: NDArray[np.integer], arcs: Ints) -> Ints:
        return self._first_move[states] + self._rank[arcs]

    def _last_move(self, way: Way) -> int:
        state = self._state_of.get(way[:-1], self.after_arc[way[0]] - self._num_vertices)
        return int(self._first_move[state] + self._rank[way[-1]])

    def _add_long(self, penalties: dict[Way, float]) -> None:
        """A state starts from the moves of the shorter one that it displaces, so go by length."""
        states_by_size, rules_by_size = defaultdict(list), defaultdict(list)
        for way in self._state_of:
            states_by_size[len(way)].append(way)
        for way in penalties:
            rules_by_size[len(way) - 1].append(way)
        for size in sorted(states_by_size):
            displaced = {}
            for way in states_by_size[size]:
                move, state = self._last_move(way), self._state_of[way]
                displaced[state] = self.target[move] - self._num_vertices
                self.target[move] = self._num_vertices + state
            for state, shorter in displaced.items():
                if shorter >= 0:
                    own, its = (slice(*self._first_move[at : at + 2]) for at in (state, shorter))
                    self.target[own], self.penalty[own] = self.target[its], self.penalty[its]
            for way in rules_by_size[size]:
                self.penalty[self._last_move(way)] += penalties[way]
