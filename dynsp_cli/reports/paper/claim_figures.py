"""A small figure for each of the five verdicts."""

from typing import Any

import numpy as np
import pandas as pd

from dynsp_cli.reports.document import Figure
from dynsp_cli.reports.figures import OURS, THEIRS, Series, Styles, small_plot
from dynsp_cli.reports.measures import pairs
from dynsp_cli.reports.paper import published
from dynsp_cli.reports.paper.claims import LARGE_NODES, WORST_PUBLISHED_ERROR, Evidence


def claim_figures(evidence: Evidence, styles: Styles) -> list[Figure | None]:
    """None for a claim without runs."""
    smaller = pd.concat([evidence.small, evidence.medium])
    drawn = {
        "Classical's time over extended's": _ratios(evidence.exact, "classical", "extended", 5),
        "The colony's time over extended's": _ratios(smaller, "aco", "extended", 7, 8),
        "The colony's time over extended's, on large networks": _ratios(
            evidence.large[evidence.large["nodes"] >= LARGE_NODES], "aco", "extended", 9
        ),
        "The colony's error ratio": _errors(evidence.quality),
        "Spacing of the fronts": _spacings(evidence.quality, styles),
    }
    return [
        Figure(f"verdict{place}", title, "", drawing) if drawing else None
        for place, (title, drawing) in enumerate(drawn.items(), start=1)
    ]


def _published(*tables: int) -> pd.DataFrame:
    """A time past the paper's limit is left out."""
    rows = pd.DataFrame([row for table in tables for row in published.rows_of(table)])
    return rows.apply(pd.to_numeric, errors="coerce")


def _ratios(means: pd.DataFrame, first: str, second: str, *tables: int) -> Any:
    ours, paper = pairs(means, "seconds", first, second), _published(*tables)
    if ours.empty:
        return None
    paper = paper[paper["nodes"] >= ours["nodes"].min()]
    series = [
        Series("ours", ours["nodes"], np.exp(ours["difference"]), OURS),
        Series(
            "paper", paper["nodes"], paper[f"{first}_seconds"] / paper[f"{second}_seconds"], THEIRS
        ),
    ]
    name = f"time: {first} / {second}".replace("aco", "colony")
    return small_plot(series, name, level=1, is_log=True)


def _errors(means: pd.DataFrame) -> Any:
    ours, paper = pairs(means, "error_ratio", "aco", "extended"), _published(10, 11)
    if ours.empty:
        return None
    series = [
        Series("ours", ours["nodes"], 100 * ours["first"], OURS),
        Series("paper", paper["nodes"], paper["error_per_cent"], THEIRS),
    ]
    return small_plot(series, "error ratio %", level=100 * WORST_PUBLISHED_ERROR)


def _spacings(means: pd.DataFrame, styles: Styles) -> Any:
    ours = pairs(means, "spacing", "aco", "extended")
    if ours.empty:
        return None
    colony, exact = means[means["label"] == "aco"], styles["extended"]
    series = [
        Series("colony", ours["nodes"], ours["first"], styles["aco"]),
        Series("exact", ours["nodes"], ours["second"], exact),
        Series(
            "cut",
            colony["nodes"],
            colony["subset_spacing"],
            exact | {"fillstyle": "none"},
        ),
    ]
    return small_plot(series, "spacing: lower is evener")
