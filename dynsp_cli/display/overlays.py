"""Answers about links and nodes, as a table with colours on the map: for any medium."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from dynsp_cli.display.amounts import amount
from dynsp_cli.display.answer import aligned, markdown_table
from dynsp_cli.display.drawing import spread
from dynsp_cli.display.panels import Cell, Panel, Row
from dynsp_cli.display.scales import even_scale
from dynsp_cli.display.words import OwnWords, Quantity, is_mere_id
from dynsp_cli.model.objectives import TOTAL_OF
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.ranking import Ranking
from dynsp_cli.reachability import Reach, Reached
from dynsp_cli.result import Result
from dynsp_cli.support.text import counted, for_markdown, wrapped

MOST_ROWS = 1000

_MOST_NUMBERED, _MOST_LISTED = 10, 8
_RAMP = ("#fdd49e", "#fc8d59", "#d7301f", "#7f0000")
_WIDTHS = (2.0, 3.0, 4.0, 5.5)


class Layer(NamedTuple):
    label: str
    colour: str
    width: float
    arcs: Ints


class Overlay(NamedTuple):
    """Later layers lie on top. The map marks the source of its `question`, if it has one."""

    title: str
    panel: Panel
    layers: Sequence[Layer]
    question: Result | None = None
    numbered: Sequence[tuple[str, int]] = ()
    """What a picture points out: each one's words, and its arc."""


def overlay_of(network: Network, answer: Ranking | Reach) -> Overlay:
    """Of a reach, its first start time."""
    if not isinstance(answer, Reach):
        return _ranking(network, answer)
    overlay = _reach(network, answer, answer[0])
    if len(answer) > 1:
        others = counted(len(answer) - 1, "other start time")
        overlay.panel.says[0] += f" This leaves out {others}; ask for one to see its map."
    return overlay


def as_text(
    network: Network, answer: Ranking | Reach, width: int, most_rows: int, is_markdown: bool
) -> Iterator[str]:
    overlays = (
        [_reach(network, answer, own, most_rows) for own in answer]
        if isinstance(answer, Reach)
        else [_ranking(network, answer, most_rows)]
    )
    escape = for_markdown if is_markdown else lambda text: wrapped(text, width)
    yield escape(overlays[0].title) + "\n"
    for panel in (each.panel for each in overlays):
        yield "\n" + "".join(escape(text) + "\n" for text in panel.says)
        rows = [panel.columns, *([text for text, _ in row.cells] for row in panel.rows)]
        if is_markdown and panel.rows:
            header, *rest = (list(map(for_markdown, row)) for row in rows)
            yield from markdown_table(header, iter(rest))
        elif panel.rows:
            figures = aligned([row[1:] for row in rows])
            yield "\n" + "".join(
                f"{own}  {aligned([row[:1]])[0]}\n" for own, row in zip(figures, rows, strict=True)
            )
        if len(panel.rows) < panel.size:
            yield (
                "\n"
                + escape(f"These are {len(panel.rows):,} of {panel.size:,}; CSV has them all.")
                + "\n"
            )


def whole_legs(arcs: Ints) -> Floats:
    return np.column_stack([arcs, np.zeros(len(arcs)), np.ones(len(arcs))])


def place_name(network: Network, words: OwnWords, node: int, arc: int) -> str:
    """A node that has only an id gets the street of one of its arcs."""
    name = words.node(network.nodes[node])
    road = words.street_by(arc) if is_mere_id(name) else None
    return f"{road} ({name})" if road else name


