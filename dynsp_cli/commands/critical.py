"""`dynsp critical`."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import click

from dynsp_cli import critical
from dynsp_cli.commands import EXIT_LIMIT, example, screen_width
from dynsp_cli.commands.flag_types import BriefCommand, section
from dynsp_cli.commands.flags import Flags, output_flags, plot_flag, sections
from dynsp_cli.commands.output import Output, Texts, exit_if_cut_short
from dynsp_cli.commands.status_line import StatusLine
from dynsp_cli.commands.trip_flags import ManyTrips, trip_flags
from dynsp_cli.criticality import Criticality
from dynsp_cli.display import answer, weak_links
from dynsp_cli.display.drawing import image_format
from dynsp_cli.display.rows import Lister
from dynsp_cli.display.words import PLAIN, OwnWords
from dynsp_cli.errors import InputError
from dynsp_cli.planning.traffic import Traffic
from dynsp_cli.support.rows import WRITERS

_STYLES = ("table", "markdown", "json", *WRITERS)
_MOST_ROWS_ON_SCREEN = 20


@click.command("critical", cls=BriefCommand, epilog=example("dynsp critical example --start L3"))
@click.argument("network")
@sections("The question", "The clock", hidden=("pick", "max_overlap"))
@trip_flags(has_loads=False)
@section("Many trips")("--improve", is_flag=True, help="Rank by the gain if a link's risk is 0.")
@output_flags(_STYLES)
@plot_flag("For many trips, draw the links: .png, .svg, .pdf or .html.")
@section("Output")("--all", "shows_all", is_flag=True, help="Show every row on a terminal too.")
@sections("Reading your file", "Streets", "Values from data")
def command(
    network: str,
    style: str | None,
    output: Path | None,
    picture: Path | None,
    improve: bool,
    shows_all: bool,
    **given: Any,
) -> None:
    """Rank links by what a front or many trips lose without each.

    NETWORK is a file or a shipped network, as for `solve`.
    """
    many, flags = ManyTrips.taken_from(given), Flags(network, output, given)
    if many.are_given:
        _rank_for_many(flags, many, flags.style(style, _STYLES), picture, improve, shows_all)
        return
    if improve or picture:
        raise InputError(
            f"{'--improve' if improve else '--plot'} needs many trips, as in --pairs FILE"
        )
    style, loaded = flags.style(style, _STYLES), flags.read()

    def table(ranking: Criticality) -> Iterable[str]:
        most = _MOST_ROWS_ON_SCREEN if flags.is_on_terminal and not shows_all else None
        words = OwnWords(loaded, ranking.result.time_unit) if flags.is_on_terminal else PLAIN
        return weak_links.as_table(ranking, screen_width(), most, words)

    texts: Texts = {
        "table": table,
        "markdown": lambda ranking: weak_links.as_markdown(ranking, OwnWords(loaded)),
        "json": answer.as_document,
    }
    out = Output(loaded, flags.output, style, texts, Lister.links)
    with StatusLine() as line:
        ranking = critical(
            loaded,
            progress=lambda done, total: line.bar(done, total, "stretches"),
            **flags.question,
        )
    out.write(ranking)
    if ranking.is_cut_short:
        raise click.exceptions.Exit(EXIT_LIMIT)


def _rank_for_many(
    flags: Flags, many: ManyTrips, style: str, picture: Path | None, improve: bool, shows_all: bool
) -> None:
    from dynsp_cli.commands.links import deliver, links_output
    from dynsp_cli.commands.trips import table_of

    if picture is not None:
        image_format(picture)
    network = flags.read([picture], many[:3], keeps_all=many.pairs is not None)
    out, table = (
        links_output(network, flags.output, style, shows_all),
        table_of(flags, many, network),
    )
    with StatusLine() as line:
        traffic = Traffic(
            network, table, flags.question, progress=partial(line.bar, noun="searches")
        )
        ranking = traffic.links(improve)
    deliver(out, ranking, picture)
    exit_if_cut_short(ranking)
