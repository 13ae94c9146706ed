"""An experiment's YAML file as checked values. Lists that sweep are not yet multiplied out."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, get_args
from unicodedata import normalize

from dynsp_cli.errors import InputError, check_number, check_whole, naming, quote, unknown
from dynsp_cli.experiments.yaml_values import Value, parse
from dynsp_cli.generator import (
    DEFAULT_COST,
    DEFAULT_DELAY,
    DEFAULT_REACH,
    DEFAULT_RELIABILITY,
    DEFAULT_STARTS,
    DRAWING_KEYS,
    MAX_SEED,
    check_settings,
)
from dynsp_cli.model.objectives import parse_objectives
from dynsp_cli.network import check_budget
from dynsp_cli.options import (
    ASKING,
    READING,
    Kind,
    Option,
    asked_columns,
    number_or_quantity,
    unneeded_columns,
)
from dynsp_cli.questions.answers import Budget
from dynsp_cli.questions.question import check_epsilon
from dynsp_cli.result import DelayRule
from dynsp_cli.solvers.registry import (
    Solver,
    UnknownSolver,
    check_parameter,
    configure,
    parameter_kinds,
    solver_named,
    unknown_parameter,
)
from dynsp_cli.support.decoding import decode, read_bytes
from dynsp_cli.support.files import system_name
from dynsp_cli.support.keywords import TRIP_SYNONYMS
from dynsp_cli.support.shipped import locate, shipped
from dynsp_cli.support.spelling import FILE, option, spelt_as

PAPER_TABLES = ("table2", "table4", "table5", "table7", "table8", "table9", "table11")
STUDIES = (*PAPER_TABLES, "lock-in", "parameter-sweep", "reading-sweep", "future-work")

_MOST_BYTES = 2**22
_MOST_REPEATS = 10**12
_NAME = re.compile(r"\w([\w .-]{0,78}\w)?")
_REPORT_SUFFIXES = (".md", ".csv", ".tex", ".html", ".png")
_GENERATOR_DEFAULTS = {
    "reach": [DEFAULT_REACH],
    "starts": DEFAULT_STARTS,
    "cost": DEFAULT_COST,
    "reliability": DEFAULT_RELIABILITY,
    "delay": DEFAULT_DELAY,
}
_QUESTION_KEYS = {each.key: each for each in ASKING.values() if each.in_configs}
_LISTS_IN_CONFIGS = ("objectives", "arrive_by")
_GENERATOR_KEYS = (*_GENERATOR_DEFAULTS, *DRAWING_KEYS)
_QUERY_KEYS = ("starts", "max_delay", "delay_rule", "interdict", *_QUESTION_KEYS)
_TOP_KEYS = (
    "name",
    "seed",
    "generator",
    "networks",
    "solvers",
    "time_limit",
    "cpu_limit",
    "min_seconds",
    "keep_paths",
    "reproduces",
    "epsilon",
    *_QUERY_KEYS,
)
_GENERATED_KEYS = ("name", "nodes", "arcs", "instances", *_GENERATOR_KEYS, *_QUERY_KEYS)
_READ_KEYS = {each.key: each for each in READING.values() if each.name not in ASKING}
_FILE_KEYS = ("name", "file", "source", "sink", "pairs", *_READ_KEYS, *_QUERY_KEYS)
_PLACES = {
    **dict.fromkeys((*_FILE_KEYS, *_GENERATED_KEYS), "in an entry of networks"),
    **dict.fromkeys(_GENERATOR_KEYS, "under generator, or in an entry of networks"),
    **dict.fromkeys(_TOP_KEYS, "at the top of the config"),
    "seed": "at the top of the config, and serves all networks; for more of them, give instances",
    "runs": "under a solver",
}
_CUSTOMARY_KEYS = {
    "time_limit": ("timeout", "max_time", "timelimit"),
    "max_delay": ("delay_budget", "deadline"),
    "arcs": ("edges", "links"),
    "nodes": ("vertices", "size", "n"),
    "instances": ("count", "replicates", "samples"),
    "networks": ("graphs",),
    "solvers": ("algorithms", "methods"),
    "pairs": ("queries", "trips"),
}
_MEANT = TRIP_SYNONYMS | {other: key for key, others in _CUSTOMARY_KEYS.items() for other in others}


@dataclass(frozen=True)
class Entry:
    """An item of `networks`: a `file` and how to read it, or else `generator` settings.

    `starts` is None for all of the network's start times. `question` has further keywords of
    `solve`. `generator` has lists of `nodes` and of `reach`, and `interdict` one of shares.
    """

    origin: Value
    name: str | None
    starts: list[str] | None
    budgets: list[Budget]
    delay_rules: list[DelayRule]
    generator: dict[str, Any]
    instances: int = 1
    file: Path | None = None
    reading: dict[str, Any] | None = None
    source: str | None = None
    sink: str | None = None
    question: dict[str, Any] = field(default_factory=dict)
    pairs: Path | None = None
    interdict: tuple[float, ...] = (0,)


@dataclass(frozen=True)
class SolverEntry:
    name: str
    runs: int
    choices: dict[str, list[Any]]


@dataclass(frozen=True)
class Config:
    path: Path
    name: str
    seed: int
    networks: list[Entry]
    solvers: list[SolverEntry]
    time_limit: float | None
    min_seconds: float
    keep_paths: bool
    reproduces: str | None
    cpu_limit: float | None


def read_configs(names: list[str]) -> list[Config]:
    """Files, or shipped experiments by name. `paper` stands for all of the paper's tables."""
    paths = []
    for name in names:
        if name == "paper" and not Path(name).is_file():
            paths += [shipped("configs")[table] for table in PAPER_TABLES]
        elif (path := locate(name, "configs")).suffix or len(path.parts) > 1 or path.exists():
            paths.append(path)
        else:
            raise InputError(unknown("file or experiment", name, ["paper", *shipped("configs")]))
    configs: dict[str, Config] = {}
    for path in dict.fromkeys(paths):
        with naming(path), spelt_as("keys"):
            config = _config(
                parse(decode(read_bytes(path, _MOST_BYTES), remedy="save it as UTF-8")), path
            )
            if (first := configs.setdefault(config.name.casefold(), config)) is not config:
                raise InputError(f"the name {quote(config.name)} is also that of {first.path}")
    return list(configs.values())