def _ranking(network: Network, ranking: Ranking, most_rows: int = MOST_ROWS) -> Overlay:
    words, columns = OwnWords(network), ranking.columns
    cost, names = words.leading("cost", ()), list(columns)[5:]
    names = [name for name in names if name != "stranded" or any(columns[name])]
    headers = {"change": "gain" if ranking.kind == "gains" else "loss"}

    def text(name: str, value: float) -> str:
        return cost.spell(value, 0) if name == "change" and value else amount(value)

    pieces = set(zip(columns["link"], columns["arc"], strict=True))
    num_pieces = Counter(link for link, _ in pieces)
    rows, first_row_of = list[Row](), dict[str, int]()
    for row, arcs in zip(ranking, ranking.arcs[:most_rows], strict=False):
        ends = f"{words.node(row['from'])} to {words.node(row['to'])}"
        street, link = words.street_by(arcs[0]), row["link"] or row["arc"]
        is_on_map = street is not None and is_mere_id(row["from"])
        if is_on_map and row["link"] and num_pieces[link] > 1:
            link = f"{link}, piece {row['arc']}"
        title = f"{street} ({link})" if is_on_map else f"{ends} ({row['road'] or link})"
        cells: list[Cell] = [(title, None), *((text(name, row[name]), row[name]) for name in names)]
        first_row_of.setdefault(street.name if street and is_on_map else title, len(rows))
        rows.append(Row(cells, parts=[whole_legs(arcs)]))
    titles = [headers.get(name, name.replace("_", " ")) for name in names]
    panel = Panel("Link", [], ["link", *titles], rows, first=None, size=len(ranking))
    if rows and any(value for _, value in rows[0].cells[1:]):
        figures = ", ".join(
            f"{title} {cell[0]}" for title, cell in zip(titles, rows[0].cells[1:], strict=True)
        )
        figures = figures.removesuffix(f", {titles[-1]} 0")
        verb = {
            "loads": "carries most",
            "losses": "would be missed most",
            "gains": "is most worth fixing",
        }
        name = rows[0].cells[0][0]
        panel.says.append(f"{name[0].upper()}{name[1:]} {verb[ranking.kind]}: {figures}.")
    elif ranking.status == "optimal":
        panel.says.append("No link makes a difference to these trips.")
    if ranking.unserved:
        lack = "has no path" if ranking.status == "optimal" else "got no answer"
        panel.says.append(f"A volume of {amount(ranking.unserved)} {lack}.")
    if ranking.status != "optimal":
        panel.says.append(f"Some trips have the status {ranking.status}, so this is not exact.")
    shown = "change" if "change" in names else "load"
    unit, values = cost.unit * (shown == "change"), np.array(columns[shown])
    heading = headers.get(shown, shown)
    if len(rows) > 1:
        ranks = even_scale("rank", "", list(map(float, range(1, len(rows) + 1))))
        panel.chart_by(
            "dots",
            [ranks, even_scale(heading, unit, values[: len(rows)].tolist())],
        )
    groups = [ranking.arcs[at] for at in np.flatnonzero(values).tolist()]
    layers = _classes(groups, values[values != 0], heading, lambda x: text(shown, x))
    is_backup_only = np.array(columns.get("backup_load", 0 * values)) * (values == 0)
    for label, colour, marks in (
        ("strands some", "#1c1c1c", columns.get("stranded", ())),
        ("backup only", "#5e3c99", is_backup_only),
    ):
        if groups := [ranking.arcs[at] for at in np.flatnonzero(marks).tolist()]:
            layers.append(Layer(label, colour, 2.5, np.concatenate(groups)))
    subject = {
        "loads": "The loads of",
        "losses": "Each link closed in turn, for",
        "gains": "Each link free of risk in turn, for",
    }
    title = f"{subject[ranking.kind]} {counted(ranking.num_trips, 'trip')}"
    title += f" with a volume of {amount(ranking.volume)}" * (ranking.volume != ranking.num_trips)
    title += f", at {cost.spell(ranking.worth, 0)} for a unit of risk" * bool(ranking.worth)
    numbered = [
        (f"{name}: {text(shown, columns[shown][at])}", int(ranking.arcs[at][0]))
        for name, at in islice(first_row_of.items(), _MOST_NUMBERED)
    ]
    return Overlay(title, panel, layers, numbered=numbered)


class _Point(NamedTuple):
    cost: float
    reliability: float
    risk: float
    delay: float
    totals: dict[str, float]


