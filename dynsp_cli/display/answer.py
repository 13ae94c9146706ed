"""One result as a terminal table, Markdown or JSON, in pieces that are never all held."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from dynsp_cli.criticality import Criticality
from dynsp_cli.display.advice import advice, by_time
from dynsp_cli.display.sentences import trade_offs
from dynsp_cli.display.waiting import waiting_advice
from dynsp_cli.display.words import PLAIN, OwnWords, Words
from dynsp_cli.front import Front, Path, extremes, total_getter
from dynsp_cli.model.objectives import Objective
from dynsp_cli.protection import Protection
from dynsp_cli.ranking import Ranking
from dynsp_cli.reachability import Reach
from dynsp_cli.result import Result, result_fields
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import for_markdown, for_terminal, wrapped

_BEST_HEADERS = {"cost": "cheapest cost", "reliability": "best reliability", "delay": "least delay"}
_NARROWEST_PATH = 30
_MOST_STOPS = 12
_MOST_ALIGNED_CHARACTERS = 2**18


class Terminal(NamedTuple):
    """What a person at a screen is spared. Piped output has everything."""

    shows_delays: bool = True
    shortens: bool = True


def as_table(
    result: Result,
    width: int = 80,
    terminal: Terminal | None = None,
    words: Words = PLAIN,
    places: OwnWords | None = None,
) -> Iterator[str]:
    """Paths wrap between their nodes to fit `width`. With `places`, it says what waits save."""

    def prose(text: str) -> str:
        return wrapped(text, width) + "\n"

    yield prose(words.headline(result))
    has_delays = terminal is None or terminal.shows_delays or result.clock is not None
    shortens, is_shortened = terminal is not None and terminal.shortens, False
    for front in result:
        yield "\n" + prose(words.status(front))
        if front.paths:
            header, *rows = aligned(words.totals(front))
            yield f"{header}  path\n"
            own_details = details(front, joins_parts=terminal is not None)
            for row, path, detail in zip(rows, front, own_details, strict=True):
                stops = words.stops(path, has_delays)
                if shortens and words.goes_by_roads(path):
                    stops, detail, is_shortened = [], _via(path), True
                elif shortens and len(stops) > _MOST_STOPS:
                    stops = [stops[0], f"[{len(stops) - 2:,} nodes]", stops[-1]]
                    detail, is_shortened = _via(path), True
                yield beside(row, stops, detail, width)
            if isinstance(words, OwnWords) and len(result) == 1:
                yield from map(prose, trade_offs(front, words))
            yield from map(prose, waiting_advice(front, places) if places else ())
    if len(result) > 1:
        yield "\n" + "\n".join(aligned(_summary(result, for_terminal, words))) + "\n"
        if result.clock is not None:
            yield "\n" + "".join(map(prose, advice(result, words)))
    if is_shortened:
        yield "\n" + prose(f"Paths are shortened; {option('full_paths')} shows them whole.")


def _via(path: Path) -> list[str]:
    *roads, last = path.roads or [""]
    return ["via", *(f"{road}," for road in roads), last] if last else []


def plain_headline(result: Result, places: OwnWords) -> str:
    """As for a pipe, but with the ends' names."""
    source, sink = places.ends(result)
    return replace(result, source=source, sink=sink).headline


def as_markdown(result: Result, places: OwnWords, shortens: bool = True) -> Iterator[str]:
    """The columns are the same for every network. Nodes and streets are as on a terminal."""

    def route(path: Path, detail: list[str]) -> str:
        if shortens and places.goes_by_roads(path):
            return " ".join(_via(path))
        via = _via(path) if len(path.nodes) > _MOST_STOPS or places.goes_by_roads(path) else []
        return " ".join(["-".join(places.named_stops(path)), *detail, *via])

    yield for_markdown(plain_headline(result, places)) + "\n"
    for front in result:
        yield f"\n## {for_markdown(front.headline)}\n"
        if front.paths:
            headers, *totals = PLAIN.totals(front)
            rows = (
                [*row, for_markdown(route(path, detail))]
                for row, path, detail in zip(totals, front, details(front), strict=True)
            )
            yield from markdown_table([*map(for_markdown, headers), "path"], rows)
            yield from (f"\n{for_markdown(line)}\n" for line in waiting_advice(front, places))
    if len(result) > 1:
        yield "\n## Summary\n"
        headers, *summary = _summary(result, for_markdown, PLAIN)
        yield from markdown_table(headers, iter(summary))
        if result.clock is not None:
            yield "\n" + "".join(f"- {for_markdown(line)}\n" for line in advice(result))


