"""All of a network as named arrays, and back: version 2 of the npz format.

Numbers by node or arc are arrays. Names and all that is small are one JSON text, in which a long
name takes only its own room. A new field of `Origin` goes there by itself, unless it is an array.
"""

import dataclasses
import datetime
import json
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, get_type_hints

import msgspec
import numpy as np
from numpy.typing import NDArray

from dynsp_cli.errors import InputError, naming, quote
from dynsp_cli.model.closed_hours import CLOSED, DAYS_A_WEEK, MINUTES_A_DAY, OPEN, ClosedHours
from dynsp_cli.model.turn_rules import TurnRules
from dynsp_cli.network import MAX_ARCS, Network, changed, check_amounts
from dynsp_cli.origin import Origin, label_texts, plain_lines, road_name, shape_bytes
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.streets.geometry import check_crs
from dynsp_cli.support.times import parse_length

Arrays = dict[str, Any]

TEXT = "version_2"
"""An older release names this array when it refuses the file."""

# Each array's kinds of element, as NumPy's letters, and its number of dimensions.
_OF_NETWORK = {
    **dict.fromkeys(("tails", "heads", "positions"), ("i", 1)),
    **dict.fromkeys(("cost", "reliability", "risk", "node_cost", "node_reliability"), ("f", 1)),
    **dict.fromkeys(("delays", "period_delays", "node_delays", "coordinates"), ("f", 2)),
    "terminals": ("b", 1),
}
_OF_ORIGIN = {
    "is_against_row": ("b", 1),
    "spans": ("f", 2),
    "incidents": ("f", 2),
    "incident_weights": ("f", 1),
}
_OF_TURNS = {"turn_arcs": ("i", 2), "turn_penalties": ("f", 1)}
_LOCAL = ("local", "local_nodes")
_SHAPES = ("shapes", "areas")
ARRAYS = {
    TEXT: ("u", 1),
    **_OF_NETWORK,
    **_OF_ORIGIN,
    **_OF_TURNS,
    **dict.fromkeys(_SHAPES, ("u", 1)),
    **{f"{name}_sizes": ("i", 1) for name in _SHAPES},
    "derived": ("f", 2),
    "amounts": ("f", 2),
    "timetables": ("f", 2),
    **dict.fromkeys(_LOCAL, ("b", 1)),
    "closed_arcs": ("i", 2),
    "closed_minutes": ("i", 2),
}
REQUIRED = (TEXT, "tails", "heads", "cost", "reliability", "risk", "delays")

NOT_STORED = ("node_objects", "edge_keys", "contraction")
"""The fields of `Origin` that hold the caller's own objects, or shortcuts that nothing uses."""

# A little-endian WKB line begins so, and goes on with a count of 4 bytes and points of 16.
_LINE, _HEAD_BYTES, _POINT_BYTES = b"\x01\x02\0\0\0", 9, 16

_NETWORK_TEXT: dict[str, Any] = {
    "nodes": list[str],
    "starts": list[str],
    "source": str | None,
    "sink": str | None,
    "max_delay": float | None,
    "link_ids": list[str] | None,
    "periods": list[str] | None,
    "cycle": str | int | float | None,
    "time_unit": str | None,
    "is_given_as_risk": bool,
    "amounts": list[str] | None,
    "limit": dict[str, float] | None,
}
_ORIGIN_TEXT: dict[str, Any] = {
    name: kind
    for name, kind in get_type_hints(Origin).items()
    if name not in (*NOT_STORED, *_OF_ORIGIN, *_SHAPES)
} | {
    "road_names": list[str] | None,
    "derived": list[str] | None,
    "labels": dict[str, list[str]] | None,
}


class _Text(msgspec.Struct, forbid_unknown_fields=True):
    network: dict[str, Any]
    origin: dict[str, Any]
    vias: tuple[tuple[int, ...], ...]
    timetables: dict[str, list[str]] = {}


def to_arrays(network: Network) -> Arrays:
    origin, turns = network.origin, network.turns
    own = {name: getattr(origin, name) for name in _ORIGIN_TEXT}
    arrays = {name: getattr(network, name) for name in _OF_NETWORK}
    arrays |= {name: getattr(origin, name) for name in _OF_ORIGIN}
    if origin.road_names is not None:
        own["road_names"] = list(map(road_name, origin.road_names))
    if origin.derived is not None:
        own["derived"] = list(origin.derived)
        arrays["derived"] = np.array(list(origin.derived.values())) if origin.derived else None
    if origin.labels is not None:
        own["labels"] = label_texts(origin)
    settings = {name: getattr(network, name) for name in _NETWORK_TEXT}
    if network.amounts is not None:
        settings["amounts"] = list(network.amounts)
        arrays["amounts"] = np.array(list(network.amounts.values()))
    if turns is not None:
        arrays["turn_arcs"] = np.array([turns.before, turns.after, turns.via])
        arrays["turn_penalties"] = turns.penalty
    arrays |= {name: getattr(network, name) for name in _LOCAL}
    if (hours := network.closed_hours) is not None:
        arrays |= {"closed_arcs": np.array(hours[:2]), "closed_minutes": hours.states}
    for name, cells in ("shapes", plain_lines(origin)), ("areas", origin.areas):
        if cells is not None and len(cells):
            pieces = list(map(shape_bytes, cells))
            arrays[name] = np.frombuffer(b"".join(pieces), np.uint8)
            arrays[f"{name}_sizes"] = np.fromiter(map(len, pieces), np.int64, len(pieces))
    document: dict[str, Any] = {
        "network": settings,
        # An older release opens the file unless it has a value for a field that is newer.
        "origin": {name: value for name, value in own.items() if not _is_unset(name, value)},
        "vias": () if turns is None else turns.vias,
    }
    if network.timetables is not None:
        document["timetables"] = {total: own.periods for total, own in network.timetables.items()}
        arrays["timetables"] = np.hstack([own.values for own in network.timetables.values()])
    text = json.dumps(document, separators=(",", ":"), default=_plain)
    return {TEXT: np.frombuffer(text.encode(), np.uint8)} | arrays


