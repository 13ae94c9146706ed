"""Tables as LaTeX that needs only `booktabs`, and fits a page of the standard `article`.

Each is a float with a caption, or only its tabular if it is put into a float of the user's. One
that is too wide is set in blocks, one above another, which repeat the columns that name a row.
Only what is too long for a page becomes several floats.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

from dynsp_cli.reports.document import Table, shown
from dynsp_cli.support.text import for_terminal

# In points, for \scriptsize. A character is taken to be a little wider than a digit.
_PAGE_WIDTH = 340
_LINES_PER_PAGE = 45
_LINES_OF_A_HEAD = 6
_CHARACTER = 4.3
_BREADTHS = {
    **dict.fromkeys("mw%±@&#", 1.5),
    **dict.fromkeys("0123456789\u2013", 0.93),
    **dict.fromkeys(" -()rst", 0.75),
    **dict.fromkeys(".,il", 0.55),
}
_GAP = 6
_WIDEST_TEXT = 50
_WIDEST_NAME = 24
_MOST_REPEATED_WIDTH = 200

_NEW_LINE = r"\\"
_END_OF_LATIN = 0x180
_ESCAPES = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
}
# What every LaTeX can set: these, and a Latin letter under one of these accents.
_PLAIN = "ßæÆøØłŁœŒ\u0131\u2013\u2014\u2018\u2019\u201c\u201d\u00a0°"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_LETTERS_OF_ENCODING = {
    "T1": "ąĄęĘįĮųŲðÐþÞđĐŋŊ«»",
    "LGR": "".join(
        map(chr, [0x386, *range(0x388, 0x38B), 0x38C, *range(0x38E, 0x3A2), *range(0x3A3, 0x3CF)])
    ),
    "T2A": "".join(map(chr, [*range(0x400, 0x460), 0x490, 0x491])),
}
_ENCODING_OF = {char: name for name, letters in _LETTERS_OF_ENCODING.items() for char in letters}
_SCRIPT_MACRO = (
    r"% For names in other scripts, load \usepackage[LGR,T2A,T1]{fontenc}. Else they show as codes."
    "\n"
    r"\providecommand{\dynspscript}[3]"
    r"{\ifcsname T@#1\endcsname{\fontencoding{#1}\selectfont #2}\else #3\fi}"
)
_TABLE_MACRO = (
    r"\providecommand{\dynsptable}[3]{\ifcsname @captype\endcsname #3\else"
    r"\begin{table}[htbp]\caption{#1}\label{#2}\smallskip\centering #3\end{table}\fi}"
)
_PREAMBLE = r"""\documentclass{article}
\usepackage{booktabs}
\IfFileExists{lgrenc.def}{\usepackage[LGR,OT1]{fontenc}}{}
\IfFileExists{t2aenc.def}{\usepackage[T2A,OT1]{fontenc}}{}
\usepackage[T1]{fontenc}
\setlength{\parindent}{0pt}
\raggedright
\begin{document}
"""


class _Column(NamedTuple):
    """`width` is in characters. `heights` are the cells' numbers of lines."""

    kind: str
    header: str
    cells: list[str]
    width: float
    heights: list[int]

    @property
    def points(self) -> float:
        return self.width * _CHARACTER + _GAP


def table_latex(table: Table) -> str:
    table = table.with_units()
    columns = [
        _column(*each)
        for each in zip(table.headers, table.columns, table.numeric_columns, strict=True)
    ]
    label, floats = re.sub("[^A-Za-z0-9]+", "-", table.name), []
    for part, blocks in enumerate(_pages(columns)):
        caption = f"{table.title} (continued)." if part else f"{table.title}. {table.note}".rstrip()
        floats += [
            rf"\dynsptable{{{_escaped(caption)}}}{{tab:{label}{f'-{part + 1}' * bool(part)}}}{{%",
            rf"{{\scriptsize\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}",
            "\n\\par\\medskip\n".join(blocks),
            r"\par}}",
        ]
    macros = [_TABLE_MACRO, *[_SCRIPT_MACRO] * any(r"\dynspscript" in line for line in floats)]
    return "\n".join([f"% {for_terminal(table.title)}", *macros, *floats, ""])


def document_latex(tables: Sequence[Table]) -> str:
    """All the tables, ready for pdflatex."""
    body = "\\clearpage\n".join(map(table_latex, tables))
    return "\n".join([_PREAMBLE + _SCRIPT_MACRO, body, r"\end{document}", ""])


