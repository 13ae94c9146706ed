"""`dynsp generate`."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from dynsp_cli import generator
from dynsp_cli.commands import example, tell
from dynsp_cli.commands.flag_types import BUDGET, RANGE, Command, Function
from dynsp_cli.formats import save, writable_suffix
from dynsp_cli.support.files import check_writable
from dynsp_cli.support.text import for_terminal

_log = logging.getLogger(__name__)


def _range(flag: str, ends: tuple[float, float], text: str) -> Callable[[Function], Function]:
    return click.option(flag, type=RANGE, default="{:g},{:g}".format(*ends), help=text)


@click.command(
    "generate",
    cls=Command,
    context_settings={"show_default": True},
    epilog=example(
        "dynsp generate --nodes 100 --arcs 1171 --seed 1 -o net.json",
        "dynsp generate --nodes 500 --draws 20 --delay 0,5 -o net.json",
    ),
)
@click.option("--nodes", type=int, required=True, metavar="N", help="Number of nodes.")
@click.option("--arcs", type=int, metavar="M", help="Number of arcs.")
@click.option(
    "--reach",
    default=generator.DEFAULT_REACH,
    metavar="SHARE",
    help="The share of the nodes that an arc may jump. Less gives longer paths and larger fronts.",
)
@click.option("--draws", type=int, metavar="K", help="Instead: later nodes that each node draws.")
@click.option(
    "--window",
    default=generator.DEFAULT_WINDOW,
    metavar="SHARE",
    help="The share of the nodes that it draws from.",
)
@click.option(
    "--draws-share",
    default=0.0,
    metavar="SHARE",
    help="It draws a random number up to this share of the nodes, if that is more.",
)
@_range("--cost", generator.DEFAULT_COST, "The range of the arcs' whole costs.")
@_range("--reliability", generator.DEFAULT_RELIABILITY, "That of their reliabilities.")
@_range("--delay", generator.DEFAULT_DELAY, "That of their whole delays.")
@click.option(
    "--starts", default=generator.DEFAULT_STARTS, metavar="K", help="Number of start times."
)
@click.option("--max-delay", type=BUDGET, help="The delay budget to store in the file.")
@click.option("--seed", default=0, metavar="S", help="The same seed gives the same network.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help="A .json, .csv or .npz file.",
)
def command(output: Path, **settings: Any) -> None:
    """Make a seeded acyclic network like the paper's."""
    suffix = writable_suffix(output, (".json", ".npz", ".csv"))
    check_writable(output)
    network = generator.generate(**settings)
    save(network, output)
    if suffix == ".csv" and network.max_delay is not None:
        _log.warning("CSV cannot store the budget; give --max-delay again when you solve it")
    sizes = f"{network.num_nodes:,} nodes and {network.num_arcs:,} arcs"
    tell(for_terminal(f"Wrote {sizes} to {output}"))
