"""What varies in an experiment: the factors of its cases, and the parameters that it sweeps."""

from collections import defaultdict
from typing import Any

from dynsp_cli.experiments.plan import Case, Instance, Plan, written
from dynsp_cli.support.text import number

Level = str | float | None
"""None where a factor does not apply."""

NODES, CLOSED, OBJECTIVES, NETWORK = "Nodes", "Closed %", "Objectives", "Network"

_SINGLE_KEYS = {
    "reach": "Reach",
    "draws": "Draws",
    "window": "Window",
    "draws_share": "Draws share",
}
_LIMIT_KEYS = {"max_cost": "Max cost", "min_reliability": "Min reliability", "limit": "Limit"}


def factors_of(plan: Plan) -> dict[str, list[Level]]:
    """Each case's level, for the factors that have more than one."""
    rows = [_levels(plan.instances[case.instance], case) for case in plan.cases]
    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    sizes = {(row[NODES], row["Arcs"]) for row in rows if row["Arcs"] is not None}
    if len(sizes) == len({nodes for nodes, _ in sizes}):  # The one follows from the other.
        columns.pop("Arcs", None)
    return {name: own for name, own in columns.items() if len(set(own) - {None}) > 1}


def swept_parameters(plan: Plan) -> dict[str, list[Level]]:
    """Each setting's value, for the parameters that differ between the settings of its solver."""
    values: dict[tuple[str, str], set[Any]] = defaultdict(set)
    names = list(dict.fromkeys(key for each in plan.settings for key in each.parameters))
    for each in plan.settings:
        for key in names:
            values[each.solver, key].add(each.parameters.get(key))
    columns = {
        key: [
            _level(x.parameters.get(key)) if len(values[x.solver, key]) > 1 else None
            for x in plan.settings
        ]
        for key in names
    }
    return {key: own for key, own in columns.items() if set(own) != {None}}


def _levels(instance: Instance, case: Case) -> dict[str, Level]:
    generator, question = instance.generator or {}, instance.question or {}
    levels: dict[str, Level] = {
        NETWORK: instance.family or ("generated" if generator else instance.label),
        NODES: generator.get("nodes"),
        "Arcs": generator.get("arcs"),
    }
    levels |= {title: generator.get(key) for key, title in _SINGLE_KEYS.items()}
    for key in "cost", "reliability", "delay":
        ends = " to ".join(map(number, generator.get(key, ())))
        levels[f"{key.capitalize()} range"] = ends or None
    levels |= {
        "Budget": "none" if case.max_delay is None else number(case.max_delay),
        "Delay rule": case.delay_rule,
        "Start": case.start,
        CLOSED: round(100 * instance.interdict, 9),
        OBJECTIVES: ", ".join(instance.objectives),
    }
    return levels | {title: _limit(question.get(key)) for key, title in _LIMIT_KEYS.items()}


def _limit(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name}={_limit(most)}" for name, most in value.items())
    return "none" if value is None else written(value) if isinstance(value, float) else str(value)


def _level(value: Any) -> Level:
    return written(value) if isinstance(value, bool) else value
