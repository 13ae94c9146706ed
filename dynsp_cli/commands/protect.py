"""`dynsp protect`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from dynsp_cli import protect
from dynsp_cli.commands import example, screen_width
from dynsp_cli.commands.flag_types import BriefCommand, OneOf, section
from dynsp_cli.commands.flags import Flags, output_flags, plot_flag, sections
from dynsp_cli.commands.output import Output, Texts, exit_if_cut_short
from dynsp_cli.commands.status_line import solve_progress
from dynsp_cli.commands.trip_flags import ManyTrips, trip_flags
from dynsp_cli.display import answer, pairs
from dynsp_cli.display.drawing import image_format
from dynsp_cli.display.rows import Lister
from dynsp_cli.support.rows import WRITERS

_STYLES = ("table", "markdown", "json", *WRITERS)

_pair = section("The pair")


@click.command(
    "protect",
    cls=BriefCommand,
    epilog=example("dynsp protect backbone --source Westhaven --sink Eastport --undirected"),
)
@click.argument("network")
@_pair(
    "--disjoint",
    type=OneOf("kind of disjoint paths", ("node", "link")),
    default="node",
    metavar="KIND",
    help="What the two paths never share: node, the default, or link.",
)
@_pair("--shared-risk", metavar="COLUMN", help="Groups of links. None is on both paths.")
@sections("The question", "The clock", hidden=("via", "via_at", "pick", "max_overlap"))
@trip_flags(has_loads=True)
@output_flags((*_STYLES, "jsonl"))
@plot_flag("Draw them: .png, .svg, .pdf or .html.")
@sections("Reading your file", "Streets", "Values from data")
def command(
    network: str, style: str | None, output: Path | None, picture: Path | None, **given: Any
) -> None:
    """Find every trade-off among paths with a backup.

    NETWORK is a file or a shipped network, as for `solve`.
    """
    many, flags = ManyTrips.taken_from(given), Flags(network, output, given)
    flags.reading["columns"] += filter(None, [given["shared_risk"]])
    if picture is not None:
        image_format(picture, has_many_trips=many.are_given and many.loads is None)
    if many.are_given:
        from dynsp_cli.commands.trips import solve_trips

        terms = flags.question.pop("disjoint"), flags.question.pop("shared_risk", None)
        solve_trips(flags, many, style, picture, backups=terms)
        return
    style, loaded = flags.style(style, _STYLES), flags.read(writes=[picture])
    words = partial(pairs.PairWords, loaded)
    texts: Texts = {
        "table": lambda found: pairs.as_table(found, words(found), screen_width()),
        "markdown": lambda found: pairs.as_markdown(found, words(found)),
        "json": answer.as_document,
        "jsonl": answer.as_document,
    }
    out, limits = Output(loaded, flags.output, style, texts, Lister.paths), flags.limits()
    with solve_progress("pair") as progress:
        found = protect(loaded, progress=progress, **flags.question)
    exit_if_cut_short(out.deliver(found, limits, picture))
