"""A warning for a front that escapes its incidents by stepping onto the link beside them."""

import logging

import numpy as np

from dynsp_cli.front import Front, hidden_field
from dynsp_cli.network import Floats, Ints, Network
from dynsp_cli.streets.geography import geography_of, link_positions
from dynsp_cli.support.spelling import option

_NEAR_METRES = 15
_NOTABLE_SHARE = 0.5
_WORSE = 1.02, 1.1
_log = logging.getLogger(__name__)


def note_sidesteps(network: Network, front: Front) -> bool:
    """From its first path to the safest of those a little worse, and of all. Return if it noted."""
    origin = network.origin
    counts = (origin.derived or {}).get("incidents")
    if counts is None or origin.incidents is None or origin.spread is not None or len(front) < 2:
        return False
    links = link_positions(network)
    shares = counts[links]
    if origin.spans is not None and origin.is_against_row is not None:
        num_parts = np.bincount(links, ~origin.is_against_row, len(counts))
        shares = shares / num_parts.clip(1)[links]
    firsts = front.points[:, 0]
    places = np.searchsorted(firsts, firsts[0] * np.array(_WORSE), "right") - 1
    first, *others = (
        hidden_field(front[at], "course")[0] for at in np.union1d(places, [0, len(front) - 1])
    )
    for other in others:
        gain = shares[first].sum() - shares[other].sum()
        escaped = _beside(network, first, other) @ shares[first]
        if gain >= 2 and escaped >= _NOTABLE_SHARE * gain:
            _log.warning(
                f"one path avoids {gain:,.0f} incidents, but {min(escaped, gain):,.0f} of those are"
                f" on links within {_NEAR_METRES} m of it, so that gain is hardly real;"
                f" give {option('spread', _NEAR_METRES)} to count them there too"
            )
            return True
    return False


def _beside(network: Network, first: Ints, other: Ints) -> Floats:
    """For each arc of the `first` path that the `other` avoids, how much of it runs near that."""
    import shapely

    where = geography_of(network, "incidents")
    own, others = (where.stretches.of_arc[arcs] for arcs in (first, other))
    detours = shapely.line_merge(shapely.union_all(where.flat_lines[np.setdiff1d(others, own)]))
    near, lines = shapely.buffer(detours, _NEAR_METRES, cap_style="flat"), where.flat_lines[own]
    lengths = shapely.length([shapely.intersection(lines, near), lines])
    return np.where(np.isin(own, others), 0.0, lengths[0] / lengths[1].clip(1e-9))
