"""A table with a row for each link and time, as a column for each period of the clock."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from dynsp_cli import account
from dynsp_cli.account import Column
from dynsp_cli.errors import InputError, quote
from dynsp_cli.support.spelling import COLUMN, FILE, option
from dynsp_cli.support.units import names_speed, time_unit_of
from dynsp_cli.tables import profiles, vocabulary
from dynsp_cli.tables.cells import Cells, Mask, Rows, as_list, first_rows, first_texts, take
from dynsp_cli.tables.closures import flagged_closed
from dynsp_cli.tables.conditions import Choice, chosen, on_column
from dynsp_cli.tables.headers import Headers, backward_name
from dynsp_cli.tables.joins import varies, with_matched
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.matching import combined, matched, row_groups
from dynsp_cli.tables.periods.spans import is_of_day, rows_by_period, spans_of, time_columns
from dynsp_cli.tables.periods.speeds import checked, speeds_in, travel_times
from dynsp_cli.tables.periods.values import is_named, wanted_columns, with_values
from dynsp_cli.tables.quantities import amounts_in
from dynsp_cli.tables.read_options import OTHERS, ReadOptions
from dynsp_cli.tables.table import Added, CellPlace, Table


def is_long(side: Table, options: ReadOptions) -> bool:
    """A column of times, in a table in which some link has several rows or all times are of day."""
    side_headers = Headers(side)
    if not (times := time_columns(side_headers, options)):
        return False
    group = row_groups(side_headers, options)
    is_window = (
        len(times) > 1
        and "".join(first_texts(side.column(times[0]), 1)).replace(".", "").isdecimal()
    )
    has_repeats = group is not None and len(first_rows(group)) < len(group)
    return bool(side_headers.unused()) and (
        is_window or is_of_day(side_headers, times[0]) or has_repeats
    )


def split_off(table: Table, options: ReadOptions) -> tuple[Table, Table | None]:
    """Of a network that lists a link for several times: a row for each link, and what varies.

    A condition on the time keeps its rows as links of their own.
    """
    headers = Headers(table)
    begins = [c for key in vocabulary.BEGIN for c in headers.matching(key)]
    if not any(headers.keys[c] in vocabulary.TIME_OF_DAY or is_of_day(headers, c) for c in begins):
        return table, None
    if table.declared.ends is not None or any(
        on_column(options.conditions, headers, c) for c in begins
    ):
        return table, None
    keys = Headers(table, begins + [c for key in vocabulary.END for c in headers.matching(key)])
    keys.used -= {
        c for key in ("start", "end") for c in keys.matching(key) if not is_of_day(keys, c)
    }
    group = row_groups(keys, options)
    if group is None or not any(varies(table.column(c), group).any() for c in begins):
        return table, None
    varying = [c for c in range(len(table.headers)) if varies(table.column(c), group).any()]
    name, costs = headers.names[begins[0]], headers.matching(options.cost or "cost")
    doubt = f"the rows of a link differ in {quote(name)}"
    if any(column in varying for column in costs):
        account.doubt(
            f"{doubt} and in their cost, so they are parallel links, of which a path takes the best"
            f" whenever it runs; choose one time with {option('where', f'{name}=VALUE')}"
        )
        return table, None
    account.assume(
        f"{doubt}, so they are its times, and no parallel links"
        f" (see {option('where', f'{name}=*')})"
    )
    # A delay that happens to be the same at all times is still one by time.
    side_headers = [c for c in keys.unused() if c not in costs]
    named = [c for own in (*options.delay, options.speed or "") for c in headers.matching(own)]
    changing = value_columns(headers, [c for c in side_headers if c in varying])
    varying += [
        c
        for c in named or changing or value_columns(headers, side_headers)[:1]
        if c in side_headers
    ]
    steady, firsts = [c for c in keys.unused() if c not in varying], np.sort(first_rows(group))
    table.record_role("by time", *varying)
    table.record_rows("for further times of a link", np.setdiff1d(range(table.num_rows), firsts))
    if not set(varying) & set(side_headers):
        return table.without(varying).only(firsts), None
    times = table.without(steady).entered("times", table.record.name)
    return table.without(varying).only(firsts), times


def joined_by_time(links: Links, side: Table, stem: str, options: ReadOptions) -> Links:
    """A column that `delay` or `speed` names here stands for the columns that it gives."""
    side_headers = Headers(side)
    times = time_columns(side_headers, options)
    side.record_role("time", *times)
    links, side_headers = _rows_chosen(links, side_headers, times, options)
    side, match = side_headers.table, matched(links, side_headers, options, has_many_rows=True)
    varying = [c for c in side_headers.unused() if varies(side.column(c), match.group).any()]
    links, is_closed = _closures(links, side_headers, varying, len(times) > 1)
    named = [
        c
        for name in links.delay_names
        for c in side_headers.matching(name)
        if c in side_headers.unused()
    ]
    speeds = (
        []
        if links.headers().matching(links.speed_name or "")
        else side_headers.matching(links.speed_name or "")
    )
    candidates = named or speeds or _delay_columns(side_headers, varying)
    pair = side_headers.by_way(candidates[0]) if len(candidates) == 1 else []
    has_delays = bool(pair) or bool(is_closed.any())
    others = [c for c in (varying if has_delays else side_headers.unused()) if c not in pair]
    timed = wanted_columns(links, side_headers, others, options)
    if not pair and (candidates or not (has_delays or timed)):
        remedy = option(
            "delay", COLUMN
        ) + ", or name a column that varies as the cost, an objective or a limit" * (not candidates)
        raise side_headers.refusal("it is not certain which column has the times", remedy)
    timed += [c for c in others if c in varying and not has_delays]
    if (
        pair
        and is_named(side_headers, pair[0], options)
        and not links.headers().matching(side_headers.names[pair[0]])
    ):
        timed += pair
    if OTHERS not in options.unneeded:
        _note_left_out(side_headers, [c for c in others if c in varying and c not in timed])
    steady = [c for c in side_headers.unused() if c not in (*pair, *varying, *timed)]
    links = with_matched(links, side_headers, steady, match, stem)

    has_speeds = bool(speeds or (pair and names_speed(side_headers.names[pair[0]])))
    values, unit = _values(side_headers, pair, has_speeds, is_closed, options)
    clock_unit = time_unit_of(options.time_unit or ("min" if has_speeds else unit))
    spans = spans_of(side_headers, times, clock_unit, options)
    if not (has_delays or spans.is_clock or clock_unit):
        spans = spans.on_clock(time_unit_of(side_headers.unit(times[0])))

    def clash(row: int, period: int) -> str:
        return (
            f"{side.place(row)}: the link {match.name(row)} has another row for"
            f" {spans.times[period]}; keep one row for each link and time, choose among them with"
            f" {option('where')}, or give readings of many days as {option('observed', FILE)}"
        )

    num_groups = len(first_rows(match.group))
    row_at = rows_by_period(match.group, spans.begins, spans.ends, spans.cuts, num_groups, clash)
    is_held, row_at = row_at >= 0, np.vstack([row_at, np.full(len(spans.cuts), -1)])
    if timed and spans.end is None and not is_held.all():
        account.doubt(
            f"in {stem}, some links lack a row for a time that others have. A row lasts until the"
            " table's next time, and not its link's; add a column end_time if it lasts longer"
        )
    links = with_values(links, side_headers, timed, match, lambda: row_at, spans.times, stem)
    if not has_delays:
        return links
    # The values for the way back follow the others, if they have a column of their own.
    size, shift = side.num_rows + 1, len(values) - side.num_rows - 1
    sides = [(row_at[match.forward], match.along < 0)]
    if shift or (match.forward != match.backward).any():
        sides.append((row_at[match.backward], match.against < 0))
    rows = np.hstack([own for own, _ in sides])
    picks = np.hstack([own % size + shift * is_turned[:, None] for own, is_turned in sides])
    columns: list[Cells]
    if has_speeds:
        delays, unit = travel_times(links, np.array(values, dtype=float)[picks], unit, options)
        columns = list(delays.T)
    else:
        columns = [take(values, each) for each in picks.T]
    if pair:
        side.record_role("speed" if has_speeds else "delay", *pair, unit=side_headers.unit(pair[0]))
        tell = account.state if named or speeds else account.assume
        tell(f"{stem}: {quote(side_headers.names[pair[0]])} gives the delays")
    places = [side.places_for(stem, pair[0], each) for each in rows.T] if pair else []
    links = with_periods(links, spans.times, columns, unit, places)
    join = replace(links.joins[-1], closure="a speed of 0" if has_speeds else "inf", end=spans.end)
    links = replace(links, joins=[*links.joins[:-1], join])
    if not (named or speeds):
        return links
    links = replace(links, speed_name=None) if speeds else links
    own = [name for name in links.delay_names if links.headers().matching(name)]
    is_full = np.asarray(is_held.all(axis=0))
    if (is_held != is_full).any() or ((own or links.speed_name) and (rows < 0).any()):
        return replace(links, delay_names=own)  # Only the clock can do without some times.
    frozen = compress(links.periods.values(), is_full)
    return replace(links, delay_names=[links.table.headers[column] for column in frozen])


def _note_left_out(side_headers: Headers, columns: Sequence[int]) -> None:
    """A network that is saved could otherwise be taken to have them."""
    if names := [quote(side_headers.names[column]) for column in columns]:
        account.state(f"left out {', '.join(names)}, by time; to keep one, name it as an objective")


def with_periods(
    links: Links,
    times: Sequence[str],
    columns: Sequence[Cells],
    unit: str,
    places: Sequence[CellPlace] = (),
) -> Links:
    """After a column for each time, there may be as many again for the way back."""
    if links.periods:
        raise InputError("another joined file already gives the delays by time")
    names = [time if ":" in time else f"at {time}" for time in times]
    # The account has the columns that these came from, and so these get entries of no input.
    added = (
        Added(name, columns[at], unit, places[at] if places else None, Column(name))
        for at, name in enumerate([*names, *map(backward_name, names)][: len(columns)])
    )
    return replace(
        links.with_columns(added, "joined"),
        periods={name: at for at, name in enumerate(names, len(links.table.headers))},
        query={**links.query, "periods": times},
    )


def _rows_chosen(
    links: Links, side_headers: Headers, times: list[int], options: ReadOptions
) -> tuple[Links, Headers]:
    """A condition on the day chooses rows, and so does one that tells a time's rows apart."""
    side, own, slot = side_headers.table, [], None
    for column in side_headers.unused():
        name, conditions = (
            side_headers.names[column],
            on_column(links.conditions, side_headers, column),
        )
        if is_day := bool(vocabulary.DAY.fullmatch(side_headers.keys[column])):
            if not conditions and len(days := side_headers.texts(column)[0]) > 1:
                raise InputError(
                    f"its rows differ in {quote(name)}; choose a day, as in"
                    f" {option('where', f'{name}={days[0]}')}, or give readings of many days as"
                    f" {option('observed', FILE)}"
                )
        elif conditions and slot is None:
            slot = _slots(side_headers, times, options)
        if is_day or (conditions and slot is not None and varies(side.column(column), slot).any()):
            side_headers.take(column, "condition")
            own += conditions
    rows = np.flatnonzero(chosen(side_headers, own, "row").is_kept)
    rest = [each for each in links.conditions if each not in own]
    return replace(links, conditions=rest), Headers(side.only(rows), side_headers.used)


