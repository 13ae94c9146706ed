"""What a report is made of. All text here is plain; each renderer escapes it for its format."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from numbers import Integral
from typing import Any, NamedTuple

from dynsp_cli.display.drawing import image_bytes

CANNOT_TELL = "the data cannot tell"
APPENDIX = "appendix"

_GREATEST_EXPONENT = 20
_MOST_DIGITS = 7
_TIME_UNITS = ((1, "s"), (1e3, "ms"), (1e6, "µs"))


class Estimate(NamedTuple):
    """A mean, and half the width of Student's 95% interval (NaN from a single value).

    The quantity cannot lie outside `least` to `most`.
    """

    mean: float
    margin: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def is_symmetric(self) -> bool:
        """Whether mean ± margin stays within the range."""
        room = min(self.mean - self.least, self.most - self.mean)
        return not 0 < room < self.margin

    @property
    def interval(self) -> tuple[float, float]:
        """If need be, it is drawn on the scale of logits or logarithms, by the delta method.

        Without a least value, it is cut off at the most.
        """
        if self.is_symmetric:
            return self.mean - self.margin, self.mean + self.margin
        below, above = self.mean - self.least, self.most - self.mean
        factor = math.exp(min(self.margin / below + self.margin / above, _GREATEST_EXPONENT))
        if above == math.inf:
            return self.least + below / factor, self.least + below * factor
        if below == math.inf:
            return self.mean - self.margin, self.most
        width, odds_against = below + above, above / below
        return (
            self.least + width / (1 + odds_against * factor),
            self.least + width / (1 + odds_against / factor),
        )

    def times(self, scale: float) -> "Estimate":
        return Estimate(*(scale * value for value in self))


class Verdict(NamedTuple):
    """`summary` is a plain sentence. `evidence` has rows of what was measured and what was found.

    `table` is the name of the one that it rests on.
    """

    claim: str
    outcome: str
    summary: str
    evidence: Sequence[tuple[str, str]] = ()
    figure: "Figure | None" = None
    table: str = ""


class Heading(str):
    """A column's name, and the levels under which people see it, the widest group first."""

    levels: tuple[str, ...]

    def __new__(cls, name: str, *levels: str) -> "Heading":
        heading = super().__new__(cls, name)
        heading.levels = levels
        return heading


class Span(NamedTuple):
    """A cell of a table's head, over `width` columns."""

    text: str
    first: int
    width: int


@dataclass(frozen=True)
class Table:
    """`name` is the stem of its files, relative to the report. Cells are text, numbers or None.

    If there is a `long_form`, the CSV file has that instead.
    """

    name: str
    title: str
    note: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    long_form: "Table | None" = None

    @classmethod
    def of(cls, name: str, title: str, note: str, rows: Iterable[dict[str, Any]]) -> "Table":
        """From rows that map headers to cells."""
        listed = list(rows)
        headers = list(dict.fromkeys(header for row in listed for header in row))
        return cls(
            name, title, note, headers, [[row.get(key) for key in headers] for row in listed]
        )

    @property
    def columns(self) -> list[Any]:
        return list(zip(*self.rows, strict=True)) or [()] * len(self.headers)

    @property
    def numeric_columns(self) -> list[bool]:
        return [
            any(isinstance(cell, Figures) or not isinstance(cell, str | None) for cell in column)
            for column in self.columns
        ]

    @property
    def head(self) -> list[list[Span]]:
        """Rows of headings, in which neighbours of one group share a cell."""
        own = [getattr(header, "levels", (header,)) for header in self.headers]
        depth = max(map(len, own), default=1)
        own = [(*levels[:-1], *[""] * (depth - len(levels)), levels[-1]) for levels in own]
        rows: list[list[Span]] = [[] for _ in range(depth)]
        for level, row in enumerate(rows):
            first = 0
            for group, members in groupby(levels[: level + 1] for levels in own):
                row.append(Span(group[-1], first, width := len(list(members))))
                first += width
        return rows

    def showing(self, headers: Iterable[str]) -> "Table":
        """For people, only these columns and in this order. The CSV file keeps them all."""
        places = [self.headers.index(header) for header in headers if header in self.headers]
        return replace(
            self,
            headers=[self.headers[at] for at in places],
            rows=[[row[at] for at in places] for row in self.rows],
            long_form=self.long_form or self,
        )

    def with_units(self) -> "Table":
        """For people: each of our times has its own unit. The paper's stay as they were printed."""
        are_times = [header.endswith("CPU s") for header in self.headers]
        return replace(
            self,
            headers=[
                Heading(
                    name := re.sub("CPU s$", "CPU time", header), *getattr(header, "levels", [name])
                )
                for header in self.headers
            ],
            rows=[
                [
                    in_fitting_unit(cell) if is_time else cell
                    for cell, is_time in zip(row, are_times, strict=True)
                ]
                for row in self.rows
            ],
        )


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    note: str
    drawing: Any
    """A figure of Matplotlib's."""

    @cached_property
    def png(self) -> bytes:
        data = image_bytes(self.drawing)
        self.drawing.set_layout_engine("none")  # The PDF need not work the layout out again.
        return data


