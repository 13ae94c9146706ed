"""Which settings an experiment compares, and how many networks it needs to decide anything."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

from dynsp_cli.experiments.plan import Plan, Setting
from dynsp_cli.support.text import counted

SIGNIFICANCE = 0.05

_MOST_COMPARED_PAIRWISE = 6
_MOST_RIVALS = 50

Couple = tuple[str, str]


def leaders(ranked: Sequence[Setting]) -> list[str]:
    """The label of each solver's first setting."""
    first: dict[str, str] = {}
    for each in ranked:
        first.setdefault(each.solver, each.label)
    return list(first.values())


def couples(ranked: Sequence[Setting]) -> list[Couple]:
    """Every pair of a few settings, which come best first.

    Of many, the best meets the next ones, and each solver's best meets every other solver's.
    """
    labels = [each.label for each in ranked]
    if len(labels) <= _MOST_COMPARED_PAIRWISE:
        return list(combinations(labels, 2))
    rivals = [(labels[0], other) for other in labels[1 : _MOST_RIVALS + 1]]
    return list(dict.fromkeys([*rivals, *combinations(leaders(ranked), 2)]))


def networks_needed(num_comparisons: int) -> int:
    """The fewest with which a clean sweep is significant.

    On n networks Wilcoxon's p is at least 2 / 2^n, and Holm's correction multiplies the least p by
    the number of comparisons.
    """
    return math.floor(math.log2(2 * num_comparisons / SIGNIFICANCE)) + 1


def too_few(num_units: int, num_comparisons: int, subject: str, noun: str = "network") -> str:
    """A sentence if no result could be significant, and else nothing."""
    if not num_comparisons or num_units >= (needed := networks_needed(num_comparisons)):
        return ""
    return (
        f"With {counted(num_units, noun)}, {counted(num_comparisons, 'comparison')} of"
        f" {subject} cannot be decided. Use at least {needed} {noun}s, and more for a close race."
    )


def trips_by_graph(plan: Plan) -> dict[str, int]:
    """The number of different trips on each independent graph."""
    return Counter(graph for graph, *_ in {(x.graph, x.source, x.sink) for x in plan.instances})


def timed_settings(plan: Plan) -> list[Setting]:
    """Those that are given equal time cannot be compared by it."""
    return [each for each in plan.settings if plan.limits_of(each)[1] is None]


def design_notes(plan: Plan) -> list[str]:
    trips = trips_by_graph(plan)
    if plan.reproduces:  # Each of the paper's claims is one test. Tables 2 and 4 have none.
        is_tested = plan.reproduces not in ("table2", "table4")
        return list(filter(None, [too_few(len(trips), int(is_tested), "solvers")]))
    size, noun = len(trips), "network"
    if size == 1 and max(trips.values()) > 1:
        size, noun = max(trips.values()), "trip"
    heuristics = [each for each in plan.settings if each.is_heuristic]
    quality = too_few(size, len(couples(heuristics)), "quality", noun)
    if heuristics == plan.settings:
        quality = "Quality cannot be scored without an exact solver; add bounded to the solvers."
    time = too_few(size, len(couples(timed_settings(plan))), "time", noun)
    return list(filter(None, [quality, time, *dependence_notes(plan)]))


def dependence_notes(plan: Plan) -> Iterator[str]:
    """On what looks like more evidence than it is."""
    if len(plan.instances) > sum((trips := trips_by_graph(plan)).values()):
        yield (
            f"It has {len(plan.instances):,} variants of {counted(len(trips), 'network')}."
            " Tests and intervals count a network once, with all its variants; for more, give"
            " instances."
        )
    delays = defaultdict(set)
    for case in plan.cases:
        own = plan.instances[case.instance]
        is_timed = (own.question or {}).keys() & {
            "depart",
            "arrive_by",
        } or "delay" in own.objectives
        if own.generator and case.max_delay is None and not is_timed:
            delays[own.graph].add((case.start, *own.generator["delay"]))
    if any(len(own) > 1 for own in delays.values()):
        yield (
            "Where there is no budget (max_delay), delays cannot matter: cases that differ only in"
            " their start time or range of delays have the same front."
        )
