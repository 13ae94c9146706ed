"""The network as read-only arrays, valid from construction."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dynsp_cli.errors import ArcError, InputError, check_number, naming, quote, unknown
from dynsp_cli.model.closed_hours import ClosedHours
from dynsp_cli.model.objectives import Total, name_of, sum_of
from dynsp_cli.model.timetable import Timetable
from dynsp_cli.model.turn_rules import TurnRules
from dynsp_cli.origin import Origin, answer_terms
from dynsp_cli.support.keywords import suggesting_keywords
from dynsp_cli.support.notebook import MOST_ROWS, html_table
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import counted, key_of, number
from dynsp_cli.support.times import Times, parse_times

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

MAX_NODES = 50_000_000
MAX_ARCS = 50_000_000
MAX_STARTS = 10_000
MAX_DELAYS = 500_000_000
# Far enough below the largest double that no sum or weighting of values overflows.
MAX_VALUE = 1e100

HOPS = "hops"
"""In place of a column: 1 for every link."""

NODE_VALUES = {"node_cost": 0.0, "node_reliability": 1.0, "node_delays": 0.0}
"""The attributes with values at nodes, and the value of each that changes nothing."""

_MOST_SCANS = 8
# Those of a table of arcs, with the ones that GIS formats add.
_OWN_HEADERS = (
    "from",
    "to",
    "cost",
    "reliability",
    "risk",
    "link_id",
    "name",
    "wkt",
    "fid",
    "geom",
)
_FURTHER_TERMS = ("link_ids", "coordinates", "periods", "cycle", "time_unit", "period_delays")
_CACHED = (
    "fingerprint",
    "_frozen_digest",
    "_with_period_delays",
    "_column_of",
    "_index_of",
)
_POINT_ZERO = re.compile(r"(0|-?[1-9][0-9]*)[.,]0+")


class Network:
    """A directed multigraph whose arcs have a cost, a reliability and a delay per start time.

    It is checked when it is built, and read-only after that. Each argument becomes an attribute.
    One that was read with turns has them as `turns`, which is otherwise `None`. A street map
    may likewise have `local`, which marks the arcs that serve only a trip's first and last stretch;
    `local_nodes`, whose trips may use those though they lie on a public street; and `closed_hours`.

    Args:
        nodes: The nodes' names.
        tails: Where each arc begins, as an index into `nodes`.
        heads: Where each arc ends, likewise.
        cost: Each arc's cost. Infinity closes the arc.
        reliability: The chance that each arc works. Default: 1.
        risk: Instead, -ln(reliability).
        delays: A row per arc and a column per start time. Default: 0.
        starts: The start times' names. Default: L1, L2, ...
        source: The default source for `solve`.
        sink: The default sink.
        max_delay: The default delay budget.
        link_ids: Each arc's name.
        positions: Each arc's place in its file, which both ways of a two-way link share.
        terminals: For each node, whether it may only start or end a path, as a TNTP zone does.
        coordinates: An (x, y) row per node, NaN if unknown.
        periods: For the clock, when each delay column begins, such as `["06:00", "10:00"]`.
        cycle: When the periods repeat, such as `"24h"`, or `"none"`.
        time_unit: The unit of the delays: `"s"`, `"min"` or `"h"`.
        period_delays: A row per arc and a column per period, if the clock is not to use `delays`.
        origin: What the readers remember of the table or graph.
        node_cost: What each node adds to the cost of a path that begins, ends or passes there.
        node_reliability: The chance that each node works.
        node_delays: A row per node, with one delay for all start times or a column for each.
        amounts: Further columns by name, such as tolls, each with a value per arc. A question may
            limit them.
        limit: The default limits on those.
        timetables: Values that change with the time, as in `{"toll": (["00:00", "07:00"], table)}`:
            when each period begins, and a row per arc with a column per period. The name is
            `"cost"`, `"risk"` or a further column's, whose own values become the least at any time.
    """

    # For the pickles of releases that lacked them.
    origin = Origin()
    is_given_as_risk = False
    periods: tuple[str, ...] | None = None
    cycle: str | float | None = None
    time_unit: str | None = None
    period_delays: Floats | None = None
    stops: tuple[int, ...] = ()
    turns: TurnRules | None = None
    local: NDArray[np.bool_] | None = None
    local_nodes: NDArray[np.bool_] | None = None
    closed_hours: ClosedHours | None = None
    gates: ClosedHours | None = None  # Only in a clock's own network.
    amounts: Mapping[str, Floats] | None = None
    limit: Mapping[str, float] | None = None
    timetables: Mapping[Total, Timetable] | None = None
    node_cost: Floats | None = None
    node_reliability: Floats | None = None
    node_delays: Floats | None = None

    @suggesting_keywords
    def __init__(
        self,
        nodes: Sequence[str],
        tails: ArrayLike,
        heads: ArrayLike,
        cost: ArrayLike,
        *,
        reliability: ArrayLike | None = None,
        risk: ArrayLike | None = None,
        delays: ArrayLike | None = None,
        starts: Sequence[str] | None = None,
        source: str | None = None,
        sink: str | None = None,
        max_delay: float | None = None,
        link_ids: Sequence[str] | None = None,
        positions: ArrayLike | None = None,
        terminals: ArrayLike | None = None,
        coordinates: ArrayLike | None = None,
        periods: Times | None = None,
        cycle: str | float | None = None,
        time_unit: str | None = None,
        period_delays: ArrayLike | None = None,
        origin: Origin | None = None,
        node_cost: ArrayLike | None = None,
        node_reliability: ArrayLike | None = None,
        node_delays: ArrayLike | None = None,
        amounts: Mapping[str, ArrayLike] | None = None,
        limit: Mapping[str, float] | None = None,
        timetables: Mapping[str, tuple[Times, ArrayLike]] | None = None,
    ) -> None:
        num_arcs = _array("tails", tails, _index_type(tails), (None,)).size
        check_size(nodes=len(nodes), arcs=num_arcs)
        self.nodes = _distinct_names("node", nodes)
        self.tails = _indices("tails", tails, num_arcs, len(nodes))
        self.heads = _indices("heads", heads, num_arcs, len(nodes))
        self.cost = _amounts("cost", cost, num_arcs)
        self.reliability, self.risk = _reliability_and_risk(reliability, risk, num_arcs)
        self.starts, self.delays = _starts_and_delays(starts, delays, num_arcs)

        self.source = None if source is None else self.nodes[self.node_index(source, "source")]
        self.sink = None if sink is None else self.nodes[self.node_index(sink, "sink")]
        self.max_delay = check_budget(max_delay)

        self.link_ids = None if link_ids is None else tuple(map(str, link_ids))
        if self.link_ids is not None and len(self.link_ids) != num_arcs:
            raise InputError(f"link_ids has {len(self.link_ids):,} values for {num_arcs:,} arcs")
        self.positions: Ints | None = None
        if positions is not None:
            self.positions = _indices("positions", positions, num_arcs, MAX_ARCS)
        self.terminals: NDArray[np.bool_] | None = None
        if terminals is not None:
            self.terminals = _array("terminals", terminals, np.bool_, (len(nodes),))
        self.coordinates: Floats | None = None
        if coordinates is not None:
            self.coordinates = _array("coordinates", coordinates, np.float64, (len(nodes), 2))
        if periods is not None:
            self.periods = tuple(time.text for time in parse_times(periods, "periods"))
        self.cycle, self.time_unit = cycle, time_unit
        self.origin = origin or Origin()
        if period_delays is not None:
            names = self.origin.period_headers or None
            self.period_delays = _starts_and_delays(names, period_delays, num_arcs)[1]
        self.__dict__.update(node_values(self, node_cost, node_reliability, node_delays))
        if amounts:
            self.amounts = {str(key): _amounts(key, own, num_arcs) for key, own in amounts.items()}
        if timetables:
            self.timetables = _timetables(timetables, num_arcs)
            least = {total: own.values.min(axis=1) for total, own in self.timetables.items()}
            self.__dict__.update(with_totals(self, least))
        if limit:
            self.limit = {amount_name(self, k): check_number(k, x, 0) for k, x in limit.items()}
        self.is_given_as_risk = risk is not None
        self._is_sealed = True

    def __setattr__(self, name: str, value: object) -> None:
        # Solvers keep what they derive from a network, which an edit would leave stale.
        if "_is_sealed" in self.__dict__:
            raise AttributeError(f"a Network is read-only; build another to change {name}")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a Network is read-only; build another without {name}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        # Another release may have worked these out in another way.
        for cached in _CACHED:
            self.__dict__.pop(cached, None)
        # A copied or unpickled array would be writable again.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        sizes = {"node": self.num_nodes, "arc": self.num_arcs, "start time": len(self.starts)}
        return f"<Network: {', '.join(counted(size, noun) for noun, size in sizes.items())}>"

    def _repr_html_(self) -> str:
        columns = arc_columns(self)
        rows = zip(*(values[:MOST_ROWS].tolist() for values in columns.values()), strict=True)
        return html_table(repr(self).strip("<>"), list(columns), rows, self.num_arcs)

    @property
    def num_nodes(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    @property
    def num_arcs(self) -> int:
        """The number of arcs."""
        return len(self.tails)

    @property
    def has_node_values(self) -> bool:
        """Whether nodes have costs, reliabilities or delays of their own."""
        return any(getattr(self, name) is not None for name in NODE_VALUES)

    def node_index(self, name: object, role: str = "") -> int:
        """Where a node stands in `nodes`.

        Args:
            name: The node. Failing an exact match, 7.0 names the node "7".
            role: What an error should call it, such as `"source"`.
        """
        text = str(name)
        if (index := self._find(text)) is not None:
            return index
        for spelling in normalize("NFC", text.strip()), without_point_zero(text):
            if spelling != text and (index := self._find(spelling)) is not None:
                return index
        if re.fullmatch(r"\d(\.\d+)?e\+\d\d", text) and number(float(text)) in self._index_of:
            return self._index_of[number(float(text))]
        for key, labels in self.origin.node_labels.items():
            if text.strip().casefold() in map(str.casefold, labels):
                raise InputError(
                    f"unknown {f'{role} node'.strip()} {quote(text)}; that is a node's {key},"
                    f" so give {option('node_names', key)}"
                )
        raise InputError(unknown(f"{role} node".strip(), text, self.nodes))

    def start_index(self, name: object) -> int:
        """The column of `delays` for a start time.

        Args:
            name: The start time. Unless any is named in that way, `"L2"` is the second.
        """
        if str(name) in self._column_of:
            return self._column_of[str(name)]
        numbered = default_starts(len(self.starts))
        if name in numbered and not any(re.fullmatch(r"L\d+", start) for start in self.starts):
            return numbered.index(name)
        raise InputError(unknown("start time", name, self.starts))

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame with a row per arc, and the columns that were worked out for its link."""
        import pandas as pd

        return pd.DataFrame(arc_columns(self))

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest of everything that can change an answer, the same on every machine."""
        is_in_order = np.array_equal(self.positions, np.arange(self.num_arcs))  # type: ignore[arg-type]
        terms = {name: getattr(self, name) for name in _FURTHER_TERMS}
        terms["risk"] = self.risk if self.is_given_as_risk else None  # It has more digits.
        terms["stops"] = self.stops or None
        terms["positions"] = None if is_in_order else self.positions
        terms |= {f"amounts {name}": values for name, values in (self.amounts or {}).items()}
        for total, (periods, values) in (self.timetables or {}).items():
            terms |= {f"periods of {total}": periods, f"timetable of {total}": values}
        terms |= {f"closed hours {at}": own for at, own in enumerate(self.closed_hours or ())}
        terms |= {f"origin {name}": value for name, value in answer_terms(self.origin).items()}
        header, arrays = list[object](), []
        for name, value in sorted(terms.items()):
            if isinstance(value, np.ndarray):
                header += name, value.shape
                # NaN, which is an unknown coordinate, has many spellings.
                arrays.append(np.where(value == value, value, np.nan) if value.ndim > 1 else value)
            elif value is not None:
                header += name, value
        return _digest([self._frozen_digest, *header], arrays) if header else self._frozen_digest

    @cached_property
    def _frozen_digest(self) -> str:
        terminals = [] if self.terminals is None else np.flatnonzero(self.terminals).tolist()
        header: list[object] = [self.nodes, self.starts, self.source, self.sink, self.max_delay]
        header.append(terminals)
        # A logarithm's last bit differs between machines, so risk counts only where the
        # reliability has lost it, by being too near 0 or 1.
        is_lost = self.reliability < 1e-300
        if self.is_given_as_risk:
            is_lost |= (self.risk > 0) & (self.risk < 1e-12)
        arrays: list[NDArray[Any]] = [self.tails, self.heads, self.cost, self.reliability]
        arrays += self.risk[is_lost], self.delays
        if self.turns is not None:
            header.append(self.turns.vias)
            arrays += self.turns[:4]
        for name in (*NODE_VALUES, "local", "local_nodes"):
            if (values := getattr(self, name)) is not None:
                header.append(name)
                arrays.append(values)
        for name, most in (self.limit or {}).items():
            header += name, most
            arrays.append(amounts_of(self, name))
        for total, (periods, values) in (self.timetables or {}).items():
            if total == name_of(total) or name_of(total) in (self.limit or ()):
                header += total, periods
                arrays.append(values)
        return _digest(header, arrays)

    @property
    def by_period(self) -> "Network":
        """The network that the clock sees: this one, with `period_delays` as its delays."""
        return self if self.period_delays is None else self._with_period_delays

    @cached_property
    def _with_period_delays(self) -> "Network":
        assert self.period_delays is not None
        return changed(
            self,
            delays=self.period_delays,
            starts=tuple(self.origin.period_headers or default_starts(self.period_delays.shape[1])),
            period_delays=None,
            origin=replace(self.origin, has_delays=True),
        )

    def _find(self, name: str) -> int | None:
        # On a large network, a guess or a few scans take far less time than building a dictionary.
        if name.isdecimal() and len(name) < 10:
            for index in int(name) - 1, int(name):
                if 0 <= index < len(self.nodes) and self.nodes[index] == name:
                    return index
        if "_index_of" in self.__dict__ or self.__dict__.get("_num_scans", 0) >= _MOST_SCANS:
            return self._index_of.get(name)
        self.__dict__["_num_scans"] = self.__dict__.get("_num_scans", 0) + 1
        try:
            return self.nodes.index(name)
        except ValueError:
            return None

    @cached_property
    def _column_of(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.starts)}

    @cached_property
    def _index_of(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.nodes)}


def changed(network: Network, **attributes: Any) -> Network:
    """A copy with other attributes, which are not checked."""
    other = object.__new__(Network)
    other.__setstate__(network.__dict__ | attributes)
    return other


def open_arcs(network: Network) -> NDArray[np.bool_]:
    """Those that are open at some start time."""
    is_open = np.isfinite(network.cost) & np.isfinite(network.risk)
    if network.delays.max(initial=0) == np.inf:
        is_open &= np.isfinite(network.delays).any(axis=1)
    return is_open


def with_totals(network: Network, values: Mapping[Total, Floats]) -> dict[str, Any]:
    """The attributes by which its arcs would have these values."""
    attributes: dict[str, Any] = {name: values[name] for name in ("cost", "risk") if name in values}
    if "risk" in values:
        attributes["reliability"] = np.exp(-values["risk"])
    if sums := {name_of(total): own for total, own in values.items() if total not in attributes}:
        attributes["amounts"] = {**(network.amounts or {}), **sums}
    for own in *values.values(), attributes.get("reliability", network.reliability):
        own.flags.writeable = False
    return attributes


def arc_columns(network: Network) -> dict[str, NDArray[Any]]:
    """By header, of which no two differ only in case. Text is in arrays of objects."""
    origin, nodes = network.origin, np.array(network.nodes, object)
    links = np.arange(network.num_arcs) if network.positions is None else network.positions
    columns: dict[str, NDArray[Any]] = {"from": nodes[network.tails], "to": nodes[network.heads]}
    columns |= {name: getattr(network, name) for name in ("cost", "reliability", "risk")}
    columns |= delay_columns(network)
    if network.link_ids is not None:
        columns["link_id"] = np.array(network.link_ids, object)
    elif network.positions is not None:  # A link goes by its position, which is not its row here.
        columns["link_id"] = links
    if origin.road_names is not None:
        columns["name"] = np.fromiter(origin.road_names, object)[links]
    for name, values in (origin.derived or {}).items():
        if name not in columns or not np.array_equal(columns[name], values[links]):
            columns[_free_header(name, "derived", columns)] = values[links]
    return columns


def delay_columns(network: Network) -> dict[str, Floats]:
    """Beside other delays by period, the start times are numbered, which a reader tells apart."""
    timed, starts = network.by_period, network.starts
    is_shared = timed.starts == starts and np.array_equal(timed.delays, network.delays)
    named: list[tuple[str, Floats]] = []
    if network.origin.has_delays or network.delays.any():
        names = starts if is_shared else default_starts(len(starts))
        named += zip(names, network.delays.T, strict=True)
    if not (is_shared and named) and timed is not network:
        named += zip(timed.starts, timed.delays.T, strict=True)
    columns: dict[str, Floats] = {}
    for name, values in named:
        columns[_free_header(name, "delay", columns)] = values
    return columns


def _free_header(name: str, prefix: str, others: Iterable[str]) -> str:
    taken = {*_OWN_HEADERS, *map(str.casefold, others)}
    while name.casefold() in taken or name.casefold().partition(" (")[0] in _OWN_HEADERS:
        name = f"{prefix} {name}"
    return name


def amount_name(network: Network, name: str) -> str:
    """A column that a question limits, as the network spells it."""
    faults = network.origin.amount_faults or {}
    known = [*(network.amounts or ()), *faults, HOPS]
    found = [each for each in known if each == name] or [
        each for each in known if key_of(each) == key_of(name)
    ]
    if not found:
        raise InputError(unknown("column to limit", name, dict.fromkeys(known)))
    if found[0] in faults:
        raise InputError(faults[found[0]])
    return found[0]


def amounts_of(network: Network, name: str) -> Floats:
    """`hops` is 1 for each link."""
    own = (network.amounts or {}).get(name)
    return np.ones(network.num_arcs) if own is None else own


def node_values(network: Network, *given: ArrayLike | None) -> dict[str, Floats]:
    """Those of `NODE_VALUES` that are given and change something, checked."""
    attributes = {}
    for (name, neutral), values in zip(NODE_VALUES.items(), given, strict=True):
        if values is None:
            continue
        is_table = name == "node_delays" and np.ndim(values) == 2
        array = _array(name, values, np.float64, (network.num_nodes, None)[: 1 + is_table])
        table = array.reshape(network.num_nodes, -1)
        try:
            check_amounts([name] * table.shape[1], table)
            for node in np.flatnonzero(array > 1)[: name == "node_reliability"]:
                raise ArcError(int(node), name, f"{array[node]} is above 1")
        except ArcError as error:
            raise InputError(
                f"node {quote(network.nodes[error.arc])}, {name}: {error.cause}"
            ) from None
        widths = {
            1,
            *(own.shape[1] for own in (network.delays, network.period_delays) if own is not None),
        }
        if table.shape[1] not in widths:
            raise InputError(
                f"the nodes have {table.shape[1]:,} delays each, and the links {max(widths):,};"
                " give the nodes one, or as many as the links"
            )
        if (array != neutral).any():
            attributes[name] = table if name == "node_delays" else array
    return attributes


def frozen_digest(network: Network) -> str:
    """Of what every question uses: the fingerprint, less the clock, names, places and columns.

    Results folders know a network by this and by what else its question uses, so that a run stands
    when another column changes.
    """
    return network._frozen_digest


def _digest(header: Sequence[object], arrays: Sequence[NDArray[Any]]) -> str:
    import hashlib
    import json

    digest = hashlib.sha256(json.dumps(header, default=str).encode())
    for values in arrays:
        digest.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def default_starts(count: int) -> list[str]:
    return [f"L{column + 1}" for column in range(count)]


def without_point_zero(name: str) -> str:
    """`7` for `7.0` or `7,0`, as a spreadsheet may save it; any other name unchanged."""
    whole = _POINT_ZERO.fullmatch(name)
    return whole[1] if whole else name


def check_size(*, nodes: int = 0, arcs: int = 0, starts: int = 1) -> None:
    """Refuse a size past the stated limits. Call it on a header's claim, before reading on."""
    for count, most, noun in (
        (nodes, MAX_NODES, "nodes"),
        (arcs, MAX_ARCS, "arcs"),
        (starts, MAX_STARTS, "start times"),
        (arcs * starts, MAX_DELAYS, "delays (arcs times start times)"),
    ):
        if count > most:
            raise InputError(f"{count:,} {noun} is past the limit of {most:,}")


