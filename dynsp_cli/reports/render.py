"""A report as Markdown and HTML, and a table as CSV too."""

import base64
import csv
import io
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from html import escape
from typing import Any
from urllib.parse import quote

import jinja2
from tabulate import tabulate

from dynsp_cli.reports.document import Estimate, Figure, Report, Table, is_missing, shown
from dynsp_cli.support.text import for_markdown, for_spreadsheet, for_terminal, number

MAIN = "report"

Pages = Mapping[str, Report]
"""By the stems of their files."""

_MOST_ROWS_SHOWN = 150
_MOST_ROWS_ALIGNED = 2000


def table_csv(table: Table) -> str:
    """An estimate takes two columns: its mean, and its 95% margin."""
    table = table.long_form or table
    has_margin = [any(isinstance(cell, Estimate) for cell in column) for column in table.columns]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in [[(header, f"{header} 95% margin") for header in table.headers], *table.rows]:
        cells: list[Any] = []
        for cell, is_split in zip(row, has_margin, strict=True):
            cells += (cell if isinstance(cell, tuple) else (cell, None))[: 1 + is_split]
        writer.writerow(map(_csv_cell, cells))
    return text.getvalue()


def table_markdown(table: Table, level: int = 1) -> str:
    table = table.with_units()
    headers, *rows = [
        [for_markdown(text) for span in spans for text in [span.text, *[""] * (span.width - 1)]]
        for spans in table.head
    ]
    # Markdown has one row of headings, so the lower levels are bold rows.
    rows = [[text and f"**{text}**" for text in row] for row in rows]
    rows += [[for_markdown(shown(cell)) for cell in row] for row in table.rows]
    sides = ["right" if is_numeric else "left" for is_numeric in table.numeric_columns]
    if 0 < len(rows) <= _MOST_ROWS_ALIGNED:
        grid = tabulate(rows, headers, "pipe", disable_numparse=True, colalign=sides)
    else:
        grid = "\n".join(
            f"| {' | '.join(row)} |" for row in [headers, ["---"] * len(headers), *rows]
        )
    blocks = f"{'#' * level} {for_markdown(table.title)}", for_markdown(table.note), grid
    return "\n\n".join(filter(None, blocks)) + "\n"


class _Links:
    """Where a page's headings are. Anchors are those that GitHub gives to Markdown."""

    def __init__(self, pages: Pages, stem: str, suffix: str) -> None:
        page, seen = pages[stem], Counter[str]()
        self.anchors: dict[int, str] = {}
        for each in (own for section in page.sections for own in (section, *section.parts)):
            slug = re.sub(r"[^\w\- ]", "", each.title.lower()).replace(" ", "-")
            self.anchors[id(each)] = quote(slug) + f"-{seen[slug]}" * bool(seen[slug])
            seen[slug] += 1
        self.tables = {
            part.name: (part.title.partition(". ")[0], f"#{self.anchors[id(part)]}")
            for part in page.parts
            if isinstance(part, Table)
        }
        self.contents = [(each.title, f"#{self.anchors[id(each)]}") for each in page.sections]
        self.contents += [
            ("The report" if name == MAIN else other.title, f"{name}.{suffix}")
            for name, other in pages.items()
            if name != stem
        ]


def page_markdown(pages: Pages, stem: str) -> str:
    page, links = pages[stem], _Links(pages, stem, "md")
    blocks = [f"# {for_markdown(page.title)}"]
    blocks += [f"> **Warning:** {for_markdown(warning)}" for warning in page.warnings]
    for place, (claim, outcome, summary, _, figure, table) in enumerate(page.verdicts, 1):
        text = f"{place}. {for_markdown(claim)} **{for_markdown(outcome.capitalize())}.**"
        text += f" {for_markdown(summary)}"
        text += f" {_link(*links.tables[table])}" if table in links.tables else ""
        picture = (
            figure
            and f'<img src="{quote(figure.name)}.png" width="200" alt="{escape(figure.title)}">'
        )
        blocks.append(f"{text}\n\n   {picture}" if picture else text)
    blocks.append(" · ".join(_link(*each) for each in links.contents))
    for section in page.sections:
        blocks.append(f"## {for_markdown(section.title)}")
        blocks += map(for_markdown, section.introduction.split("\n"))
        for part in section.parts:
            if isinstance(part, Figure):
                image = f"![{for_markdown(part.title)}]({quote(part.name)}.png)"
                blocks += [f"### {for_markdown(part.title)}", for_markdown(part.note), image]
            else:
                blocks.append(table_markdown(shortened(part), level=3).rstrip())
    return "\n\n".join(filter(None, blocks)) + "\n"


def page_html(pages: Pages, stem: str) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: for_terminal(value) if type(value) is str else value,
    )
    environment.filters |= {
        "shown": shown,
        "shortened": shortened,
        # A cell that is short of room may break before its interval, and nowhere within it.
        "lines": lambda text: re.split(r" (?=[±(])", text, maxsplit=1),
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    links = _Links(pages, stem, "html")
    environment.filters["anchor"] = lambda each: links.anchors[id(each)]
    return environment.get_template("report.html").render(report=pages[stem], links=links) + "\n"


def _link(text: str, address: str) -> str:
    return f"[{for_markdown(text)}]({address})"


def _csv_cell(cell: Any) -> str:
    if is_missing(cell):
        return ""
    return for_spreadsheet(cell) if isinstance(cell, str) else number(cell, 6)


def shortened(table: Table) -> Table:
    if len(table.rows) <= _MOST_ROWS_SHOWN:
        return table
    rest = f"The first {_MOST_ROWS_SHOWN} of {len(table.rows):,} rows; all are in {table.name}.csv."
    return replace(table, note=f"{table.note} {rest}", rows=table.rows[:_MOST_ROWS_SHOWN])
