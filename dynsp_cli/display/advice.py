"""When to leave: what a range of times on the clock comes to."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from dynsp_cli.display.words import PLAIN, Words
from dynsp_cli.front import Front, Path, extremes, hidden_field, total_getter
from dynsp_cli.model.objectives import Objective
from dynsp_cli.result import Result
from dynsp_cli.support.text import number

_BEST: dict[Objective, str] = {"cost": "cheapest", "reliability": "safest", "delay": "quickest"}

_MOST_SPANS = 4


def is_whole(front: Front) -> bool:
    """Whether its best path in an objective is the best of all."""
    return front.status == "optimal" and not front.reason


def best_word(objective: Objective) -> str:
    return _BEST.get(objective, f"least {objective}")


def best_path(front: Front, objective: Objective) -> Path:
    """Of tied ones, the quickest."""
    return min(front, key=lambda path: (total_getter(objective)(path), path.delay))


def shown_objectives(result: Result, words: Words) -> list[Objective]:
    paths = [path for front in result for path in extremes(front)]
    in_play = [each for each in result.objectives if words.shows(each, paths)]
    return list(dict.fromkeys([*in_play, "delay"]))


def by_time(result: Result, words: Words) -> list[list[str]]:
    """A header, and a row for each run of times with equal answers."""
    objectives, unit = shown_objectives(result, words), result.time_unit
    rows = [["leave" if result.clock == "depart" else "arrive by", "paths"]]
    rows[0] += [
        best_word(each) + " of these" * (each not in result.objectives) for each in objectives
    ]

    def cells(front: Front) -> list[str]:
        size = str(len(front)) + f" ({front.status})" * (front.status == "limit")
        if not front.paths:
            return [size, *"-" * len(objectives)]
        return [size, *(words.summary(best_path(front, each), each, unit) for each in objectives)]

    for own, run in groupby(result, cells):
        rows.append([_span(list(run)), *own])
    return rows


def advice(result: Result, words: Words = PLAIN) -> Iterator[str]:
    fronts = [front for front in result if front.paths]
    verb = "leave" if result.clock == "depart" else "arrive by"
    for objective in shown_objectives(result, words) if fronts else ():
        yield from _on_objective(result, fronts, objective, verb, words)
    if all(front.status == "infeasible" for front in result):
        yield "No path fits at any of these times."
    elif len(fronts) < len(result):
        yield f"No path was found for {_spans(result, lambda front: not front.paths)}."
    yield f"This is sampled at {len(result):,} times; one between them may be better or worse."


def _on_objective(
    result: Result, fronts: Sequence[Front], objective: Objective, verb: str, words: Words
) -> Iterator[str]:
    def value(front: Front) -> tuple[float, float]:
        path = best_path(front, objective)
        return float(number(total_getter(objective)(path), 11)), float(number(path.delay, 9))

    values = {front.start: value(front) for front in fronts}
    best = min(values.values())
    path = best_path(next(each for each in fronts if values[each.start] == best), objective)
    times = _spans(result, lambda front: values.get(front.start) == best)
    is_exact = all(front.status == "infeasible" or is_whole(front) for front in result)
    # A quicker path may lie off the fronts, and a search that is not exact may miss the best.
    scope = " of these paths" * (objective not in result.objectives or not is_exact)
    word = best_word(objective)
    title = word[0].upper() + word[1:] + scope
    yield f"{title}: {verb} {times} ({words.summary(path, objective, result.time_unit)})."

    def is_missed(front: Front) -> bool:
        return values.get(front.start, (None,))[0] != best[0]

    if objective != "delay" and is_exact and any(map(is_missed, result)):
        is_by_budget = result.max_delay is not None and result.clock == "depart"
        what = "does not fit the budget" if is_by_budget else "is not possible"
        subject = f"{word} path" if objective in _BEST else f"path of {word}"
        claim = (
            "No path does as well" if hidden_field(path, "is_timed") else f"The {subject} {what}"
        )
        yield f"{claim} for {_spans(result, is_missed)}."


def _span(run: Sequence[Front]) -> str:
    return run[0].start if len(run) == 1 else f"{run[0].start} to {run[-1].start}"


def _spans(result: Result, holds: Callable[[Front], bool]) -> str:
    spans = [_span(list(run)) for is_held, run in groupby(result, holds) if is_held]
    more = f" and {len(spans) - _MOST_SPANS} more" if len(spans) > _MOST_SPANS else ""
    return ", ".join(spans[:_MOST_SPANS]) + more
