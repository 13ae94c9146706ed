"""Which column of a table holds the cost, the reliability and the delays."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from dynsp_cli import account
from dynsp_cli.errors import InputError, quote
from dynsp_cli.network import HOPS
from dynsp_cli.support.spelling import COLUMN, option
from dynsp_cli.support.times import clock_span, with_colons
from dynsp_cli.tables import suspects, vocabulary
from dynsp_cli.tables.headers import Headers, key_of, without_unit
from dynsp_cli.tables.links import BY_SPEED, Links
from dynsp_cli.tables.quantities import ONES
from dynsp_cli.tables.read_options import NO_COLUMN, ReadOptions

_NUMBERED_DELAY = re.compile(r"(?:delays?l?|l)([0-9]{1,9})(?:ab|ft)?")


@dataclass
class Roles:
    """Indices into the headers. `delays` maps each start time's name to its column.

    `periods` does the same for columns that are delays only under the clock. `backward_of` has the
    columns for the way back that do not say whether there is one.
    """

    cost: int | None
    reliability: int | None
    risk: int | None
    failure: int | None
    delays: dict[str, int]
    link_id: int | None
    has_cost: bool = True
    periods: dict[str, int] = field(default_factory=dict)
    backward_of: dict[int, int] = field(default_factory=dict)

    @property
    def value_columns(self) -> list[int]:
        columns = self.cost, self.reliability, self.risk, self.failure, *self.delays.values()
        return [column for column in columns if column is not None and column != ONES]


def named_roles(links: Links, headers: Headers, options: ReadOptions) -> Roles:
    """The columns that the options name."""
    delays = {}
    for name in map(str, links.delay_names):
        for part in [name] if headers.matching(name) else name.split(","):
            column = _named(headers, part, may_lack=True)
            if column is not None:
                delays[HOPS if column == ONES else _start_name(headers, column, part)] = column
    if links.speed_name is not None:
        speed, column = headers.named(links.speed_name), headers.named(BY_SPEED)
        delays[headers.names[column]] = column
        headers.used.update(headers.by_way(speed))
    cost = _named(headers, options.cost, may_lack=True)
    has_cost = cost is not None or options.cost is None
    return Roles(
        cost if has_cost else ONES,
        _named(headers, options.reliability, may_lack=True),
        _named(headers, options.risk),
        _named(headers, options.failure, may_lack=True),
        delays,
        _named(headers, options.link_id),
        has_cost,
    )


def add_usual_roles(roles: Roles, links: Links, headers: Headers, options: ReadOptions) -> None:
    """Give the open parts to the columns with the usual names, and note what is assumed."""
    needs_reliability = (options.reliability, options.risk, options.failure) == (None,) * 3
    needs_delays = (
        not (links.delay_names or links.speed_name) and links.table.declared.delays is None
    )
    if roles.link_id is None:
        roles.link_id = headers.usual(*vocabulary.LINK_ID)
    if needs_reliability:
        roles.reliability = headers.usual("reliability")
    if needs_delays:
        roles.delays = _usual_delays(headers)
    if not links.delay_names:
        roles.periods = dict(links.periods) or (
            {} if links.speed_name else _clock_columns(headers, options)
        )
    elif roles.delays and not _are_periods(roles.delays.values(), links.periods):
        roles.periods = dict(links.periods)
    _pair_ways(roles, links, headers)
    if roles.cost is None:
        by_time = (column for column, each in links.timed.items() if not each.has_own)
        try:
            roles.cost = _usual_cost(headers, [*roles.periods.values(), *by_time])
        except InputError:
            if "cost" not in options.unneeded:
                raise
            roles.cost, roles.has_cost = ONES, False
            account.assume(f"no cost column, so every cost is 0 (see {option('cost')})")
    headers.used.update(roles.periods.values())
    partners = {*map(headers.backward_of.get, roles.value_columns), *roles.backward_of.values()}
    unused = [column for column in headers.unused() if column not in partners]

    if needs_reliability and roles.reliability is None:
        if "reliability" not in options.unneeded:
            suspects.refuse_reliabilities(headers, unused)
        is_needed = "reliability" not in options.unneeded and options.node_reliability is None
        (account.assume if is_needed else account.state)(
            "no reliability column, so every reliability is 1"
            f" (see {option('reliability')}, {option('risk')})"
        )
    if needs_delays:
        suspects.refuse_delays(headers, unused)
        if not (roles.delays or roles.periods):
            account.state("no delay column, so there is one start time, L1, with delay 0")


def has_usual_name(headers: Headers, column: int) -> bool:
    """Such a column keeps its part though a formula or a limit reads it."""
    keys = "cost", "reliability", "delay", "delays", *vocabulary.LINK_ID
    return bool(
        any(column in headers.matching(key) for key in keys)
        or _NUMBERED_DELAY.fullmatch(headers.keys[column])
        or clock_span(without_unit(headers.names[column]))
    )


def _are_periods(delays: Collection[int], periods: Mapping[str, int]) -> bool:
    """Whether the columns that the user names stand for the table's periods, one for each."""
    return {*delays} == {*periods.values()} or len(delays) == len(periods) > 1