def _column(header: str, values: Sequence[object], is_numeric: bool) -> _Column:
    texts = [for_terminal(shown(value)) for value in values]
    if is_numeric:  # A dash is narrower than "to", but cannot stand beside a minus.
        texts = [re.sub(r"(\(\d[\d.,]*) to ", "\\1\u2013", text) for text in texts]
    lengths = [_length(text) for text in texts]
    longest = max(lengths, default=0)
    is_foreign = any(_script_of(char) for text in texts if not text.isascii() for char in text)
    is_wrapped = not is_numeric and (longest > _WIDEST_NAME or is_foreign)
    width = max(min(longest, _WIDEST_TEXT) if is_wrapped else longest, 1)
    lines = textwrap.wrap(for_terminal(header), max([math.ceil(width), *map(len, header.split())]))
    width = max([width, *map(_length, lines)])
    side = "r" if is_numeric else "l"
    stacked = rf"\shortstack[{side}]{{{_NEW_LINE.join(map(_escaped, lines))}}}"
    if not is_wrapped:
        return _Column(side, stacked, list(map(_escaped, texts)), width, [1] * len(texts))
    cells = [rf"\rightskip=0pt plus 1fil\relax {_escaped(text, may_break=True)}" for text in texts]
    heights = [math.ceil(length / width) or 1 for length in lengths]
    return _Column(f"p{{{width * _CHARACTER:.0f}pt}}", stacked, cells, width, heights)


def _length(text: str) -> float:
    """In characters of the usual width."""
    return sum(map(_breadth, text))


def _breadth(char: str) -> float:
    if _script_of(char):
        return 8  # It may be set as its code.
    return 1.5 if char.isupper() else _BREADTHS.get(char, 1)


def _side_by_side(columns: list[_Column]) -> Iterator[list[_Column]]:
    """Groups of columns that fit the page. Each begins with what tells the rows apart."""
    if _width(columns) <= _PAGE_WIDTH:
        yield from [columns] * bool(columns)
        return
    for end in range(1, len(columns) + 1):
        naming, rest = columns[:end], columns[end:]
        if _width(naming) <= _MOST_REPEATED_WIDTH and _tells_rows_apart(naming):
            break
        if _width(naming) > _MOST_REPEATED_WIDTH:
            naming, rest = [_column("Row", range(1, len(columns[0].cells) + 1), True)], columns
            break
    group = list(naming)
    for column, following in zip_longest(rest, rest[1:]):
        together = [column, following] if following and "(paper)" in following.header else [column]
        if _width(group + together) > _PAGE_WIDTH and len(group) > len(naming):
            yield group
            group = list(naming) if _width([*naming, column]) <= _PAGE_WIDTH else []
        group.append(column)
    yield group


def _tells_rows_apart(columns: list[_Column]) -> bool:
    rows = list(zip(*(column.cells for column in columns), strict=True))
    return len(set(rows)) == len(rows)


def _width(columns: list[_Column]) -> float:
    return sum(column.points for column in columns)


def _pages(columns: list[_Column]) -> Iterator[list[str]]:
    """The tabulars of each float."""
    page, used = list[str](), 0
    for group in _side_by_side(columns):
        for rows, height in _stretches(group):
            if page and used + height > _LINES_PER_PAGE:
                yield page
                page, used = [], 0
            page.append(_tabular(group, rows))
            used += height + _LINES_OF_A_HEAD
    yield from [page] * bool(page)


def _stretches(columns: list[_Column]) -> Iterator[tuple[range, int]]:
    """Rows that fit on a page, and their number of lines."""
    first, used, end = 0, 0, len(columns[0].cells)
    for row in range(end):
        height = max(column.heights[row] for column in columns)
        if used and used + height > _LINES_PER_PAGE:
            yield range(first, row), used
            first, used = row, 0
        used += height
    yield range(first, end), used


def _tabular(columns: list[_Column], rows: range) -> str:
    header = " & ".join(column.header for column in columns) + r" \\"
    body = [" & ".join(column.cells[row] for column in columns) + r" \\" for row in rows]
    opening = rf"\noindent\begin{{tabular}}{{{''.join(column.kind for column in columns)}}}"
    return "\n".join(
        [opening, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    )


def _escaped(text: str, may_break: bool = False) -> str:
    """With `may_break`, a word too long for a line can be broken."""
    words = unicodedata.normalize("NFC", for_terminal(text)).split(" ")
    if may_break:
        return " ".join(
            r"\allowbreak{}".join(map(_escaped, textwrap.wrap(word, _WIDEST_NAME)))
            for word in words
        )
    pieces = []
    for script, group in groupby(" ".join(words), _script_of):
        letters = "".join(group)
        codes = "".join(rf"U+{ord(char):04X}\allowbreak{{}}" for char in letters)
        if not script:
            pieces += [_ESCAPES.get(char, char) for char in letters]
        else:
            pieces.append(
                codes if script == "none" else rf"\dynspscript{{{script}}}{{{letters}}}{{{codes}}}"
            )
    return "".join(pieces)


def _script_of(char: str) -> str:
    """The font encoding that a character needs: "" if any will do, and "none" if none has it."""
    if char.isascii() or char in _PLAIN or char in _ESCAPES:
        return ""
    base, *accents = list(unicodedata.normalize("NFD", char))
    if (
        base.isascii()
        and len(accents) == 1
        and accents[0] in _ACCENTS
        and ord(char) < _END_OF_LATIN
    ):
        return ""
    return _ENCODING_OF.get(char, "none")