def check_budget(max_delay: object, name: str = "max_delay") -> float | None:
    """A delay budget as a float; None for no budget, which an infinite one is too."""
    if max_delay is None:
        return None
    if isinstance(max_delay, datetime.timedelta | np.timedelta64):
        raise InputError(f"{name} must be a number in the delays' unit; durations are in seconds")
    budget = check_number(name, max_delay, 0)
    return None if budget == np.inf else budget


def _array(field: str, values: ArrayLike, dtype: type, shape: tuple[int | None, ...]) -> Any:
    """Read-only, and a copy if `values` could change. None in `shape` allows any length."""
    copy = None if _is_immutable(values) else True
    try:
        array: NDArray[Any] = np.array(_plain_numbers(values), dtype=dtype, order="C", copy=copy)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{field} must be an array of numbers: {error}") from None
    if array.ndim != len(shape) or any(
        wanted not in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
    ):
        wanted_shape = " x ".join("any" if length is None else f"{length:,}" for length in shape)
        raise InputError(f"{field} must have the shape {wanted_shape}, not {array.shape}")
    array.flags.writeable = False
    return array


def _is_immutable(values: Any) -> bool:
    """A read-only array is not, as its owner can make it writable again."""
    while isinstance(values, np.ndarray) and values.flags.aligned:
        values = values.base
    return type(values) is bytes


