"""Means by solver: over a whole experiment, and at each level of a factor."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from dynsp_cli.experiments.factors import Level, swept_parameters
from dynsp_cli.experiments.plan import Plan
from dynsp_cli.reports.document import Figure, Figures, Table, shown
from dynsp_cli.reports.figures import Series, Styles, stacked_plot
from dynsp_cli.reports.measures import mean_of
from dynsp_cli.support.text import counted, key_of, number

COLUMNS = {
    "paths": ("Paths", 1),
    "seconds": ("CPU s", 1),
    "error_ratio": ("Error ratio %", 100),
    "recall": ("Recall %", 100),
    "spacing": ("Spacing", 1),
    "diversity": ("Diversity", 1),
    "hypervolume_ratio": ("Hypervolume ratio", 1),
    "igd_plus": ("IGD+", 1),
}
"""Each measure's heading, and what it is multiplied by."""

# A mean of these over the runs that did not fail would be over easier networks than a rival's.
_UNDEFINED_BY_FAILURE = ("seconds", "spacing", "diversity", "igd_plus")
_MAIN = ("Recall %", "Hypervolume ratio", "CPU s")
_COUNTS = ("Networks", "Trips", "Failed", "At limit", "Unscored")
_MOST_LEVELS_DRAWN = 12
_FAILURES = "A failed run counts as an empty front, and leaves its solver's time blank."
_UNSCORED = (
    "Unscored cases have no path, or no exact solver finished them. They count in paths and times"
    " alone."
)
_OF_SEVERAL = "Spacing, diversity and IGD+ are over the fronts that have enough points."


def summary_table(name: str, plan: Plan, means: pd.DataFrame) -> Table:
    swept = parameter_cells(plan)
    rows = [
        {"Solver": own["label"].iloc[0]} | _pooled(own) | swept[own["setting"].iloc[0]]
        for _, own in means.groupby("setting")
    ]
    table = Table.of(name, "Summary by solver", _OF_SEVERAL, rows)
    return _for_people(table, ["Solver"], [heading for heading, _ in COLUMNS.values()])


def factor_parts(
    folder: str,
    plan: Plan,
    means: pd.DataFrame,
    factor: str,
    levels: Sequence[Level],
    styles: Styles,
) -> list[Table | Figure]:
    """`levels` go by case."""
    swept, groups = parameter_cells(plan), _by_level(means, "case", levels)
    rows = [
        {factor: _as_given(level), "Solver": own["solver"].iloc[0]}
        | swept[own["setting"].iloc[0]]
        | _pooled(own)
        for level, group in groups.items()
        for _, own in group.groupby("setting")
    ]
    subject = factor.lower().removesuffix(" %").replace("closed", "closed arcs")
    name, title = f"{folder}/by_{subject.replace(' ', '_')}", f"Solvers by {subject}"
    table = _for_people(Table.of(name, title, "", rows), [factor, "Solver", *swept[0]], _MAIN)
    if len(groups) > _MOST_LEVELS_DRAWN:
        return [table]
    panels = {}
    for measure, axis in ("hypervolume_ratio", "hypervolume ratio"), ("seconds", "CPU seconds"):
        values = {
            label: [_units(x[x["label"] == label])[measure].mean() for x in groups.values()]
            for label in styles
        }
        panels[axis] = [Series(x, range(len(groups)), values[x], styles[x]) for x in styles]
    drawing = stacked_plot(panels, factor.lower(), [shown(_as_given(level)) for level in groups])
    return [
        table,
        Figure(
            name,
            f"Quality and time by {subject}",
            "Means over the runs that have a value.",
            drawing,
        ),
    ]


def parameter_tables(folder: str, plan: Plan, means: pd.DataFrame) -> list[Table]:
    """With only one swept parameter, the summary says it all."""
    tables, swept = [], swept_parameters(plan)
    for name, values in swept.items() if len(swept) > 1 else ():
        rows = [
            {"Solver": solver, name: _as_given(value)} | _pooled(own)
            for solver, of_solver in means.groupby("solver", sort=False)
            for value, own in _by_level(of_solver, "setting", values).items()
        ]
        note = "Each row averages over the other parameters."
        table = Table.of(f"{folder}/by_parameter_{key_of(name)}", f"Solvers by {name}", note, rows)
        tables.append(_for_people(table, ["Solver", name], _MAIN))
    return tables


def parameter_cells(plan: Plan) -> list[dict[str, Any]]:
    swept = swept_parameters(plan)
    return [
        {key: _as_given(own[at]) for key, own in swept.items()} for at in range(len(plan.settings))
    ]


def _by_level(means: pd.DataFrame, key: str, levels: Sequence[Level]) -> dict[Level, pd.DataFrame]:
    place_of = {level: at for at, level in enumerate(dict.fromkeys(levels))}
    places, order = means[key].map(lambda row: place_of[levels[row]]), list(place_of)
    groups: Mapping[Any, pd.DataFrame] = dict(list(means.groupby(places)))
    return {order[at]: rows for at, rows in groups.items() if order[at] is not None}


def _as_given(level: Level) -> Any:
    """A level is not rounded as a measure is."""
    return Figures(number(level)) if isinstance(level, float) else level


def _units(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each graph, or if there is only one, for each of its trips."""
    return rows.groupby("unit" if rows["unit"].nunique() > 1 else "trip")[list(COLUMNS)].mean()


def _pooled(rows: pd.DataFrame) -> dict[str, Any]:
    units, num_failed = _units(rows), int(rows["failed"].sum())
    row: dict[str, Any] = {"Networks": rows["unit"].nunique()}
    for measure, (heading, scale) in COLUMNS.items():
        is_blank = num_failed and measure in _UNDEFINED_BY_FAILURE
        row[heading] = None if is_blank else mean_of(units, measure, scale)
    num_trips = len(rows[["unit", "trip"]].drop_duplicates())
    return row | {
        "Trips": num_trips,
        "Failed": num_failed,
        "At limit": int(rows["num_limit"].sum()),
        "Unscored": int(rows["recall"].isna().sum()),
    }


def _for_people(table: Table, naming: Sequence[str], measures: Sequence[str]) -> Table:
    """Counts that are the same in every row go into the note."""
    values = {name: set(own) for name, own in zip(table.headers, table.columns, strict=True)}
    graphs, trips, failed, at_limit, unscored = (values[name] for name in _COUNTS)
    over = counted(max(graphs), "network") if len(graphs) == 1 else "networks"
    if graphs == {1} != trips:
        over = f"{counted(max(trips), 'trip') if len(trips) == 1 else 'the trips'} of one network"
    notes = [f"Means over {over}, with 95% intervals.", *filter(None, [table.note])]
    notes.append(_FAILURES if any(failed) else "No run failed.")
    notes += ["A run at the time limit counts as far as it got."] * any(at_limit)
    notes += [_UNSCORED] * any(unscored)
    is_shown = [len(graphs) > 1, len(trips) > 1 and trips != graphs]
    is_shown += map(any, (failed, at_limit, unscored))
    counts = [name for name, own in zip(_COUNTS, is_shown, strict=True) if own]
    return replace(table.showing([*naming, *counts, *measures]), note=" ".join(notes))