def _config(root: Value, path: Path) -> Config:
    top = root.mapping(_TOP_KEYS, _misplaced)
    for key in "name", "networks", "solvers":
        if key not in top or top[key].is_null:
            raise InputError(f"the key {quote(key)} is missing")
    name = normalize("NFC", top["name"].text())
    if not _NAME.fullmatch(name) or name.lower().endswith(_REPORT_SUFFIXES):
        raise top["name"].error(
            f"{quote(name)} cannot name a folder of results; use up to 80 letters, digits, - and _"
        )
    generator = top["generator"].mapping(_GENERATOR_KEYS, _misplaced) if "generator" in top else {}
    time_limit, cpu_limit = (
        _optional(top, key, lambda value: _checked(value, check_number, 1e-9, 1e9))
        for key in ("time_limit", "cpu_limit")
    )
    _generator_settings(generator)
    return Config(
        path,
        name,
        seed=_optional(top, "seed", lambda value: _checked(value, check_whole, 0, MAX_SEED), 0),
        networks=top["networks"].each(lambda item: _entry(item, top, generator, path.parent)),
        solvers=_solvers(top["solvers"], top.get("epsilon")),
        time_limit=time_limit,
        min_seconds=_optional(
            top, "min_seconds", lambda value: _checked(value, check_number, 0, 10), 0.001
        ),
        keep_paths=_optional(top, "keep_paths", Value.flag, False),
        reproduces=_optional(top, "reproduces", lambda value: _one_of(value, "study", STUDIES)),
        cpu_limit=cpu_limit,
    )


def _misplaced(key: str) -> str | None:
    if key in _MEANT and key not in _PLACES:
        meant = _MEANT[key]
        return f"unknown key {quote(key)}; did you mean {quote(meant)}? It goes {_PLACES[meant]}"
    return f"the key {quote(key)} goes {_PLACES[key]}" if key in _PLACES else None