def _plain_numbers(values: ArrayLike) -> Any:
    """NumPy would give a duration in whatever unit it is stored in, and ignore a mask."""
    array = np.asanyarray(values)
    if array.dtype.kind == "O" and array.size and isinstance(array.flat[0], datetime.timedelta):
        return np.vectorize(datetime.timedelta.total_seconds)(array)
    if array.dtype.kind == "M":
        raise TypeError("it holds dates")
    if np.any(getattr(array, "mask", False)):
        raise TypeError("some are masked")
    return array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array


def _distinct_names(kind: str, names: Sequence[str]) -> tuple[str, ...]:
    texts = tuple(map(str, names))
    if len(set(texts)) < len(texts):
        raise InputError(f"the {kind} {quote(Counter(texts).most_common(1)[0][0])} appears twice")
    return texts


def _index_type(values: ArrayLike) -> type:
    """One that keeps a fraction or a huge number as it is, to be refused."""
    return np.int32 if getattr(values, "dtype", None) == np.int32 else np.float64


def _indices(field: str, values: ArrayLike, num_arcs: int, end: int) -> Ints:
    array = _array(field, values, _index_type(values), (num_arcs,))
    is_valid = (array >= 0) & (array < end) & (array == np.floor(array))
    if not is_valid.all():
        arc = int(is_valid.argmin())
        raise ArcError(arc, field, f"{number(array[arc])} is not an index below {end:,}")
    return _array(field, array, np.int32, (num_arcs,))


