"""The package's exception types, and the checks and wording that their messages share."""

import importlib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from numbers import Integral, Real
from types import ModuleType

_MOST_NAMES_LISTED = 12
_MOST_NAMES_COMPARED = 20_000
_LONGEST_QUOTE = 60
_LIKENESS = 0.6


class DynspError(Exception):
    """Base of every error that dynsp raises on purpose."""


class InputError(DynspError, ValueError):
    """A file, value or option is wrong. The message names the place and the cause."""


class ArcError(InputError):
    """One arc holds a wrong value. Readers use the fields to name its line and column."""

    def __init__(self, arc: int, field: str, cause: str) -> None:
        super().__init__(arc, field, cause)
        self.arc = arc
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"arc {self.arc}, {self.field}: {self.cause}"


class OutputError(DynspError):
    """A file or folder cannot be written."""


class MissingExtraError(DynspError, ImportError):
    """An optional dependency is not installed."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file, line or key in front of the message of any InputError from within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quote(value: object) -> str:
    """A user's value as a message shows it: quoted, escaped and short."""
    shown = repr(str(value) if isinstance(value, str) else value)
    return shown if len(shown) <= _LONGEST_QUOTE else shown[: _LONGEST_QUOTE - 3] + "..."


def nearest(name: object, known: Iterable[str], likeness: float = _LIKENESS) -> str | None:
    """The known name that is most like this one, if any is."""
    from difflib import get_close_matches

    by_folded = {each.casefold(): each for each in islice(known, _MOST_NAMES_COMPARED)}
    found = get_close_matches(str(name)[:_LONGEST_QUOTE].casefold(), by_folded, 1, likeness)
    return by_folded[found[0]] if found else None


def unknown(kind: str, name: object, known: Iterable[str], likeness: float = _LIKENESS) -> str:
    """The message for a name that is not among `known`, with the nearest one that is."""
    names = list(islice(known, _MOST_NAMES_COMPARED))
    message = f"unknown {kind} {quote(name)}"
    if (meant := nearest(name, names, likeness)) is not None:
        return f"{message}; did you mean {quote(meant)}?"
    if not names:
        return message
    listed = ", ".join(quote(candidate) for candidate in names[:_MOST_NAMES_LISTED])
    return f"{message}; choose from {listed}{', ...' if len(names) > _MOST_NAMES_LISTED else ''}"


def check_number(name: str, value: object, low: float, high: float = math.inf) -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:  # type: ignore[operator]
        span = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be a number {span}, not {quote(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def check_whole(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {quote(value)}"
        )
    return int(value)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra. Install it with: pip install {module}"
            f" (or, in a dynsp checkout: pip install '.[{extra}]')"
        ) from error