def markdown_table(headers: Sequence[str], rows: Iterator[list[str]]) -> Iterator[str]:
    """Columns are lined up over the first rows only, so that a large table is never held whole."""
    from tabulate import tabulate

    first_rows, size = [], 0
    for row in rows:
        first_rows.append(row)
        if (size := size + len(row[-1])) > _MOST_ALIGNED_CHARACTERS:
            break
    yield "\n" + tabulate(first_rows, headers, "pipe", disable_numparse=True) + "\n"
    for row in rows:
        yield f"| {' | '.join(row)} |\n"


def as_document(answer: Protection | Criticality | Ranking | Reach) -> Iterator[str]:
    yield json.dumps(answer.to_dict()) + "\n"


def as_json(result: Result) -> Iterator[str]:
    """`result.to_dict()`, a path at a time."""
    yield from json_pieces(result_fields(result, iter))
    yield "\n"


def json_pieces(value: object) -> Iterator[str]:
    if isinstance(value, Iterator):
        yield "["
        for index, item in enumerate(value):
            yield ", " * (index > 0)
            yield from json_pieces(item)
        yield "]"
    elif isinstance(value, dict) and any(isinstance(each, Iterator) for each in value.values()):
        for index, (key, item) in enumerate(value.items()):
            yield f"{', ' if index else '{'}{json.dumps(key)}: "
            yield from json_pieces(item)
        yield "}"
    else:
        yield json.dumps(value)


def details(front: Front, joins_parts: bool = False) -> Iterator[list[str]]:
    """Per path, the words that tell parallel arcs apart: its links, or else its arcs if need be."""

    def links_of(path: Path) -> tuple[str, ...]:
        names = tuple(link or "?" for link in path.links or ())
        return tuple(name for name, _ in groupby(names)) if joins_parts else names

    has_twins = len({hash((path.nodes, path.depart, path.waits)) for path in front}) < len(front)
    links_differ = len({hash((links_of(path), path.depart, path.waits)) for path in front}) == len(
        front
    )

    def words(path: Path) -> list[str]:
        if path.links and (links_differ or not has_twins):
            title, names = "links:", list(links_of(path))
        elif has_twins:
            title, names = "arcs:", [str(arc) for arc in path.arcs]
        else:
            return []
        return [title, *(f"{name}," for name in names[:-1]), names[-1]]

    return map(words, front)


def _summary(result: Result, escape: Callable[[str], str], words: Words) -> list[list[str]]:
    """A header and a row per start."""
    if result.clock is not None:
        return [list(map(escape, row)) for row in by_time(result, words)]

    def column(objective: Objective) -> list[str]:
        bests = [
            min(extremes(front), key=total_getter(objective)) for front in result if front.paths
        ]
        own = words.leading(objective, bests)
        texts = iter(own.texts(bests, words.spare_digits))
        header = _BEST_HEADERS.get(own.name, f"best {own.name}")
        return [header, *(next(texts) if front.paths else "-" for front in result)]

    paths = [path for front in result for path in extremes(front)]
    columns = [["start", *(front.start for front in result)]]
    columns.append(["paths", *(str(len(front)) for front in result)])
    columns += [column(each) for each in result.objectives if words.shows(each, paths)]
    columns.append(["status", *(front.status for front in result)])
    return [list(map(escape, row)) for row in zip(*columns, strict=True)]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    # Importing tabulate would add a third to the time of a small solve.
    rows = [list(map(for_terminal, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def beside(totals: str, stops: list[str], detail: list[str], width: int) -> str:
    """The path's lines, to the right of its totals; under them if those leave too little room."""
    stops = [for_terminal(f"{stop}-") for stop in stops[:-1]] + list(map(for_terminal, stops[-1:]))
    needed = max(_NARROWEST_PATH, *(len(each) + 2 for each in ("", *stops, *detail)))
    lines, indent = ([], len(totals) + 2) if width - len(totals) >= needed else ([totals], 4)
    room = width - indent
    detail = [part for name in detail for part in wrapped(name, room).split("\n")]
    pieces = _packed(stops, room) + _packed([f"{part.strip()} " for part in detail], room)
    lines += [
        (totals if row == 0 and not lines else "").ljust(indent) + piece.rstrip()
        for row, piece in enumerate(pieces)
    ]
    return "\n".join(lines) + "\n"


def _packed(words: list[str], width: int) -> list[str]:
    lines: list[str] = []
    for word in words:
        if lines and len(lines[-1]) + len(word) <= width:
            lines[-1] += word
        else:
            lines.append(word)
    return lines
