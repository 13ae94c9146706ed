"""Making one graph from another, so that a plain search of the new one answers the old question.

Whatever the change, a `Transformation` maps a trip's ends down to the new graph and a path back up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsp_cli.compiling.kernels import kernel
from dynsp_cli.network import Ints
from dynsp_cli.solvers.structures.labels import NONE

Halts = NDArray[np.integer]
"""A row for each way to make a stop: the vertex at which one leg ends, and the next begins."""


class Halves(NamedTuple):
    """Arcs that stand for two others, `left` and `right`, and so for `length` plain ones."""

    left: Ints
    right: Ints
    length: Ints


class Transformation(NamedTuple):
    """A trip from old vertex u to v runs from `departure[u]` to `arrival[v]`.

    New arc i stands for the old `arc[i]`. A map that is None changes nothing.
    """

    departure: Ints | None = None
    arrival: Ints | None = None
    arc: Ints | None = None

    def ends(self, source: int, sink: int) -> tuple[int, int]:
        return (
            source if self.departure is None else int(self.departure[source]),
            sink if self.arrival is None else int(self.arrival[sink]),
        )

    def then(self, later: "Transformation") -> "Transformation":
        """The two as one."""
        return Transformation(
            _chained(self.departure, later.departure),
            _chained(self.arrival, later.arrival),
            _chained(later.arc, self.arc),
        )


class Outline(NamedTuple):
    """A graph without its weights, and how it comes from the network."""

    tails: Ints
    heads: Ints
    num_vertices: int
    transformation: Transformation = Transformation()

    def changed(self, tails: Ints, heads: Ints, step: Transformation, added: int = 0) -> "Outline":
        return Outline(tails, heads, self.num_vertices + added, self.transformation.then(step))


def with_arcs(outline: Outline, arcs: Ints) -> Outline:
    """Only these, in this order."""
    tails, heads = outline.tails.take(arcs), outline.heads.take(arcs)
    return outline.changed(tails, heads, Transformation(arc=arcs))


def with_zones(outline: Outline, is_zone: NDArray[np.bool_]) -> Outline:
    """Arcs leave a zone from a vertex of its own, so that no path can pass through it."""
    departure, added = np.arange(outline.num_vertices, dtype=np.int32), int(is_zone.sum())
    departure[is_zone] = outline.num_vertices + np.arange(added)
    step = Transformation(departure=departure)
    return outline.changed(departure.take(outline.tails), outline.heads, step, added)


def halts_at(outline: Outline, stops: Sequence[int]) -> list[Halts]:
    """A path may leave a zone at which it stops."""
    departure = outline.transformation.departure
    leaves = stops if departure is None else departure[list(stops)].tolist()
    # The last two are for a stop at the trip's source or sink.
    return [
        np.unique([(stop, own), (own, own), (stop, stop)], axis=0)
        for stop, own in zip(stops, leaves, strict=True)
    ]


def with_stops(outline: Outline, halts: Sequence[Halts], pause: int) -> Outline:
    """A copy for each leg of a trip. The step `pause` leads on from a stop's halts to the next."""
    tails, heads, size, maps = outline
    departure, arrival = (np.arange(size) if own is None else own for own in maps[:2])
    row, shifts = (
        np.arange(len(tails)) if maps.arc is None else maps.arc,
        size * np.arange(len(halts) + 1),
    )
    groups = [(tails + shift, heads + shift, row) for shift in shifts]
    for own, shift in zip(halts, shifts, strict=False):
        groups.append((own[:, 0] + shift, own[:, 1] + shift + size, np.full(len(own), pause)))
    tails, heads, row = (
        np.concatenate(each).astype(np.int32) for each in zip(*groups, strict=True)
    )
    ends = departure.astype(np.int32), (arrival + shifts[-1]).astype(np.int32)
    return Outline(tails, heads, size * len(shifts), Transformation(*ends, row))


def renumbered(outline: Outline, number: Ints) -> Outline:
    tails, heads = number.take(outline.tails), number.take(outline.heads)
    return outline.changed(tails, heads, Transformation(number, number))


def turned_round(outline: Outline) -> Outline:
    """For searching from a trip's sink back to its source."""
    tails, heads, num_vertices, maps = outline
    swapped = maps._replace(departure=maps.arrival, arrival=maps.departure)
    return Outline(heads, tails, num_vertices, swapped)


def unpacked(halves: Halves, arcs: Ints) -> Ints:
    """The plain arcs that these stand for."""
    plain = np.empty(halves.length.take(arcs).sum(), dtype=np.int32)
    _unpack(halves, arcs, plain)
    return plain


def group_by(vertices: Ints, num_vertices: int) -> tuple[Ints, Ints]:
    """Where each vertex's group begins, and the stable order that forms the groups."""
    first = np.zeros(num_vertices + 1, dtype=np.int32)
    order = np.empty(len(vertices), dtype=np.int32)
    _counting_sort(np.require(vertices, np.int32, ["C", "W"]), first, order)
    return first, order


@kernel
def _counting_sort(vertices: Ints, first: Ints, order: Ints) -> None:
    for arc in range(len(vertices)):
        first[vertices[arc]] += 1
    for vertex in range(1, len(first)):
        first[vertex] += first[vertex - 1]
    # Each entry is now its group's end, and steps back to its beginning as the group fills.
    for arc in range(len(vertices) - 1, -1, -1):
        first[vertices[arc]] -= 1
        order[first[vertices[arc]]] = arc


def _chained(first: Ints | None, second: Ints | None) -> Ints | None:
    return second if first is None else first if second is None else second.take(first)


@kernel
def _unpack(halves: Halves, arcs: Ints, plain: Ints) -> None:
    """An arc waits at the first of the places that it is to fill, until it is split there."""
    end = 0
    for index in range(len(arcs)):
        plain[end] = arcs[index]
        end += halves.length[arcs[index]]
    for place in range(end):
        arc = plain[place]
        while halves.left[arc] != NONE:
            plain[place + halves.length[halves.left[arc]]] = halves.right[arc]
            arc = halves.left[arc]
        plain[place] = arc
