"""A warning for a front that escapes its incidents by stepping onto the link beside them."""

import logging

import numpy as np

from dynsp_cli.front import Front, extremes, hidden_field
from dynsp_cli.network import Network
from dynsp_cli.streets.geography import geography_of, link_positions
from dynsp_cli.support.spelling import option

_NEAR_METRES = 10
_NOTABLE_SHARE = 0.25
_log = logging.getLogger(__name__)


def note_sidesteps(network: Network, front: Front) -> bool:
    """Between the front's ends with the most incidents and the fewest. Return whether it noted."""
    origin = network.origin
    counts = (origin.derived or {}).get("incidents")
    if counts is None or origin.incidents is None or origin.spread is not None or len(front) < 2:
        return False
    import shapely

    links = link_positions(network)
    shares = counts[links]
    if origin.spans is not None:  # Each part of a cut line stands for an equal share of it.
        shares = shares / np.bincount(links, ~origin.is_against_row, len(counts)).clip(1)[links]  # type: ignore[operator]
    courses = [hidden_field(path, "course")[0] for path in extremes(front)]
    best, *_, worst = sorted(courses, key=lambda arcs: shares[arcs].sum())
    if (gain := shares[worst].sum() - shares[best].sum()) <= 0:
        return False
    where = geography_of(network, "incidents")
    stretch = where.stretches.of_arc
    avoided = worst[(shares[worst] > 0) & ~np.isin(stretch[worst], stretch[best])]
    taken = best[~np.isin(stretch[best], stretch[worst])]
    beside = shapely.buffer(
        shapely.union_all(where.flat_lines[stretch[taken]]), _NEAR_METRES, cap_style="flat"
    )
    lines = where.flat_lines[stretch[avoided]]
    near = shapely.length(shapely.intersection(lines, beside)) / shapely.length(lines).clip(1e-9)
    if (escaped := near @ shares[avoided]) < _NOTABLE_SHARE * gain:
        return False
    _log.warning(
        f"{min(escaped / gain, 1):.0%} of the incidents that the front avoids are on links within"
        f" {_NEAR_METRES} m of its safest path, so that gain is hardly real;"
        f" give {option('spread', 15)} to count them there too"
    )
    return True
