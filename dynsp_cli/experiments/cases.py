"""A config's entries of `networks`, as instances and their cases."""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import msgspec
import numpy as np

from dynsp_cli.errors import InputError, unknown
from dynsp_cli.experiments.config import Config, Entry
from dynsp_cli.experiments.plan import (
    Case,
    Instance,
    Plan,
    digest_of,
    seed_of,
)
from dynsp_cli.formats import read_network
from dynsp_cli.generator import DEFAULT_WINDOW, drawn_arcs, span_holding, span_of
from dynsp_cli.network import (
    Network,
    amount_name,
    changed,
    check_budget,
    default_starts,
    frozen_digest,
)
from dynsp_cli.options import asked_columns
from dynsp_cli.planning.trip_list import TripList
from dynsp_cli.questions.answers import Budget
from dynsp_cli.questions.closures import named_arcs
from dynsp_cli.questions.ends import ROLES
from dynsp_cli.questions.limit_units import in_own_units
from dynsp_cli.questions.question import question_of
from dynsp_cli.solvers.registry import parameter_kinds
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.support.files import readable_name
from dynsp_cli.support.text import counted, number
from dynsp_cli.tables.read_options import ReadOptions

_log = logging.getLogger(__name__)


def entries_of(config: Config) -> list[tuple[Entry, Network | None]]:
    """One for each trip, with its file's network. Entries that read a file alike share it."""
    read: dict[str, Network] = {}
    entries: list[tuple[Entry, Network | None]] = []
    for entry in config.networks:
        how = repr((entry.file, entry.reading))
        with entry.origin.blamed():
            if entry.file is not None and how not in read:
                read[how] = read_network(entry.file, **entry.reading or {})
            own = [entry] if entry.pairs is None else _trips_of(entry, read[how])
        entries += [(each, read.get(how)) for each in own]
    return entries


def _trips_of(entry: Entry, network: Network) -> list[Entry]:
    """A trip's own terms take the place of the entry's."""
    table, trips = TripList(network, entry.pairs, None, None, ReadOptions()), {}
    for row, pair in enumerate(table.pairs.tolist()):
        terms, ends = dict(table.terms[table.terms_of[row]][1]), dict[str, Any]()
        for role, end in zip(ROLES, map(table.ends.__getitem__, pair), strict=True):
            if isinstance(end, int):
                ends[role] = network.nodes[end]
            else:
                terms[f"{role}_at"] = end
        trips[(*pair, table.terms_of[row])] = replace(
            entry,
            **ends,
            starts=[terms.pop("start")] if "start" in terms else entry.starts,
            budgets=[terms.pop("max_delay")] if "max_delay" in terms else entry.budgets,
            question=entry.question | terms,
        )
    if not trips:
        raise InputError(f"{entry.pairs}: it has no trips")
    if num_repeats := len(table.pairs) - len(trips):
        _log.warning(
            f"{entry.pairs}: {counted(num_repeats, 'repeated trip')} will be run only once"
        )
    return list(trips.values())


def add_cases(
    plan: Plan,
    config: Config,
    entries: list[tuple[Entry, Network | None]],
    networks: dict[str, Network],
) -> None:
    index_of: dict[tuple[Any, ...], int] = {}
    seen: set[Case] = set()
    num_widened, shape_of = 0, cache(_shape_of)
    for entry, file in entries:
        with entry.origin.blamed():
            entry = _with_plain_limits(entry, file or _sample(entry))
            if file is None:
                instances = list(_generated(entry, config.seed))
                starts = _generated_starts(entry, config)
                num_widened += sum(map(_is_widened, instances))
            else:
                instance, starts = _from_file(entry, file, config)
                instances = [msgspec.structs.replace(instance, shape=shape_of(file))]
                networks[instance.network_key] = file
            queries: list[Any] = list(product(starts, entry.budgets, entry.delay_rules))
            for whole, share in product(instances, entry.interdict):
                own = _interdicted(whole, share, config.seed)
                same = own.network_key, own.source, own.sink, repr(own.question), share
                index = index_of.setdefault(same, len(index_of))
                if index == len(plan.instances):
                    plan.instances.append(own)
                cases = [Case(index, *query) for query in queries]
                if seen.isdisjoint(cases):
                    seen.update(cases)
                    plan.cases += cases
                elif entry.pairs is None:  # Two trips' points may land on the same nodes.
                    raise InputError(
                        "it repeats an earlier entry; for more networks of one size, give instances"
                    )
    _make_labels_distinct(plan.instances)
    if num_widened:
        widened = counted(num_widened, "network")
        _log.warning(f"{config.name}: reach is widened for {widened}, to hold the arcs asked for")


