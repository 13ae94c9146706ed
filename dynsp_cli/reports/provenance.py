"""Where a report's records come from, and what a reader should be wary of."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from dynsp_cli.compiling.backends import Backend
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.scores import answered_runs, exact_records, is_proven
from dynsp_cli.model.dominance import on_front
from dynsp_cli.reports.document import Section, Table
from dynsp_cli.support.text import counted


def warnings_about(experiment: Experiment) -> Iterator[str]:
    _, plan, records = experiment
    statuses = Counter(record.status for record in records.values())
    if num_missing := len(plan.runs) - len(records):
        yield (
            f"{plan.name}: {num_missing:,} of {counted(len(plan.runs), 'run')} are left out."
            " Run dynsp compare again."
        )
    if statuses["failed"]:
        failing = sorted({each.solver for each in records.values() if each.status == "failed"})
        yield (
            f"{plan.name}: {counted(statuses['failed'], 'run')} of {' and '.join(failing)} failed,"
            " as runs.csv explains. A failure counts as a loss."
        )
    if statuses["limit"]:
        yield (
            f"{plan.name}: {counted(statuses['limit'], 'run')} stopped at a limit, so their times"
            " are lower bounds."
        )
    answered = list(answered_runs(experiment))
    machines = {(record.environment.machine, record.environment.cpu) for _, record in answered}
    if len(machines) > 1:
        yield f"{plan.name}: it compares times from {len(machines)} different machines."
    for backend in Backend.STOCK, Backend.INTERPRETER:
        if slow := sum(backend.value in record.environment.libraries for _, record in answered):
            yield f"{plan.name}: {counted(slow, 'run')} had slowed solvers ({backend.value})."
    if any(len(hashes) > 1 for hashes in _hashes(experiment).values()):
        yield (
            f"{plan.name}: a seed gave different networks in different runs. Run dynsp compare"
            " --fresh."
        )
    exact = exact_records(experiment)
    num_disagreeing = sum(
        len(record.points) != len(exact[run.case].points)
        or not on_front(record.points, exact[run.case].points).all()
        for run, record in answered
        if is_proven(record) and record.points != exact[run.case].points
    )
    if num_disagreeing:
        yield (
            f"{plan.name}: exact solvers disagree in {counted(num_disagreeing, 'run')}. That is a"
            " fault."
        )


def provenance_section(experiments: Sequence[Experiment]) -> Section:
    environments = Counter(
        record.environment for each in experiments for record in each.records.values()
    )
    machines = [
        [
            count,
            each.dynsp,
            each.commit or "unknown",
            each.libraries,
            each.cpu,
            each.cores,
            each.machine,
        ]
        for each, count in environments.items()
    ]
    settings = [
        [
            plan.name,
            each.solver,
            str(each.version),
            plan.limits_of(each)[0],
            " ".join(
                f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
                for key, value in each.parameters.items()
            ),
            plan.limits_of(each)[1],
        ]
        for _, plan, _ in experiments
        for each in plan.settings
    ]
    networks = [
        [
            experiment.plan.name,
            instance.label,
            (instance.generator or {}).get("reach"),
            str((instance.generator or {}).get("seed", "")),
            " ".join(sorted(digest[:16] for digest in hashes)),
        ]
        for experiment in experiments
        for index, hashes in _hashes(experiment).items()
        for instance in [experiment.plan.instances[index]]
    ]
    return Section(
        "Provenance",
        "Times are CPU seconds of one thread. Reading a network and compiling are not counted.",
        [
            Table(
                "machines",
                "Software and machines",
                "A machine is known by a digest of its name.",
                ["Runs", "dynsp", "Commit", "Libraries", "CPU", "Cores", "Machine"],
                machines,
            ),
            Table(
                "settings",
                "Solver settings",
                "With every default filled in.",
                ["Experiment", "Solver", "Version", "Time limit s", "Parameters", "CPU limit s"],
                settings,
            ),
            Table(
                "networks",
                "Networks",
                "A reach too small for the arcs asked for is widened to the least that holds"
                " them. The records have the whole SHA-256.",
                ["Experiment", "Network", "Reach", "Seed", "Hash"],
                networks,
            ),
        ],
    )


def _hashes(experiment: Experiment) -> dict[int, set[str]]:
    """The hashes recorded for each instance: one, unless something is amiss."""
    hashes = defaultdict(set)
    for run, record in answered_runs(experiment):
        if record.instance_hash is not None:
            hashes[experiment.plan.cases[run.case].instance].add(record.instance_hash)
    return hashes
