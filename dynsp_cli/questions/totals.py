"""A question's objectives and limits as one vector."""

import numpy as np

from dynsp_cli.model.objectives import Total, sum_of, total_of
from dynsp_cli.questions.question import Question
from dynsp_cli.questions.starts import Start
from dynsp_cli.solvers.graph.graph import Criterion
from dynsp_cli.solvers.query import Query, Region
from dynsp_cli.solvers.structures.labels import NONE
from dynsp_cli.solvers.tariff import NO_TARIFF, Rates, Tariff
from dynsp_cli.solvers.totals import Totals

# The rest of an epsilon covers rounding.
_SEARCH_SHARE = 1 - 1e-6


def names_of_totals(question: Question, start: Start, query: Query) -> tuple[list[Total], int]:
    """In order, and how many are minimised. A lone objective gets one that breaks its ties."""
    minimised = list(map(total_of, question.objectives))
    if len(minimised) == 1:
        minimised.append("cost" if minimised == ["delay"] else "delay")
    limited = *question.limits_at(start), *(sum_of(name) for name, _ in question.column_limits)
    names = dict.fromkeys([*minimised, "delay", *limited, *question.timetables, *question.carried])
    if "delay" not in minimised and not query.has_clock and query.third.is_zero:
        del names["delay"]
    return list(names), len(minimised)


def with_totals(question: Question, start: Start, query: Query) -> Query:
    """The `query` has the delay and its budget."""
    (names, num_minimised), cache = names_of_totals(question, start, query), query.cache
    criteria: dict[Total, Criterion] = {"delay": query.third}
    budget, tariff = query.budget, NO_TARIFF
    if question.is_filtered:
        budget = start.budget_to_arrive(query)
    if (clock := start.clock) is not None:
        criteria["delay"] = cache.least_delay(query.timing.pace.columns_until(budget))
    if clock is not None and clock.timetables:
        key = (
            *clock.timetables,
            clock.cycle,
            *(own.tobytes() for own in (clock.begins, *clock.changes.values())),
        )
        rates = cache.kept(key, lambda: Rates(cache, clock))
        pace = start.pace(query.graph.steps, clock.cuts)
        periods = pace.columns_until(budget)
        criteria |= cache.kept((rates, periods.tobytes()), lambda: rates.least(periods))
        places = np.array(list(map(names.index, clock.timetables)), np.int32)
        tariff = Tariff(pace, rates.row, rates.values, places)
    own = [criteria.get(name) or cache.criterion(name) for name in names]
    stated = question.limits_at(start) | {sum_of(name): x for name, x in question.column_limits}
    most = (
        budget if name == "delay" else each.units.limit(stated.get(name), query.graph.num_vertices)
        for name, each in zip(names, own, strict=True)
    )
    delay = names.index("delay") if "delay" in names else NONE
    has_ties, is_lone = delay >= num_minimised, len(question.objectives) == 1
    factor = 1 + _SEARCH_SHARE * question.epsilon * (not (question.is_filtered or is_lone))
    return query._replace(
        totals=Totals(tuple(own), tuple(most), num_minimised, delay, tariff),
        wanted=Region(is_first_enough=is_lone, factor=factor, keeps_ties=has_ties),
    )
