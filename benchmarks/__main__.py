"""Run the benchmarks, and print their tables as Markdown."""

import logging
import sys
import tempfile
from itertools import chain
from pathlib import Path

import click

from benchmarks import (
    clock,
    colonies,
    decisions,
    exact,
    extracts,
    limits,
    lines,
    matrix,
    objectives,
    overlays,
    planning,
    processes,
    readings,
    roads,
    runner,
    streets,
)
from benchmarks.peers import Peers
from dynsp_cli.compiling.kernels import engine
from dynsp_cli.experiments.records import this_environment
from dynsp_cli.reports.render import table_markdown

SUITES = (
    "matrix",
    "roads",
    "objectives",
    "clock",
    "planning",
    "decisions",
    "limits",
    "streets",
    "values",
    "exact",
    "colonies",
    "processes",
    "runner",
)
_FILE = click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path)


@click.command(epilog="Example: python -m benchmarks matrix --roadhog ../roadhog --plot speed.png")
@click.argument("suites", nargs=-1, type=click.Choice(SUITES))
@click.option(
    "--boa",
    multiple=True,
    type=_FILE,
    help="A BOA* executable. Of several, the first that is right counts.",
)
@click.option("--roadhog", type=_FILE, help="The executable with enhanced BOA* and WC-A*.")
@click.option("--mohs", type=_FILE, help="The executable with A*pex and LTMOA*.")
@click.option("--pathwyse", type=_FILE, help="PathWyse's executable.")
@click.option("--osm-python", default=sys.executable, help="A Python that has pyrosm and OSMnx.")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw the matrix as a PNG.")
def main(
    suites: tuple[str, ...],
    boa: tuple[Path, ...],
    osm_python: str,
    plot: Path | None,
    **programs: Path | None,
) -> None:
    """Measure dynsp against its peers. Without SUITES, run them all."""
    logging.getLogger("dynsp_cli").setLevel(logging.ERROR)
    engine.wants_compiled = True
    machine = this_environment()
    click.echo(f"{machine.cpu}, {machine.cores} cores; {machine.libraries}\n")
    with tempfile.TemporaryDirectory() as scratch:
        peers = Peers(Path(scratch), boa, **programs)
        tables_of = {
            "matrix": lambda: matrix.tables(peers, plot),
            "roads": lambda: roads.tables(peers),
            "objectives": lambda: objectives.tables(peers),
            "clock": clock.tables,
            "planning": planning.tables,
            "decisions": decisions.tables,
            "limits": lambda: limits.tables(peers),
            "streets": lambda: chain(extracts.tables(osm_python), lines.tables(), streets.tables()),
            "values": lambda: chain(overlays.tables(), readings.tables()),
            "exact": lambda: exact.tables(peers),
            "colonies": colonies.tables,
            "processes": processes.tables,
            "runner": runner.tables,
        }
        for suite in suites or SUITES:
            for table in tables_of[suite]():
                click.echo(table_markdown(table, level=3))


if __name__ == "__main__":
    main()
