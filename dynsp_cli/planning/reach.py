"""Where a source can get to within some limits, and at what trade-offs."""

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from dynsp_cli.errors import InputError
from dynsp_cli.front import Status
from dynsp_cli.model.objectives import sum_of
from dynsp_cli.network import Floats, Network
from dynsp_cli.questions.answers import posed, result_of
from dynsp_cli.questions.ends import NO_SINK
from dynsp_cli.questions.queries import Memos, query_of
from dynsp_cli.questions.question import Question, refuse_keywords
from dynsp_cli.questions.totals import names_of_totals
from dynsp_cli.reachability import Reach, Reached
from dynsp_cli.solvers.general.everywhere import arrivals_at
from dynsp_cli.solvers.graph.steps import values_at_nodes
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.solvers.registry import DEFAULT_SOLVER
from dynsp_cli.support.spelling import option

REFUSED = ("sink", "sink_at", "arrive_by", "via", "via_at", "pick", "max_overlap", "worth")


def reach(network: Network, **question: Any) -> Reach:
    """Find the front from one source to every node that is within the limits.

    Args:
        network: The network to search.
        **question: Keywords of `solve`, but for those of a sink, of stops and of picking.
    """
    refuse_keywords(question, "reach", *REFUSED)
    asked, limits = posed(network, question | {"sink": NO_SINK})
    if asked.solver != DEFAULT_SOLVER or asked.delay_rule == "filter":
        raise InputError(f"reach takes no other {option('solver')} or {option('delay_rule')}")
    asked = asked._replace(carried=("cost", "risk"))
    fronts = tuple(_reached(asked.at(start), limits) for start in asked.starts)
    return Reach(replace(result_of(asked, ()), sink_at=None), fronts)


def _reached(question: Question, limits: Limits) -> Reached:
    network, start, size = question.network, question.starts[0], question.landing.whole.num_nodes
    with closing(Memos()) as memos:
        query = query_of(question, start, limits, memos)
        assert query.totals is not None
        graph, arrival = query.graph, query.graph.transformation.arrival
        node_at = np.full(graph.num_vertices, -1)
        node_at[slice(size) if arrival is None else arrival[:size]] = np.arange(size)
        is_end = (node_at >= 0) & (node_at != question.source) & (not question.has_closed_end)
        arcs, links, sums, stopped = arrivals_at(query, query.totals, is_end.astype(np.int32))
    nodes = node_at[graph.exiting.neighbour[arcs]]
    names = names_of_totals(question, start, query)[0]
    totals = {
        name: own / criterion.units.scale
        for name, own, criterion in zip(names, sums, query.totals.criteria, strict=True)
    }
    at_source = dict(zip(("cost", "risk", "delay"), values_at_nodes(network), strict=True))

    def column(name: str) -> Floats:
        own = at_source[name][question.source] if name in at_source else 0.0
        first = np.atleast_1d(own)[start.column or 0 if name == "delay" else 0]
        return np.append(first, totals.get(name, np.zeros(len(arcs))))

    columns = {"cost": column("cost"), "reliability": np.exp(-column("risk"))}
    columns |= {name: column(name) for name in ("risk", "delay")}
    columns |= {f"total {name}": column(sum_of(name)) for name in question.summed}
    nodes = np.append(question.source, nodes)
    first = np.append(np.flatnonzero(np.diff(nodes, prepend=-1)), len(nodes)).astype(np.int32)
    status: Status = "limit" if stopped else "approximate" if question.epsilon else "optimal"
    last_arcs = question.landing.course(graph.steps.row[links]).arcs
    own_names = tuple(map(network.nodes.__getitem__, nodes[first[:-1]].tolist()))
    return Reached(start.name, status, stopped, own_names, first, columns, np.append(-1, last_arcs))
