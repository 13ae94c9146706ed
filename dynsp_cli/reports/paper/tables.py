"""The paper's tables in its rows and columns, with each published value beside ours."""

from typing import Any

import pandas as pd

from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.scores import answered_runs, exact_records
from dynsp_cli.reports.document import Heading, Table
from dynsp_cli.reports.measures import by_case
from dynsp_cli.reports.paper import published
from dynsp_cli.reports.paper.columns import beside, cell, paths_in, side_by_side, time_ratio

_FITTED = (
    "We shaped our networks to give fronts of about the paper's sizes, so agreement in the number"
    " of paths is no evidence."
)
_COLONY_MEANS = "ACO is the ant colony. Its values are means over its runs, with 95% intervals."
_RATIOS = "A ratio is of median times; above 1, extended is the faster."
_SYMBOLS = {"alpha": "\u03b1", "beta": "β", "rho": "\u03c1", "phi": "φ", "delta": "Δ"}
_SIZES = {7: "small", 8: "medium", 9: "large"}
_STEPS = {
    "iterations": "Repeat; at the end keep the non-dominated paths of all iterations",
    "ants": "Send the ants from the source, one after another",
    "first_pheromone": "Begin with this pheromone on every arc",
    "alpha": "Choose the next arc (Eq. 9): exponent of pheromone",
    "beta": "Choose the next arc (Eq. 9): exponent of attractiveness R'/C (Eqs. 4, 5)",
    "rho": "On crossing an arc, multiply its pheromone by 1 + rho (Eq. 6)",
    "phi": "On arrival, multiply the pheromone along the path by phi (Eq. 8)",
    "delta": "After an iteration, reward its non-dominated paths within the budget (Eq. 10)",
}
# Each measure's name in CSV files, its name for people, and what it is multiplied by.
_ADDED = {
    "seconds": ("CPU s", "CPU time", 1),
    "recall": ("recall %", "Recall %", 100),
    "hypervolume_ratio": ("hypervolume ratio", "Hypervolume ratio", 1),
    "igd_plus": ("IGD+", "IGD+", 1),
}


def table2(experiment: Experiment) -> Table:
    rows: dict[str, dict[str, Any]] = {}
    differences = []
    for case, record in exact_records(experiment).items():
        start = experiment.plan.cases[case].start
        for path, cost, reliability in paths_in(record):
            name = "-".join(path.nodes)
            paper = published.row_of(2, path=name)
            row = rows.setdefault(name, {"Path": name})
            row |= beside("Cost", cost, paper.get("cost"))
            row |= beside("Reliability", reliability, paper.get("reliability"))
            row |= beside(start, path.delay, paper.get(start), "Total delay", start)
            if path.delay != paper.get(start):
                differences.append(f"{name} at {start}")
    outcome = (
        f"They differ from the paper's for {', '.join(differences)}."
        if differences
        else "All agree."
    )
    note = f"Our delays are summed from the paper's Table 1. {outcome}"
    return Table.of(
        "table2", "Table 2. Non-dominated paths of the example network", note, rows.values()
    )


def table5(means: pd.DataFrame) -> Table:
    rows = []
    for problem, (case, solvers) in enumerate(by_case(means), start=1):
        paper = published.row_of(5, nodes=case.nodes, arcs=case.arcs, max_delay=case.max_delay)
        finished = next((row for row in solvers.values() if not row.is_limit), None)
        rows.append(
            {
                "Problem": problem,
                "Nodes": case.nodes,
                "Arcs": case.arcs,
                "Max delay": case.max_delay,
            }
            | beside("Paths", cell(finished, "paths"), paper.get("paths"))
            | side_by_side("seconds", solvers, paper, "classical", "extended")
            | time_ratio(solvers, paper, "classical")
        )
    note = f"{_RATIOS} {_FITTED}"
    return _times_first(
        Table.of("table5", "Table 5. CPU time of classical and extended", note, rows)
    )


