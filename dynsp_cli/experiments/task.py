"""One run as a worker receives it, and how the worker turns it into a record."""

import logging
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dynsp_cli.compiling.kernels import engine, loading
from dynsp_cli.errors import DynspError
from dynsp_cli.experiments.plan import Case, Instance, Plan, Run, Setting
from dynsp_cli.experiments.records import RECORD_FORMAT, Record, StoredPath, this_environment
from dynsp_cli.experiments.timing import Timing, steady_time
from dynsp_cli.front import Front
from dynsp_cli.generator import generate
from dynsp_cli.network import Network, frozen_digest
from dynsp_cli.questions.answers import answer
from dynsp_cli.questions.closures import Closures
from dynsp_cli.questions.question import Question, question_of
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.solvers.plugins.plugin import Source
from dynsp_cli.solvers.registration import load
from dynsp_cli.solvers.registry import SOLVERS, solver_named

_LONG_SECONDS = 1.0

# The network last used. A worker gets all its runs on one network in a row.
_held: dict[str, Network] = {}


class Task(NamedTuple):
    """Everything but the network of a file, which is sent once beside the tasks."""

    experiment: int
    run: Run
    instance: Instance
    case: Case
    setting: Setting
    time_limit: float | None
    cpu_limit: float | None
    min_seconds: float
    keep_paths: bool
    plugin: Source | None


def task_of(experiment: int, plan: Plan, run: Run) -> Task:
    case = plan.cases[run.case]
    instance, setting = plan.instances[case.instance], plan.settings[run.setting]
    plugin = SOLVERS[setting.solver].plugin
    return Task(
        experiment,
        run,
        instance,
        case,
        setting,
        *plan.limits_of(setting),
        plan.min_seconds,
        plan.keep_paths,
        None if plugin is None else plugin.source,
    )


def perform(task: Task, network: Network | None) -> Record:
    """Whatever the run raises goes into its record."""
    engine.wants_compiled = True
    logging.getLogger("dynsp_cli.generator").setLevel(logging.ERROR)  # Planning has said it all.
    try:
        _load_solver(task)
        return _measure(task, _network_for(task.instance, network))
    except Exception as error:
        kind = "" if isinstance(error, DynspError) else f"{type(error).__name__}: "
        return record_of(task, status="failed", reason=f"{kind}{error}")


def record_of(task: Task, **outcome: Any) -> Record:
    return Record(
        RECORD_FORMAT,
        task.run.key,
        task.setting.solver,
        task.setting.version,
        task.setting.parameters,
        task.run.seed,
        task.case.start,
        task.case.max_delay,
        task.case.delay_rule,
        task.time_limit,
        this_environment(engine.backend),
        links=task.instance.links,
        cpu_limit=task.cpu_limit,
        **outcome,
    )


def _load_solver(task: Task) -> None:
    if task.plugin is not None:
        load(task.plugin)
    solver = solver_named(task.setting.solver)
    if solver.plugin is not None and solver.version != task.setting.version:
        raise DynspError(f"its worker has another version of the solver {task.setting.solver}")


def _network_for(instance: Instance, sent: Network | None) -> Network:
    network = _held.get(instance.network_key)
    if network is None:
        _held.clear()
        network = _held[instance.network_key] = sent or generate(**instance.generator or {})
    return network


def _measure(task: Task, network: Network) -> Record:
    settings = {
        "max_delay": task.case.max_delay,
        "delay_rule": task.case.delay_rule,
        "solver": task.setting.solver,
        "time_limit": task.time_limit,
        "seed": task.run.seed,
    }
    keywords = task.instance.keywords(task.case.start) | task.setting.parameters | settings
    question = _interdicted(question_of(network, keywords), task.instance)

    def run() -> Front:
        return answer(question, _limits(task))[0]

    loading_seconds = loading.wall_seconds
    front = run()
    if loading.wall_seconds > loading_seconds and front.seconds < _LONG_SECONDS:
        # Loading is off the clock, but the cold caches and late imports that go with it are not.
        front = run()
    timing = Timing(front.seconds, 1)
    if front.status != "limit":
        timing = steady_time(front.seconds, lambda: run().seconds, task.min_seconds)
    elif task.cpu_limit is not None and front.reason == _limits(task).time_up:
        front = replace(front, status="heuristic", reason=None)
    paths = None
    if task.keep_paths:
        paths = [
            StoredPath(list(path.nodes), list(path.arcs), path.route, path.delay) for path in front
        ]
    return record_of(
        task,
        status=front.status,
        reason=front.reason,
        instance_hash=frozen_digest(network),
        seconds=timing.seconds,
        repeats=timing.repeats,
        work=dict(front.work),
        points=[(*point, 0.0)[: max(len(point), 2)] for point in front.points.tolist()],
        found_at=_found_at(front, timing.seconds),
        paths=paths,
    )


def _limits(task: Task) -> Limits:
    return Limits(task.cpu_limit or task.time_limit, is_cpu=task.cpu_limit is not None)


def _interdicted(question: Question, instance: Instance) -> Question:
    if not instance.interdict:
        return question
    order = np.random.default_rng(instance.closing).permutation(instance.arcs)
    arcs = np.sort(order[: round(instance.interdict * instance.arcs)]).astype(np.int32)
    closures = question.closures or Closures(arcs)
    return question._replace(closures=closures._replace(arcs=np.union1d(arcs, closures.arcs)))


def _found_at(front: Front, seconds: float) -> list[float] | None:
    """Scaled from the first timing to the steady one."""
    if front.found_at is None:
        return None
    shares = [each / front.seconds if front.seconds else 1 for each in front.found_at]
    return [min(float(f"{share * seconds:.3g}"), seconds) for share in shares]
