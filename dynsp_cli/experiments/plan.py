"""A config multiplied out into runs: every case under every solver setting.

A run's seed is a digest of what the run is. Its key adds whatever else could change its record.
Neither depends on names, or on the other runs, so editing a config leaves the rest as it was.
"""

import hashlib
import json
import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product
from typing import Any

import msgspec

from dynsp_cli.errors import InputError, naming, unknown
from dynsp_cli.experiments.config import Config, Entry
from dynsp_cli.formats import read_network
from dynsp_cli.generator import check_settings, span_of
from dynsp_cli.model.objectives import USUAL_OBJECTIVES, Objectives
from dynsp_cli.network import (
    Network,
    amount_name,
    changed,
    check_budget,
    default_starts,
    frozen_digest,
)
from dynsp_cli.options import asked_columns
from dynsp_cli.questions.answers import Budget
from dynsp_cli.questions.closures import named_arcs
from dynsp_cli.questions.limit_units import in_own_units
from dynsp_cli.questions.question import question_of
from dynsp_cli.result import DelayRule
from dynsp_cli.solvers.registry import SOLVERS, default_parameters, parameter_kinds
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.support.files import readable_name
from dynsp_cli.support.spelling import spelt_as
from dynsp_cli.support.text import counted, number
from dynsp_cli.support.times import parse_times

PLAN_FORMAT = "dynsp-plan/1"
MAX_RUNS = 1_000_000

_log = logging.getLogger(__name__)


class Instance(msgspec.Struct, frozen=True, gc=False):
    """A network and its two ends. `generator` has the arguments of `generate`; None for a file.

    `question` has the further keywords of `solve`, if there are any. `links` is a digest of what
    its runs use of its links that `identity` leaves out, if anything.
    """

    label: str
    identity: str
    nodes: int
    arcs: int
    number: int = 1
    generator: dict[str, Any] | None = None
    source: str | None = None
    sink: str | None = None
    question: dict[str, Any] | None = None
    links: str = ""

    @property
    def network_key(self) -> str:
        """Instances that share it can share one network."""
        return self.identity + self.links

    @property
    def objectives(self) -> Objectives:
        return tuple((self.question or {}).get("objectives", USUAL_OBJECTIVES))

    def keywords(self, start: str) -> dict[str, Any]:
        """Those of `solve`, for one of its start times."""
        question = self.question or {}
        key = next((key for key in ("arrive_by", "depart") if key in question), "start")
        return {"source": self.source, "sink": self.sink, **question, key: start}


class Case(msgspec.Struct, frozen=True, array_like=True, gc=False):
    instance: int
    start: str
    max_delay: float | None
    delay_rule: DelayRule


class Setting(msgspec.Struct, frozen=True):
    """A solver with all its parameters. `label` names the ones that are swept."""

    label: str
    solver: str
    version: int
    parameters: dict[str, int | float | str | bool]


class Run(msgspec.Struct, frozen=True, array_like=True, gc=False):
    key: str
    case: int
    setting: int
    number: int
    seed: int


class Plan(msgspec.Struct):
    """Cases and runs refer to the lists before them by position."""

    format: str
    name: str
    reproduces: str | None
    time_limit: float | None
    min_seconds: float
    keep_paths: bool
    instances: list[Instance]
    cases: list[Case]
    settings: list[Setting]
    runs: list[Run]


def make_plan(config: Config, networks: dict[str, Network]) -> Plan:
    """The runs of a config. The files that it reads are put in `networks`, by their keys."""
    with naming(config.path), spelt_as("keys"):
        files = _read_files(config)
        _check_size(config, files)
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
        )
        _add_cases(plan, config, files, networks)
    runs_of = [
        (index, _digest(each.solver, each.parameters), runs)
        for index, (each, runs) in enumerate(settings)
    ]
    links_of: dict[str, str] = {}  # Two files may differ in nothing else.
    for case_index, case in enumerate(plan.cases):
        instance = plan.instances[case.instance]
        question = _digest(
            config.seed,
            instance.identity,
            instance.source,
            instance.sink,
            case.start,
            case.max_delay,
            case.delay_rule,
            *filter(None, [_without_times(instance)]),
        )
        if links_of.setdefault(question, instance.links) != instance.links:
            question = _digest(question, instance.links)
        for index, setting_digest, runs in runs_of:
            conditions = (
                plan.settings[index].version,
                plan.time_limit,
                plan.min_seconds,
                plan.keep_paths,
            )
            for run in range(1, runs + 1):
                identity = _digest(question, setting_digest, run)
                plan.runs.append(
                    Run(_digest(identity, conditions), case_index, index, run, _seed(identity))
                )
    return plan


