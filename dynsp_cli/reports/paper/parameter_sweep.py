"""The study of how much the findings owe to the colony's settings."""

from typing import Any

import pandas as pd

from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.reports.document import Estimate, Report, Section, Table, Verdict, shown
from dynsp_cli.reports.measures import mean_of, means_of
from dynsp_cli.reports.paper import claims, published
from dynsp_cli.support.files import readable_name
from dynsp_cli.support.text import counted

_SWEPT = ("alpha", "beta", "rho", "phi", "delta")
_REACHED = "Networks at the paper's ratio"
_MODERATE = "Networks within 57%"


def add_parameter_sweep(report: Report, experiment: Experiment) -> None:
    question = "Does any setting let the paper's colony reach the paper's error ratios?"
    means, folder = means_of(experiment), readable_name(experiment.folder.name)
    num_settings = sum(each.solver == "aco" for each in experiment.plan.settings)
    report.tested.append(
        f"The paper's colony was run with {counted(num_settings, 'setting')} on"
        f" {counted(len(experiment.plan.instances), 'network')}, and scored against the exact"
        f" fronts."
    )
    targets = (
        pd.DataFrame(published.rows_of(10) + published.rows_of(11))
        .groupby("nodes")["error_per_cent"]
        .mean()
    )
    colony = means[means["solver"] == "aco"].join(targets.rename("target"), on="nodes")
    colony = colony.dropna(subset=["error_ratio", "target"])
    if colony.empty:
        report.verdicts.append(
            Verdict(
                question,
                claims.NOT_TESTED,
                "No colony run has an exact front and a published size.",
            )
        )
        return
    parameters = pd.DataFrame([setting.parameters for setting in experiment.plan.settings])
    colony = colony.join(parameters[list(_SWEPT)], on="setting")
    colony = colony.assign(error=100 * colony["error_ratio"], found=100 * colony["recall"])
    colony = colony.assign(
        is_reached=colony["error"] <= colony["target"] + 1e-9,
        is_moderate=colony["error_ratio"] <= claims.WORST_PUBLISHED_ERROR,
    )

    settings = sorted(
        (_setting_row(rows) for _, rows in colony.groupby("setting")),
        key=lambda row: (-row[_REACHED], row["Error ratio %"].mean),
    )
    num_networks, best = colony["case"].nunique(), settings[0]
    num_reaching = sum(row[_REACHED] == num_networks for row in settings)
    num_moderate = sum(row[_MODERATE] == num_networks for row in settings)
    best_name = " ".join(f"{name}={best[name]:g}" for name in _SWEPT)
    largest = colony[colony["nodes"] == colony["nodes"].max()]
    summary = (
        f"Of {len(settings):,} settings, {num_reaching} reach the published ratio on all"
        f" {num_networks} networks, and {num_moderate} stay within 57% on all."
    )
    evidence = (
        f"The best, {best_name}, reaches it on {best[_REACHED]}, with, in per cent, a mean error"
        f" ratio of {shown(best['Error ratio %'])} and a recall of {shown(best['Recall %'])}."
        f" On the largest network no setting's recall is above {shown(largest['found'].max())}%."
        " The best of many settings looks better than it would on fresh networks."
    )
    report.verdicts.append(
        Verdict(
            question,
            "yes" if num_reaching else "no",
            summary,
            [("The best", evidence)],
            table=f"{folder}/settings",
        )
    )

    networks = [_network_row(rows) for _, rows in colony.groupby("case")]
    values = [
        {"Parameter": name, "Value": value} | _quality(rows)
        for name in _SWEPT
        for value, rows in colony.groupby(name)
    ]
    note = "Means over networks, with 95% intervals."
    parts: list[Any] = [
        Table.of(
            f"{folder}/networks",
            "By network",
            "The best values are each the best of all settings, on that network alone.",
            networks,
        ),
        Table.of(
            f"{folder}/parameters",
            "By parameter",
            f"{note} Each row averages over the other parameters.",
            values,
        ),
        Table.of(f"{folder}/settings", "By setting, best first", note, settings),
    ]
    report.sections.append(
        Section(
            "The colony's parameters",
            "The error ratio only counts paths. Recall is the share of exact points found.",
            parts,
        )
    )


def _quality(rows: pd.DataFrame) -> dict[str, Estimate]:
    per_network = rows.groupby("case")[["error_ratio", "recall"]].mean()
    return {
        "Error ratio %": mean_of(per_network, "error_ratio", 100),
        "Recall %": mean_of(per_network, "recall", 100),
    }


def _setting_row(rows: pd.DataFrame) -> dict[str, Any]:
    counts = {_REACHED: int(rows["is_reached"].sum()), _MODERATE: int(rows["is_moderate"].sum())}
    return {name: float(rows[name].iloc[0]) for name in _SWEPT} | counts | _quality(rows)


def _network_row(rows: pd.DataFrame) -> dict[str, Any]:
    is_published = (rows[list(_SWEPT)] == [published.COLONY[name] for name in _SWEPT]).all(axis=1)
    return {
        "Network": rows["network"].iloc[0],
        "Error ratio % (paper)": rows["target"].iloc[0],
        "Error ratio %, published setting": rows.loc[is_published, "error"].mean(),
        "Best error ratio %": rows["error"].min(),
        "Settings at the paper's ratio": int(rows["is_reached"].sum()),
        "Recall %, published setting": rows.loc[is_published, "found"].mean(),
        "Best recall %": rows["found"].max(),
    }
