"""The flags that read a network and ask a question of it, which several commands share."""

import logging
import re
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from dynsp_cli import read_network
from dynsp_cli.commands.flag_types import BUDGET, SHARE, Function, OneOf, section
from dynsp_cli.errors import InputError, OutputError, nearest, quote
from dynsp_cli.formats import FORMATS, files_read
from dynsp_cli.model.objectives import TOTAL_OF, columns_among, parse_objectives
from dynsp_cli.network import Network
from dynsp_cli.options import (
    ASKING,
    READING,
    SECTIONS,
    Kind,
    Option,
    asked_columns,
    unneeded_columns,
)
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.solvers.registry import SOLVERS
from dynsp_cli.support.files import check_writable, file_identity
from dynsp_cli.support.rows import WRITERS
from dynsp_cli.tables.read_options import OTHERS

FILE = click.Path(path_type=Path, readable=False)

_FORMAT_OF_SUFFIX = {
    ".md": "markdown",
    ".markdown": "markdown",
    ".ndjson": "jsonl",
    ".geoparquet": "parquet",
}
# Kinds of file that plain text would spoil, or in which users' text would be taken for markup.
_TYPED_SUFFIX = re.compile(
    r"\.([ct]sv|md|markdown|(geo|nd|topo)?jsonl?|[xs]?html?|xml|svg|tex|rtf|km[lz]|gpx|gml|graphml|shp"
    r"|dbf|fgb|gpkg|sqlite|xls[xm]?|ods|docx?|(geo)?parquet|feather|arrow|npz|pdf|png|jpe?g|zip|gz)"
)

_TYPES: dict[Kind, Any] = {
    "number": float,
    "whole": int,
    "budget": BUDGET,
    "share": SHARE,
    "file": FILE,
}

_log = logging.getLogger(__name__)
_output = section("Output")


def flags(options: Iterable[Callable[[Function], Function]]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for option in reversed(list(options)):
            function = option(function)
        return function

    return decorate


def flag_of(option: Option, title: str, is_hidden: bool = False) -> Callable[[Function], Function]:
    text = option.help.format(solvers=", ".join(SOLVERS), formats=", ".join(FORMATS))
    settings = {"type": _TYPES.get(option.kind), "metavar": option.metavar}
    if option.kind == "switch":
        settings = {"is_flag": True}
    return section(title)(
        option.flag, option.name, multiple=option.is_list, help=text, hidden=is_hidden, **settings
    )


def sections(*titles: str, hidden: Collection[str] = ()) -> Callable[[Function], Function]:
    """The flags of the options that are declared under these titles.

    The `hidden` are not in the help, and are there to be refused by name.
    """
    return flags(
        flag_of(option, title, option.name in hidden)
        for title in titles
        for option in SECTIONS[title]
    )


def output_flags(styles: Iterable[str]) -> Callable[[Function], Function]:
    help_text = f"{', '.join(styles)}. Default: by the name of -o, else table."
    return flags(
        [
            _output(
                "--format", "style", type=OneOf("format", styles), metavar="NAME", help=help_text
            ),
            _output("-o", "--output", type=FILE, metavar="FILE", help="Write the answer there."),
        ]
    )


def plot_flag(text: str) -> Callable[[Function], Function]:
    return _output("--plot", "picture", type=FILE, metavar="FILE", help=text)


def checked_style(style: str, is_on_terminal: bool) -> str:
    """Raise now, before any long work, if it could not be written afterwards."""
    if style in WRITERS:
        WRITERS[style].check()
        if is_on_terminal and not WRITERS[style].is_text:
            raise InputError(f"{style} is not text; send it to a file or a pipe, not to a terminal")
    return style


class Flags:
    """A command's flags, sorted into `reading` and `question`. `output` is None for the screen."""

    def __init__(self, network: str, output: Path | None, given: dict[str, Any]) -> None:
        self._network, self.output = network, None if output == Path("-") else output
        given = {name: value for name, value in given.items() if value not in (None, ())}
        self.reading = {name: value for name, value in given.items() if name in READING}
        self.question = {
            name: value for name, value in given.items() if name in ASKING or name not in READING
        }
        self.reading["unneeded"] = unneeded_columns(self.question)
        self.reading["columns"] = asked_columns(self.question)

    def style(self, given: str | None, known: Sequence[str], default: str = "table") -> str:
        if given:
            return checked_style(given, self.is_on_terminal)
        return default if self.output is None else self.style_of(self.output, known, default)

    @staticmethod
    def style_of(path: Path, known: Sequence[str], default: str) -> str:
        suffix = path.suffix.lower()
        by_suffix = _FORMAT_OF_SUFFIX.get(suffix, suffix[1:])
        if by_suffix in known:
            return checked_style(by_suffix, is_on_terminal=False)
        if _TYPED_SUFFIX.fullmatch(suffix):
            raise InputError(
                f"{path}: this command writes no {suffix} file; its formats are"
                f" {', '.join(known)} (see --format)"
            )
        return default

    def read(
        self,
        writes: Iterable[Path | None] = (),
        reads: Iterable[Path | None] = (),
        keeps_all: bool = False,
    ) -> Network:
        """The network, once it is clear that the outputs can be written and spoil no input."""
        inputs = [self._network, *reads]
        for name, option in (READING | ASKING).items():
            value = self.reading.get(name, self.question.get(name))
            if option.kind == "file" and value:
                inputs += value if option.is_list else [value]
        files = [each for name in inputs if name for each in files_read(Path(name))]
        # Descriptor 0 is standard input, which the shell may have opened on a file.
        taken = {file_identity(0 if file == Path("-") else file) for file in files}
        for path in filter(None, (self.output, *writes)):
            check_writable(path)
            if (identity := file_identity(path)) is not None and identity in taken:
                raise OutputError(
                    f"cannot write {path}: this command also reads or writes that file"
                )
            taken.add(identity)
        self.reading["unneeded"] += [OTHERS] * (not keeps_all)
        try:
            return read_network(self._network, **self.reading)
        except InputError:
            _note_misspelt_objectives(self.question.get("objectives"))
            raise

    def limits(self) -> Limits:
        """The time limit, from now on."""
        return Limits(self.question.get("time_limit"))

    @property
    def is_on_terminal(self) -> bool:
        return self.output is None and sys.stdout.isatty()


def _note_misspelt_objectives(objectives: str | None) -> None:
    """The reader, which has failed, looked for them only among the columns."""
    for name in columns_among(parse_objectives(objectives) if objectives else ()):
        if (meant := nearest(name, TOTAL_OF)) is not None:
            _log.warning(
                f"the objective {quote(name)} names a column; did you mean {quote(meant)}?"
            )
