"""The answers to many trips on the same terms, from one search of the hierarchy for all."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from dynsp_cli.compiling.kernels import cpu_seconds
from dynsp_cli.front import Front
from dynsp_cli.model.dominance import FRONT_SHARE, LARGEST_WHOLE, Margin
from dynsp_cli.model.objectives import total_of
from dynsp_cli.questions.paths import paths_along
from dynsp_cli.questions.queries import Memos, may_pass_ends, query_of
from dynsp_cli.questions.question import Question
from dynsp_cli.solvers.bounded import stages
from dynsp_cli.solvers.bounded.accounts import account_of
from dynsp_cli.solvers.bounded.lane_search import WORK, Searches
from dynsp_cli.solvers.bounded.tuning import TUNING
from dynsp_cli.solvers.graph.graph import Criterion
from dynsp_cli.solvers.hierarchy.batches import BOUNDS, EXPANDED
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.solvers.query import Query
from dynsp_cli.support.collector import collector_paused

Fronts = tuple[Front, ...]


def suits_batches(question: Question) -> bool:
    """Whether nothing but the search itself decides its fronts."""
    limits = question.max_delay, question.time_limit, question.label_limit
    return (
        question.solve is stages.solve
        and not (question.has_clock or question.epsilon or question.column_limits)
        and not (question.is_general or question.starts[0].picks)
        and not question.displaced_limits(question.starts[0])
        and limits == (None, None, None)
    )


@collector_paused()
def plain_fronts(
    question: Question, ends: Sequence[Sequence[int]], limits: Limits
) -> list[Fronts | None]:
    """For each source and sink, or None where that trip must be answered by itself.

    That is all of them, unless the question's forecast has earned one hierarchy for all its starts.
    """
    with closing(Memos()) as memos:
        began = cpu_seconds()
        queries = [query_of(question, start, limits, memos) for start in question.starts]
        query = max(queries, key=lambda each: each.wanted.keeps_ties)
        is_alike = not query.graph.is_acyclic and all(
            own.graph is query.graph and not may_pass_ends(question, start, own, is_exact=True)
            for start, own in zip(question.starts, queries, strict=True)
        )
        searches = account_of(query, TUNING).earned(query) if is_alike else None
        if not isinstance(searches, Searches):
            return [None] * len(ends)
        vertices = np.array([query.graph.transformation.ends(*each) for each in ends], np.int32)
        margins = query.cache.kept((query.graph, "margins"), lambda: _margins(query))
        routes, counts = searches.one_for(query.memo).plain_fronts(query, vertices, margins)
    paths = [paths_along(question, start, query, routes) for start in question.starts]
    work = counts[:, BOUNDS] + counts[:, EXPANDED] + 1
    seconds = (cpu_seconds() - began) * work / work.sum() / len(paths)
    step = 1 if total_of(question.objectives[0]) == question.order_at(question.starts[0])[0] else -1
    answers: list[Fronts | None] = []
    first = 0
    rows = zip(ends, counts.tolist(), seconds.tolist(), strict=True)
    for (source, sink), (size, *done), spent in rows:
        own = slice(first, first + (1 if query.wanted.is_first_enough else size))
        terms = dict(zip(WORK, done, strict=True), lanes=1), 0.0, question.objectives
        fronts = [
            Front(start.name, "optimal", None, spent, each[own][::step], *terms)
            for start, each in zip(question.starts, paths, strict=True)
        ]
        answers.append(tuple(fronts) if size and source != sink else None)
        first += size
    return answers


def _margins(query: Query) -> tuple[Margin, Margin]:
    """Within which `paths_of` would take two points as one."""

    def margin(criterion: Criterion) -> Margin:
        is_exact = criterion.units.is_whole and criterion.values.sum() < LARGEST_WHOLE
        return Margin(0.0 if is_exact else FRONT_SHARE, criterion.units.floor)

    return margin(query.graph.cost), margin(query.graph.risk)