def _shape_of(network: Network) -> str:
    """It does not depend on the order of a file's rows."""
    rank = np.argsort(np.argsort(np.array(network.nodes, object)))
    ends = np.sort(rank[network.tails] * network.num_nodes + rank[network.heads])
    return hashlib.sha256(ends.astype("<i8").tobytes()).hexdigest()[:24]


def _interdicted(instance: Instance, share: float, seed: int) -> Instance:
    """A graph's seed is the same for every share, so a greater share closes further arcs."""
    if not share:
        return instance
    return msgspec.structs.replace(
        instance,
        label=f"{instance.label}, {number(100 * share)}% closed",
        interdict=share,
        closing=seed_of(digest_of(seed, instance.graph)),
    )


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
    sizes, reaches, arcs = (
        entry.generator["nodes"],
        entry.generator["reach"],
        entry.generator.get("arcs"),
    )
    for nodes, reach, place in product(sizes, reaches, range(1, entry.instances + 1)):
        label = entry.name or (f"{nodes}x{arcs}" if arcs else f"{nodes} nodes")
        label += f" {nodes} nodes" * (entry.name is not None and len(sizes) > 1)
        label += f" reach {number(reach)}" * (len(reaches) > 1)
        label += f" #{place}" * (entry.instances > 1)
        own_seed = seed_of(digest_of(seed, nodes, arcs, place))
        arguments: dict[str, Any] = entry.generator | {
            "nodes": nodes,
            "reach": reach,
            "seed": own_seed,
        }
        if arcs is None:
            del arguments["reach"]
            arguments = {"window": DEFAULT_WINDOW, "draws_share": 0} | arguments
        identity = digest_of(
            arguments | {"reliability": list(map(float, arguments["reliability"]))}
        )
        size = arcs or _num_drawn(arguments)
        yield Instance(
            label,
            identity,
            nodes,
            size,
            place,
            arguments,
            question=entry.question or None,
            family=entry.name or "generated",
        )


def _num_drawn(arguments: dict[str, Any]) -> int:
    rule = (arguments[key] for key in ("nodes", "draws", "window", "draws_share"))
    return len(drawn_arcs(np.random.default_rng(arguments["seed"]), *rule)[0])


def _is_widened(instance: Instance) -> bool:
    reach, nodes = (instance.generator or {}).get("reach"), instance.nodes
    return reach is not None and span_holding(instance.arcs, reach, nodes) > span_of(reach, nodes)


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
        identity = digest_of(frozen_digest(network.by_period), (*clock, *hours))
    if limited := asked_columns(entry.question):
        limit = {amount_name(network, name): 0.0 for name in limited}
        identity = digest_of(identity, frozen_digest(changed(network, limit=limit)))
    label = family = entry.name or (readable_name(entry.file.name) if entry.file else "")
    if entry.pairs or (not entry.name and (entry.source or entry.sink)):
        label += f" {source} to {sink}"
    instance = Instance(
        label,
        identity,
        network.num_nodes,
        network.num_arcs,
        source=source,
        sink=sink,
        question=_without_places(entry.question) or None,
        links=_links_digest(entry, network, config),
        family=family,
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
    return digest_of(used) if used else ""


def _make_labels_distinct(instances: list[Instance]) -> None:
    seen: Counter[str] = Counter()
    for index, instance in enumerate(instances):
        seen[instance.label] += 1
        if seen[instance.label] > 1:
            label = f"{instance.label} ({seen[instance.label]})"
            instances[index] = msgspec.structs.replace(instance, label=label)
