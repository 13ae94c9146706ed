"""One mode's column of `rules.csv`, with a user's rows laid over it."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

from dynsp_cli.errors import InputError, naming, quote, unknown
from dynsp_cli.streets.access.sizes import UNIT_OF, size_of
from dynsp_cli.support.decoding import decode, read_bytes

Tags = Mapping[str, str]

MODES = ("car", "truck", "bike", "foot")
SHIPPED = Path(__file__).with_name("rules.csv")

NO, PRIVATE, LOCAL, YES = range(4)
"""How open a way is. The middle two serve only a trip's first and last stretch.

A junction of a `LOCAL` way and a public one counts as being on both; of a `PRIVATE` one, as public.
"""

LEVELS = {"no": NO, "private": PRIVATE, "local": LOCAL, "yes": YES}
DIRECTIONS = {
    "both": (True, True),
    "forward": (True, False),
    "backward": (False, True),
    "neither": (False, False),
}
NEEDS = ("open", "if open", "if signed")

_KINDS = ("way", "node", "start", "keys", "value", "vehicle", "size", "limit")
_EFFECTS = {
    "way": (*LEVELS, *NEEDS, *DIRECTIONS, "at the limit"),
    "node": (*LEVELS, *NEEDS),
    "start": (),
}
_NUMBER = r"[0-9]{1,6}(?:\.[0-9]{1,6})?"
_MOST_BYTES = 2**20


class Pattern(NamedTuple):
    """Whether one of the `keys` has one of the `values`, or one that begins as a `prefix` does."""

    keys: tuple[str, ...]
    values: frozenset[str]
    prefixes: tuple[str, ...]
    is_wanted: bool

    def found(self, tags: Tags) -> str | None:
        """The key that has such a value."""
        for key in self.keys:
            if key in tags and (tags[key] in self.values or tags[key].startswith(self.prefixes)):
                return key
        return None


class Rule(NamedTuple):
    """`number` is a speed in km/h, or for a start, metres."""

    patterns: tuple[Pattern, ...]
    effect: str
    number: float | None = None

    def fits(self, tags: Tags) -> bool:
        return all(bool(each.found(tags)) == each.is_wanted for each in self.patterns)


class Rules:
    """Rows in their order. Each is tried only on tags that meet the last condition it asks for."""

    def __init__(self) -> None:
        self.all: list[Rule] = []
        self._always: list[int] = []
        self._by_tag: dict[str, dict[str | None, list[int]]] = {}

    def add(self, rule: Rule) -> None:
        wanted = [each for each in rule.patterns if each.is_wanted]
        self._always += [len(self.all)] * (not wanted)
        for keys, values, prefixes, _ in wanted[-1:]:
            for key, value in product(keys, [None] if prefixes else values):
                self._by_tag.setdefault(key, {}).setdefault(value, []).append(len(self.all))
        self.all.append(rule)

    def fitting(self, tags: Tags) -> list[Rule]:
        places = set(self._always)
        for key in tags.keys() & self._by_tag.keys():
            places.update(self._by_tag[key].get(tags[key], ()), self._by_tag[key].get(None, ()))
        return [self.all[at] for at in sorted(places) if self.all[at].fits(tags)]

    @property
    def keys(self) -> set[str]:
        return {key for rule in self.all for each in rule.patterns for key in each.keys}


@dataclass
class AccessTable:
    """The rows of each kind.

    Attributes:
        keys: The tags that say who may pass, from the narrowest to `access`.
        levels: What their values mean.
        vehicle: Its usual size, in metres and tonnes.
        sizes: For each tag that limits a size, which.
        limits: Speed limits in words.
    """

    ways: Rules = field(default_factory=Rules)
    nodes: Rules = field(default_factory=Rules)
    starts: Rules = field(default_factory=Rules)
    keys: tuple[str, ...] = ()
    levels: dict[str, int] = field(default_factory=dict)
    vehicle: dict[str, float] = field(default_factory=dict)
    sizes: dict[str, str] = field(default_factory=dict)
    limits: dict[str, str] = field(default_factory=dict)


def access_table(mode: str, own: str | Path | None = None) -> AccessTable:
    """A row of the user's `own` file replaces one with the same tags, or else comes last."""
    rows, table = list(_rows(SHIPPED, mode)), AccessTable()
    with naming(f"access file {own}"):
        for row in () if own is None else _rows(Path(own), mode):
            alike = (at for at, each in enumerate(rows) if _replaces(row, each))
            at = next(alike, len(rows))
            rows[at : at + 1] = [row]
        for line, kind, tags, cell in rows:
            with naming(f"line {line}"):
                _add(table, kind, tags, cell)
    return table