def from_arrays(arrays: Arrays, clock: Mapping[str, Any]) -> Network:
    """Kernels check no indices, so nothing is taken on trust. `clock` overrules what is stored."""
    try:
        text = msgspec.convert(json.loads(arrays[TEXT].tobytes()), _Text)
        settings = _typed(text.network, _NETWORK_TEXT, _NETWORK_TEXT)
        own = _typed(text.origin, _ORIGIN_TEXT, ())
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        raise InputError(f"the array {quote(TEXT)} is damaged: {error!s:.100}") from None
    origin = _origin(own, arrays)
    is_given_as_risk = settings.pop("is_given_as_risk")
    numbers: Arrays = {name: arrays.get(name) for name in _OF_NETWORK if name != "reliability"}
    settings["timetables"] = _timetables(
        text.timetables, arrays.get("timetables", np.empty((0, 0)))
    )
    names, amounts = settings["amounts"] or (), arrays.get("amounts", ())
    _demand(len(names) == len(amounts), "amounts")
    settings["amounts"] = dict(zip(names, amounts, strict=True))
    network = Network(**numbers | settings | dict(clock), origin=origin)

    # The constructor takes only one of the two, and rounds the other in its own way.
    chances = arrays["reliability"].astype(np.float64, copy=False)
    _demand(
        chances.shape == network.risk.shape and ((chances >= 0) & (chances <= 1)).all(),
        "reliability",
    )
    is_other = network.reliability != chances
    _demand(np.allclose(network.reliability[is_other], chances[is_other], 1e-9, 1e-300), "risk")
    _check_origin(network)
    turns = _turns(arrays, text.vias, network.num_arcs)
    rules: Arrays = {"turns": turns} | {name: arrays.get(name) for name in _LOCAL}
    sizes = [len(arrays[name]) for name in _LOCAL if name in arrays]
    _demand(sizes in ([], [network.num_arcs, network.num_nodes]), "local")
    rules["closed_hours"] = _closed_hours(arrays, network.num_arcs)
    return changed(network, reliability=chances, is_given_as_risk=is_given_as_risk, **rules)


def is_bare(network: Network, held: Mapping[str, Any]) -> bool:
    """Whether it has nothing but the attributes that are `held`."""
    others = {*_OF_NETWORK, "link_ids", "turns", "amounts", "limit", "timetables"} - {*held, "risk"}
    others |= {"local", "closed_hours"}
    if network.is_given_as_risk or any(getattr(network, name) is not None for name in others):
        return False
    pairs = (
        (getattr(network.origin, name), default)
        for name, default in vars(Origin()).items()
        if name not in NOT_STORED
    )
    return all(type(value) is type(default) and value == default for value, default in pairs)


def _is_unset(name: str, value: object) -> bool:
    return value is None and getattr(Origin(), name) is None


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        return parse_length(value, "cycle").text
    return vars(value) if dataclasses.is_dataclass(value) else value.tolist()


def _typed(values: dict[str, Any], kinds: dict[str, Any], required: Any) -> dict[str, Any]:
    for name in sorted({*values} - {*kinds} | {*required} - {*values}):
        raise ValueError(f"{quote(name)} is {'missing' if name in kinds else 'unknown'}")
    return {name: msgspec.convert(value, kinds[name]) for name, value in values.items()}


def _demand(is_sound: Any, name: str) -> None:
    if not is_sound:
        raise InputError(f"{quote(name)} does not fit the rest of the file; prepare it again")


def _timetables(periods: dict[str, list[str]], values: Any) -> dict[str, tuple[list[str], Any]]:
    """Their columns are side by side."""
    ends = np.cumsum([0, *map(len, periods.values())]).tolist()
    _demand(ends[-1] == values.shape[1], "timetables")
    tables = (values[:, first:end] for first, end in pairwise(ends))
    return dict(zip(periods, zip(periods.values(), tables, strict=True), strict=True))


