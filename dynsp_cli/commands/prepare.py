"""`dynsp prepare`."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from dynsp_cli import account
from dynsp_cli.commands import example, screen_width, tell
from dynsp_cli.commands.flag_types import OneOf, SectionedCommand, section
from dynsp_cli.commands.flags import FILE, Flags, checked_style, flag_of, flags, sections
from dynsp_cli.commands.output import Output, Texts
from dynsp_cli.display import understanding
from dynsp_cli.errors import InputError
from dynsp_cli.formats import writable_suffix, write_network
from dynsp_cli.network import Network
from dynsp_cli.options import READING, SECTIONS
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import for_terminal

_output = section("Output")


@click.command(
    "prepare",
    cls=SectionedCommand,
    epilog=example("dynsp prepare example", "dynsp prepare links.csv --cost km -o net.npz"),
)
@click.argument("network")
@_output(
    "-o",
    "--output",
    type=FILE,
    metavar="FILE",
    help="Save all of it as .npz, or its links as .csv, .xlsx, .parquet, .geojson, .gpkg or .json.",
)
@_output(
    "--format",
    "style",
    type=OneOf("format", ("table", "json", "csv", "xlsx", "parquet")),
    metavar="NAME",
    help="Of what is printed: table, the default, json, csv, xlsx or parquet.",
)
@_output("--plot", "page", type=FILE, metavar="FILE", help="Draw the network: an .html page.")
@_output("--objectives", metavar="A,B", help="Keep these columns, if they vary by time.")
@sections("Reading your file", "Streets", "Values from data")
@flags(flag_of(each, "The clock") for each in SECTIONS["The clock"] if each.name in READING)
def command(
    network: str,
    output: Path | None,
    style: str | None,
    page: Path | None,
    **given: Any,
) -> None:
    """Show how a network's files are understood, and save it.

    NETWORK is a file or a shipped network, as for `solve`.
    """
    style = checked_style(style or "table", sys.stdout.isatty())
    if output is not None:
        writable_suffix(output)
    if page is not None and page.suffix.lower() != ".html":
        raise InputError(f"{page}: the name of the map must end in .html")
    with _notes_withheld(account.__name__):  # The account is about to be shown whole.
        loaded, refusal = _read(Flags(network, output, given), page)
    if output is not None:
        write_network(loaded, output)
        tell(for_terminal(f"Wrote {output}"))
    if page is not None:
        from dynsp_cli.display.faults import faults_of
        from dynsp_cli.display.overlay_maps import draw_overlay

        draw_overlay(loaded, faults_of(loaded), page, has_faults=True)
    texts: Texts = {
        "table": partial(understanding.as_table, refusal=refusal, width=screen_width()),
        "json": partial(understanding.as_json, refusal=refusal),
    }
    Output(loaded, None, style, texts, lambda *_: understanding.listing(refusal)).write(loaded)


def _read(given: Flags, page: Path | None) -> tuple[Network, str | None]:
    """Also why `solve` would refuse it: without its values it is shown, but not saved."""
    try:
        return given.read(writes=[page], keeps_all=True), None
    except InputError as error:
        refusal = error
    given.reading["unneeded"] = ["cost", "reliability"]
    try:
        network = given.read(writes=[page], keeps_all=True)
    except InputError:
        raise refusal from None
    if given.output is None:
        return network, str(refusal)
    if "cost" in (network.origin.measures or ()) or "cost" in given.reading:
        raise refusal
    raise InputError(f"{refusal}. To save it without a cost, give {option('cost', 'none')}")


@contextmanager
def _notes_withheld(module: str) -> Iterator[None]:
    log = logging.getLogger(module)
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled
