"""Each run's front, scored against the exact front of its case."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress

import msgspec

from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.plan import Run
from dynsp_cli.experiments.records import Record
from dynsp_cli.metrics import METRICS, Rows, score
from dynsp_cli.solvers.registry import SOLVERS
from dynsp_cli.support.files import atomic_file

SCORES_FILE = "scores.json"

Scores = dict[str, float | None]

# Raise it when a metric changes, and saved scores lapse.
_VERSION = 1


def recorded_runs(experiment: Experiment) -> Iterator[tuple[Run, Record]]:
    for run in experiment.plan.runs:
        if (record := experiment.records.get(run.key)) is not None:
            yield run, record


def answered_runs(experiment: Experiment) -> Iterator[tuple[Run, Record]]:
    return ((run, record) for run, record in recorded_runs(experiment) if record.status != "failed")


def is_proven(record: Record) -> bool:
    solver = SOLVERS.get(record.solver)
    return record.status == "optimal" or (
        record.status == "infeasible" and bool(solver and solver.is_exact)
    )


def exact_records(experiment: Experiment) -> dict[int, Record]:
    """For each case that an exact solver finished, the first such record."""
    found: dict[int, Record] = {}
    for run, record in answered_runs(experiment):
        if is_proven(record):
            found.setdefault(run.case, record)
    return found


def scored_runs(
    experiment: Experiment, saves: bool = False
) -> Iterator[tuple[Run, Record, Scores]]:
    """A failed run scores as an empty front. Without an exact front, every score is None.

    Saved scores go by a digest of the two fronts, so they cannot be stale.
    """
    plan, exact, saved = experiment.plan, exact_records(experiment), _saved_scores(experiment)
    known: dict[str, list[float | None]] = {}
    last_case = None
    for run, record in recorded_runs(experiment):
        if run.case != last_case:
            last_case, reference = run.case, exact[run.case].points if run.case in exact else ()
            objectives = plan.instances[plan.cases[run.case].instance].objectives
            of_case = hashlib.sha256(msgspec.msgpack.encode([_VERSION, objectives, reference]))
        digest = of_case.copy()
        digest.update(msgspec.msgpack.encode(record.points))
        if (key := digest.hexdigest()[:24]) not in known:
            fronts = Rows(record.points, objectives), Rows(reference, objectives)
            known[key] = saved.get(key) or list(score(*fronts).values())
        yield run, record, dict(zip(METRICS, known[key], strict=True))
    if saves and known.keys() != saved.keys():
        with atomic_file(experiment.folder / SCORES_FILE) as file:
            file.write(msgspec.json.encode(known) + b"\n")


def _saved_scores(experiment: Experiment) -> dict[str, list[float | None]]:
    """Whatever is amiss with them, they can be worked out again."""
    with suppress(OSError, msgspec.DecodeError):
        data = (experiment.folder / SCORES_FILE).read_bytes()
        saved = msgspec.json.decode(data, type=dict[str, list[float | None]])
        return {key: own for key, own in saved.items() if len(own) == len(METRICS)}
    return {}
