"""The labels that have been extended from each vertex, as far as they can still dominate.

Labels come in order of one objective, so only the other totals need comparing (Pulido, Mandow and
Pérez-de-la-Cruz, 2015). A vertex keeps the rows that are non-dominated in those, sorted by the
first. With two, the second falls along the list, and a binary search is the whole test.
"""

from typing import NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import inner
from dynsp_cli.network import Floats
from dynsp_cli.solvers.general.layout import Layout
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.structures.stores import Count, Rows, count, lazy_zeros, row_type

_LIST = row_type(first="i8", length="i4", capacity="i4")
_FIRST_CAPACITY = 4096
_SMALLEST_LIST = 4


class Pool(NamedTuple):
    """The rows of all vertices' lists."""

    rows: Floats
    size: Count


def new_fronts(num_vertices: int, layout: Layout) -> tuple[Rows, Pool]:
    """To tell a tie, a row needs its key and its delay as well."""
    width = layout.key if layout.tie == NONE else max(layout.key, layout.tie) + 1
    lists = lazy_zeros((2 * num_vertices,), np.int64).view(_LIST)
    return lists, Pool(np.empty((_FIRST_CAPACITY, width)), count())


@inner
def room_needed(lists: Rows, vertex: int) -> int:
    """The most that `insert` takes from the pool."""
    return 2 * lists[vertex].length + _SMALLEST_LIST


@inner
def rival_of(lists: Rows, pool: Pool, vertex: int, own: Floats, width: int) -> int:
    """A row that is no worse in the first `width` totals, or NONE."""
    first, rows = lists[vertex].first, pool.rows
    rival = _first_above(rows, first, lists[vertex].length, own[0]) - 1
    if width <= 2:
        return rival if rival >= first and rows[rival, width - 1] <= own[width - 1] else NONE
    while rival >= first:
        if (rows[rival, 1] <= own[1]) & (rows[rival, 2] <= own[2]):
            total = 3
            while total < width and rows[rival, total] <= own[total]:
                total += 1
            if total == width:
                return rival
        rival -= 1
    return NONE


@inner
def beats(layout: Layout, pool: Pool, rival: int, own: Floats) -> bool:
    """Whether a rival does: it is there, and is not just a slower tie."""
    if rival == NONE or layout.tie == NONE or pool.rows[rival, layout.tie] <= own[layout.tie]:
        return rival != NONE
    for objective in range(layout.num_minimised + 1):
        place = objective if objective < layout.num_minimised else layout.key
        value = pool.rows[rival, place]
        if own[place] > value + layout.tie_share[place] * max(value, layout.tie_floor[place]):
            return True
    return False


@inner
def insert(lists: Rows, pool: Pool, vertex: int, own: Floats, width: int) -> None:
    """Put in a row that has no rival, in place of those to which it is one."""
    rows, length = pool.rows, lists[vertex].length
    if length == lists[vertex].capacity:
        _move(rows, lists[vertex].first, pool.size[0], length)
        lists[vertex].first, lists[vertex].capacity = pool.size[0], room_needed(lists, vertex)
        pool.size[0] += lists[vertex].capacity
    first = lists[vertex].first
    place, end = _first_above(rows, first, length, own[0]), first + length
    while place > first and rows[place - 1, 0] == own[0]:
        place -= 1
    kept = beaten_end = place
    while beaten_end < end and _is_no_worse(own, rows, beaten_end, width):
        beaten_end += 1
    if width > 2:  # Then the beaten rows need not be together.
        for rival in range(beaten_end, end):
            _move(rows, rival, kept, 1)
            kept += int(not _is_no_worse(own, rows, rival, width))
        beaten_end, end = place, kept
    _move(rows, beaten_end, place + 1, end - beaten_end)
    for total in range(rows.shape[1]):
        rows[place, total] = own[total]
    lists[vertex].length = place + 1 - first + end - beaten_end


@inner
def _is_no_worse(own: Floats, rows: Floats, rival: int, width: int) -> bool:
    total = 1
    while total < width and own[total] <= rows[rival, total]:
        total += 1
    return total >= width


@inner
def _first_above(rows: Floats, first: int, length: int, value: float) -> int:
    while length > 1:
        half = length >> 1
        first += half * int(rows[first + half - 1, 0] <= value)
        length -= half
    return first + int(length == 1 and rows[first, 0] <= value)


@inner
def _move(rows: Floats, origin: int, target: int, length: int) -> None:
    for total in range(rows.shape[1] if origin != target else 0):
        if target < origin:
            for row in range(length):
                rows[target + row, total] = rows[origin + row, total]
        else:
            for row in range(length - 1, -1, -1):
                rows[target + row, total] = rows[origin + row, total]
