"""A page's one model. A panel has sentences, a table and a chart, and each row may open another.

Trips open their start times, and those their paths. The script knows nothing else of them.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from dynsp_cli.display.advice import advice, best_path, best_word, is_whole
from dynsp_cli.display.amounts import amount, told_apart
from dynsp_cli.display.courses import legs_of, parts_of
from dynsp_cli.display.drawing import spread
from dynsp_cli.display.rows import ROLES
from dynsp_cli.display.scales import Scale, even_scale, scales_of
from dynsp_cli.display.sentences import best_in, comparisons, in_play, superlative, trade_offs
from dynsp_cli.display.waiting import waiting_advice
from dynsp_cli.display.words import OwnWords
from dynsp_cli.front import Front, Path, total_getter
from dynsp_cli.model.objectives import TOTAL_OF
from dynsp_cli.network import Floats, Network
from dynsp_cli.result import Result
from dynsp_cli.streets.geography import arc_metres
from dynsp_cli.support.text import counted
from dynsp_cli.support.times import time_text
from dynsp_cli.support.units import kind_of

Cell = tuple[str, float | None]
"""A text, and the number to sort it by."""

_MOST_TICKS = 5
_SHARES = "A link that a trip takes only in part counts in part, so incidents need not be whole."
_SPREAD = (
    "An incident counts by how far a path runs within {} m of it, so totals need not be whole."
)


@dataclass
class Row:
    """`parts` has the legs of each of its routes, and `lines` its other places on the map."""

    cells: list[Cell]
    point: list[float] | None = None
    values: list[float] | None = None
    says: list[str] = field(default_factory=list)
    parts: list[Floats] = field(default_factory=list)
    lines: list[Floats] = field(default_factory=list)
    panel: "Panel | None" = None


@dataclass
class Panel:
    """Of its `size` rows, it has some. `first` is chosen at first, if any is."""

    noun: str
    says: list[str]
    columns: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    chart: Literal["front", "parallel", "line", "dots"] | None = None
    axes: list[dict[str, Any]] = field(default_factory=list)
    first: int | None = 0
    size: int = 0

    def chart_by(
        self, kind: Any, scales: Sequence[Scale], rows: Sequence[Row] | None = None
    ) -> None:
        """A chart of one dot says nothing."""
        if len(rows := self.rows if rows is None else rows) < 2:
            return
        keys = "title", "ends", "ticks", "quantity", "size"
        self.chart, self.axes = kind, [{key: getattr(x, key) for key in keys} for x in scales]
        for at, row in enumerate(rows):
            row.point = [each.places[at] for each in scales]
            row.values = [each.values[at] for each in scales] if kind == "parallel" else None

    def thin(self, most: int) -> None:
        if len(self.rows) > most:
            kept = spread(len(self.rows), most)
            self.rows, self.first = (
                [self.rows[at] for at in kept],
                self.first and bisect_left(kept, self.first),
            )


def paths_panel(network: Network, words: OwnWords, front: Front, most: int) -> Panel:
    panel = Panel(words.noun.capitalize(), [words.status(front)], size=len(front))
    if not front.paths:
        return panel
    panel.says = [*trade_offs(front, words), *waiting_advice(front, words), *panel.says]
    bests = front.points.argmin(axis=0).tolist() if front.objectives[2:] else []
    paths = [front[at] for at in sorted({*bests, *spread(len(front), most)})]
    legs = [[legs_of(network, part) for part in parts_of(path)] for path in paths]
    columns = _columns(network, words, front, paths, legs)
    panel.columns = list(columns)
    texts = comparisons(paths, front, words)
    for at, (path, own, text) in enumerate(zip(paths, legs, texts, strict=True)):
        says = [_capital(text)] if len(front) > 1 else []
        parts = [np.array(each).reshape(-1, 3) for each in own]
        cells = [column[at] for column in columns.values()]
        panel.rows.append(Row(cells, says=says + _route_texts(path, words), parts=parts))
    if front.time is not None:  # The chart of times has the quickest path.
        panel.first = int(np.argmin([path.delay for path in paths]))
    scales = scales_of(words, front.objectives, paths)
    panel.chart_by("parallel" if scales[2:] else "front", scales)
    if any(cell[1] and cell[1] % 1 for cell in columns.get("incidents", ())):
        spread_by = network.origin.spread
        panel.says.append(_SHARES if spread_by is None else _SPREAD.format(amount(spread_by)))
    return panel


def starts_panel(result: Result, words: OwnWords, panels: Sequence[Panel]) -> Panel:
    """It opens on the best time."""
    noun = {"depart": "leave", "arrive_by": "arrive by", None: "start"}[result.clock]
    fronts = [front for front in result if front.paths]
    objectives = in_play(fronts[0], words) if fronts else []
    titles = [_column_title(each, fronts[0], words) for each in objectives]
    says = list(advice(result, words)) if result.clock else []
    says.sort(key=lambda text: not text.startswith(best_word("delay").capitalize()))
    panel = Panel("Time", says, [noun, *titles])
    for at, (front, own) in enumerate(zip(result, panels, strict=True)):
        cells: list[Cell] = [(front.start, at)]
        for objective in objectives:
            path = best_path(front, objective) if front.paths else None
            text = words.summary(path, objective, result.time_unit) if path else front.status
            cells.append((text, total_getter(objective)(path) if path else None))
        panel.rows.append(Row(cells, panel=own))
    if not fronts:
        return panel
    panel.says = says or [f"{len(fronts):,} of {counted(len(result), 'start time')} have a path."]
    delays = [best_path(front, "delay").delay for front in fronts]
    rows = [row for row, front in zip(panel.rows, result, strict=True) if front.paths]
    panel.first = result.fronts.index(fronts[int(np.argmin(delays)) if result.clock else 0])
    if result.clock is not None:
        across = even_scale(noun, "", [front.time or 0.0 for front in fronts])
        ticks = [(across.places[at], fronts[at].start) for at in spread(len(fronts), _MOST_TICKS)]
        up = even_scale("least travel time", words.leading("delay", ()).unit, delays)
        panel.chart_by("line", [across._replace(ticks=ticks), up], rows)
    return panel


def trip_row(result: Result, words: OwnWords) -> tuple[list[str], Row, list[tuple[str, str]]]:
    """For a table of trips: its headers, this trip's row, and its chart's names and units."""
    name = result.id or " to ".join(words.ends(result))
    if (front := next((each for each in result if each.paths), None)) is None:
        lack = "unplaced" if result[0].status == "unplaced" else f"no {words.noun}"
        return [], Row([(name, None), (lack, None)]), []
    objectives = in_play(front, words)
    first, last = objectives[0], objectives[-1]
    paths = [best_in(first, front), best_in(last, front)]
    spent, gained = (words.leading(each, paths) for each in (first, last))
    extra, gain = (abs(own.of(paths[1]) - own.of(paths[0])) for own in (spent, gained))
    texts = words.captions(paths, (first, last) if first != last else (first,))
    cells: list[Cell] = [(name, None), *zip(texts, map(spent.of, paths), strict=True)]
    cells.append((gained.spell(gain, 0) if gain else "0", gain))
    headers = [_column_title(each, front, words) for each in (first, last)]
    unit = "%" if "%" in gained.spell(0.5, 0) else gained.unit
    axes = [
        (f"extra {spent.name}", spent.unit),
        (f"{gained.name} avoided" if gained.is_count else f"gain in {gained.name}", unit),
    ]
    row = Row(cells, point=[extra, gain], says=list(trade_offs(front, words))[-1:])
    return ["trip", *headers, "gain"], row, axes


def trips_panel(trips: Sequence[tuple[list[str], Row, list[tuple[str, str]]]], noun: str) -> Panel:
    rows = [replace(row, says=[]) for _, row, _ in trips]
    served = [row for row in rows if row.point is not None]
    headers, _, axes = next((each for each in trips if each[0]), (["trip", noun], None, []))
    says = [f"{len(served):,} of {counted(len(rows), 'trip')} have a {noun}."]
    panel = Panel("Trip", says, headers[:2], rows, first=None, size=len(rows))
    gains = [(row.point or [0, 0])[1] for row in rows]
    if max(gains) > 0:
        best = trips[int(np.argmax(gains))][1]
        panel.says += [f"{best.cells[0][0]} gains most. {text}" for text in best.says]
        panel.columns, points = headers, np.array([row.point for row in served]).T.tolist()
        scales = [even_scale(*axis, own) for axis, own in zip(axes, points, strict=True)]
        panel.chart_by("dots", scales, served)
    for row in rows:
        row.cells = (row.cells + [("", None)] * len(headers))[: len(panel.columns)]
    return panel


def _column_title(objective: str, front: Front, words: OwnWords) -> str:
    if is_whole(front):
        return superlative(objective, front, words)
    return f"{superlative(objective, front, words)} found" if len(front) > 1 else words.noun


def _columns(
    network: Network, words: OwnWords, front: Front, paths: Sequence[Path], legs: Sequence[Any]
) -> dict[str, list[Cell]]:
    """Each total once, with the length if no total is one."""
    names = dict.fromkeys(
        [*front.objectives, *TOTAL_OF, *((words.noun == "path" and paths[0].totals) or ())]
    )
    quantities = [
        x for each in names if words.shows(each, paths) for x in words.quantities(each, paths)
    ]
    columns: dict[str, list[Cell]] = {}

    def add(
        name: str, values: list[float], spell: Callable[[float, int], str], extra: int = 3
    ) -> None:
        columns.setdefault(name, list(zip(told_apart(values, spell, extra), values, strict=True)))

    if all(math.isclose(path.cost, path.delay, rel_tol=1e-3) for path in paths):
        quantities = [own for own in quantities if own.name != "delay"] or quantities
    for own in quantities:
        add(own.name, list(map(own.of, paths)), own.spell)
    has_length = any(kind_of(own.unit) == "length" for own in quantities)
    if not has_length and (lengths := arc_metres(network)) is not None:
        metres = [sum(lengths[a] * (e - b) for part in own for a, b, e in part) for own in legs]
        add("length", metres, lambda value, extra: amount(value, extra, "m"), 0)
    if paths[0].depart is not None:
        for name, is_latest in ("depart", True), ("arrival", False):
            times = [getattr(path, name) for path in paths]
            texts = (time_text(time, paths[0].time_unit, is_latest) for time in times)
            columns["leave" if is_latest else "arrive"] = list(zip(texts, times, strict=True))
    return columns or {"cost": [("0", 0.0)] * len(paths)}


def _route_texts(path: Path, words: OwnWords) -> list[str]:
    """Its streets; or of a pair, each route with its own totals."""
    if len(parts := parts_of(path)) == 1:
        return [f"Via {', '.join(path.roads)}"] if path.roads else []
    texts = []
    for role, part in zip(ROLES, parts, strict=True):
        cost, downtime = words.leading("cost", parts), words.quantities("reliability", parts)[-1]
        totals = f"{cost.phrases([part])[0]}, {downtime.name} {downtime.texts([part])[0]}"
        texts.append(f"{role.capitalize()}: {totals}")
    return texts


def _capital(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
