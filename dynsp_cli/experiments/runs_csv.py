"""`runs.csv`: a row per run, for spreadsheets."""

import csv
import io
from typing import Any

from dynsp_cli.experiments.factors import NETWORK, NODES, Level, factors_of, swept_parameters
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.plan import Case, Plan, Run, Setting
from dynsp_cli.experiments.records import Record
from dynsp_cli.experiments.scores import recorded_runs, scored_runs
from dynsp_cli.metrics import METRICS
from dynsp_cli.support.files import unfinished_name, write_text
from dynsp_cli.support.text import for_spreadsheet, number

RUNS_FILE = "runs.csv"

_HEADERS = (
    *("network", "nodes", "arcs", "start", "max_delay", "delay_rule", "solver", "parameters"),
    *("run", "seed", "status", "solutions", "seconds", "repeats", "work", "reason", *METRICS),
)
_AMONG_HEADERS = (NETWORK, NODES, "Arcs", "Start", "Budget", "Delay rule")


def write_runs_csv(experiment: Experiment, is_finished: bool = True) -> None:
    """Ctrl-C must not wait for the scores, or cost a table that has more runs."""
    plan, text = experiment.plan, io.StringIO()
    unscored = ((*each, dict.fromkeys(METRICS)) for each in recorded_runs(experiment))
    factors, swept = factors_of(plan), swept_parameters(plan)
    factors = {name: own for name, own in factors.items() if name not in _AMONG_HEADERS}
    of_case = [[_described(plan, case), _cells(factors, at)] for at, case in enumerate(plan.cases)]
    of_setting = [[_parameters(x), _cells(swept, at)] for at, x in enumerate(plan.settings)]
    writer = csv.writer(text, lineterminator="\n")
    further = [name.lower().replace(" ", "_") for name in factors]
    writer.writerow([*_HEADERS, *further, *(f"parameter_{name}" for name in swept)])
    for run, record, scores in scored_runs(experiment, saves=True) if is_finished else unscored:
        (case, levels), (setting, values) = of_case[run.case], of_setting[run.setting]
        own = ["" if value is None else number(value, 6) for value in scores.values()]
        writer.writerow([*case, *setting, *_outcome(run, record), *own, *levels, *values])
    path = experiment.folder / RUNS_FILE
    is_shorter = (
        not is_finished
        and path.is_file()
        and (path.read_bytes().count(b"\n") > text.getvalue().count("\n"))
    )
    write_text(unfinished_name(path) if is_shorter else path, text.getvalue())


def _cells(columns: dict[str, list[Level]], row: int) -> list[Any]:
    cells = (own[row] for own in columns.values())
    return [
        for_spreadsheet(x) if isinstance(x, str) else x if x is None else number(x) for x in cells
    ]


def _described(plan: Plan, case: Case) -> list[Any]:
    instance = plan.instances[case.instance]
    return [
        for_spreadsheet(instance.label),
        instance.nodes,
        instance.arcs,
        for_spreadsheet(case.start),
        "" if case.max_delay is None else number(case.max_delay),
        case.delay_rule,
    ]


def _parameters(setting: Setting) -> list[Any]:
    pairs = " ".join(f"{name}={value}" for name, value in setting.parameters.items())
    return [setting.solver, for_spreadsheet(pairs)]


def _outcome(run: Run, record: Record) -> list[Any]:
    return [
        run.number,
        run.seed,
        record.status,
        "" if record.status == "failed" else len(record.points),
        "" if record.seconds is None else f"{record.seconds:.6g}",
        record.repeats,
        " ".join(f"{name}={value}" for name, value in record.work.items()),
        for_spreadsheet(record.reason) if record.reason else "",
    ]