def _amounts(field: str, values: ArrayLike, num_arcs: int) -> Floats:
    array = _array(field, values, np.float64, (num_arcs,))
    check_amounts([field], array[:, None])
    return array


def check_amounts(fields: Sequence[str], table: Floats) -> None:
    is_valid = (table >= 0) & ((table <= MAX_VALUE) | (table == np.inf))
    if is_valid.all():
        return
    arc, column = divmod(int(is_valid.argmin()), len(fields))
    value = table[arc, column]
    if np.isnan(value):
        cause = "the value is missing or NaN"
    elif value < 0:
        cause = f"{number(value)} is negative"
    else:
        cause = f"{number(value)} is past the limit of {MAX_VALUE:g}; inf closes an arc"
    raise ArcError(arc, fields[column], cause)


def _timetables(
    given: Mapping[str, tuple[Times, ArrayLike]], num_arcs: int
) -> dict[Total, Timetable]:
    tables = {}
    for name, own in given.items():
        with naming(f"the timetable of {quote(name)}"):
            if name in ("delay", "reliability"):
                raise InputError("give period_delays, or a timetable of the risk")
            if not (isinstance(own, Sequence) and len(own) == 2):
                raise InputError("give its periods and its values, as a pair")
            periods = tuple(time.text for time in parse_times(own[0], "periods"))
            check_size(arcs=num_arcs, starts=len(periods))
            values = _array("its values", own[1], np.float64, (num_arcs, len(periods)))
        check_amounts([f"{name} at {period}" for period in periods], values)
        total = name if name in ("cost", "risk") or name != name_of(name) else sum_of(name)
        tables[total] = Timetable(periods, values)
    return tables


