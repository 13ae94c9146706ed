"""Pairs of paths, as a table or Markdown. Plots and pages see each pair as one path."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dynsp_cli.display import answer
from dynsp_cli.display.courses import parts_of
from dynsp_cli.display.rows import ROLES
from dynsp_cli.display.words import DOWNTIME, OwnWords, Quantity, Totals, failure_of
from dynsp_cli.front import Front, Path, with_hidden
from dynsp_cli.model.objectives import Objective
from dynsp_cli.network import Network
from dynsp_cli.protection import Pair, Protection
from dynsp_cli.result import Result
from dynsp_cli.support.text import for_markdown, for_terminal, number, wrapped


class PairWords(OwnWords):
    noun = "pair"

    def __init__(self, network: Network, protection: Protection) -> None:
        super().__init__(network, protection.question.time_unit)
        self._apart = ["link" if protection.disjoint == "link" else "link or node"]
        self._apart += filter(None, [protection.shared_risk])

    def headline(self, result: Result, has_sink: bool = True) -> str:
        return f"{super().headline(result)}; a pair shares no {', and no '.join(self._apart)}"

    def shows(self, objective: Objective, paths: Sequence[Totals]) -> bool:
        return objective != "delay" and super().shows(objective, paths)

    def quantities(self, objective: Objective, paths: Sequence[Totals]) -> list[Quantity]:
        if objective != "reliability":
            return super().quantities(objective, paths)
        return [self._reliability(), Quantity("nines", _nines_of, _rounded_down), DOWNTIME]

    def _telling(self, objective: Objective, own: list[Quantity], front: Front) -> Quantity | None:
        return own[-1]

    def totals(self, front: Front) -> list[list[str]]:
        plain = (with_hidden(path, {}, totals=None, depart=None) for path in front)
        return super().totals(replace(front, paths=tuple(plain)))


def _nines_of(path: Totals) -> float:
    return -math.log10(failure) if (failure := failure_of(path)) else math.inf


def _rounded_down(nines: float, extra: int) -> str:
    return "all" if nines == math.inf else f"{math.floor(nines * 10 + 1e-9) / 10:.1f}"


def as_result(protection: Protection) -> Result:
    """Each pair as its primary, with the totals of both. `parts_of` gives the two back."""

    def as_path(pair: Pair) -> Path:
        risk = -math.log1p(-pair.unavailability) if pair.unavailability < 1 else math.inf
        totals = {"cost": pair.cost, "reliability": pair.reliability, "risk": risk}
        return with_hidden(pair.primary, {"pair": (pair.primary, pair.backup)}, **totals)

    fronts = (
        Front(
            own.start,
            own.status,
            own.reason,
            own.seconds,
            tuple(map(as_path, own)),
            epsilon=own.epsilon,
        )
        for own in protection
    )
    return replace(protection.question, fronts=tuple(fronts))


def as_table(protection: Protection, words: PairWords, width: int) -> Iterator[str]:
    result = as_result(protection)
    yield wrapped(words.headline(result), width) + "\n"
    for front in result:
        yield "\n" + wrapped(words.status(front), width) + "\n"
        if not front.paths:
            continue
        header, *rows = answer.aligned(words.totals(front))
        yield f"{header}\n"
        for row, pair in zip(rows, front, strict=True):
            yield f"{row}\n"
            for role, stops, detail in _both(front, pair, words, result.clock is not None):
                yield answer.beside(f"  {role:7}", stops, detail, width)


def as_markdown(protection: Protection, words: PairWords) -> Iterator[str]:
    result = as_result(protection)
    yield for_markdown(words.headline(result)) + "\n"
    for front in result:
        yield f"\n## {for_markdown(words.status(front))}\n"
        if not front.paths:
            continue
        headers, *totals = words.totals(front)
        rows = []
        for row, pair in zip(totals, front, strict=True):
            both = _both(front, pair, words, result.clock is not None)
            rows.append(row + [" ".join(["-".join(stops), *detail]) for _, stops, detail in both])
        headers, *rows = (list(map(for_markdown, row)) for row in ([*headers, *ROLES], *rows))
        yield from answer.markdown_table(headers, iter(rows))


def _both(
    front: Front, pair: Path, words: PairWords, has_clock: bool
) -> Iterator[tuple[str, list[str], list[str]]]:
    """The role, the stops and the details of each path of a pair."""
    both = replace(front, paths=parts_of(pair))
    has_delays = has_clock or OwnWords.shows(words, "delay", both.paths)
    for role, path, detail in zip(ROLES, both, answer.details(both, True), strict=True):
        sums = ", ".join(f"{name} {number(x)}" for name, x in (path.totals or {}).items())
        yield role, words.stops(path, has_delays), detail + [for_terminal(f"({sums})")] * bool(sums)
