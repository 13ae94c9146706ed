"""Recall against time: how much of the exact front each solver had, had it been stopped early."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dynsp_cli.experiments.design import trips_by_graph
from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.scores import exact_records, recorded_runs
from dynsp_cli.model.dominance import on_front
from dynsp_cli.network import Floats
from dynsp_cli.reports.document import Figure, Table
from dynsp_cli.reports.figures import Series, Styles, steps_plot
from dynsp_cli.reports.measures import SHORTEST_SECONDS, mean_of

_STEPS_PER_DECADE = 10
_NOTE = (
    "The share of exact points found within this CPU time, averaged over networks. A solver that"
    " does not say when it found a path, as the exact ones do not, is credited when it ends."
    " A failed run finds nothing."
)


def recall_parts(
    name: str, experiments: Sequence[Experiment], styles: Styles
) -> list[Table | Figure]:
    """Nothing, unless some solver says when it found its paths."""
    runs = [run for each in experiments for run in _finds(each)]
    moments = np.concatenate([[], *(times for _, times, _ in runs)])
    is_timed = any(record.found_at for each in experiments for record in each.records.values())
    if not is_timed or not len(moments):
        return []
    first, last = math.floor(math.log10(moments.min())), math.ceil(math.log10(moments.max()))
    seconds = 10 ** (
        np.arange(first * _STEPS_PER_DECADE, last * _STEPS_PER_DECADE + 1) / _STEPS_PER_DECADE
    )
    keys = pd.MultiIndex.from_tuples(
        [key for key, _, _ in runs], names=["label", "network", "case"]
    )
    shares = [np.searchsorted(times, seconds, "right") / size for _, times, size in runs]
    by_case = pd.DataFrame(shares, keys).groupby(["label", "network", "case"], sort=False).mean()
    by_network = by_case.groupby(["label", "network"], sort=False).mean()
    curves = {str(label): own for label, own in by_network.groupby("label", sort=False)}
    rows = [
        {"Solver": label, "CPU s": seconds[step]}
        | {"Recall %": mean_of(own[step].to_frame("recall"), "recall", 100)}
        for label, own in curves.items()
        for step in range(0, len(seconds), _STEPS_PER_DECADE)
    ]
    series = [Series(x, seconds, 100 * curves[x].mean(), styles[x]) for x in styles if x in curves]
    return [
        Figure(name, "Recall against time", _NOTE, steps_plot(series, "recall %")),
        Table.of(
            name, "Recall at equal effort", "Points of the same curves, with 95% intervals.", rows
        ),
    ]


def _finds(experiment: Experiment) -> Iterator[tuple[tuple[str, str, int], Floats, int]]:
    """For each run: what it is, when it found each exact point, and how many there are."""
    plan, exact = experiment.plan, exact_records(experiment)
    is_one = len(trips_by_graph(plan)) == 1
    for run, record in recorded_runs(experiment):
        if run.case in exact and (front := exact[run.case].points):
            times = np.array(record.found_at or [record.seconds or 0.0] * len(record.points))
            times = np.sort(times[on_front(record.points, front)]).clip(SHORTEST_SECONDS)
            instance = plan.instances[plan.cases[run.case].instance]
            network = (
                f"{plan.name} {instance.graph}" + f" {instance.source} {instance.sink}" * is_one
            )
            yield (plan.settings[run.setting].label, network, run.case), times, len(front)
