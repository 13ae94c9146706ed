"""GMNS's `config` table of units, and its `link_tod` of values for some times of some days."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError, quote, unknown
from dynsp_cli.network import Floats
from dynsp_cli.support.spelling import option
from dynsp_cli.support.times import DAY, period_text
from dynsp_cli.support.units import SIZE, converted, speed_unit_in, unit_named
from dynsp_cli.tables.cells import (
    CellError,
    Mask,
    Rows,
    as_list,
    first_rows,
    first_texts,
    is_blank,
    text_of,
)
from dynsp_cli.tables.closures import flagged_closed
from dynsp_cli.tables.conditions import Choice, on_column
from dynsp_cli.tables.headers import Headers
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.matching import matched
from dynsp_cli.tables.periods.spans import rows_by_period
from dynsp_cli.tables.periods.speeds import checked, speeds_in, travel_times
from dynsp_cli.tables.periods.timetable import with_periods
from dynsp_cli.tables.periods.values import is_named, wanted_columns, with_values
from dynsp_cli.tables.profiles import GMNS_CONFIG, USES_KEY
from dynsp_cli.tables.quantities import BARE_SPEED_UNIT, amounts_in
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.suspects import sample
from dynsp_cli.tables.table import Table, table_of
from dynsp_cli.tables.vocabulary import PRICE_WORDS

# For a column of the links: the setting that has its unit, and the option that overrules that.
_CONFIG_UNITS = {"length": ("longlength", "length_unit"), "freespeed": ("speed", "speed_unit")}
_MOST_METRES = 50_000
_DAYS = ("sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "holiday")
_TIME = r"([01][0-9]|2[0-4]):?([0-5][0-9])"
_TIME_DAY = re.compile(rf"([01]{{8}})_{_TIME}_{_TIME}")


def with_units(table: Table, config: Table, options: ReadOptions) -> Table:
    """Those that the options or the headers state count first."""
    headers, side_headers, units = Headers(table), Headers(config), dict(table.units)
    for key, (setting, keyword) in _CONFIG_UNITS.items():
        columns, stated = headers.matching(key), side_headers.matching(setting)
        if not (columns and stated) or getattr(options, keyword) or headers.unit(columns[0]):
            continue
        text, name = "".join(first_texts(config.column(stated[0]), 1)), headers.names[columns[0]]
        unit = unit_named(text) or speed_unit_in(text)
        if unit and key == "length" and _are_too_long(table, columns[0], unit):
            account.doubt(f"{GMNS_CONFIG} has {quote(name)} in {unit}, which its values belie")
        elif unit:
            account.assume(f"by {GMNS_CONFIG}, {quote(name)} is in {unit} (see {option(keyword)})")
            units[columns[0]] = unit
        elif text:
            raise InputError(f"{quote(text)} is no unit for {quote(name)}; give {option(keyword)}")
    return replace(table, units=units)


def _are_too_long(table: Table, column: int, unit: str) -> bool:
    """Some of GMNS's own examples say miles, and have feet."""
    lengths = sample(table, column)[0]
    return bool(len(lengths) and np.median(lengths) * float(SIZE.get(unit, 0)) > _MOST_METRES)