def _slots(side_headers: Headers, times: list[int], options: ReadOptions) -> Rows | None:
    """A number for each row's link, day and time."""
    group = row_groups(Headers(side_headers.table, times), options)
    days = [c for c, key in enumerate(side_headers.keys) if vocabulary.DAY.fullmatch(key)]
    return (
        None
        if group is None
        else combined(group, *(side_headers.texts(c)[1] for c in times + days))
    )


def _closures(
    links: Links, side_headers: Headers, varying: list[int], has_ends: bool
) -> tuple[Links, Mask]:
    """The links less the conditions that close them for a while, and the rows that do so."""
    is_closed = np.zeros(side_headers.table.num_rows, dtype=np.bool_)
    columns, headers = side_headers.unused() if has_ends else varying, links.headers()
    for column in columns:
        name, key = side_headers.names[column], side_headers.keys[column]
        conditions = on_column(links.conditions, side_headers, column)
        if conditions and (vocabulary.RESTRICTING.fullmatch(key) or key in vocabulary.LANES):
            is_closed |= ~Choice(side_headers, conditions).is_kept
            side_headers.take(column, "closure")
            if not headers.matching(name):
                links = replace(
                    links, conditions=[c for c in links.conditions if c not in conditions]
                )
        elif conditions and column in varying and not headers.matching(name):
            raise InputError(f"{quote(name)} varies by time, so it cannot choose links")
        elif key in vocabulary.LANES:
            is_closed |= checked(amounts_in(side_headers, column)[0], side_headers, column) == 0
            side_headers.table.record_role("closure", column)
            side_headers.used.update({column} & {*varying})
    is_closed |= flagged_closed(side_headers, columns)
    for column in set(columns) - side_headers.used:
        if vocabulary.RESTRICTING.fullmatch(side_headers.keys[column]):
            name = side_headers.names[column]
            raise InputError(
                f"{quote(name)} may close links at some times; give"
                f" {option('where', f'{name}=VALUE')} with the value that leaves them open, or"
                f" {option('where', f'{name}=*')} if all do"
            )
    return links, is_closed


