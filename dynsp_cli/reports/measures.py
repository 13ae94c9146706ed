"""Saved records as numbers: means over runs, and pairs of solvers over networks."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.scores import is_proven, scored_runs
from dynsp_cli.metrics import METRICS
from dynsp_cli.reports.document import Estimate
from dynsp_cli.reports.inference import Paired, estimate, margin, paired_test

MEASURES = ("paths", "seconds", *METRICS)
PAST_LIMIT = ">limit"

SHORTEST_SECONDS = 1e-7

_UNIT_KEYS = ("experiment", "unit")
# The least and the most that a measure can be, if that is not 0 and infinity.
_RANGES = {"error_ratio": (0, 1), "recall": (0, 1), "hypervolume_ratio": (0, 1)}
# The scatter of one timing, where no run was repeated to measure it.
_ASSUMED_SCATTER = 0.05


def means_of(experiment: Experiment) -> pd.DataFrame:
    """A row per case and setting: what they are, and each measure's mean and margin over runs.

    Times also have their median, and their `scatter`: the standard deviation of their logarithms.
    That is kept for exact solvers alone, whose runs all do the same work. A run that `failed` has
    an empty front and no time. Tests count each `unit` once, which is the independent graph.
    `found_by` is the median time at which a run had its last path.
    """
    plan = experiment.plan
    runs = pd.DataFrame(
        _measured_runs(experiment),
        columns=["case", "setting", "is_limit", "is_proven", "failed", "found_by", *MEASURES],
    ).astype(float)
    # One exact point spans no volume, and a solver either has it or not. Left blank, such cases
    # would not count against a solver that misses them.
    runs["hypervolume_ratio"] = runs["hypervolume_ratio"].fillna(runs["recall"])
    runs["log_seconds"] = log_seconds(runs["seconds"]).where(runs["is_proven"] > 0)
    groups = runs.astype({"case": int, "setting": int}).groupby(["case", "setting"])
    measured = groups[list(MEASURES)]
    means = measured.mean().join(margin(measured.std(), measured.count()).add_suffix("_margin"))
    means["is_limit"], means["runs"] = groups["is_limit"].max() > 0, groups.size()
    means["is_proven"] = groups["is_proven"].min() > 0
    means[["failed", "num_limit"]] = groups[["failed", "is_limit"]].sum().astype(int)
    means[["median_seconds", "found_by"]] = groups[["seconds", "found_by"]].median()
    means["scatter"] = groups["log_seconds"].std()

    cases = pd.DataFrame(
        [
            (
                each.label,
                each.nodes,
                each.arcs,
                each.number,
                (each.generator or {}).get("reach"),
                case.instance,
                each.graph,
                repr((each.source, each.sink)),
                case.start,
                case.max_delay,
                case.delay_rule,
            )
            for case in plan.cases
            for each in [plan.instances[case.instance]]
        ],
        columns=[
            "network",
            "nodes",
            "arcs",
            "number",
            "reach",
            "instance",
            "unit",
            "trip",
            "start",
            "max_delay",
            "delay_rule",
        ],
    ).astype({"max_delay": float, "reach": float})
    settings = pd.DataFrame(
        [(each.label, each.solver) for each in plan.settings], columns=["label", "solver"]
    )
    return (
        means.reset_index()
        .join(cases, on="case")
        .join(settings, on="setting")
        .assign(experiment=plan.name)
    )


def by_case(means: pd.DataFrame) -> Iterator[tuple[Any, dict[str, Any]]]:
    """For each case, one of its rows to describe it, and all its rows by the setting's label."""
    cases: dict[int, dict[str, Any]] = {}
    for row in means.itertuples():
        cases.setdefault(row.case, {})[row.label] = row  # type: ignore[arg-type,index]
    for rows in cases.values():
        yield next(iter(rows.values())), rows


def cell(row: Any, measure: str, scale: float = 1.0) -> Estimate | float | str | None:
    """A row's measure for a table: with its margin if there were several runs."""
    if row is None:
        return None
    if row.is_limit and measure == "seconds":
        return PAST_LIMIT
    mean = getattr(row, measure)
    if row.runs == 1:
        return mean * scale
    return Estimate(mean, getattr(row, f"{measure}_margin"), *_range_of(measure, mean)).times(scale)