def joined(links: Links, side: Table, options: ReadOptions) -> Links:
    headers, side_headers = links.headers(), Headers(side)
    (rows, begins, ends), cycle = _windows(side_headers, options)
    speed = headers.usual("freespeed", "speed")
    if speed is None or not headers.has("linkid"):
        raise InputError("the links need the columns link_id and free_speed, for the other times")
    side_headers.usual("linktodid", role="row id")
    match = matched(links, side_headers, options, has_many_rows=True)
    link_of_group = np.full(len(first_rows(match.group)) + 1, -1)
    link_of_group[match.forward[::-1]] = np.arange(links.table.num_rows)[::-1]
    link_of_row = link_of_group[match.group]

    ways = headers.by_way(speed)
    own = speeds_in(headers, ways, options)
    changes = side_headers.usual("freespeed", "speed", role="speed")
    new, unit = np.full(side.num_rows, np.nan), own[0].unit
    if changes is not None:
        (read,) = speeds_in(side_headers, [changes], options, unit)
        unit = unit or (read.unit and BARE_SPEED_UNIT)
        new = converted(checked(read, side_headers, changes), read.unit, unit)
    filled = [c for c in side_headers.unused() if not all(map(is_blank, as_list(side.column(c))))]
    prices = [
        c for c in filled if side_headers.says(c, PRICE_WORDS) or is_named(side_headers, c, options)
    ]
    new, is_shut = _changes(links, side_headers, filled, new, link_of_row)
    if np.isnan(new).all() and not (prices or any(map(side.has_role, filled))):
        raise InputError(
            "it changes no link; it needs values under free_speed, lanes or toll, or under"
            f" allowed_uses with a choice such as {option('where', 'allowed_uses=auto')}"
        )

    def windows(is_set: Mask) -> tuple[Floats, Callable[[], Rows]]:
        """When the periods of these rows begin, and what gives each group's row in each."""
        counts = is_known[rows] & is_set[rows]
        own, first, last = rows[counts], begins[counts], ends[counts] % cycle
        cuts = np.union1d(first, last) if len(own) else np.zeros(1)

        def clash(at: int, _: int) -> str:
            row = int(own[at])
            return f"{side.place(row)}: its times overlap another row's for link {match.name(row)}"

        terms = match.group[own], first, last, cuts, len(link_of_group), clash
        return cuts, lambda: np.append(own, -1)[rows_by_period(*terms)]

    is_known, is_today = link_of_row >= 0, np.isin(np.arange(side.num_rows), rows)
    is_change = ~np.isnan(new)
    for column in wanted_columns(links, side_headers, prices, options):
        is_set = ~np.array(list(map(is_blank, as_list(side.column(column)))))
        cuts, row_at = windows(is_set)
        times, is_change = list(map(period_text, cuts)), is_change | is_set
        links = with_values(links, side_headers, [column], match, row_at, times, "link_tod")
    side.record_rows("for no link", ~is_known, is_notable=True)
    side.record_rows("for other days", is_known & ~is_today)
    side.record_rows("joined to links", is_known & is_today & is_change)
    side.record_rows("without a change of speed", is_known & is_today & ~is_change)
    cuts, row_at = windows(~np.isnan(new))
    changed = np.append(new, np.nan)[row_at()[match.forward]]
    columns = []
    for column, read in zip(ways, own, strict=True):
        usual = checked(read, headers, column)[:, None]
        speeds = np.where(np.isnan(changed), np.where(is_shut[:, None], 0.0, usual), changed)
        delays, time_unit = travel_times(links, np.where(speeds < 0, usual, speeds), unit, options)
        columns += list(delays.T)
        links.table.record_role("speed", column)
    account.state(
        f"the speeds by time of day give the delays in {len(cuts)} periods, in {time_unit}"
    )
    links = with_periods(links, list(map(period_text, cuts)), columns, time_unit)
    return links if cycle == DAY else replace(links, query={**links.query, "cycle": "48h"})


def _changes(
    links: Links, side_headers: Headers, filled: list[int], speed: Floats, link_of_row: Rows
) -> tuple[Floats, Mask]:
    """Each row's speed, and the links that are closed outside their rows.

    0 closes a link, -1 opens it at its own speed, and NaN changes nothing.
    """
    table, side = links.table, side_headers.table
    is_closed = _barred(links, side_headers, filled, link_of_row) | flagged_closed(
        side_headers, filled
    )
    lanes = _lanes(side_headers)
    for column in filled:
        if side_headers.keys[column] in ("directed", "dirflag", "oneway"):
            raise InputError(
                f"{quote(side_headers.names[column])} varies by time; list each way as a link"
                " of its own, and close it with 0 lanes"
            )
        if side_headers.keys[column] == USES_KEY and not side.has_role(column):
            account.doubt(
                "a path may use a link at a time when it is for other uses; choose as in"
                f" {option('where', 'allowed_uses=auto')}"
            )
    # A footpath never has lanes, so 0 closes only a link that has some at another time.
    is_shut = np.isin(np.arange(table.num_rows), link_of_row[lanes > 0])
    has_none = np.zeros(table.num_rows, dtype=np.bool_)
    if not np.isnan(lanes).all():
        has_none = _lanes(links.headers()) == 0
    is_shut &= has_none
    is_closed |= (lanes == 0) & ~has_none[link_of_row]
    is_closed |= is_shut[link_of_row] & ~(lanes > 0) & ~np.isnan(speed)
    speed = np.where(np.isnan(speed) & (lanes > 0) & is_shut[link_of_row], -1.0, speed)
    return np.where(is_closed, 0.0, speed), is_shut


