"""YAML read by what each key expects, not by what its value looks like.

So a node named `no` or `007` stays text, `1e-3` is a number, and every error has its line.
"""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager
from typing import NamedTuple, TypeVar

import yaml

from dynsp_cli.errors import InputError, naming, quote, unknown
from dynsp_cli.support.decoding import MAX_NESTING

T = TypeVar("T")

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_LIKENESS_OF_A_SLIP = 0.8
_NULLS = ("", "~", "null", "Null", "NULL")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_WHOLE = re.compile(r"[+-]?[0-9][0-9_]{0,40}")
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_TAB_IN_FRONT = re.compile(r"[ -]*\t")
_MOST_VALUES = 1_000_000


class Value(NamedTuple):
    """A YAML node, and the keys that lead to it."""

    node: yaml.Node
    path: str

    def blamed(self) -> AbstractContextManager[None]:
        """Give any InputError from within this value's line and path."""
        return naming(self._place)

    @property
    def _place(self) -> str:
        if self.node.start_mark is None:
            return self.path
        return f"line {self.node.start_mark.line + 1}, {self.path}".removesuffix(", ")

    @property
    def is_null(self) -> bool:
        return (
            isinstance(self.node, yaml.ScalarNode)
            and not self.node.style
            and self.node.value in _NULLS
        )

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode) or self.is_null:
            raise self.error("needs a single value" + ", and no list" * self.is_list)
        return self.node.value

    def number(self) -> float:
        """An int where the value is whole, so that 1 and 1.0 are one setting."""
        text = self.text().strip()
        if _WHOLE.fullmatch(text):
            return int(text.replace("_", ""))
        if not _DECIMAL.fullmatch(text) and text.lower() not in (".inf", "inf"):
            hint = "; write it with a decimal point and no commas" if "," in text else ""
            raise self.error(f"{quote(text)} is not a number{hint}")
        value = float("inf" if "n" in text.lower() else text)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    def flag(self) -> bool:
        if self.text().lower() not in _FLAGS:
            raise self.error(f"{quote(self.text())} is neither true nor false")
        return _FLAGS[self.text().lower()]

    def of_kind(self, kind: type) -> float | str | bool:
        """For `object`, whatever it looks like. In quotes, that is text."""
        text = self.text()
        if kind is object and not getattr(self.node, "style", None):
            if text.lower() in ("true", "false"):
                return self.flag()
            return self.number() if _DECIMAL.fullmatch(text) else text
        return self.flag() if kind is bool else self.number() if kind in (int, float) else text

    def each(self, read: Callable[["Value"], T]) -> list[T]:
        """The items of a list. A single value counts as a list of one."""
        if not self.is_list:
            return [read(self)]
        if not self.node.value:
            raise self.error("the list is empty")
        return [read(Value(node, f"{self.path}[{at}]")) for at, node in enumerate(self.node.value)]

    def mapping(
        self, known: Collection[str] | None, advise: Callable[[str], str | None] = lambda _: None
    ) -> dict[str, "Value"]:
        """`advise` may have a better message for an unknown key than the nearest known one."""
        entries = {} if self.is_null else dict(self._entries())
        for key, value in entries.items():
            if known is not None and key not in known:
                message = advise(key) or unknown("key", key, known, _LIKENESS_OF_A_SLIP)
                raise Value(value.node, self.path).error(message)
        return entries

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._place}: {cause}")

    def _entries(self, depth: int = 0) -> Iterator[tuple[str, "Value"]]:
        if not isinstance(self.node, yaml.MappingNode) or depth > MAX_NESTING:
            raise self.error("needs keys and values, written as key: value")
        own: dict[str, Value] = {}
        for key_node, node in self.node.value:
            key = Value(key_node, self.path).text()
            if key in own:
                raise Value(key_node, self.path).error(f"the key {quote(key)} appears twice")
            own[key] = Value(node, f"{self.path}.{key}".lstrip("."))
        if "<<" in own:  # YAML's merge key: earlier sources win, and a mapping's own keys win all.
            for merged in reversed(own.pop("<<").each(lambda value: Value(value.node, self.path))):
                yield from merged._entries(depth + 1)
        yield from own.items()


def lone_value(text: str, place: str) -> Value:
    """A value that was given outside a file."""
    return Value(yaml.ScalarNode("", text), place)


def parse(text: str) -> Value:
    try:
        _check_extent(text)
        root = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line, mark = "", error.problem_mark
        if mark is not None:
            line = f"line {mark.line + 1}: "
            if _TAB_IN_FRONT.match([*text.split("\n"), ""][mark.line]):
                raise InputError(f"{line}it is indented with a tab; YAML needs spaces") from None
        raise InputError(f"{line}this is not valid YAML ({error.problem})") from None
    except yaml.YAMLError as error:
        raise InputError(f"this is not valid YAML ({str(error).splitlines()[0]})") from None
    if root is None:
        raise InputError("it is empty")
    return Value(root, "")


def _check_extent(text: str) -> None:
    """Refuse deep nesting, and aliases that multiply a small file into a huge one."""
    size_of: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    total = 0
    for event in yaml.parse(text, _LOADER):
        total += size_of.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            size_of[event.anchor] = _MOST_VALUES  # Until it ends, an alias to it is a loop.
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, total_before = opened.pop()
            size_of[anchor] = total - total_before
        if len(opened) > MAX_NESTING:
            raise InputError(f"it is nested deeper than the limit of {MAX_NESTING} levels")
        if total > _MOST_VALUES:
            raise InputError(
                f"with its aliases spelt out, it is past the limit of {_MOST_VALUES:,} values"
            )
