"""`dynsp reach`."""

from pathlib import Path
from typing import Any

import click

from dynsp_cli.commands import example
from dynsp_cli.commands.flag_types import BriefCommand, section
from dynsp_cli.commands.flags import Flags, output_flags, plot_flag, sections
from dynsp_cli.commands.links import STYLES, deliver, links_output
from dynsp_cli.commands.output import exit_if_cut_short
from dynsp_cli.display.drawing import image_format
from dynsp_cli.planning.reach import REFUSED, reach


@click.command(
    "reach", cls=BriefCommand, epilog=example("dynsp reach town --source 32 --max-cost 2km")
)
@click.argument("network")
@sections("The question", "The clock", hidden=(*REFUSED, "solver", "delay_rule"))
@output_flags(STYLES)
@plot_flag("Draw it on the map: .png, .svg, .pdf or .html.")
@section("Output")("--all", "shows_all", is_flag=True, help="Show every row of a table.")
@sections("Reading your file", "Streets", "Values from data")
def command(
    network: str,
    style: str | None,
    output: Path | None,
    picture: Path | None,
    shows_all: bool,
    **given: Any,
) -> None:
    """Find the trade-offs to every node within the limits.

    NETWORK is a file or a shipped network, as for `solve`.
    """
    flags = Flags(network, output, given)
    if picture is not None:
        image_format(picture)
    style, loaded = flags.style(style, STYLES), flags.read(writes=[picture])
    out = links_output(loaded, flags.output, style, shows_all)
    deliver(out, found := reach(loaded, **flags.question), picture)
    exit_if_cut_short(found)
