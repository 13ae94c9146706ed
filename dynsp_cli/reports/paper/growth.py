"""How each solver's time grows with the network, and the size at which the colony overtakes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dynsp_cli.reports.document import Table, roughly, shown
from dynsp_cli.reports.inference import crossing, slope
from dynsp_cli.reports.measures import SHORTEST_SECONDS, pairs

# On smaller networks, much of a run's time does not depend on the network.
_LEAST_NODES = 500


def growth_table(series: Mapping[str, pd.DataFrame], stem: str = "growth") -> Table:
    rows = []
    for name, means in series.items():
        fitted = means[(means["nodes"] >= _LEAST_NODES) & ~means["is_limit"]]
        for label, own in fitted.groupby("label", sort=False):
            seconds = np.log(own["median_seconds"].clip(lower=SHORTEST_SECONDS))
            rows.append(
                {"Data": name, "Solver": label, "Networks": len(own)}
                | {
                    f"Power of {size}": slope(np.log(own[size]), seconds)
                    for size in ("nodes", "arcs")
                }
            )
    note = (
        f"Time grows as this power of the size, from {_LEAST_NODES} nodes up: the slope of a line"
        " through the logarithms, with its 95% margin."
    )
    return Table.of(stem, "Growth with size", note, rows)


def overtaking(means: pd.DataFrame) -> str:
    """A sentence on where the line through the ratios of extended to the colony crosses 1."""
    table = pairs(means[means["nodes"] >= _LEAST_NODES], "seconds", "extended", "aco")
    sizes = np.log(table["nodes"].astype(float))
    found = crossing(sizes, table["difference"])
    if found is None or slope(sizes, table["difference"]).mean < 0:
        return "The data does not show the colony gaining with size."
    if found[0] > sizes.max():
        return (
            f"The colony gains with size, but has not overtaken by {table['nodes'].max():,} nodes."
        )
    size, low, high = (shown(round(roughly(value))) for value in np.exp(np.minimum(found, 30)))
    return f"The colony overtakes at about {size} nodes (95% interval {low} to {high})."
