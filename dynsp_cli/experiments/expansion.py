"""A config multiplied out into runs: every case under every solver setting.

A run's seed is a digest of what the run is. Its key adds whatever else could change its record.
Neither depends on names, or on the other runs, so editing a config leaves the rest as it was.
"""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, product
from typing import Any

from dynsp_cli.errors import InputError, naming
from dynsp_cli.experiments.cases import add_cases, entries_of
from dynsp_cli.experiments.config import Config, Entry
from dynsp_cli.experiments.plan import (
    PLAN_FORMAT,
    Instance,
    Plan,
    Run,
    Setting,
    digest_of,
    seed_of,
    text_digest,
    written,
)
from dynsp_cli.network import (
    Network,
)
from dynsp_cli.solvers.registry import SOLVERS, default_parameters
from dynsp_cli.solvers.walks import MOST_ANTS
from dynsp_cli.support.spelling import spelt_as
from dynsp_cli.support.times import parse_times

MAX_RUNS = 1_000_000


def make_plan(config: Config, networks: dict[str, Network]) -> Plan:
    """The runs of a config. The files that it reads are put in `networks`, by their keys."""
    with naming(config.path), spelt_as("keys"):
        entries = entries_of(config)
        _check_size(config, entries)
        settings = list(_settings(config))
        plan = Plan(
            PLAN_FORMAT,
            config.name,
            config.reproduces,
            config.time_limit,
            config.min_seconds,
            config.keep_paths,
            instances=[],
            cases=[],
            settings=[setting for setting, _ in settings],
            runs=[],
            cpu_limit=config.cpu_limit,
        )
        add_cases(plan, config, entries, networks)
    runs_of = [
        (digest_of(x.solver, x.parameters), _conditions(plan, x), runs) for x, runs in settings
    ]
    for case, question in enumerate(_questions(plan, config.seed)):
        for index, (setting, conditions, runs) in enumerate(runs_of):
            for run in range(1, runs + 1):
                # These are `digest_of` their parts, spelt out for speed.
                identity = text_digest(f'["{question}", "{setting}", {run}]')
                key = text_digest(f'["{identity}", {conditions}]')
                plan.runs.append(Run(key, case, index, run, seed_of(identity)))
    return plan


def _conditions(plan: Plan, setting: Setting) -> str:
    time_limit, cpu_limit = plan.limits_of(setting)
    conditions = [setting.version, time_limit, plan.min_seconds, plan.keep_paths]
    return json.dumps(conditions + [cpu_limit] * bool(cpu_limit))


def _questions(plan: Plan, seed: int) -> Iterator[str]:
    """A digest for each case."""
    links_of: dict[str, str] = {}  # Two files may differ in nothing else.
    for case in plan.cases:
        instance = plan.instances[case.instance]
        question = digest_of(
            seed,
            instance.identity,
            instance.source,
            instance.sink,
            case.start,
            case.max_delay,
            case.delay_rule,
            *filter(None, [_without_times(instance), instance.interdict]),
        )
        is_new = links_of.setdefault(question, instance.links) != instance.links
        yield digest_of(question, instance.links) if is_new else question


def _without_times(instance: Instance) -> dict[str, Any]:
    """A question's other departures are no part of a run."""
    keywords = instance.keywords("") if instance.question else {}
    return {key: value for key, value in keywords.items() if key not in ("source", "sink")}


def _canonical(value: Any) -> Any:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value


def _check_size(config: Config, entries: list[tuple[Entry, Network | None]]) -> None:
    per_case = sum(
        entry.runs * math.prod(map(len, entry.choices.values())) for entry in config.solvers
    )
    num_cases = sum(
        entry.instances
        * math.prod(len(entry.generator.get(key, [None])) for key in ("nodes", "reach"))
        * len(entry.interdict)
        * _num_starts(entry, file)
        * len(entry.budgets)
        * len(entry.delay_rules)
        for entry, file in entries
    )
    if per_case * num_cases > MAX_RUNS:
        raise InputError(
            f"it makes {per_case * num_cases:,} runs, past the limit of {MAX_RUNS:,}; split it"
        )


def _num_starts(entry: Entry, file: Network | None) -> int:
    for key in "arrive_by", "depart":
        if key in entry.question:
            with entry.origin.blamed():
                return len(parse_times(entry.question[key], key))
    return len(entry.starts or (file.starts if file else ())) or entry.generator["starts"]


def _settings(config: Config) -> Iterator[tuple[Setting, int]]:
    """Each setting, with its number of runs."""
    variants = Counter(entry.name for entry in config.solvers)
    given: dict[tuple[str, str], list[list[Any]]] = defaultdict(list)
    for entry in config.solvers:
        for key, choices in entry.choices.items():
            given[entry.name, key].append(choices)
    # A parameter is in the labels if its values differ, or if only some variants give it.
    varied = {
        (name, key)
        for (name, key), lists in given.items()
        if len(lists) < variants[name] or len(set(chain(*lists))) > 1
    }
    seen = set()
    for entry in config.solvers:
        defaults = default_parameters(entry.name)
        if config.cpu_limit is not None:  # Unless the config says otherwise, time alone ends a run.
            defaults = defaults | dict.fromkeys(SOLVERS[entry.name].efforts, MOST_ANTS)
        for values in product(*entry.choices.values()):
            chosen = dict(zip(entry.choices, values, strict=True))
            swept = [
                f"{key}={written(chosen[key])}" for key in chosen if (entry.name, key) in varied
            ]
            parameters = {key: _canonical(value) for key, value in (defaults | chosen).items()}
            label = " ".join([entry.name, *swept])
            if (digest := digest_of(entry.name, parameters)) in seen:
                raise InputError(f"solvers: {label} is given twice")
            seen.add(digest)
            yield Setting(label, entry.name, SOLVERS[entry.name].version, parameters), entry.runs
