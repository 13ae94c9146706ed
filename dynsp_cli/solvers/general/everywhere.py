"""The fronts from one source to many vertices, by one search that is steered to none."""

from typing import NamedTuple

import numpy as np

from dynsp_cli.model.dominance import unbeaten
from dynsp_cli.network import Floats, Ints
from dynsp_cli.solvers.bounds.backward_search import BY_DELAY
from dynsp_cli.solvers.bounds.backward_search import Search as Dijkstra
from dynsp_cli.solvers.general.layout import layout_of
from dynsp_cli.solvers.general.search import Search
from dynsp_cli.solvers.limits import STOPS, why_stopped
from dynsp_cli.solvers.query import Query
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.totals import Totals


class Arrivals(NamedTuple):
    """Fronts one after another. Point i has a column of `totals`, and arrives by `arcs[i]`.

    `links` has the last of its arcs that is along a link.
    """

    arcs: Ints
    links: Ints
    totals: Floats
    stopped: str | None


def arrivals_at(query: Query, totals: Totals, is_end: Ints) -> Arrivals:
    """If a limit stops it, they are the points that are least in the first objective."""
    graph, query = query.graph, query._replace(sink=query.graph.nowhere)
    binding = {at for at, most in enumerate(totals.most) if most < np.inf}
    binding |= {totals.delay} if len(totals.tariff.places) else set()
    layout = layout_of(query, totals, binding - {*range(totals.num_minimised)}, query.wanted.factor)
    steps = np.column_stack([totals.criteria[at].values for at in layout.total])
    bounds = np.zeros((graph.num_vertices, len(layout.total)))
    bounds[graph.nowhere] = np.inf
    search, stopped = None, None
    try:
        most_key = min(
            totals.most[0], 2 * _radius(query._replace(third=totals.criteria[0]), totals)
        )
        search = Search(
            query, totals, layout, (steps, bounds), most_key, query.wanted.factor, is_end
        )
        search.run()
    except STOPS as stop:
        stopped = why_stopped(stop)
    if search is None or not len(steps):
        return Arrivals(
            none := np.empty(0, np.int32), none, np.empty((len(totals.most), 0)), stopped
        )
    tree, labels, sums = search.arrivals()
    is_link, last = graph.steps.row < graph.steps.num_arcs, labels.copy()
    while (is_pause := (tree.arc[last] != NONE) & ~is_link[tree.arc[last]]).any():
        last[is_pause] = tree.parent[last[is_pause]]
    has_left = tree.arc[last] != NONE
    arcs, links, sums = tree.arc[labels[has_left]], tree.arc[last[has_left]], sums[:, has_left]
    kept = _fronts(graph.exiting.neighbour[arcs], sums, totals, query.wanted.is_first_enough)
    return Arrivals(arcs[kept], links[kept], sums[:, kept], stopped)


def _radius(query: Query, totals: Totals) -> float:
    """The least first objective to the furthest vertex, by which the queue is laid out."""
    own = query._replace(budget=0.0)
    search = Dijkstra(own, query.graph.exiting, BY_DELAY, query.source, query.memo)
    search.settle(own, totals.most[0])
    return float(search.distance[search.distance < np.inf].max())


def _fronts(vertices: Ints, sums: Floats, totals: Totals, is_first_enough: bool) -> Ints:
    """The labels that no other at their vertex dominates in the objectives, in order."""
    objectives, margins = (
        sums[: totals.num_minimised],
        [x.units.front_margin for x in totals.criteria],
    )
    delays = None if totals.delay == NONE else sums[totals.delay]
    order = np.lexsort([*objectives[::-1], vertices]).astype(np.int32)
    is_first = np.diff(vertices[order], prepend=NONE) != 0
    # Most vertices have only points that are clearly apart, and so need no closer look.
    first, second = objectives[:2, order]
    is_clear = np.diff(first, prepend=0) > margins[0].share * np.maximum(first, margins[0].floor)
    is_clear &= -np.diff(second, prepend=0) > 2 * margins[1].share * np.maximum(
        second, margins[1].floor
    )
    begins, group = np.append(np.flatnonzero(is_first), len(order)), np.cumsum(is_first) - 1
    is_kept = np.ones(len(order), dtype=np.bool_)
    for at in np.unique(group[~(is_first | is_clear)]).tolist():
        own = order[begins[at] : begins[at + 1]]
        kept = unbeaten(objectives[:, own].T, margins, None if delays is None else delays[own])
        order[begins[at] : begins[at] + len(kept)] = own[kept]
        is_kept[begins[at] + len(kept) : begins[at + 1]] = False
    return order[is_first if is_first_enough else is_kept]