def _reliability_and_risk(
    reliability: ArrayLike | None, risk: ArrayLike | None, num_arcs: int
) -> tuple[Floats, Floats]:
    if risk is not None:
        if reliability is not None:
            raise InputError("give reliability or risk, not both")
        risks = _amounts("risk", risk, num_arcs)
        return _array("reliability", np.exp(-risks), np.float64, (num_arcs,)), risks
    given = np.ones(num_arcs) if reliability is None else reliability
    chances = _amounts("reliability", given, num_arcs)
    if (chances > 1).any():
        arc = int((chances > 1).argmax())
        raise ArcError(arc, "reliability", f"{chances[arc]} is above 1")
    with np.errstate(divide="ignore"):
        return chances, _array("risk", np.abs(np.log(chances)), np.float64, (num_arcs,))


def _starts_and_delays(
    starts: Sequence[str] | None, delays: ArrayLike | None, num_arcs: int
) -> tuple[tuple[str, ...], Floats]:
    if delays is None:
        check_size(arcs=num_arcs, starts=len(starts or ()))
        delays = np.zeros((num_arcs, 1 if starts is None else len(starts)))
    table = _array(
        "delays", delays, np.float64, (num_arcs, None if starts is None else len(starts))
    )
    if table.shape[1] == 0:
        raise InputError("a network needs at least one start time")
    check_size(arcs=num_arcs, starts=table.shape[1])
    if starts is None:
        starts = default_starts(table.shape[1])
    names = _distinct_names("start time", starts)
    check_amounts([f"delay {name}" for name in names], table)
    return names, table
