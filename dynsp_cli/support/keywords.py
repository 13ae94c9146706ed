"""Advice for a mistyped keyword, which Python gives only from 3.13 and never for `**keywords`."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import ParamSpec, TypeVar

from dynsp_cli.errors import InputError, nearest, quote, unknown

P = ParamSpec("P")
T = TypeVar("T")

# Other libraries' words, which look nothing like ours.
TRIP_SYNONYMS = {"target": "sink", "destination": "sink", "origin": "source", "budget": "max_delay"}
_SYNONYMS = TRIP_SYNONYMS | {"weight": "cost"}


def refuse_near_misses(given: Iterable[str], known: Collection[str], kind: str = "keyword") -> None:
    """An unknown keyword that is like no known one is left for the caller to explain."""
    for name in (each for each in given if each not in known):
        meant = name + "s" if name + "s" in known else _SYNONYMS.get(name)
        if meant not in known:
            meant = nearest(name, known)
        if meant is not None:
            raise InputError(f"unknown {kind} {quote(name)}; did you mean {quote(meant)}?")


def suggesting_keywords(function: Callable[P, T]) -> Callable[P, T]:
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for name in (each for each in keywords if each not in known):
            raise TypeError(unknown("keyword", name, known))
        return function(*arguments, **keywords)

    return checked