def _origin(own: dict[str, Any], arrays: Arrays) -> Origin:
    for name in _OF_ORIGIN.keys() & arrays.keys():
        is_float = arrays[name].dtype.kind == "f"
        own[name] = arrays[name].astype(np.float64, copy=False) if is_float else arrays[name]
    if (names := own.get("derived")) is not None:
        columns = arrays.get("derived", np.empty((0, 0))).astype(np.float64, copy=False)
        _demand(len(names) == len(columns), "derived")
        own["derived"] = dict(zip(names, columns, strict=True))
    for name in _SHAPES:
        if name in arrays or f"{name}_sizes" in arrays:
            _demand(name in arrays and f"{name}_sizes" in arrays, name)
            own[name] = _shapes(arrays[name].tobytes(), arrays[f"{name}_sizes"], name)
    return Origin(**own)


def _shapes(data: bytes, sizes: NDArray[np.int64], name: str) -> list[bytes | str | None]:
    _demand(((sizes >= 0) & (sizes <= len(data))).all() and sizes.sum() == len(data), name)
    pieces = (data[begin:end] for begin, end in pairwise([0, *sizes.cumsum().tolist()]))
    # WKB begins with its byte order, 0 or 1, and no text does.
    return [(each.decode("latin-1") if each[0] > 1 else each) if each else None for each in pieces]


def _check_origin(network: Network) -> None:
    origin, links = network.origin, link_positions(network)
    by_link: dict[str, Any] = {"shapes": origin.shapes, "road_names": origin.road_names}
    others = *(origin.derived or {}).items(), *(origin.labels or {}).items()
    for name, cells in (*by_link.items(), *others):
        _demand(cells is None or len(cells) > links.max(initial=-1), name)
    for bar in origin.bars or ():
        _demand(all(0 <= link < MAX_ARCS for link in bar.links), "bars")
    _demand(origin.snap in ("node", "link"), "snap")
    if origin.crs is not None:
        with naming("crs"):
            check_crs(origin.crs)
    if origin.is_against_row is not None:
        _demand(origin.is_against_row.shape == links.shape, "is_against_row")
    if origin.incidents is not None:
        _demand(origin.incidents.shape[1] == 2, "incidents")
    if origin.spread is not None:
        shapes = np.shape(origin.incidents)[:1], np.shape(origin.incident_weights)  # type: ignore[arg-type]
        _demand(shapes[0] == shapes[1] != () and 0 < origin.spread <= 1e5, "spread")
    if (spans := origin.spans) is not None:
        _demand(spans.shape == (len(links), 2) and origin.shapes is not None, "spans")
        last = _num_points(origin.shapes or ())[links, None] - 1
        _demand(((spans >= 0) & (spans <= last)).all(), "spans")


def _num_points(shapes: Sequence[object]) -> NDArray[np.int64]:
    def count(shape: object) -> int:
        if not (isinstance(shape, bytes) and shape.startswith(_LINE)):
            return 0
        stated = int.from_bytes(shape[len(_LINE) : _HEAD_BYTES], "little")
        return stated if len(shape) == _HEAD_BYTES + stated * _POINT_BYTES else 0

    return np.fromiter(map(count, shapes), np.int64, len(shapes))


def _turns(arrays: Arrays, vias: tuple[tuple[int, ...], ...], num_arcs: int) -> TurnRules | None:
    if not (vias or _OF_TURNS.keys() & arrays.keys()):
        return None
    _demand(_OF_TURNS.keys() <= arrays.keys() and vias[:1] == ((),), "turns")
    arcs, penalty = arrays["turn_arcs"], arrays["turn_penalties"].astype(np.float64)
    _demand(arcs.shape == (3, len(penalty)), "turn_arcs")
    ends = np.array([[num_arcs], [num_arcs], [len(vias)]])
    _demand(((arcs >= 0) & (arcs < ends)).all(), "turn_arcs")
    for via in vias[1:]:
        _demand(via and 0 <= min(via) <= max(via) < num_arcs, "vias")
    # The states of a rule take room as the square of its length.
    _demand((np.array(list(map(len, vias)), float)[arcs[2]] ** 2).sum() <= MAX_ARCS, "vias")
    check_amounts(["turn_penalties"], penalty[:, None])
    before, after, via_of = arcs.astype(np.int32, order="C")
    return TurnRules(before, after, penalty, via_of, vias)


def _closed_hours(arrays: Arrays, num_arcs: int) -> ClosedHours | None:
    pairs, states = arrays.get("closed_arcs"), arrays.get("closed_minutes")
    if pairs is None or states is None:
        _demand(pairs is states, "closed_arcs")
        return None
    _demand(states.shape[1] in (MINUTES_A_DAY, DAYS_A_WEEK * MINUTES_A_DAY), "closed_minutes")
    _demand(((states >= OPEN) & (states <= CLOSED)).all(), "closed_minutes")
    _demand(len(pairs) == 2 and (np.diff(pairs[0]) > 0).all(), "closed_arcs")
    _demand(((pairs >= 0) & (pairs < [[num_arcs], [len(states)]])).all(), "closed_arcs")
    return ClosedHours(pairs[0].astype(np.int32), pairs[1].astype(np.int32), states.astype(np.int8))