def table6(experiments: list[Experiment]) -> Table:
    used = [
        record.parameters
        for each in experiments
        for _, record in answered_runs(each)
        if record.solver == "aco"
    ]
    rows = [
        {"Step": step, "Setting": name}
        | beside(
            "Value",
            ", ".join(f"{value:g}" for value in sorted({each[name] for each in used})),
            published.COLONY.get(name, "not given"),
        )
        for name, step in _STEPS.items()
    ]
    note = (
        "Pseudo-code in the paper. Here: the colony's steps, and its settings as the records have"
        " them."
    )
    return Table.of("table6", "Table 6. The ant colony as run", note, rows)


def time_table(number: int, experiment: Experiment, means: pd.DataFrame) -> Table:
    """Tables 7, 8 and 9, which have one network of each size."""
    rows = []
    for problem, (case, solvers) in enumerate(by_case(means[means["number"] == 1]), start=1):
        paper = published.row_of(number, nodes=case.nodes, arcs=case.arcs)
        row = {"Problem": problem, "Nodes": case.nodes, "Arcs": case.arcs}
        if number == 9 and "aco" in solvers:
            parameters = experiment.plan.settings[solvers["aco"].setting].parameters
            row |= {
                Heading(title, "The colony's parameters", _SYMBOLS.get(name, title)): parameters[
                    name
                ]
                for name in published.COLONY
                for title in [name.capitalize()]
            }
        rows.append(
            row
            | side_by_side("paths", solvers, paper)
            | side_by_side("seconds", solvers, paper)
            | time_ratio(solvers, paper, "aco")
        )
    title = f"Table {number}. Extended and the colony on {_SIZES[number]} networks"
    note = f"{_COLONY_MEANS} Extended's time is a median. {_RATIOS} {_FITTED}"
    if (means["number"] > 1).any():
        note += " The first network of each size is shown; the verdicts use them all."
    return _times_first(Table.of(f"table{number}", title, note, rows))


def _times_first(table: Table) -> Table:
    """On a phone only the first few columns are in sight."""
    times = [header for header in table.headers if "CPU s" in header or " / " in header]
    paths = [header for header in table.headers if "paths" in header.lower()]
    rest = [header for header in table.headers if header != "Problem"]
    return table.showing(dict.fromkeys(["Nodes", *times, *paths, *rest]))


def metrics_table(number: int, means: pd.DataFrame) -> Table:
    """Tables 10 and 11."""
    rows = []
    for case, solvers in by_case(means):
        paper, colony = (
            published.row_of(number, nodes=case.nodes, number=case.number),
            solvers.get("aco"),
        )
        rows.append(
            {"Nodes": case.nodes, **({"Instance": case.number} if number == 11 else {})}
            | side_by_side("paths", solvers, paper)
            | beside("Error ratio %", cell(colony, "error_ratio", 100), paper.get("error_per_cent"))
            | {Heading("Recall % (added)", "Recall %", "ours"): cell(colony, "recall", 100)}
            | side_by_side("diversity", solvers, paper)
            | side_by_side("spacing", solvers, paper)
        )
    title = (
        f"Table {number}. Front metrics on {'small' if number == 10 else 'medium and large'}"
        " networks"
    )
    note = (
        f"{_COLONY_MEANS} The error ratio only counts paths; recall, which the paper lacks, is the"
        " share of exact points found. A blank is undefined. The paper defines neither spacing"
        " nor diversity, so compare those within a source, not across."
    )
    return Table.of(f"table{number}", title, note, rows)


def added_table(number: int, means: pd.DataFrame) -> Table:
    """This project's solvers on the networks of one of the paper's tables."""
    rows = []
    for case, solvers in by_case(means if number == 11 else means[means["number"] == 1]):
        row = {"Nodes": case.nodes, "Arcs": case.arcs}
        for measure, (heading, title, scale) in _ADDED.items():
            names = ("extended", "bounded") * (measure == "seconds") + ("aco", "guided-aco")
            row |= {
                Heading(f"{name} {heading}", title, name): cell(solvers[name], measure, scale)
                for name in names
                if name in solvers
            }
        rows.append(row)
    note = "bounded and guided-aco are this project's own solvers."
    return Table.of(f"table{number}_added", f"Added to Table {number}", note, rows)
