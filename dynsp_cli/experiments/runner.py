"""Doing the runs of some experiments that are not yet done.

An executor is a module with `execute(backlog, networks, ...)`, which yields each task with its
record as it finishes.
"""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from dynsp_cli.errors import OutputError
from dynsp_cli.experiments.backlog import Backlog
from dynsp_cli.experiments.config import Config
from dynsp_cli.experiments.folder import (
    Experiment,
    appending,
    assume_links,
    folder_of,
    locked,
    read_records,
    set_aside_records,
    write_plan,
)
from dynsp_cli.experiments.plan import Plan
from dynsp_cli.experiments.records import Record
from dynsp_cli.experiments.runs_csv import RUNS_FILE, write_runs_csv
from dynsp_cli.experiments.task import Task, task_of
from dynsp_cli.network import Network
from dynsp_cli.support.files import file_identity

Executor = Callable[[Backlog, Mapping[str, Network]], Generator[tuple[Task, Record], None, None]]


def check_inputs_kept(configs: Sequence[Config], out: Path) -> None:
    tables = {file_identity(folder_of(out, config.name) / RUNS_FILE) for config in configs}
    for entry in (entry for config in configs for entry in config.networks):
        for file in filter(None, (entry.file, entry.pairs)):
            if file_identity(file) in tables - {None}:
                raise OutputError(f"cannot write {file}: this command also reads that file")


def inspect(plans: Sequence[Plan], out: Path, fresh: bool) -> list[Experiment]:
    """The experiments as they stand, without touching anything."""
    folders = [folder_of(out, plan.name) for plan in plans]
    return [
        Experiment(folder, plan, {} if fresh else read_records(folder, plan))
        for folder, plan in zip(folders, plans, strict=True)
    ]


@contextmanager
def opened(plans: Sequence[Plan], out: Path, fresh: bool) -> Iterator[list[Experiment]]:
    """The experiments, locked and with their plans saved. `runs.csv` is written on the way out."""
    with ExitStack() as locks:
        for plan in plans:
            locks.enter_context(locked(folder_of(out, plan.name)))
        experiments = inspect(plans, out, fresh)
        for experiment in experiments:
            if fresh:
                set_aside_records(experiment.folder)
            assume_links(experiment)
            write_plan(experiment.folder, experiment.plan)
        try:
            yield experiments
        except BaseException:
            with suppress(OutputError):  # The first failure is the one to report.
                for experiment in experiments:
                    write_runs_csv(experiment, is_finished=False)
            raise
        for experiment in experiments:
            write_runs_csv(experiment)


def pending_tasks(experiments: Sequence[Experiment]) -> list[Task]:
    """The runs without a record, and those that failed."""
    return [
        task_of(index, plan, run)
        for index, (_, plan, records) in enumerate(experiments)
        for run in plan.runs
        if run.key not in records or records[run.key].status == "failed"
    ]


def run_tasks(
    experiments: Sequence[Experiment],
    tasks: Sequence[Task],
    networks: Mapping[str, Network],
    execute: Executor,
    on_done: Callable[[Task, Record], None],
) -> None:
    with ExitStack() as stack:
        savers = [stack.enter_context(appending(experiment.folder)) for experiment in experiments]
        for task, record in stack.enter_context(closing(execute(Backlog(tasks), networks))):
            savers[task.experiment](record)
            experiments[task.experiment].records[record.key] = record
            on_done(task, record)
