"""What became of every column and row that was read. All notes about reading come from here."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from dynsp_cli.errors import quote
from dynsp_cli.support.text import counted

UNACCOUNTED = "not accounted for"

_MOST_LISTED = 8
_log = logging.getLogger(__name__)


@dataclass
class Column:
    """One without a `role` is not used. One that `is_derived` was worked out, and not read."""

    name: str
    role: str = ""
    unit: str = ""
    is_derived: bool = False


@dataclass
class Fate:
    """How many rows met it, and where the first are. One that `is_notable` gets a note."""

    count: int = 0
    places: list[str] = field(default_factory=list)
    is_notable: bool = False


@dataclass
class Input:
    """A table of some `kind`, such as links or turns. Its `fates` go on from "3 rows"."""

    kind: str = ""
    name: str = ""
    num_rows: int = 0
    columns: list[Column] = field(default_factory=list)
    fates: dict[str, Fate] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.name or self.kind


@dataclass
class Account:
    """Points are in the network's coordinates.

    Attributes:
        inputs: The tables that were read, the links first.
        facts: How they were understood, where there was no choice.
        assumptions: Choices that a user may want to change. They share one note.
        doubts: Signs that the network is not the one that was meant. Each is a note.
        near_misses: An (x, y, metres) for each dead end that stops just short of a line.
        strays: An (x, y) for some of the points that fit no link.
        num_strays: How many those are in all.
        partial_links: The ids of ways that lack some of their nodes.
    """

    inputs: list[Input] = field(default_factory=list)
    facts: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    near_misses: list[tuple[float, float, float]] = field(default_factory=list)
    strays: list[tuple[float, float]] = field(default_factory=list)
    num_strays: int = 0
    partial_links: list[str] = field(default_factory=list)

    def notes(self, is_complete: bool = True) -> list[str]:
        """Until the reading is complete, what is not used yet may still be."""
        left_over = []
        for each in self.inputs if is_complete else ():
            parts = [
                f"{counted(fate.count, 'row')} {text}"
                + "".join(f" ({at})" for at in fate.places[:1])
                for text, fate in each.fates.items()
                if fate.is_notable
            ]
            if unused := [quote(c.name) for c in each.columns if not (c.role or c.is_derived)]:
                more = f" and {len(unused) - _MOST_LISTED:,} more" * (len(unused) > _MOST_LISTED)
                parts.append(f"columns not used: {', '.join(unused[:_MOST_LISTED])}{more}")
            if parts:
                left_over.append(f"{each.title}: " * (each.kind != "links") + ", ".join(parts))
        return [*filter(None, map("; ".join, (self.assumptions, left_over))), *self.doubts]


_current: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def keeping() -> Iterator[Account]:
    """Collect all that is said within, and then log its notes. Nested ones share an account."""
    if (account := _current.get()) is not None:
        yield account
        return
    token, is_complete = _current.set(account := Account()), False
    try:
        yield account
        is_complete = True
        for each in account.inputs:
            if rest := each.num_rows - sum(fate.count for fate in each.fates.values()):
                each.fates[UNACCOUNTED] = Fate(rest, is_notable=True)
    finally:
        _current.reset(token)
        for note in account.notes(is_complete):
            _log.warning(note)


@contextmanager
def unrecorded() -> Iterator[None]:
    """For reading what nobody has asked for yet."""
    token = _current.set(Account())
    try:
        yield
    finally:
        _current.reset(token)


def state(fact: str) -> None:
    with keeping() as account:
        account.facts += [fact] * (fact not in account.facts)


def assume(choice: str) -> None:
    with keeping() as account:
        account.assumptions += [choice] * (choice not in account.assumptions)


def doubt(sign: str) -> None:
    with keeping() as account:
        account.doubts += [sign] * (sign not in account.doubts)