@dataclass
class Section:
    title: str
    introduction: str = ""
    parts: list[Table | Figure] = field(default_factory=list)


@dataclass
class Report:
    """`tested` has a sentence or two on each study, and `styles` each setting's look in figures.

    Its further `pages` go by the stems of their files.
    """

    title: str = "dynsp report"
    styles: dict[str, dict[str, Any]] = field(default_factory=dict)
    tested: list[str] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    pages: dict[str, "Report"] = field(default_factory=dict)

    @property
    def appendix(self) -> list[Section]:
        return self.pages.setdefault(APPENDIX, Report("Appendix")).sections

    @property
    def parts(self) -> list[Table | Figure]:
        return [part for section in self.sections for part in section.parts]


def is_missing(cell: Any) -> bool:
    value = cell.mean if isinstance(cell, Estimate) else cell
    return value is None or (isinstance(value, float) and math.isnan(value))


def shown(cell: Any) -> str:
    """A cell for people: three significant digits, and blank where a value is undefined."""
    if is_missing(cell):
        return ""
    if isinstance(cell, Estimate) and not cell.is_symmetric:
        ends = " to ".join(_short_of(cell.most, end, 2) for end in cell.interval)
        return f"{_short_of(cell.most, cell.mean, 3)} ({ends})"
    if isinstance(cell, Estimate):
        return _short_of(cell.most, cell.mean, 3) + (
            "" if is_missing(cell.margin) else f" ± {_rounded(cell.margin, 2)}"
        )
    if isinstance(cell, Integral):
        return f"{cell:,}"
    return _rounded(cell, 3) if isinstance(cell, float) else str(cell)


def roughly(value: float) -> float:
    """To two significant digits."""
    return float(f"{value:.2g}")


class Figures(str):
    """A number that is already text, and is still aligned as a number."""


def in_fitting_unit(seconds: Any) -> Any:
    """A cell of seconds as `56.7 µs`. Other cells stay as they are."""
    if is_missing(seconds) or isinstance(seconds, str):
        return seconds
    is_estimate = isinstance(seconds, Estimate)
    size = seconds.mean if is_estimate else seconds
    scale, unit = next((each for each in _TIME_UNITS if size * each[0] >= 0.9995), _TIME_UNITS[-1])
    return Figures(f"{shown(seconds.times(scale) if is_estimate else seconds * scale)} {unit}")


def _short_of(most: float, value: float, digits: int) -> str:
    """With further digits, if it would seem to have reached its greatest value."""
    texts = (_rounded(value, own) for own in range(digits, _MOST_DIGITS + 1))
    return next((text for text in texts if text != _rounded(most, 1)), _rounded(value, digits))


def _rounded(value: float, digits: int) -> str:
    if abs(value) < 1e-12 or not math.isfinite(value):
        return "0" if math.isfinite(value) else str(value)
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