@cache
def is_carriageway(highway: str) -> bool:
    """Whether such a road is built for cars."""
    rules = access_table("car").ways.fitting({"highway": highway})
    return any(rule.number and rule.effect == "open" for rule in rules)


_Row = tuple[int, str, str, str]


def _replaces(row: _Row, other: _Row) -> bool:
    """A class of road has one row for its speed, and may have another for its direction."""
    return row[1:3] == other[1:3] and _is_speed(row[3]) == _is_speed(other[3])


def _is_speed(cell: str) -> bool:
    return cell[0].isdigit()


def _rows(path: Path, mode: str) -> Iterator[_Row]:
    text = decode(read_bytes(path, _MOST_BYTES), remedy="save it as UTF-8")
    mark = ";" if ";" in text.partition("\n")[0] else ","
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=mark, strict=True)
    try:
        headers = [name.strip().lower() for name in next(reader, ())]
        for name in (name for name in headers if name not in ("on", "tags", "why", *MODES)):
            raise InputError(unknown("column", name, ("on", "tags", *MODES, "why")))
        if not {"on", "tags", mode} <= {*headers} or len({*headers}) < len(headers):
            raise InputError(f"it needs the columns on, tags and {mode}, once each")
        for cells in filter(any, reader):
            if len(cells) != len(headers):
                raise InputError(f"line {reader.line_num} does not have {len(headers)} cells")
            row = dict(zip(headers, (" ".join(cell.split()) for cell in cells), strict=True))
            if row[mode]:
                yield reader.line_num, row["on"], row["tags"], row[mode]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _add(table: AccessTable, kind: str, tags: str, cell: str) -> None:
    words = tags.split("|")
    if kind in _EFFECTS:
        rules = {"way": table.ways, "node": table.nodes, "start": table.starts}[kind]
        rules.add(Rule(tuple(map(_pattern, tags.split())), *_effect(kind, cell)))
    elif kind == "keys":
        table.keys = tuple(dict.fromkeys([*cell.split(), "access"]))
    elif kind == "value":
        table.levels |= dict.fromkeys(words, LEVELS[_one_of("rule", cell, LEVELS)])
    elif kind == "vehicle":
        try:
            table.vehicle[tags] = size_of(cell, _one_of("size", tags, UNIT_OF))
        except ValueError as error:
            raise InputError(str(error)) from None
    elif kind == "size":
        table.sizes |= dict.fromkeys(words, _one_of("size", cell, UNIT_OF))
    elif kind == "limit" and re.fullmatch(f"{_NUMBER}( mph)?", cell):
        table.limits |= dict.fromkeys(words, cell)
    elif kind == "limit":
        raise InputError(f"{quote(cell)} is not a speed, as 50 or 30 mph is")
    else:
        raise InputError(unknown("kind of row", kind, _KINDS))


def _one_of(kind: str, name: str, known: Mapping[str, object]) -> str:
    if name not in known:
        raise InputError(unknown(kind, name, known))
    return name


def _pattern(text: str) -> Pattern:
    if not (match := re.fullmatch(r"([^=!<>*]+)(!?=)([^=,]+)", text)):
        raise InputError(f"{quote(text)} is not KEY=VALUE or KEY!=VALUE; | separates choices")
    values = match[3].split("|")
    prefixes = tuple(value[:-1] for value in values if value.endswith("*"))
    return Pattern(tuple(match[1].split("|")), frozenset(values), prefixes, match[2] == "=")


def _effect(kind: str, cell: str) -> tuple[str, float | None]:
    if cell in _EFFECTS[kind]:
        return cell, None
    if kind == "start" and re.fullmatch(_NUMBER, cell):
        return "within", float(cell)
    match = re.fullmatch(f"(at most )?({_NUMBER})( if open| if signed)?", cell)
    if kind == "way" and match and float(match[2]) > 0 and not (match[1] and match[3]):
        return (match[1] or match[3] or "open").strip(), float(match[2])
    examples = {"way": ("30", "30 if signed", "at most 30"), "start": ("a number of metres",)}
    choices = ", ".join([*examples.get(kind, ()), *_EFFECTS[kind]])
    raise InputError(f"{quote(cell)} is no rule for a {kind}; write one of: {choices}")
