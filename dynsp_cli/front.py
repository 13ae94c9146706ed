"""Paths and fronts."""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from itertools import count, repeat
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from dynsp_cli.model.objectives import (
    TOTAL_OF,
    USUAL_OBJECTIVES,
    Objective,
    Objectives,
    columns_among,
)
from dynsp_cli.network import Floats
from dynsp_cli.support.notebook import html_table
from dynsp_cli.support.text import chance, counted, for_terminal, number, per_cent
from dynsp_cli.support.times import time_text

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "approximate", "heuristic", "infeasible", "limit", "unplaced"]


class Growing:
    """A slotted dataclass that has gained fields. Those that an old pickle lacks are defaults."""

    __slots__ = ()

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            known = self.__dataclass_fields__.get(name)
            if known is None or known.default is MISSING:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return known.default


class PathSource(Protocol):
    """Works out the fields of a front's paths when they are asked for."""

    def field(self, index: int, name: str) -> Any: ...


class _Lazy:
    __slots__ = ("_index", "_source")
    _source: PathSource
    _index: int


class _Stored(dict[str, Any]):
    """The source of a path that was built by hand or unpickled."""

    def field(self, index: int, name: str) -> Any:
        return self.get(name)


_GRAPH_FIELDS = ("graph_nodes", "graph_edges", "roads", "course", "is_timed")


