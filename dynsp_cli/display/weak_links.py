"""A ranking of links as a table or Markdown."""

import math
import sys
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from dynsp_cli.criticality import Criticality, WeakLink
from dynsp_cli.display.answer import aligned, beside, markdown_table, plain_headline
from dynsp_cli.display.words import PLAIN, OwnWords, Words, is_mere_id
from dynsp_cli.front import Front, extremes, total_getter
from dynsp_cli.model.objectives import USUAL_OBJECTIVES, columns_among
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import (
    chance,
    for_markdown,
    for_terminal,
    number,
    wrapped,
)

_LEGEND = (
    "Each row is the front without one link, or any link of an unbranched stretch. 'lost' is the"
    " share of the front's hypervolume that goes with it."
)


class _Best(NamedTuple):
    """Each total at its best on a front."""

    cost: float
    reliability: float
    risk: float
    delay: float
    totals: dict[str, float] | None


def as_table(
    ranking: Criticality, width: int, most_rows: int | None = None, words: Words = PLAIN
) -> Iterator[str]:
    def prose(text: str) -> str:
        return wrapped(text, width) + "\n"

    yield prose(words.headline(ranking.result))
    for front in ranking.result:
        yield "\n" + prose(words.status(front))
        if rows := _rows(front, ranking.links[front.start], words, words):
            shown = rows[: None if most_rows is None else most_rows + 2]
            for figures, row in zip(aligned([row[:-1] for row in shown]), shown, strict=True):
                if words is PLAIN or row is shown[0]:
                    yield f"{figures}  {for_terminal(row[-1])}\n"
                else:
                    yield beside(figures, [], row[-1].split(), width)
            if (num_left := len(rows) - len(shown)) > 0:
                yield prose(f"... and {num_left:,} that matter less; {option('all')} shows them")
    if any(ranking.links.values()):
        yield "\n" + prose(_LEGEND + " Each total is the best that is left." * (words is not PLAIN))


def as_markdown(ranking: Criticality, places: OwnWords) -> Iterator[str]:
    yield f"{for_markdown(plain_headline(ranking.result, places))}\n\n{_LEGEND}\n"
    for front in ranking.result:
        yield f"\n## {for_markdown(front.headline)}\n"
        if rows := _rows(front, ranking.links[front.start], PLAIN, places):
            headers, *rest = (list(map(for_markdown, row)) for row in rows)
            yield from markdown_table(headers, iter(rest))


def _rows(front: Front, links: Sequence[WeakLink], words: Words, places: Words) -> list[list[str]]:
    """A header, the whole front, and then a row for each stretch."""
    if not links:
        return []
    stretches = [list(group) for _, group in groupby(links, attrgetter("stretch"))]
    # Delay is shown only as an objective.
    ends = extremes(front)
    cheap, safe = (ends if name in front.objectives else front for name in USUAL_OBJECTIVES)
    safest, delay = min(safe, key=attrgetter("risk")), min(path.delay for path in ends)
    totals = {name: min(map(total_getter(name), ends)) for name in columns_among(front.objectives)}
    cost = min(path.cost for path in cheap)
    bests = [_Best(cost, safest.reliability, safest.risk, delay, totals)]
    bests += [_best_without(first) for first, *_ in stretches if first.paths]
    headers, *figures = _figures(front, bests, words)
    rest = iter(figures[1:])
    rows = [["lost", "paths", *headers, "links", "without"]]
    rows.append(["", str(len(front)), *figures[0], "", "(nothing)"])
    for stretch in stretches:
        first = stretch[0]
        lost = f"{first.hypervolume_lost:.1%}" if first.paths else "cut off"
        lost = "unknown" if first.status == "limit" else lost
        own = next(rest) if first.paths else ["-"] * len(headers)
        # A terminal has no room for the number of links, so there it is a part of the place.
        size = f", {len(stretch):,} links" * (words is not PLAIN and len(stretch) > 1)
        place = _place(stretch, places) + size
        rows.append([lost, str(first.paths), *own, str(len(stretch)), place])
    return rows if words is PLAIN else [[*row[:-2], row[-1]] for row in rows]


def _best_without(link: WeakLink) -> _Best:
    """A reliability that has underflowed no longer tells its risk."""
    reliability = link.best_reliability or 0.0
    risk = abs(math.log(reliability)) if reliability >= sys.float_info.min else math.inf
    return _Best(link.cheapest_cost or 0.0, reliability, risk, link.least_delay or 0.0, link.totals)


def _figures(front: Front, bests: list[_Best], words: Words) -> list[list[str]]:
    """A header and a row for each."""
    if words is PLAIN:
        names = columns_among(front.objectives)
        rows = [["cheapest", "safest", *(f"least {name}" for name in names)]]
        for best in bests:
            safest = chance(best.reliability, 6 if best.reliability < 0.999 else 9)
            sums = (number(total_getter(name)(best), 10) for name in names)
            rows.append([number(best.cost, 10), safest, *sums])
        return rows
    columns = []
    for objective in [each for each in front.objectives if words.shows(each, bests)] or ["cost"]:
        first, *rest = words.quantities(objective, bests)
        for own in first, *rest[-1:]:
            texts = own.texts(bests, words.spare_digits)
            columns.append([own.name, *("?" if text.startswith("inf") else text for text in texts)])
    return list(map(list, zip(*columns, strict=True)))


def _place(stretch: list[WeakLink], words: Words) -> str:
    first = stretch[0]
    names = dict.fromkeys(filter(None, (link.road or link.link for link in stretch)))
    title = textwrap.shorten(", ".join(names), 40, placeholder=" ...", break_on_hyphens=False)
    tail, head = words.node(first.tail), words.node(stretch[-1].head)
    if words is not PLAIN and first.road and is_mere_id(tail):
        return f"{title} ({tail} to {head})"
    return f"{tail} to {head} ({title or f'link {first.arc}'})"