def _lanes(headers: Headers) -> Floats:
    for column in headers.matching("lanes"):
        headers.take(column, "closure")
        return checked(amounts_in(headers, column)[0], headers, column)
    return np.full(headers.table.num_rows, np.nan)


def _barred(links: Links, side_headers: Headers, columns: list[int], link_of_row: Rows) -> Mask:
    """The rows that fail a condition. A blank leaves the link's own value."""
    table, side, headers = links.table, side_headers.table, links.headers()
    is_barred = np.zeros(side.num_rows, dtype=np.bool_)
    for column in columns:
        if not (conditions := on_column(links.conditions, side_headers, column)):
            continue
        name, cells = side_headers.names[column], as_list(side.column(column))
        if not headers.matching(name):
            raise InputError(f"the links need a column {quote(name)} too, for the other times")
        both = table_of(
            {name: [*cells, *as_list(table.column(headers.find(name)))]},
            side.num_rows + table.num_rows,
            lambda row: (
                side.place(row) if row < side.num_rows else table.place(row - side.num_rows)
            ),
            decimal=table.decimal,
        )
        is_met, is_kept = np.split(Choice(Headers(both), conditions).is_kept, [len(cells)])
        is_filled = np.array([bool(text_of(cell)) for cell in cells]) & (link_of_row >= 0)
        cause = (
            f"by {quote(name)}, this row opens a link that is left out; swap the two values, so"
            " that the rows give the times when it is closed"
        )
        side.refuse_first(is_filled & is_met & ~is_kept[link_of_row], None, cause)
        is_barred |= is_filled & ~is_met
        side_headers.take(column, "closure")
    return is_barred


def _windows(side_headers: Headers, options: ReadOptions) -> tuple[Rows, int]:
    """The rows, beginnings and ends of the windows around the chosen day, and their cycle.

    A trip may pass midnight. So where the days differ, the cycle is of two days: the chosen one,
    the morning after it, and the evening before it.
    """
    if (column := side_headers.usual("timeday", role="time")) is None:
        raise InputError("it needs time_day, as in 01111100_0700_0900; timeday_id is not read")
    rules = []
    with side_headers.table.locate_errors(column):
        for row, cell in enumerate(as_list(side_headers.table.column(column))):
            if not (match := _TIME_DAY.fullmatch(text_of(cell))):
                raise CellError(
                    row, "it needs days and hours, as in 01111100_0700_0900; timeday_id is not read"
                )
            begin, end = (3600 * int(match[at]) + 60 * int(match[at + 1]) for at in (2, 4))
            end = DAY if end == DAY - 60 else end
            rules.append((match[1], begin % DAY, (end - begin) % DAY or DAY))
    day = _day(options)
    if day is None and len({days for days, *_ in rules}) > 1:
        raise InputError(f"its rows are for different days; give {option('day', 'monday')}, say")
    # Whether each holds from two days before to the day after. A holiday is taken to repeat.
    holds = [
        [day is None or days[day if day == 7 else (day + lag) % 7] == "1" for lag in range(-2, 2)]
        for days, *_ in rules
    ]
    if all(len(set(each)) == 1 for each in holds):
        windows = [(row, b, b + span) for row, (_, b, span) in enumerate(rules) if holds[row][0]]
        return np.array(windows, dtype=np.intp).reshape(-1, 3).T, DAY
    windows = []
    for row, (_, begin, span) in enumerate(rules):
        if begin + span > DAY and len(set(holds[row])) > 1:
            account.assume("a window that passes midnight goes on into the next day")
        for lag in compress(range(-2, 2), holds[row]):
            first = max(lag * DAY + begin, -DAY // 2)
            if first < (last := min(lag * DAY + begin + span, 3 * DAY // 2)):
                windows.append((row, first % (2 * DAY), last))
    return np.array(windows, dtype=np.intp).reshape(-1, 3).T, 2 * DAY


def _day(options: ReadOptions) -> int | None:
    if options.day is None:
        return None
    for at, name in enumerate(_DAYS):
        if options.day.lower() in (name, name[:3]):
            return at
    raise InputError(unknown("day", options.day, _DAYS))