def _entry(item: Value, top: dict[str, Value], shared: dict[str, Value], folder: Path) -> Entry:
    """`shared` is the config's `generator`."""
    is_file = "file" in item.mapping(None)
    known, kind = (_FILE_KEYS, "a file") if is_file else (_GENERATED_KEYS, "nodes and arcs")

    def advise(key: str) -> str | None:
        is_the_others = key in (*_FILE_KEYS, *_GENERATED_KEYS)
        return f"{key} does not go with {kind}" if is_the_others else _misplaced(key)

    keys = item.mapping(None)
    if not is_file and not ("nodes" in keys and {"arcs", "draws"} & (keys | shared).keys()):
        item.mapping({*_FILE_KEYS, *_GENERATED_KEYS}, _misplaced)
        raise item.error("needs either file, or nodes and arcs, or nodes and draws")
    item.mapping(known, advise)
    # In an entry, `starts: 3` is the generator's count and `starts: [L3]` the times to solve for.
    is_count = (
        "file" not in keys and "starts" in keys and str(keys["starts"].node.value).isdecimal()
    )
    query = top | {
        key: keys[key] for key in _QUERY_KEYS if key in keys and not (key == "starts" and is_count)
    }
    common: dict[str, Any] = {
        "origin": item,
        "name": _optional(keys, "name", Value.text),
        "starts": _optional(query, "starts", lambda value: _distinct(value, Value.text)),
        "budgets": _distinct(query["max_delay"], _budget) if "max_delay" in query else ["network"],
        "interdict": _optional(query, "interdict", lambda x: tuple(_distinct(x, _share)), (0,)),
        "delay_rules": _optional(
            query, "delay_rule", lambda value: _distinct(value, _delay_rule), ["constrain"]
        ),
    }
    question = common["question"] = _keywords(_QUESTION_KEYS, query, folder)
    with item.blamed():
        reading = {"unneeded": unneeded_columns(question), "columns": asked_columns(question)}
        if "objectives" in question:
            question["objectives"] = list(parse_objectives(question["objectives"]))
    if is_file:
        for key in (
            keys.keys() & {"source", "sink", "source_at", "sink_at"} if "pairs" in keys else ()
        ):
            raise keys[key].error("does not go with pairs")
        return Entry(
            **common,
            generator={},
            file=locate(system_name(keys["file"].text()), "instances", folder),
            reading=_keywords(_READ_KEYS, keys, folder)
            | reading
            | {"time_unit": question.get("time_unit")},
            source=_optional(keys, "source", Value.text),
            sink=_optional(keys, "sink", Value.text),
            pairs=_optional(keys, "pairs", lambda value: folder / system_name(value.text())),
        )
    own = {key: value for key, value in keys.items() if key != "starts" or is_count}
    generator = _generator_of(own, shared)
    for nodes, reach in product(generator["nodes"], generator["reach"]):
        with item.blamed():
            check_settings(**generator | {"nodes": nodes, "reach": reach})
    instances = _optional(
        keys, "instances", lambda value: _checked(value, check_whole, 1, _MOST_REPEATS), 1
    )
    return Entry(**common, generator=generator, instances=instances)


def _generator_of(own: dict[str, Value], shared: dict[str, Value]) -> dict[str, Any]:
    """Of the shared settings, an entry takes those of its own rule."""
    has_arcs = "arcs" in own
    if has_arcs and own["nodes"].is_list:
        raise own["nodes"].error(
            "a list of sizes needs draws in place of arcs; or give each size an entry of its own"
        )
    others = DRAWING_KEYS if has_arcs else ("reach",)
    keys = {key: value for key, value in shared.items() if key not in others} | own
    return _GENERATOR_DEFAULTS | _generator_settings(keys)


def _generator_settings(keys: dict[str, Value]) -> dict[str, Any]:
    readers: dict[str, Callable[[Value], Any]] = {
        **dict.fromkeys(("nodes", "reach"), lambda value: _distinct(value, Value.number)),
        **dict.fromkeys(("arcs", "starts", *DRAWING_KEYS), Value.number),
        **dict.fromkeys(
            ("cost", "reliability", "delay"), lambda value: tuple(value.each(Value.number))
        ),
    }
    return {key: read(keys[key]) for key, read in readers.items() if key in keys}