def _reach(network: Network, reach: Reach, own: Reached, most_rows: int = MOST_ROWS) -> Overlay:
    question, words = reach.question, OwnWords(network, reach.question.time_unit)

    def point(at: int) -> _Point:
        (row,) = own.points(at, at + 1)
        totals = {name.removeprefix("total "): value for name, value in row.items()}
        return _Point(row["cost"], row["reliability"], row["risk"], row["delay"], totals)

    def bests(objective: str) -> Ints:
        """Of each node's points, the best."""
        values = own.columns[TOTAL_OF.get(objective) or f"total {objective}"]
        return np.lexsort((values, np.repeat(np.arange(len(own)), np.diff(own.first))))[
            own.first[:-1]
        ].astype(np.int32)

    objectives = [each for each in question.objectives if words.shows(each, [])] or ["cost"]
    places = {each: bests(each) for each in objectives}
    order = np.argsort(
        own.columns[TOTAL_OF.get(objectives[0]) or f"total {objectives[0]}"][places[objectives[0]]],
        kind="stable",
    )
    shown = order[spread(len(order), most_rows)]
    points = {each: list(map(point, at[shown].tolist())) for each, at in places.items()}
    quantities: dict[str, Quantity] = {
        each: words.leading(each, points[each]) for each in objectives
    }
    rows = []
    for rank, node in enumerate(shown.tolist()):
        arc = own.arcs[places[objectives[0]][node]]
        name = own.nodes[node] if arc < 0 else place_name(network, words, network.heads[arc], arc)
        totals = [(x, x.of(points[each][rank])) for each, x in quantities.items()]
        size = int(own.first[node + 1] - own.first[node])
        cells: list[Cell] = [(name, None), *((x.spell(value, 0), value) for x, value in totals)]
        row = Row([*cells, (str(size), size)], parts=[whole_legs(np.array([arc]))] * bool(arc >= 0))
        if size > 1:
            front = [point(own.first[node] + at) for at in spread(size, _MOST_LISTED)]
            phrases = (x.phrases(front) for x in quantities.values())
            row.says = ["Some of its paths:" if size > _MOST_LISTED else "Its paths:"]
            row.says += map(", ".join, zip(*phrases, strict=True))
        rows.append(row)
    says = (
        f"{own.start}: " * (len(reach) > 1)
        + f"{len(own) - 1:,} other nodes are within reach, of {network.num_nodes:,} ({own.status})"
    )
    headers = ["node", *(f"best {x.name}" for x in quantities.values()), "paths"]
    panel = Panel(
        "Node",
        [says + f": {own.reason}" * bool(own.reason) + "."],
        headers,
        rows,
        first=None,
        size=len(own),
    )
    first, last = quantities[objectives[0]], quantities[objectives[-1]]
    counts = [float(at + 1) for at in spread(len(order), most_rows)]
    across = even_scale(first.name, first.unit, list(map(first.of, points[objectives[0]])))
    panel.chart_by("line", [across, even_scale("nodes within that", "", counts)])
    chosen = places[objectives[-1]][1:]
    values = np.array([last.of(point(at)) for at in chosen.tolist()])
    layers = _classes(
        own.arcs[chosen, None], values, f"best {last.name}", lambda x: last.spell(x, 0), 3.0
    )
    return Overlay(words.headline(question, has_sink=False), panel, layers, question)


def _classes(
    groups: Any, values: Floats, name: str, spell: Callable[[float], str], width: float = 0.0
) -> list[Layer]:
    """A quarter of the range each. Without a `width`, the greater are wider."""
    if not len(values):
        return []
    bounds = np.linspace(values.min(), values.max(), len(_RAMP) + 1)[1:]
    kind, layers = np.searchsorted(bounds[:-1], values), list[Layer]()
    for at in np.unique(kind).tolist():
        arcs = np.concatenate([groups[row] for row in np.flatnonzero(kind == at).tolist()])
        label = f"{name} " * (not layers) + f"up to {spell(float(values[kind == at].max()))}"
        layers.append(Layer(label, _RAMP[at], width or _WIDTHS[at], arcs))
    return layers
