"""The incidents on a part of a link, where they are spread and so lie unevenly along it."""

from weakref import WeakKeyDictionary

import numpy as np

from dynsp_cli.model.objectives import Total
from dynsp_cli.network import Floats, Network
from dynsp_cli.streets.geography import geography_of
from dynsp_cli.streets.overlays import Chords, chords_of
from dynsp_cli.streets.parts import Parts
from dynsp_cli.support.text import key_of

_known: WeakKeyDictionary[Network, Chords] = WeakKeyDictionary()


def uneven_shares(network: Network, parts: Parts) -> dict[Total, Floats]:
    """For each total that is a multiple of the incidents, each part's share of its arc's."""
    origin = network.origin
    if origin.spread is None or origin.incidents is None or origin.incident_weights is None:
        return {}
    where = geography_of(network, "incidents")
    if network not in _known:
        blocks = chords_of(
            where, where.placed(origin.incidents), origin.incident_weights, origin.spread
        )
        _known[network] = Chords._make(map(np.concatenate, zip(*blocks, strict=True)))
    chords, (_, _, stretch, is_reversed) = _known[network], where.stretches
    ends = np.where(
        is_reversed[parts.arc], [1 - parts.end, 1 - parts.begin], [parts.begin, parts.end]
    )
    own = chords.between(stretch[parts.arc], ends[0], ends[1])
    whole = chords.between(stretch[parts.arc], np.zeros(len(own)), np.ones(len(own)))
    return dict.fromkeys(_multiples(network), own / whole.clip(1e-300))


def _multiples(network: Network) -> list[Total]:
    columns = {key_of(name): own for name, own in (network.origin.derived or {}).items()}
    if (counts := columns.get("incidents")) is None or not np.nansum(counts):
        return []

    def is_multiple(values: Floats | None) -> bool:
        if values is None:
            return False
        factor = np.nansum(values) / np.nansum(counts)
        return np.allclose(values, factor * counts, 1e-6, 1e-8, equal_nan=True)

    measures = (network.origin.measures or {}).items()
    return [total for total, own in measures if is_multiple(columns.get(key_of(own.name)))]
