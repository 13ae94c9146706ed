"""Unused columns that could change the answer. Each is judged by its name and its values."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import chain, islice

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import quote
from dynsp_cli.network import Floats
from dynsp_cli.support.quantities import YES, quantity_of
from dynsp_cli.support.spelling import option
from dynsp_cli.support.units import kind_of, names_speed, time_unit_of
from dynsp_cli.tables import profiles, vocabulary
from dynsp_cli.tables.cells import Rows, as_list, is_blank, text_of
from dynsp_cli.tables.cells.text_blocks import Lines
from dynsp_cli.tables.closures import says_closed
from dynsp_cli.tables.headers import Headers, listed
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.read_options import NO_COLUMN
from dynsp_cli.tables.table import Table

_NOT_FAILURE = re.compile(r"\bdb\b|gloss|blossom", re.IGNORECASE)
_HOURS = re.compile(r"hour|\b(ms|hrs?|s)\b")
_CLOCK_TIME = re.compile(r"\d{1,2}:\d\d|\d{1,2} ?[ap]m", re.IGNORECASE)
_BIT_RATE = re.compile(r"bps|bit|b/s", re.IGNORECASE)
_SUMMED = frozenset({"cost", "risk", "delay", "by time", "limit or groups"})
_SAMPLE_SIZE = 200
# A number this large under a header about time is a date, counted in seconds since 1970.
_LEAST_TIMESTAMP = 1e9


def review_shared_rows(links: Links, kept: Rows) -> None:
    """The pieces of a street share its id, and each gets the whole of a value that is joined."""
    ends = np.sort([links.tails[kept], links.heads[kept]], axis=0)
    for join in links.joins:
        entries = join.side.entries.values()
        summed = [each.name for each in entries if not _SUMMED.isdisjoint(each.role.split(", "))]
        if not summed:
            continue
        groups = np.unique(np.vstack([join.match.along[kept], ends]), axis=1)[0]
        if (num_pieces := np.bincount(groups[groups >= 0])).max(initial=0) > 1:
            name = join.match.name(int((join.match.group == num_pieces.argmax()).argmax()))
            account.doubt(
                f"{name} in {join.stem} fits {num_pieces.max():,} links, and each of them counts"
                f" all of its {quote(summed[0])}; join a rate instead, and give"
                f" {option('set', 'NAME=RATE*length')}"
            )


def has_other_meaning(headers: Headers, column: int) -> bool:
    """Whether a column must not be taken for the cost, though it is the only one left."""
    key = headers.keys[column]
    return (
        key in vocabulary.GEOMETRY
        or _resembles(key, "delay")
        or bool(vocabulary.RELIABILITY_WORDS.search(key))
        or is_failure(headers, column)
        or key in vocabulary.USES
    )


def refuse_reliabilities(headers: Headers, unused: Iterable[int]) -> None:
    """Defaulting is no option while an unused column may be the one that was meant."""
    for column in unused:
        name, none = headers.names[column], option("reliability", NO_COLUMN)
        if is_failure(headers, column):
            raise headers.refusal(
                f"the column {quote(name)} may hold a chance of failing",
                f"{option('failure', name)} if it does (with {option('percent', True)} if its"
                f" numbers are in per cent), or {none}",
            )
        key = headers.keys[column]
        if vocabulary.RELIABILITY_WORDS.search(key) or _resembles(key, "reliability"):
            raise headers.refusal(
                f"the column {quote(name)} may hold a reliability",
                f"{option('reliability', name)} if it is the chance that a link works,"
                f" {option('failure', name)} if it is the chance that it fails,"
                f" {option('risk', name)} if it adds up along a path, or {none}",
            )


def refuse_delays(headers: Headers, unused: Iterable[int]) -> None:
    for column in unused:
        if _resembles(headers.keys[column], "delay"):
            name = headers.names[column]
            raise headers.refusal(
                f"the column {quote(name)} may hold a delay",
                f"{option('delay', name)}, with a column for each start time,"
                f" or {option('delay', NO_COLUMN)}",
            )


def time_columns(headers: Headers, columns: Iterable[int]) -> list[str]:
    """The first few that a delay budget may have been meant for: times, then speeds."""

    def holds_times(column: int) -> bool:
        name = headers.names[column]
        is_named_so = (
            headers.says_time(column)
            or headers.says(column, _HOURS)
            or bool(_CLOCK_TIME.fullmatch(name))
        )
        values, has_time_units = sample(headers.table, column)
        return (is_named_so or has_time_units) and 0 < values.max(initial=0) < _LEAST_TIMESTAMP

    def holds_speeds(column: int) -> bool:
        cells = as_list(headers.table.column(column))
        return not _BIT_RATE.search(headers.names[column]) and any(
            re.search("[1-9]", text_of(cell)) for cell in cells
        )

    columns = list(columns)
    speeds = [column for column in columns if names_speed(headers.names[column])]
    times = filter(holds_times, (column for column in columns if column not in speeds))
    return [headers.names[c] for c in islice(chain(times, filter(holds_speeds, speeds)), 3)]


def refuse_closing(headers: Headers, unused: Iterable[int], things: str) -> None:
    for column in unused:
        name, is_closed = headers.names[column], says_closed(headers, column)
        if is_closed is None and headers.keys[column] != profiles.OVERTURE_ACCESS:
            continue
        texts, text_of_row = headers.texts(column)
        if is_closed is None:  # Somebody else's column of that name may hold anything.
            is_closed = np.array([text.casefold() in YES for text in texts])[text_of_row]
        if closed := [texts[at] for at in np.unique(text_of_row[is_closed])]:
            there = next((a for a, b in headers.backward_of.items() if b == column), column)
            if there in headers.backward_of:  # A condition on both closes each way by its own.
                name = "_".join(w for w in headers.words[there] if w not in vocabulary.FORWARD)
            raise headers.refusal(
                f"the column {quote(headers.names[column])} may close some {things}",
                f"{' '.join(option('where', f'{name}!={text}') for text in closed)} to leave"
                f" them out, or {option('where', f'{name}=*')} to keep them",
            )


def review_unused(headers: Headers) -> None:
    """Refuse a column that closes links, and point out one that restricts them."""
    barred: list[str] = []
    refuse_closing(headers, headers.unused(), "links")
    for column in headers.unused():
        name, key = headers.names[column], headers.keys[column]
        if key not in (*vocabulary.USES, *profiles.NOT_FOR_CARS):
            continue
        texts = headers.texts(column)[0]
        barring = [
            f"{name}!={text}" for text in texts if text in profiles.NOT_FOR_CARS.get(key, ())
        ]
        if barring and len(barring) < len(texts):
            headers.take(column, "consulted")
            barred += barring
        elif key in vocabulary.USES and len(texts) > 1:
            headers.take(column, "consulted")
            example = max(texts[:3], key=bool)
            account.doubt(
                f"links differ in {quote(name)} ({listed(texts[:3])}{', ...' * (len(texts) > 3)}),"
                f" and a path may mix them; choose as in {option('where', f'{name}={example}')}"
            )
    note_barred(barred)


def note_barred(conditions: Sequence[str]) -> None:
    if conditions:
        remedy = " ".join(option("where", condition) for condition in conditions)
        account.doubt(f"a path may use links that are not for cars; {remedy} leaves them out")


def _resembles(key: str, role: str) -> bool:
    matcher = SequenceMatcher(None, key[:50], role)
    return role in key or (matcher.quick_ratio() >= 0.82 and matcher.ratio() >= 0.82)


def is_failure(headers: Headers, column: int) -> bool:
    words = " ".join([*headers.words[column], headers.unit(column)])
    if not headers.says(column, vocabulary.FAILURE_WORDS) or _NOT_FAILURE.search(words):
        return False
    return 0 < sample(headers.table, column, is_share=True)[0].max(initial=0) <= 100


def sample(table: Table, column: int, is_share: bool = False) -> tuple[Floats, bool]:
    """Some of a column's finite values other than 0, and whether they carry a unit of time."""
    cells = table.column(column)
    if isinstance(cells, Lines) and cells.whole_numbers is not None:
        cells = cells.whole_numbers[cells.whole_numbers > 0][:_SAMPLE_SIZE]
    cells = as_list(cells)
    filled = (cell for cell in cells if not is_blank(cell) and text_of(cell) not in ("0", "0.0"))
    values, has_time_units = [], False
    for cell in islice(filled, _SAMPLE_SIZE):
        with suppress(ValueError):
            value, unit = quantity_of(cell.replace(",", ".") if isinstance(cell, str) else cell)
            if not unit or (unit == "%" if is_share else kind_of(unit)):
                values.append(value)
                has_time_units |= time_unit_of(unit) is not None
    array = np.array(values)
    return array[np.isfinite(array)], has_time_units