def _delay_columns(side_headers: Headers, varying: list[int]) -> list[int]:
    if side_headers.is_from(profiles.SUMO) and side_headers.has("edgetraveltime"):
        return side_headers.matching("edgetraveltime")
    unused = [c for c in side_headers.unused() if c not in side_headers.backward_of.values()]
    return value_columns(side_headers, [c for c in unused if c in varying]) or value_columns(
        side_headers, unused
    )


def value_columns(side_headers: Headers, columns: Sequence[int]) -> list[int]:
    """Those that may hold travel times, or else speeds. Of several statistics, the mean."""
    columns = [c for c in columns if not side_headers.says(c, vocabulary.SPREAD_WORDS)]
    speeds = [c for c in columns if names_speed(side_headers.names[c])]
    times = [
        c
        for c in columns
        if c not in speeds and (side_headers.says_time(c) or "value" in side_headers.words[c])
    ]
    found = times or speeds
    return [column for column in found if "mean" in side_headers.words[column]] or found


def _values(
    side_headers: Headers, pair: list[int], has_speeds: bool, is_closed: Mask, options: ReadOptions
) -> tuple[list[object], str]:
    """For each way, a value for each row and then a blank for where there is none; and the unit."""
    columns: list[Cells] = [[None] * side_headers.table.num_rows]
    unit = ""
    if has_speeds:
        reads = speeds_in(side_headers, pair, options)
        columns, unit = (
            [checked(x, side_headers, c) for x, c in zip(reads, pair, strict=True)],
            reads[0].unit,
        )
    elif pair:
        columns = list(map(side_headers.table.column, pair))
        unit = side_headers.unit(pair[0]) or side_headers.time_unit(pair[0]) or ""
    closing = 0.0 if has_speeds else np.inf
    values: list[object] = []
    for cells in columns:
        values += [
            closing if shut else x for x, shut in zip(as_list(cells), is_closed, strict=True)
        ]
        values.append(None)
    return values, unit