def _keywords(options: dict[str, Option], keys: dict[str, Value], folder: Path) -> dict[str, Any]:
    """Of the options that are among `keys`. Files are sought from the config's `folder`."""
    readers: dict[Kind, Callable[[Value], Any]] = {
        "text": Value.text,
        "switch": Value.flag,
        "budget": _limit,
        "share": lambda value: value.text() if "%" in value.text() else value.number(),
        "file": lambda value: (
            "none" if value.text() == "none" else folder / system_name(value.text())
        ),
    }
    keywords = {}
    for key, each in options.items():
        if key in keys and not keys[key].is_null:
            read = readers.get(each.kind, Value.number)
            is_list = each.is_list or key in _LISTS_IN_CONFIGS
            keywords[each.name] = keys[key].each(read) if is_list else read(keys[key])
    return keywords


def _solvers(value: Value, epsilon: Value | None) -> list[SolverEntry]:
    """`epsilon` is for every exact solver that has none of its own."""
    if value.is_list:
        _distinct(value, Value.text)
        entries = value.each(lambda item: _solver(item.text(), item, None, epsilon))
    else:
        entries = [
            _solver(name, variant, variant, epsilon)
            for name, settings in value.mapping(None).items()
            for variant in settings.each(lambda item: item)
        ]
    if not entries:
        raise value.error("names no solver")
    return entries


def _solver(name: str, origin: Value, settings: Value | None, epsilon: Value | None) -> SolverEntry:
    with origin.blamed():
        is_exact, kinds = _solver_named(name).is_exact, parameter_kinds(name)
    known, keys = dict.fromkeys(["runs", *["epsilon"] * is_exact, *kinds]), {}

    def advise(key: str) -> str | None:
        return _misplaced(key) if key in _TOP_KEYS else unknown_parameter(name, key, known)

    if settings is not None:
        keys = settings.mapping({*known, "epsilon"}, advise)
    if epsilon is not None and is_exact:
        keys = {"epsilon": epsilon} | keys
    runs = _optional(keys, "runs", lambda value: _checked(value, check_whole, 1, _MOST_REPEATS), 1)
    choices = {
        key: _distinct(keys[key], partial(Value.of_kind, kind=kinds.get(key, float)))
        for key in keys
        if key != "runs"
    }
    for key, values in choices.items():
        with keys[key].blamed():
            for choice in values:
                if key in kinds:
                    check_parameter(name, key, choice)
                else:
                    check_epsilon(choice, name)
    with origin.blamed():
        configure(name, {key: values[0] for key, values in choices.items() if key in kinds})
    return SolverEntry(name, runs, choices)


def _solver_named(name: str) -> Solver:
    try:
        return solver_named(name)
    except UnknownSolver as error:
        with spelt_as("flags"):
            raise InputError(f"{error} (one of your own needs {option('plugin', FILE)})") from None


def _optional(
    keys: dict[str, Value], key: str, read: Callable[[Value], Any], default: Any = None
) -> Any:
    return read(keys[key]) if key in keys and not keys[key].is_null else default


def _distinct(value: Value, read: Callable[[Value], Any]) -> list[Any]:
    values = value.each(read)
    if len(set(values)) < len(values):
        raise value.error("a value appears twice in the list")
    return values


def _checked(value: Value, check: Callable[..., Any], low: float, high: float) -> Any:
    number = value.number()
    with value.blamed():
        return check("it", number, low, high)


def _one_of(value: Value, kind: str, known: Any) -> Any:
    if value.text() not in known:
        raise value.error(unknown(kind, value.text(), known))
    return value.text()


def _share(value: Value) -> float:
    if not 0 <= (share := value.number()) < 1:
        raise value.error(f"a share runs from 0 to below 1, as in 0.05 for 5%, not {share:g}")
    return share


def _delay_rule(value: Value) -> DelayRule:
    return _one_of(value, "delay rule", get_args(DelayRule))


def _limit(value: Value) -> float | str:
    """One with a unit stays text, until its network is read."""
    with suppress(ValueError):
        if isinstance(text := number_or_quantity(value.text()), str):
            return text
    return value.number()


def _budget(value: Value) -> Budget:
    if value.is_null or value.text().lower() == "none":
        return None
    if isinstance(limit := _limit(value), str):
        return limit
    with value.blamed():
        return check_budget(limit)
