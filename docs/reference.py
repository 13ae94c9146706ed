"""Rewrite the reference at the end of `library.md` from the docstrings: `make reference`."""

import functools
import inspect
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import docstring_parser

import dynsp_cli
from dynsp_cli.support.files import write_text
from dynsp_cli.tables.read_options import ReadOptions

PAGE = Path(__file__).with_name("library.md")
HEADING = "## Reference\n"
IN_FULL = ("solve", "Result", "Front", "Path", "Network", "Problem")


def public_objects() -> Iterator[tuple[str, Any]]:
    """Every exported function and class, the metrics, and the keywords of the readers."""
    for name in dynsp_cli.__all__:
        if callable(value := getattr(dynsp_cli, name)):
            yield name, value
    yield "ReadOptions", ReadOptions
    for function in *dynsp_cli.metrics.METRICS.values(), dynsp_cli.metrics.score:
        yield f"metrics.{function.__name__}", function


def members_of(value: Any) -> dict[str, Any]:
    """A class's public methods and properties."""
    kinds = property, functools.cached_property
    return {
        name: member
        for name, member in (vars(value) if inspect.isclass(value) else {}).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
    }


def parameters_of(value: Any) -> dict[str, inspect.Parameter]:
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return {}
    return {
        "**" * (each.kind is each.VAR_KEYWORD) + name: each
        for name, each in inspect.signature(value).parameters.items()
        if name != "self" and not name.startswith("_")
    }


def parsed(value: Any) -> docstring_parser.Docstring:
    return docstring_parser.parse(value.__doc__ or "", docstring_parser.DocstringStyle.GOOGLE)


def reference() -> str:
    """Tables of the functions and the classes, and then the few that are used most in full."""
    blocks = [HEADING + "\n<!-- Written from the docstrings by `make reference`. -->"]
    objects = dict(public_objects())
    for title, is_class in ("Function", False), ("Class", True):
        rows = [
            (f"`{name}`", parsed(value).short_description, _names(value))
            for name, value in objects.items()
            if inspect.isclass(value) == is_class and name not in IN_FULL
        ]
        blocks.append(_table([title, "Meaning", "Has" if is_class else "Takes"], rows))
    for name in IN_FULL:
        parameters, docstring = parameters_of(objects[name]), parsed(objects[name])
        meanings = [
            (f"`{_with_default(each.arg_name, parameters)}`", each.description)
            for each in docstring.params
        ]
        members = members_of(objects[name]).items()
        meanings += [(f"`.{own}`", parsed(member).short_description) for own, member in members]
        blocks += [f"### {name}", (docstring.description or "").strip()]
        blocks.append(_table(["Name", "Meaning"], meanings))
    return "\n\n".join(blocks) + "\n"


def _names(value: Any) -> str:
    return ", ".join(f"`{name}`" for name in [*parameters_of(value), *members_of(value)])


def _table(headers: list[str], rows: Iterable[Iterable[str | None]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(_one_line, line))} |" for line in lines)


def _with_default(name: str, parameters: dict[str, inspect.Parameter]) -> str:
    default = parameters[name].default
    is_plain = default is None or isinstance(default, str | int | float | tuple)
    return f"{name}={default!r}" if is_plain else name


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


if __name__ == "__main__":
    write_text(PAGE, PAGE.read_text(encoding="utf-8").partition(HEADING)[0] + reference())
