"""`dynsp solve`."""

import logging
import shutil
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

import click

from dynsp_cli import solve
from dynsp_cli.commands import example, screen_width
from dynsp_cli.commands.flag_types import BriefCommand, section
from dynsp_cli.commands.flags import FILE, Flags, flag_of, output_flags, plot_flag, sections
from dynsp_cli.commands.output import Output, Texts, exit_if_cut_short
from dynsp_cli.commands.plugins import PLUGIN_HELP, load_plugins, parameters_from
from dynsp_cli.commands.status_line import solve_progress
from dynsp_cli.commands.trip_flags import ManyTrips, trip_flags
from dynsp_cli.display import answer
from dynsp_cli.display.drawing import image_format
from dynsp_cli.display.rows import Lister
from dynsp_cli.display.words import OwnWords
from dynsp_cli.errors import InputError
from dynsp_cli.network import Network
from dynsp_cli.options import SEED
from dynsp_cli.result import Result
from dynsp_cli.solvers.registry import DEFAULT_SOLVER, SOLVERS, configure, parameter_kinds
from dynsp_cli.support.rows import WRITERS

_STYLES = ("table", "markdown", "json", "jsonl", *WRITERS)
_COLONY_FLAGS = ("ants", "iterations", "alpha", "beta", "rho", "phi", "delta")
_log = logging.getLogger(__name__)

_trips = section("Many trips")
_output = section("Output")
_heuristics = section("Heuristics")


@click.command(
    "solve",
    cls=BriefCommand,
    epilog=example(
        "dynsp solve example --start L3",
        "dynsp solve commute --depart 06:00-09:00/15min",
        "dynsp solve links.csv --source A --sink B --cost km --plot front.png",
    ),
)
@click.argument("network")
@sections("The question", "The clock")
@trip_flags(has_loads=True)
@_trips("--scheduler", metavar="ADDRESS", help="Instead, solve them on this Dask cluster.")
@output_flags(_STYLES)
@plot_flag("Draw the fronts and paths: .png, .svg, .pdf, or .html to explore, also many trips.")
@_output(
    "--full-paths", is_flag=True, help="Show long paths whole on a terminal and in Markdown too."
)
@sections("Reading your file", "Streets", "Values from data")
@_heuristics("--plugin", "plugins", multiple=True, type=FILE, metavar="FILE", help=PLUGIN_HELP)
@_heuristics(
    "--param",
    "assignments",
    multiple=True,
    metavar="NAME=VALUE",
    help="Any parameter of the solver. Repeatable.",
)
@flag_of(SEED, "Heuristics")
@_heuristics("--ants", type=int, metavar="N", help="Ants per iteration. Default: 100.")
@_heuristics("--iterations", type=int, metavar="N", help="Default: 100; guided-aco, at most 2000.")
@_heuristics("--alpha", type=float, metavar="X", help="aco: exponent of pheromone. Default: 0.5.")
@_heuristics(
    "--beta", type=float, metavar="X", help="aco: exponent of attractiveness. Default: 0.9."
)
@_heuristics("--rho", type=float, metavar="X", help="aco: pheromone gained per ant. Default: 0.1.")
@_heuristics(
    "--phi", type=float, metavar="X", help="aco: pheromone kept on arrival. Default: 0.98."
)
@_heuristics(
    "--delta", type=float, metavar="X", help="Deposit on front paths. Default: 25; guided-aco, 1."
)
def command(
    network: str,
    scheduler: str | None,
    style: str | None,
    output: Path | None,
    picture: Path | None,
    full_paths: bool,
    plugins: tuple[Path, ...],
    assignments: tuple[str, ...],
    **given: Any,
) -> None:
    """Find every cost/reliability trade-off between two nodes.

    NETWORK is a file (a table, a graph or a GIS layer, gzipped or not), - for
    standard input, or the name of a shipped network such as `example`.
    """
    many, flags = ManyTrips.taken_from(given), Flags(network, output, given)
    question = flags.question
    solver, loaded_solvers = question.get("solver", DEFAULT_SOLVER), load_plugins(plugins)
    question |= parameters_from(assignments, solver)
    own = {*_COLONY_FLAGS, *parameter_kinds(solver)}
    configure(solver, {name: value for name, value in question.items() if name in own})
    if loaded_solvers and solver not in loaded_solvers:
        _log.warning(f"the plugin is not used; to use it, give --solver {loaded_solvers[0]}")
    if picture is not None:
        image_format(picture, has_many_trips=many.are_given and many.loads is None)
    if many.are_given:
        from dynsp_cli.commands.trips import solve_trips

        if scheduler is not None and (many.jobs is not None or SOLVERS[solver].plugin):
            raise InputError("--scheduler does not go with --jobs, or with a solver of your own")
        solve_trips(flags, many, style, picture, plugins, scheduler)
        return
    if scheduler is not None:
        raise InputError("--scheduler needs many trips: --pairs, or --origins and --destinations")
    style, loaded = flags.style(style, _STYLES), flags.read(writes=[picture], reads=plugins)
    texts = _texts(loaded, flags.is_on_terminal, not full_paths)
    out, limits = Output(loaded, flags.output, style, texts, Lister.paths), flags.limits()
    with solve_progress() as progress:
        result = solve(loaded, progress=progress, **question)
    result = out.deliver(result, limits, picture)
    if flags.is_on_terminal and style == "table" and "epsilon" not in question:
        _suggest_epsilon(result)
    exit_if_cut_short(result)


def _texts(network: Network, is_on_terminal: bool, shortens: bool) -> Texts:
    words_in = cache(partial(OwnWords, network))

    def table(result: Result) -> Iterable[str]:
        if not is_on_terminal:
            return answer.as_table(
                result,
                screen_width(),
                places=words_in(result.time_unit) if network.timetables else None,
            )
        words = words_in(result.time_unit)
        has_delays = words.shows("delay", [path for front in result for path in front.paths[:1]])
        return answer.as_table(
            result, screen_width(), answer.Terminal(has_delays, shortens), words, words
        )

    def markdown(result: Result) -> Iterable[str]:
        return answer.as_markdown(result, words_in(result.time_unit), shortens)

    return {"table": table, "markdown": markdown, "json": answer.as_json, "jsonl": answer.as_json}


def _suggest_epsilon(result: Result) -> None:
    is_long = max(map(len, result)) > shutil.get_terminal_size().lines
    if is_long and SOLVERS[result.solver].is_exact:
        _log.warning("--epsilon 0.01 gives far fewer paths, with one within 1% of each of these")
