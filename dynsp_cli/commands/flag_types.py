"""Option types and groups for the subcommands."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from itertools import islice
from typing import Any, TypeVar

import click

from dynsp_cli.errors import quote, unknown
from dynsp_cli.options import number_or_quantity
from dynsp_cli.support.files import readable_name

Function = TypeVar("Function", bound=Callable[..., Any])

# Click would break a line at a plain one, even within the name of a flag.
_FIRM_HYPHEN = "\u2011"
_COMMON = {
    *("--start", "--source", "--sink", "--source-at", "--sink-at", "--max-delay", "--objectives"),
    *("--min-reliability", "--limit", "--epsilon", "--solver", "--time-limit", "--depart"),
    *("--pairs", "--format", "--output", "--plot", "--disjoint", "--shared-risk", "--all"),
    *("--from", "--to", "--cost", "--reliability", "--risk", "--delay", "--undirected"),
    *("--risk-rate", "--where"),
}
_log = logging.getLogger(__name__)


class _Text(click.types.StringParamType):
    """A name from inside a file. In an ASCII locale Python leaves its accents undecoded."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return readable_name(super().convert(value, param, ctx))


class OneOf(click.Choice[str]):
    """A choice that suggests the nearest name."""

    def __init__(self, kind: str, choices: Any) -> None:
        super().__init__(list(choices))
        self._kind = kind

    def get_invalid_choice_message(self, value: Any, ctx: click.Context | None) -> str:
        return unknown(self._kind, value, self.choices)


class _Budget(click.ParamType):  # type: ignore[type-arg]
    name = "T|none"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | str:
        try:
            return number_or_quantity(str(value))
        except ValueError:
            self.fail(f"{quote(value)} is neither a number nor 'none'", param, ctx)


class _Share(click.ParamType):  # type: ignore[type-arg]
    """A percentage stays text, which the option's own check reads."""

    name = "share"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | str:
        try:
            return float(value)
        except ValueError:
            return str(value)


class _Range(click.ParamType):  # type: ignore[type-arg]
    name = "low,high"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        try:
            low, high = map(float, str(value).strip("[]").split(","))
        except ValueError:
            self.fail(f"{quote(value)} is not two numbers, as in 0,5", param, ctx)
        return tuple(int(end) if end.is_integer() else end for end in (low, high))


BUDGET, SHARE, RANGE = _Budget(), _Share(), _Range()


class SectionOption(click.Option):
    """An option that `--help` lists under a heading of its own."""

    def __init__(self, *arguments: Any, section: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if self.type is click.STRING:
            self.type = _Text()
        self.section = section


def section(title: str) -> Callable[..., Callable[[Function], Function]]:
    """`click.option` for the options under this heading."""
    return lambda *names, **keywords: click.option(
        *names, cls=SectionOption, section=title, **keywords
    )


class Command(click.Command):
    """Says so when a later value of a flag takes the place of an earlier one."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = [] if ctx.resilient_parsing else self._values_given(ctx, args)
        flags = [word.partition("=")[0] for word in args]
        rest = super().parse_args(ctx, args)
        if ctx.params.get("via") and ctx.params.get("via_at"):
            ctx.params["via"], ctx.params["via_at"] = _stops_in_order(flags, ctx.params), ()
        for option, texts in given:
            last = _typed(option, texts[-1], ctx)
            if others := [text for text in texts if _typed(option, text, ctx) != last]:
                _log.warning(
                    f"{option.opts[-1]} is given twice, as {quote(others[0])} and as"
                    f" {quote(texts[-1])}; the last counts"
                )
        return rest

    def _values_given(
        self, ctx: click.Context, args: list[str]
    ) -> list[tuple[click.Option, list[str]]]:
        """Of the flags that take one value and have several. Click's parser knows their forms."""
        twins = {own: copy(own) for own in self.get_params(ctx)}
        single = [
            own
            for own in twins
            if isinstance(own, click.Option) and not (own.multiple or own.is_flag)
        ]
        for own in single:
            twins[own].multiple = True
        parser = click.Command(None, params=list(twins.values()), add_help_option=False)
        values = parser.make_parser(ctx).parse_args(list(args))[0]
        found = ((own, values.get(own.name or "")) for own in single)
        return [(own, texts) for own, texts in found if isinstance(texts, list) and texts[1:]]


def _stops_in_order(flags: list[str], given: dict[str, Any]) -> list[Any]:
    """Click keeps no order between two flags. A point becomes a pair."""
    stops = {"--via": iter(given["via"]), "--via-at": (x.split(",") for x in given["via_at"])}
    return [stop for flag in flags if flag in stops for stop in islice(stops[flag], 1)]


def _typed(option: click.Option, text: str, ctx: click.Context) -> object:
    with suppress(click.BadParameter):
        return option.type.convert(text, option, ctx)
    return text


class SectionedCommand(Command):
    """Lists options by section, and lets `--delay a b` stand for `--delay a --delay b`."""

    def get_help(self, ctx: click.Context) -> str:
        return super().get_help(ctx).replace(_FIRM_HYPHEN, "-")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        _write_sections(self.get_params(ctx), ctx, formatter)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {name: each for each in self.params for name in each.opts if name[0] == "-"}
        spelt_out: list[str] = []
        last_flag, wants_value, has_argument = "", False, False
        for word in args:
            if wants_value:
                wants_value = False
            elif word.startswith("-") and word != "-":
                last_flag = word
                wants_value = word in options and not getattr(options[word], "is_flag", False)
            elif has_argument and last_flag in options and options[last_flag].multiple:
                spelt_out.append(last_flag)
            else:
                has_argument = True
            spelt_out.append(word)
        return super().parse_args(ctx, spelt_out)


class BriefCommand(SectionedCommand):
    """Its `--help` has the common flags, and `--help-all` has every one."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), _HELP_ALL]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if ctx.meta.get(_HELP_ALL.name or ""):
            return super().format_options(ctx, formatter)
        options = [each for each in self.params if isinstance(each, SectionOption)]
        _write_sections([each for each in options if _COMMON & set(each.opts)], ctx, formatter)
        more = f"{ctx.command_path} --help-all lists all {len(options)} flags, such as those for"
        topics = "the clock, closures, streets and values from data."
        with formatter.section("More"):
            formatter.write_text(f"{more} {topics}".replace("-", _FIRM_HYPHEN))


def _write_sections(
    parameters: Sequence[click.Parameter], ctx: click.Context, formatter: click.HelpFormatter
) -> None:
    sections: dict[str, list[tuple[str, str]]] = {}
    for parameter in parameters:
        if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
            record = record[0], record[1].replace("-", _FIRM_HYPHEN)
            sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
    for title, records in sections.items():
        with formatter.section(title):
            formatter.write_dl(records, col_max=24)


def _show_all(ctx: click.Context, option: click.Parameter, is_given: bool) -> None:
    if is_given and not ctx.resilient_parsing:
        ctx.meta[option.name or ""] = True
        click.echo(ctx.get_help())
        ctx.exit()


_HELP_ALL = click.Option(
    ["--help-all"],
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_all,
    help="Show every flag and exit.",
)
