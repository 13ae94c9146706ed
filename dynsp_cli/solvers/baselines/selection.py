"""NSGA-II's order of merit (Deb et al., 2002): by front, and within one by crowding distance.

Late members come after all timely ones, the least late first. Copies of a point come last.
"""

from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.structures.heap import Heap, new_heap, pop, push
from dynsp_cli.solvers.structures.labels import NONE, first_above

_COPY = 1e300


class Members(NamedTuple):
    """`ranked` lists them, the fittest first. A lower `fitness` is better."""

    cost: Floats
    risk: Floats
    delay: Floats
    fitness: Floats
    ranked: Ints


class Sorting(NamedTuple):
    """Each front is a chain from its `first` member to its `last`, which has its `least_risk`."""

    heap: Heap
    first: Ints
    last: Ints
    least_risk: Floats
    following: Ints


def new_members(size: int) -> tuple[Members, Sorting]:
    cost, risk, delay, fitness, least_risk = np.zeros((5, size))
    first, last, following = np.zeros((3, size), np.int32)
    members = Members(cost, risk, delay, fitness, np.arange(size, dtype=np.int32))
    return members, Sorting(new_heap(size), first, last, least_risk, following)


@inner
def rank(members: Members, sorting: Sorting, budget: float) -> None:
    _sort_by(members.cost, members, sorting.heap)
    _break_ties(members)
    for front in range(_chain_fronts(members, sorting, budget)):
        _crowd(members, sorting, front)
    _sort_by(members.fitness, members, sorting.heap)


@inner
def _sort_by(keys: Floats, members: Members, heap: Heap) -> None:
    for member in range(len(keys)):
        push(heap, keys[member], member)
    for place in range(len(keys)):
        members.ranked[place] = pop(heap)


@inner
def _break_ties(members: Members) -> None:
    """Members of one cost go by risk, and then by delay."""
    ranked = members.ranked
    for end in range(1, len(ranked)):
        member, place = ranked[end], end
        while place > 0 and members.cost[ranked[place - 1]] == members.cost[member]:
            other = ranked[place - 1]
            gap = members.risk[other] - members.risk[member]
            if gap < 0 or (gap == 0 and members.delay[other] <= members.delay[member]):
                break
            ranked[place], place = other, place - 1
        ranked[place] = member


@inner
def _chain_fronts(members: Members, sorting: Sorting, budget: float) -> int:
    """In order of cost, each joins the first front that has nothing as safe (Jensen, 2003)."""
    num_fronts, before = 0, NONE
    for member in members.ranked:
        cost, risk = members.cost[member], members.risk[member]
        if before != NONE and members.cost[before] == cost and members.risk[before] == risk:
            members.fitness[member] = _COPY
        elif members.delay[member] > budget:
            members.fitness[member] = len(members.ranked) + members.delay[member] - budget
        else:
            front = first_above(sorting.least_risk, 0, num_fronts, risk)
            if front == num_fronts:
                sorting.first[front], num_fronts = member, num_fronts + 1
            else:
                sorting.following[sorting.last[front]] = member
            sorting.last[front], sorting.least_risk[front] = member, risk
        before = member
    return num_fronts


@inner
def _crowd(members: Members, sorting: Sorting, front: int) -> None:
    """A fitness lies between the front's number and a half more. Its two ends are fittest."""
    first, last = sorting.first[front], sorting.last[front]
    members.fitness[first] = members.fitness[last] = front
    width, height = (
        members.cost[last] - members.cost[first],
        members.risk[first] - members.risk[last],
    )
    before = first
    while before != last and sorting.following[before] != last:
        member = sorting.following[before]
        after = sorting.following[member]
        distance = (members.cost[after] - members.cost[before]) / width
        distance += (members.risk[before] - members.risk[after]) / height
        members.fitness[member], before = front + 1 / (2 + distance), member