def _without_times(instance: Instance) -> dict[str, Any]:
    """A question's other departures are no part of a run."""
    keywords = instance.keywords("") if instance.question else {}
    return {key: value for key, value in keywords.items() if key not in ("source", "sink")}


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def _seed(digest: str) -> int:
    return int(digest[:12], 16)  # Short enough for a spreadsheet to keep every digit.


def _canonical(value: Any) -> Any:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value


def _written(value: float | str | bool) -> str:
    return (
        str(value).lower()
        if isinstance(value, bool)
        else value
        if isinstance(value, str)
        else number(value)
    )


def _read_files(config: Config) -> list[Network | None]:
    """A network for each entry with a file. Entries that read a file alike share it."""
    read: dict[str, Network] = {}
    files: list[Network | None] = []
    for entry in config.networks:
        how = repr((entry.file, entry.reading))
        if entry.file is not None and how not in read:
            with entry.origin.blamed():
                read[how] = read_network(entry.file, **entry.reading or {})
        files.append(read.get(how))
    return files


def _check_size(config: Config, files: list[Network | None]) -> None:
    per_case = sum(
        entry.runs * math.prod(map(len, entry.choices.values())) for entry in config.solvers
    )
    num_cases = sum(
        entry.instances
        * len(entry.generator.get("reach", [None]))
        * _num_starts(entry, file)
        * len(entry.budgets)
        * len(entry.delay_rules)
        for entry, file in zip(config.networks, files, strict=True)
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
        for values in product(*entry.choices.values()):
            chosen = dict(zip(entry.choices, values, strict=True))
            swept = [
                f"{key}={_written(chosen[key])}" for key in chosen if (entry.name, key) in varied
            ]
            parameters = {key: _canonical(value) for key, value in (defaults | chosen).items()}
            label = " ".join([entry.name, *swept])
            if (digest := _digest(entry.name, parameters)) in seen:
                raise InputError(f"solvers: {label} is given twice")
            seen.add(digest)
            yield Setting(label, entry.name, SOLVERS[entry.name].version, parameters), entry.runs


def _add_cases(
    plan: Plan, config: Config, files: list[Network | None], networks: dict[str, Network]
) -> None:
    index_of: dict[tuple[str | None, ...], int] = {}
    seen: set[Case] = set()
    num_widened = 0
    for entry, file in zip(config.networks, files, strict=True):
        with entry.origin.blamed():
            entry = _with_plain_limits(entry, file or _sample(entry))
            if file is None:
                instances = list(_generated(entry, config.seed))
                starts = _generated_starts(entry, config)
                num_widened += _count_widened(entry)
            else:
                instance, starts = _from_file(entry, file, config)
                instances, networks[instance.network_key] = [instance], file
            budgets: Any = entry.budgets
            for instance in instances:
                same = instance.network_key, instance.source, instance.sink, repr(instance.question)
                index = index_of.setdefault(same, len(index_of))
                if index == len(plan.instances):
                    plan.instances.append(instance)
                cases = [
                    Case(index, *query) for query in product(starts, budgets, entry.delay_rules)
                ]
                if not seen.isdisjoint(cases):
                    raise InputError(
                        "it repeats an earlier entry; for more networks of one size, give instances"
                    )
                seen.update(cases)
                plan.cases += cases
    _make_labels_distinct(plan.instances)
    if num_widened:
        widened = counted(num_widened, "network")
        _log.warning(f"{config.name}: reach is widened for {widened}, to hold the arcs asked for")


def _with_plain_limits(entry: Entry, network: Network) -> Entry:
    """In the network's units, so that a run lapses if those change."""
    unit = entry.question.get("time_unit")

    def plain(budget: Budget) -> float | None:
        if budget == "network":
            return network.max_delay
        return check_budget(in_own_units(network, {"max_delay": budget}, unit)["max_delay"])

    budgets: list[Budget] = list(dict.fromkeys(map(plain, entry.budgets)))
    return replace(entry, budgets=budgets, question=in_own_units(network, entry.question, unit))


def _sample(entry: Entry) -> Network:
    """A network of one arc is enough to check the question for a generated one."""
    starts = default_starts(entry.generator["starts"])
    return Network("st", [0], [1], [1], starts=starts, source="s", sink="t")


def _generated(entry: Entry, seed: int) -> Iterator[Instance]:
    nodes, arcs, reaches = (entry.generator[key] for key in ("nodes", "arcs", "reach"))
    for reach, instance in product(reaches, range(1, entry.instances + 1)):
        label = entry.name or f"{nodes}x{arcs}"
        label += f" reach {number(reach)}" * (len(reaches) > 1) + f" #{instance}" * (
            entry.instances > 1
        )
        arguments: dict[str, Any] = entry.generator | {
            "reach": reach,
            "seed": _seed(_digest(seed, nodes, arcs, instance)),
        }
        identity = _digest(arguments | {"reliability": list(map(float, arguments["reliability"]))})
        yield Instance(
            label, identity, nodes, arcs, instance, arguments, question=entry.question or None
        )


def _count_widened(entry: Entry) -> int:
    return entry.instances * sum(
        check_settings(**entry.generator | {"reach": reach})
        > span_of(reach, entry.generator["nodes"])
        for reach in entry.generator["reach"]
    )


def _generated_starts(entry: Entry, config: Config) -> list[str]:
    available = default_starts(entry.generator["starts"])
    if entry.question:
        if closing := entry.question.keys() & {"avoid_node", "avoid_link"}:
            raise InputError(f"{min(closing)} needs a file, not a generated network")
        return _checked_question(entry, _sample(entry), config)[2]
    for start in entry.starts or ():
        if start not in available:
            raise InputError(unknown("start time", start, available))
    return entry.starts or available


def _checked_question(entry: Entry, network: Network, config: Config) -> tuple[str, str, list[str]]:
    """Put it to each solver now, so that a wrong one is refused before any run.

    Return its source, its sink and its start times.
    """
    keywords = entry.question | {"start": entry.starts, "source": entry.source, "sink": entry.sink}
    keywords["snap"] = "node"  # A plan names its ends.
    for solver, budget, rule in product(config.solvers, entry.budgets, entry.delay_rules):
        kinds = parameter_kinds(solver.name)
        settings = {key: values[0] for key, values in solver.choices.items() if key in kinds}
        settings |= {"max_delay": budget, "delay_rule": rule, "solver": solver.name}
        question = question_of(network, keywords | settings)
        source, sink = network.nodes[question.source], network.nodes[question.sink]
        keywords = _without_places(keywords) | {"source": source, "sink": sink}
    return source, sink, [start.name for start in question.starts]


def _without_places(question: dict[str, Any]) -> dict[str, Any]:
    """Once they have been turned into nodes."""
    return {key: value for key, value in question.items() if key not in ("source_at", "sink_at")}


def _from_file(entry: Entry, network: Network, config: Config) -> tuple[Instance, list[str]]:
    source, sink, starts = _checked_question(entry, network, config)
    identity = frozen_digest(network)
    if entry.question.keys() & {"depart", "arrive_by"}:
        clock = network.periods, network.cycle, network.time_unit, network.origin.time_unit
        hours = [each.tolist() for each in network.closed_hours or ()]
        identity = _digest(frozen_digest(network.by_period), (*clock, *hours))
    if limited := asked_columns(entry.question):
        limit = {amount_name(network, name): 0.0 for name in limited}
        identity = _digest(identity, frozen_digest(changed(network, limit=limit)))
    label = readable_name(entry.file.name) if entry.file else ""
    if entry.source or entry.sink:
        label += f" {source} to {sink}"
    instance = Instance(
        entry.name or label,
        identity,
        network.num_nodes,
        network.num_arcs,
        source=source,
        sink=sink,
        question=_without_places(entry.question) or None,
        links=_links_digest(entry, network, config),
    )
    return instance, starts


def _links_digest(entry: Entry, network: Network, config: Config) -> str:
    """Of the arcs that `avoid_link` closes, the positions that kept paths list, and exact risks."""
    used: list[object] = [network.risk.tolist()] if network.is_given_as_risk else []
    if "avoid_link" in entry.question:
        arcs, names = named_arcs(network, entry.question["avoid_link"])
        used += arcs.tolist(), names
    if config.keep_paths:
        used.append(link_positions(network).tolist())
    return _digest(used) if used else ""


def _make_labels_distinct(instances: list[Instance]) -> None:
    seen: Counter[str] = Counter()
    for index, instance in enumerate(instances):
        seen[instance.label] += 1
        if seen[instance.label] > 1:
            label = f"{instance.label} ({seen[instance.label]})"
            instances[index] = msgspec.structs.replace(instance, label=label)