def mean_of(rows: pd.DataFrame, measure: str, scale: float = 1.0) -> Estimate:
    return estimate(rows[measure], *_range_of(measure, rows[measure].min())).times(scale)


def timing_noise(means: pd.DataFrame, *labels: str) -> float:
    """How far the logarithm of a network's ratio of median times would move on a rerun.

    A solver whose scatter is not known is taken to have the other's.
    """
    own = means[means["label"].isin(labels)].groupby("label")[["scatter", "runs"]].median()
    known = own["scatter"].dropna()
    scatter = own["scatter"].fillna(known.mean() if len(known) else _ASSUMED_SCATTER)
    # The median of many values has pi / 2 times the variance of their mean.
    variances = scatter**2 * (math.pi / 2 / own["runs"]).clip(upper=1)
    return math.sqrt(variances.sum())


def time_test(means: pd.DataFrame, first: str, second: str) -> Paired:
    differences = pairs(means, "seconds", first, second)["difference"]
    return paired_test(differences, timing_noise(means, first, second))


def pairs(means: pd.DataFrame, measure: str, first: str, second: str) -> pd.DataFrame:
    """A row per unit, with both settings' means over the cases in which both have the measure.

    Times are the logarithms of medians. A time at the limit stays in as the lower bound that it is,
    unless both are. A unit's size is that of its first case.
    """
    # A report asks for hundreds of these, and pandas takes far longer to merge and group.
    is_time, labels = measure == "seconds", means["label"].to_numpy()
    values = (log_seconds(means["median_seconds"]) if is_time else means[measure]).to_numpy(float)
    at_limit = means["is_limit"].to_numpy(bool) & is_time
    cases = list(zip(*(means[key].tolist() for key in (*_UNIT_KEYS, "case")), strict=True))
    ones, others = (
        np.flatnonzero((labels == x) & ~np.isnan(values)).tolist() for x in (first, second)
    )
    row_of, by_unit = {cases[row]: row for row in others}, defaultdict(list)
    for row in ones:
        if (other := row_of.get(cases[row])) is not None and not (
            at_limit[row] and at_limit[other]
        ):
            by_unit[cases[row][:-1]].append((row, other))
    arcs = means["arcs"].tolist()
    units = sorted(by_unit, key=lambda unit: (arcs[by_unit[unit][0][0]], unit))
    both = np.reshape([values[by_unit[unit]].mean(axis=0) for unit in units], (-1, 2)).T
    firsts = [by_unit[unit][0][0] for unit in units]
    columns = {key: means[key].to_numpy()[firsts] for key in (*_UNIT_KEYS, "nodes", "arcs")}
    return pd.DataFrame(
        columns | {"first": both[0], "second": both[1], "difference": both[0] - both[1]}
    )


def forfeits(means: pd.DataFrame, first: str, second: str) -> "pd.Series[float]":
    """By unit: 1 where a greater share of the first's runs failed, -1 where of the second's."""
    sums = [
        means[means["label"] == x].groupby("unit")[["failed", "runs"]].sum()
        for x in (first, second)
    ]
    gaps = (sums[0]["failed"] / sums[0]["runs"] - sums[1]["failed"] / sums[1]["runs"]).dropna()
    return (gaps / gaps.abs()).dropna()


def _range_of(measure: str, least_seen: float) -> tuple[float, float]:
    """An error ratio is below 0 if more paths were found than the exact front has."""
    least, most = _RANGES.get(measure, (0, math.inf))
    return -math.inf if least_seen < least else least, most


def log_seconds(seconds: Any) -> Any:
    return np.log(seconds.astype(float).clip(lower=SHORTEST_SECONDS))


def _measured_runs(experiment: Experiment) -> Iterator[tuple[Any, ...]]:
    for run, record, scores in scored_runs(experiment):
        is_limit, has_failed = record.status == "limit", record.status == "failed"
        seconds = record.seconds
        if seconds is None and is_limit:
            seconds = record.time_limit or record.cpu_limit
        what = run.case, run.setting, is_limit, is_proven(record), has_failed
        found_by = max(record.found_at) if record.found_at else seconds
        yield *what, found_by, len(record.points), seconds, *scores.values()
