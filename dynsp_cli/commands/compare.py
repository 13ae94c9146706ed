"""`dynsp compare`."""

import logging
import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click
from tabulate import tabulate

from dynsp_cli.commands import EXIT_RUNS_FAILED, example, tell
from dynsp_cli.commands.flag_types import Command
from dynsp_cli.commands.plugins import PLUGIN_HELP, load_plugins
from dynsp_cli.commands.progress import RunProgress
from dynsp_cli.experiments import cluster, local, runner
from dynsp_cli.experiments.config import read_configs
from dynsp_cli.experiments.design import design_notes, trips_by_graph
from dynsp_cli.experiments.expansion import make_plan
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.records import Record
from dynsp_cli.network import Network
from dynsp_cli.support.machine import num_cores
from dynsp_cli.support.text import counted, for_terminal

_DEFAULT_OUT = Path("results")
_log = logging.getLogger(__name__)


@click.command(
    "compare",
    cls=Command,
    epilog=example("dynsp compare smoke --out /tmp/smoke", "dynsp compare paper --jobs 0"),
)
@click.argument("configs", nargs=-1, required=True, metavar="CONFIG...")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default=_DEFAULT_OUT,
    metavar="DIR",
    help="Where records are kept. Default: results.",
)
@click.option(
    "--jobs",
    type=click.IntRange(0, 1024),
    metavar="N",
    help="Runs at a time; 0 is one per core. Default: 1.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@click.option(
    "--plugin",
    "plugins",
    multiple=True,
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help=PLUGIN_HELP,
)
@click.option("--fresh", is_flag=True, help="Set the saved records aside and do every run.")
@click.option("--dry-run", is_flag=True, help="Print the plan, and whether it is large enough.")
def command(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    plugins: tuple[Path, ...],
    fresh: bool,
    dry_run: bool,
) -> None:
    """Run experiments, doing only the runs not yet saved.

    CONFIG is a YAML file or a shipped experiment: smoke, table2, table4, table5, table7, table8,
    table9, table11, paper (all those tables), lock-in, parameter-sweep, reading-sweep
    or future-work.
    """
    if jobs is not None and scheduler is not None:
        raise click.UsageError("give --jobs or --scheduler, not both")
    load_plugins(plugins)
    networks: dict[str, Network] = {}
    studies = read_configs(list(configs))
    runner.check_inputs_kept(studies, out)
    plans = [make_plan(config, networks) for config in studies]
    if dry_run:
        click.echo(_plan_table(runner.inspect(plans, out, fresh)))
        for plan in plans:
            for note in design_notes(plan):
                _log.warning(f"{plan.name}: {note}")
        return

    with ExitStack() as stack:
        execute: runner.Executor = partial(
            local.execute, jobs=1 if jobs is None else jobs or num_cores()
        )
        if scheduler is not None:
            execute = partial(
                cluster.execute, client=stack.enter_context(cluster.connected(scheduler))
            )
        experiments = stack.enter_context(runner.opened(plans, out, fresh))
        tasks = runner.pending_tasks(experiments)
        if num_saved := sum(len(plan.runs) for plan in plans) - len(tasks):
            tell(f"{counted(num_saved, 'run')} already saved (see --fresh)")
        if tasks:
            with RunProgress(tasks) as progress:
                runner.run_tasks(experiments, tasks, networks, execute, progress.advance)

    click.echo(_summary_table(experiments))
    num_failed = sum(
        record.status == "failed" for each in experiments for record in each.records.values()
    )
    if num_failed:
        click.echo(
            f"\n{counted(num_failed, 'run')} failed (see runs.csv); the same command retries them."
        )
    folder = "" if out == _DEFAULT_OUT else f" {shlex.quote(str(out))}"
    click.echo("\n" + for_terminal(f"Next: dynsp report{folder}"))
    if num_failed:
        raise click.exceptions.Exit(EXIT_RUNS_FAILED)


def _plan_table(experiments: Sequence[Experiment]) -> str:
    to_do = Counter(
        (task.experiment, task.setting.solver) for task in runner.pending_tasks(experiments)
    )
    rows = []
    for index, (_, plan, _) in enumerate(experiments):
        settings = Counter(setting.solver for setting in plan.settings)
        runs = Counter(plan.settings[run.setting].solver for run in plan.runs)
        rows += [
            [
                plan.name,
                solver,
                len(trips_by_graph(plan)),
                len(plan.cases),
                settings[solver],
                runs[solver],
                to_do[index, solver],
            ]
            for solver in settings
        ]
    return _table(["experiment", "solver", "networks", "cases", "settings", "runs", "to do"], rows)


def _summary_table(experiments: Sequence[Experiment]) -> str:
    rows = []
    for _, plan, records in experiments:
        by_solver: dict[str, list[Record]] = defaultdict(list)
        for run in plan.runs:
            by_solver[records[run.key].solver].append(records[run.key])
        for solver, own in by_solver.items():
            statuses = Counter(record.status for record in own)
            num_answered = max(len(own) - statuses["failed"], 1)
            paths = sum(len(record.points) for record in own) / len(own)
            seconds = sum(record.seconds or 0 for record in own) / num_answered
            rows.append(
                [plan.name, solver, len(own), statuses["limit"], statuses["failed"], paths, seconds]
            )
    return _table(["experiment", "solver", "runs", "limit", "failed", "mean paths", "mean s"], rows)


def _table(headers: list[str], rows: list[list[Any]]) -> str:
    return tabulate(rows, headers, floatfmt=".3g", disable_numparse=[0])
