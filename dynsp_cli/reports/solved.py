"""How many of a list of queries each solver has solved by when."""

import math

import numpy as np
import pandas as pd

from dynsp_cli.reports.document import Figure, Table, in_fitting_unit
from dynsp_cli.reports.figures import Series, Styles, steps_plot
from dynsp_cli.reports.measures import SHORTEST_SECONDS
from dynsp_cli.support.text import counted

_NOTE = (
    "The queries that took no more than this CPU time each. A query is solved if every run proved"
    " its front, or found all of it. A heuristic is credited when it has the last path, though it"
    " cannot know that."
)


def solved_parts(name: str, means: pd.DataFrame, styles: Styles) -> list[Table | Figure]:
    is_solved = (means["is_proven"] | (means["recall"] == 1)) & (means["failed"] == 0)
    seconds = means["found_by"].clip(lower=SHORTEST_SECONDS).where(is_solved)
    if not is_solved.any():
        return []
    powers = range(math.ceil(math.log10(seconds.min())), math.ceil(math.log10(seconds.max())) + 1)
    rows, series = [], []
    for label, own in means.groupby("label", sort=False):
        times = np.sort(seconds[own.index].dropna())
        rows.append(
            {"Solver": label, "Queries": len(own), "Failed": int((own["failed"] > 0).sum())}
            | {f"By {in_fitting_unit(10.0**x)}": int((times <= 10.0**x).sum()) for x in powers}
        )
        if label in styles:
            counts = [0, *range(1, len(times) + 1), len(times)]
            ends = [seconds.min(), *times, seconds.max()]
            series.append(Series(str(label), ends, counts, styles[str(label)]))
    note = _NOTE
    if num_empty := means.loc[means["is_proven"] & (means["paths"] == 0), "case"].nunique():
        note += f" There is no path in {counted(num_empty, 'case')}, which no heuristic can prove."
    drawing = steps_plot(series, f"queries solved, of {means['case'].nunique():,}")
    return [
        Figure(name, "Queries solved against time", note, drawing),
        Table.of(name, "Queries solved", note, rows),
    ]