@dataclass(frozen=True, slots=True)
class Path(_Lazy):
    """A path and its totals at one start time.

    A solver's path works out its nodes when they are asked for, so a large front takes little
    memory.

    Attributes:
        cost: The sum of its arcs' costs.
        reliability: The product of their reliabilities.
        risk: -ln(reliability), which stays exact where the reliability underflows.
        delay: The sum of their delays. Under the clock it is the elapsed time, waits included.
        nodes: Its nodes' names, from the source to the sink.
        arcs: Its links' positions in the file, from 0.
        cumulative_delay: The delay so far at each node.
        links: Its links' ids, if the network has them.
        depart: Under the clock, when it leaves: in the delays' unit, from 00:00 or 0.
        arrival: When it arrives, likewise.
        waits: Under the clock, how long it waits for each link: to open, or for a better value.
        time_unit: The delays' unit, if times are times of day.
        totals: The sum of each column that is an objective or has a limit, if there is any.
    """

    cost: float
    reliability: float
    risk: float
    delay: float
    nodes: tuple[str, ...]
    arcs: tuple[int, ...]
    cumulative_delay: tuple[float, ...]
    links: tuple[str, ...] | None = None
    depart: float | None = None
    arrival: float | None = None
    waits: tuple[float, ...] | None = None
    time_unit: str | None = None
    totals: dict[str, float] | None = field(default=None, hash=False)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # Python comes here only for a slot that was never filled.
            if name in self.__dataclass_fields__:
                return self._source.field(self._index, name)
            if name in _Lazy.__slots__:
                return _Stored() if name == "_source" else 0
            raise AttributeError(f"'Path' object has no attribute {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        values = [getattr(self, each.name) for each in fields(self)]
        return _restored_path, (values, {name: hidden_field(self, name) for name in _GRAPH_FIELDS})

    @property
    def graph_nodes(self) -> list[Hashable] | None:
        """The caller's own node objects, if the network came from a graph, a frame or arrays."""
        return self._source.field(self._index, "graph_nodes")

    @property
    def graph_edges(self) -> list[tuple[Hashable, ...]] | None:
        """Likewise its links, as the (u, v) or (u, v, key) by which the caller's data has them."""
        return self._source.field(self._index, "graph_edges")

    @property
    def roads(self) -> list[str] | None:
        """The names of the roads that it follows, in order, if the network has them."""
        return self._source.field(self._index, "roads")

    @property
    def stops(self) -> list[str]:
        """Each node with its running delay, as in `s(0)`, or its time, as in `Depot(07:40)`."""
        return stops_of(self, self.nodes)

    @property
    def route(self) -> str:
        """The path as the paper's Table 4 writes it: `s(0)-2(3)-t(5)`."""
        return "-".join(self.stops)

    def __str__(self) -> str:
        totals = f"cost {number(self.cost)}, reliability {chance(self.reliability)}"
        if self.depart is not None:
            totals += f", delay {number(self.delay, 6)}"
        return f"{totals}: {for_terminal(self.route)}"


def total_getter(objective: Objective) -> Callable[[Any], float]:
    """From a path to what is minimised, which for reliability is the risk."""
    if objective in TOTAL_OF:
        return attrgetter(TOTAL_OF[objective])
    return lambda path: path.totals[objective]


def hidden_field(path: Path, name: str) -> Any:
    """None for a path that was built by hand, or by a release that lacked it."""
    return path._source.field(path._index, name)


def stops_of(path: Path, names: Sequence[str]) -> list[str]:
    """`path.stops`, with these names for its nodes."""
    if (depart := path.depart) is None:
        return elapsed_stops(path, names)
    unit, stops = path.time_unit, list[str]()
    waits = *(path.waits or ()), 0
    # A link that is entered before its toll changes must not seem to be entered after.
    is_timed = bool(hidden_field(path, "is_timed"))
    for name, delay, wait in zip(names, path.cumulative_delay, waits, strict=True):
        remark = f", then waits {number(wait, 4)} {unit or ''}".rstrip() if wait else ""
        time = time_text(depart + delay, unit, is_latest=is_timed or not stops)
        stops.append(f"{name}({time}{remark})")
    return stops


def elapsed_stops(path: Path, names: Sequence[str]) -> list[str]:
    stops = zip(names, path.cumulative_delay, strict=True)
    if 0 <= path.delay < 1e6:  # Then `number` would give the same, and take longer over it.
        return [f"{name}({delay:.6g})" for name, delay in stops]
    return [f"{name}({number(delay, 6)})" for name, delay in stops]


def lazy_paths(source: PathSource, size: int, known: Mapping[Any, list[float]]) -> tuple[Path, ...]:
    paths = [object.__new__(Path) for _ in range(size)]
    slots = {**known, "_source": repeat(source), "_index": count()}
    for name, values in slots.items():
        # Filling a slot through its descriptor passes by the frozen class's refusal.
        deque(map(getattr(Path, name).__set__, paths, values), maxlen=0)
    return tuple(paths)


def with_hidden(path: Path, hidden: Mapping[str, Any], **totals: Any) -> Path:
    """A copy with other totals, and more hidden fields."""
    values = [totals.get(each.name, getattr(path, each.name)) for each in fields(path)]
    return _restored_path(values, {n: hidden_field(path, n) for n in _GRAPH_FIELDS} | dict(hidden))


def _restored_path(values: list[Any], graph_fields: dict[str, Any]) -> Path:
    path = Path(*values)
    object.__setattr__(path, "_source", _Stored(graph_fields))
    return path


@dataclass(frozen=True, slots=True)
class Front(Growing):
    """The answer for one start time. Iterate over it, or index it, for the paths.

    Attributes:
        start: The start time.
        status: `"optimal"`, `"approximate"`, `"heuristic"`, `"infeasible"` or `"limit"`; or in a
            table of trips `"unplaced"`, if an end is off the map.
        reason: Why there are no paths, which limit stopped the search, or how paths were chosen.
        seconds: The CPU time that it took.
        paths: The paths, sorted by the first objective, then by the next.
        work: The solver's own counts, such as labels or walks.
        epsilon: Every exact point has a path here within a factor of 1 + epsilon. `None` if
            unknown.
        objectives: What the paths trade off.
        time: Under the clock, `start` as a number: in the delays' unit, from 00:00 or 0.
        found_at: For a heuristic, how many of its `seconds` had passed when it found each path.
    """

    start: str
    status: Status
    reason: str | None
    seconds: float
    paths: tuple[Path, ...]
    work: Mapping[str, int] = field(default_factory=dict)
    epsilon: float | None = None
    objectives: Objectives = USUAL_OBJECTIVES
    time: float | None = None
    found_at: tuple[float, ...] | None = None

    @property
    def points(self) -> Floats:
        """A row of objectives per path, by default (cost, risk). All are to be minimised."""
        columns = [list(map(total_getter(each), self.paths)) for each in self.objectives]
        return np.column_stack(columns)

    @property
    def headline(self) -> str:
        """`L3: 4 paths (optimal)`, with the reason if there is one."""
        return f"{self.start}: {outcome_text(self)}"

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame with a row per path."""
        has_totals = bool(self.paths and self[0].totals) or bool(columns_among(self.objectives))
        return frame_of([self], self.time is not None, has_totals)

    def __iter__(self) -> Iterator[Path]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, index: int) -> Path:
        return self.paths[index]

    def __repr__(self) -> str:
        return f"<Front {for_terminal(self.headline)}>"

    def __str__(self) -> str:
        columns, lines = columns_among(self.objectives), [self.headline]
        for path in self:
            sums = "".join(f"{name} {number(total_getter(name)(path))}, " for name in columns)
            lines.append(f"  {sums}{path}")
        return "\n".join(map(for_terminal, lines))

    def _repr_html_(self) -> str:
        columns = columns_among(self.objectives)
        sums = list(map(total_getter, columns))
        rows = (
            (x.cost, chance(x.reliability, 9), x.delay, *(get(x) for get in sums), x.route)
            for x in self
        )
        headers = "cost", "reliability", "delay", *columns, "path"
        return html_table(self.headline, headers, rows, len(self))


def extremes(front: Front) -> list[Path]:
    """A few of its paths, among which is the best in each objective."""
    if len(front.objectives) <= 2 or not front.paths:
        return [*front.paths[:1], *front.paths[-1:]]
    return [front[at] for at in front.points.argmin(axis=0).tolist()]


def outcome_text(front: Any, noun: str = "path") -> str:
    """`4 paths (optimal)`, with the reason if there is one, for a front of paths or of pairs."""
    summary = f"{counted(len(front), noun)} ({front.status})"
    remarks = [front.reason] if front.reason else []
    if front.epsilon and front.status != "infeasible":
        remarks.append(f"within {per_cent(front.epsilon)} of the exact front")
    return f"{summary}: {'; '.join(remarks)}" if remarks else summary


def frame_of(fronts: Sequence[Front], has_clock: bool, has_totals: bool) -> "pd.DataFrame":
    import pandas as pd

    columns = ["cost", "reliability", "risk", "delay", "nodes", "arcs", "cumulative_delay"]
    if any(path.links is not None for front in fronts for path in front):
        columns.append("links")
    columns += ["depart", "arrival"] * has_clock + ["totals"] * has_totals
    rows = [
        [front.start, front.status, *(getattr(path, column) for column in columns)]
        for front in fronts
        for path in front
    ]
    return pd.DataFrame(rows, columns=["start", "status", *columns])
