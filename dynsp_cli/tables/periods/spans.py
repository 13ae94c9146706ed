"""When each row of a table by time holds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, quote
from dynsp_cli.network import Floats, check_size
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import number
from dynsp_cli.support.times import (
    DAY,
    are_steps,
    clock_span,
    may_be_hhmm,
    parse_length,
    parse_time,
    period_text,
    with_colons,
)
from dynsp_cli.support.units import converted, time_unit_of
from dynsp_cli.tables import vocabulary
from dynsp_cli.tables.cells import CellError, Rows, first_texts
from dynsp_cli.tables.end_columns import is_header
from dynsp_cli.tables.headers import Headers
from dynsp_cli.tables.read_options import ReadOptions

_HOUR = 3600


class Spans(NamedTuple):
    """Each row's beginning and end, and the `cuts` at which some row begins or ends.

    `end` names the column that says when rows end. Without one, each lasts until the next cut.
    """

    begins: Floats
    ends: Floats
    cuts: Floats
    is_clock: bool
    end: str | None

    @property
    def times(self) -> list[str]:
        return [
            period_text(cut) if self.is_clock else number(cut, 15) for cut in self.cuts.tolist()
        ]

    def on_clock(self, unit: str | None) -> "Spans":
        """As times from 00:00, if plain numbers are known to be in this unit."""
        if unit is None:
            return self
        begins, ends, cuts = (converted(own, unit, "s") for own in self[:3])
        return Spans(begins, ends, cuts, True, self.end)


def time_columns(side_headers: Headers, options: ReadOptions) -> list[int]:
    """That of the beginnings, and that of the ends if there is one. They are taken."""
    pair = [column for key in ("start", "end") for column in side_headers.matching(key)[:1]]
    rest = [name for column, name in enumerate(side_headers.names) if column not in pair]
    are_nodes = len(pair) == 2 and not (
        is_header(rest, ReadOptions()) or is_of_day(side_headers, pair[0])
    )
    begin = side_headers.usual(
        *(key for key in vocabulary.BEGIN if not (are_nodes and key == "start"))
    )
    end = None
    if begin is not None:
        end = side_headers.usual(
            *(key for key in vocabulary.END if not (are_nodes and key == "end"))
        )
    # Under other headers, a window is known by its cells.
    delays = [column for name in options.delay for column in side_headers.matching(name)]
    spare = [
        c
        for c in side_headers.unused()
        if c not in delays and not clock_span(side_headers.names[c])
    ]
    is_by_hour = begin is not None and side_headers.keys[begin] in vocabulary.HOUR
    if is_by_hour and any(side_headers.keys[column] == "minute" for column in spare):
        raise InputError(
            "it has an hour and a minute; write each time in one column, as 07:15, or if the"
            f" minutes are travel times, give {option('delay', 'minute')}"
        )
    clocks = [c for c in [begin, *spare] if c is not None and is_of_day(side_headers, c)]
    if end is None and len(clocks) > 1:
        both = " and ".join(quote(side_headers.names[column]) for column in clocks[:2])
        raise InputError(
            f"{both} have times of day; if a row holds from one to the other, name them"
            " start_time and end_time"
        )
    return [column for column in (begin, end) if column is not None]


def is_of_day(side_headers: Headers, column: int) -> bool:
    """One time with seconds may be a duration instead."""
    spans = {text: clock_span(text) for text in first_texts(side_headers.table.column(column))}
    return bool(spans) and all(
        span and (span[1] is not None or text.count(":") < 2) for text, span in spans.items()
    )


def spans_of(
    side_headers: Headers, columns: list[int], unit: str | None, options: ReadOptions
) -> Spans:
    """Plain numbers are in the delays' `unit`."""
    name, key = side_headers.names[columns[0]], side_headers.keys[columns[0]]
    times, is_clock = _times(side_headers, columns)
    begins, ends = times[0, :, 0], times[1, :, 0] if len(columns) > 1 else times[0, :, 1]
    end = None if np.isnan(ends).all() else side_headers.names[columns[-1]]
    distinct = np.unique(begins)
    stated = time_unit_of(side_headers.unit(columns[0]))
    is_day = stated is None and distinct.tolist() == list(range(24))
    if not is_clock and (is_day or stated == "h" or "hour" in key):
        if is_day and "hour" not in key:
            account.assume(f"{quote(name)} is read as the hour of the day")
        side_headers.table.refuse_first(
            (begins < 0) | (np.fmax(begins, ends) >= 48),
            None,
            f"{quote(name)} has no hour; write one as 07:00",
        )
        is_hourly = key == "hourofday" or (np.diff(distinct) == 1).all()
        if end is None and is_hourly:
            ends, end = begins + 1, name
        begins, ends, is_clock = (begins * _HOUR).round(), (ends * _HOUR).round(), True
    elif not is_clock and stated and unit:
        begins, ends = converted(begins, stated, unit), converted(ends, stated, unit)
    elif not (is_clock or stated or unit) and may_be_hhmm(distinct) and not are_steps(distinct):
        # The clock has the same doubt, but only about delays with a unit.
        raise InputError(
            f"{number(distinct[-1])} under {quote(name)} may be a clock time; write those as in"
            f" 07:45, or else add a unit to the header, as in {quote(f'{name} (min)')}"
        )
    distinct = np.unique(begins)
    following = np.append(distinct, np.inf)[np.searchsorted(distinct, begins) + 1]
    if end is None:
        return Spans(begins, following, distinct, is_clock, None)

    ends = np.where(
        np.isnan(ends), np.minimum(following, distinct[0] + DAY if is_clock else np.inf), ends
    )
    for seam in (1, 60) if is_clock else ():  # 07:00 to 07:59 leaves no gap before 08:00.
        ends = ends + seam * (((ends + seam) % 300 == 0) & ~np.isin(ends, distinct))
    if is_clock and options.cycle is None and distinct[-1] - distinct[0] < DAY:
        ends = (ends - distinct[0]) % DAY + distinct[0]
        return Spans(begins, ends, np.union1d(begins, ends), True, end)
    ends = np.where(is_clock & (ends < begins), ends + DAY, ends)
    side_headers.table.refuse_first(
        ends <= begins, None, f"{quote(end)} is not after {quote(name)}"
    )
    cuts, cycle = np.union1d(begins, ends), _cycle(options, is_clock, unit)
    return Spans(
        begins, ends, cuts[(cuts < cuts[0] + cycle) | (cuts <= distinct[-1])], is_clock, end
    )