def _named(headers: Headers, name: str | None, may_lack: bool = False) -> int | None:
    if name is None:
        return None
    if not headers.matching(str(name)) and (name == HOPS or (may_lack and name == NO_COLUMN)):
        return ONES if name == HOPS else None
    return headers.named(name)


def _clock_columns(headers: Headers, options: ReadOptions) -> dict[str, int]:
    """Those headed by a clock time, perhaps with a unit, earliest first."""
    names = {column: without_unit(headers.names[column]) for column in headers.unused()}
    numbered = [column for column, name in names.items() if name.isdecimal()]
    names.update(zip(numbered, with_colons([names[column] for column in numbered]), strict=True))
    begins = {column: span[0] for column, name in names.items() if (span := clock_span(name))}
    # Times and nodes' delays that the user lists go with the columns in the file's order.
    is_listed = options.periods is not None or len(options.node_delay or ()) > 1
    periods: dict[str, int] = {}
    for column in begins if is_listed else sorted(begins, key=begins.__getitem__):
        name = names[column]
        while name in periods:  # A header that appears twice is for the clock to refuse.
            name += " "
        periods[name] = column
    return periods


def _pair_ways(roles: Roles, links: Links, headers: Headers) -> None:
    pairs = {there: back for join in links.joins for there, back in join.backward_of.items()}
    if links.speed_name is not None and headers.find(links.speed_name) in pairs:
        pairs[headers.find(BY_SPEED)] = headers.backward_of[headers.find(BY_SPEED)]
    # A formula's two columns decide which ways exist only where the file's own pairs would.
    others = {c: back for c, back in headers.backward_of.items() if c not in pairs}
    entries = [links.table.entries.get(headers.names[back]) for back in others.values()]
    if pairs and all(entry is None or entry.is_derived for entry in entries):
        pairs |= others
    # By the exact name first, since 1.5 and 15 have one key.
    column_of = {name: column for column, name in enumerate(headers.names)}
    for column in (*links.periods.values(), *roles.periods.values()):
        name = without_unit(headers.names[column])
        back = column_of.get(f"{name}_backward", headers.backward_of.get(column))
        if back is not None:
            pairs[column] = back
    roles.backward_of = pairs
    # The links' own columns for the way back stay unused, so that one-way links are questioned.
    own = set() if links.periods else {*roles.periods.values()}
    headers.used.update(back for there, back in pairs.items() if there not in own)


def _usual_cost(headers: Headers, periods: Collection[int]) -> int:
    column = headers.usual("cost")
    if column is not None:
        return column
    backward = set(headers.backward_of.values())
    candidates: Sequence[int] = [
        column
        for column in headers.unused()
        if column not in backward and not suspects.has_other_meaning(headers, column)
    ]
    candidates = [c for c in candidates if headers.keys[c] == "weight"] or candidates
    candidates = [column for column in candidates if column not in periods] or candidates
    if len(candidates) != 1:
        raise headers.refusal(
            "it is not certain which column holds the cost",
            f"{option('cost', COLUMN)}, or {option('cost', HOPS)} to count links",
        )
    account.assume(f"the cost is taken from the column {quote(headers.names[candidates[0]])}")
    return headers.take(candidates[0])


def _usual_delays(headers: Headers) -> dict[str, int]:
    """L1, L2, ... in the order of their numbers; failing those, a lone `delay`."""
    numbered = {
        int(match[1]): re.sub("(ab|ft)$", "", headers.keys[column])
        for column in headers.unused()
        if (match := _NUMBERED_DELAY.fullmatch(headers.keys[column]))
    }
    keys = {f"L{number}": numbered[number] for number in sorted(numbered)}
    keys = keys or {"L1": "delays" if headers.has("delays") else "delay"}
    return {start: c for start, key in keys.items() if (c := headers.usual(key)) is not None}


def _start_name(headers: Headers, column: int, given: str) -> str:
    key = headers.keys[column]
    if re.fullmatch(r"l[0-9]+", key):
        return key.upper()
    is_stem_of_pair = column in headers.backward_of and key != key_of(given)
    return given if is_stem_of_pair else headers.names[column]