def rows_by_period(
    link: Rows,
    begins: Floats,
    ends: Floats,
    cuts: Floats,
    num_links: int,
    clash: Callable[[int, int], str],
) -> Rows:
    """For each link and the period from each cut, the row that holds, or -1.

    A row that does not end after it begins goes round the cycle. `clash` words the error for a row
    that shares a period with another.
    """
    check_size(arcs=num_links, starts=len(cuts))
    row_at = np.full((num_links, len(cuts)), -1, dtype=np.intp)
    first = np.searchsorted(cuts, begins)
    counts = np.searchsorted(cuts, ends) - first + len(cuts) * (ends <= begins)
    counts[counts.cumsum() > row_at.size + len(cuts)] = 0  # By then, two rows have clashed.
    rows = np.repeat(np.arange(len(link)), counts)
    periods = (np.arange(len(rows)) + (first + counts - counts.cumsum())[rows]) % len(cuts)
    row_at[link[rows], periods] = rows
    if (is_displaced := row_at[link[rows], periods] != rows).any():
        at = is_displaced.argmax()
        raise InputError(clash(int(rows[at]), int(periods[at])))
    return row_at


def _cycle(options: ReadOptions, is_clock: bool, unit: str | None) -> float:
    if options.cycle is None or str(options.cycle).lower() in ("none", "inf"):
        return np.inf
    length = parse_length(options.cycle, "cycle")
    own, wanted = ("s" if in_seconds else unit or "s" for in_seconds in (length.is_clock, is_clock))
    return converted(length.value, own, wanted)


def _times(side_headers: Headers, columns: list[int]) -> tuple[Floats, bool]:
    """For each column and row, the time, and the end if the cell has one as 07:00-09:00 does."""
    read = list(map(side_headers.texts, columns))
    written = [text for texts, _ in read for text in texts]
    spelt = dict(zip(written, with_colons(written), strict=True))
    is_clock, times = clock_span(spelt[written[0]]) is not None, []
    for column, (texts, text_of_row) in zip(columns, read, strict=True):
        values = np.full((len(texts), 2), np.nan)
        with side_headers.table.locate_errors(column):
            for at, text in enumerate(texts):
                try:
                    span = clock_span(spelt[text])
                    values[at] = span or (parse_time(text, "it").value, None)
                    if is_clock != bool(span):
                        raise InputError("write all times as clock times, or all as plain numbers")
                except InputError as error:
                    row = int((text_of_row == at).argmax())
                    raise CellError(row, str(error).removeprefix("it: ")) from None
        times.append(values[text_of_row])
    return np.array(times), is_clock
