"""How to read a user's file. The flags of `solve` and the keys of a config's `file:` entry."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from dynsp_cli.errors import InputError, quote, unknown
from dynsp_cli.options import CLOCK, READING, checked
from dynsp_cli.support.keywords import refuse_near_misses
from dynsp_cli.support.spelling import COLUMN, FILE, option, option_name
from dynsp_cli.support.times import Times
from dynsp_cli.tables.derived.arithmetic import Formula, formula_of

NO_COLUMN = "none"
"""In place of a cost, reliability or delay column: there is none, whatever the headers suggest."""


OTHERS = "others"
"""Among the unneeded columns: all that have no part and that no option names."""

CLOCK_OPTIONS = tuple(each.name for each in CLOCK)

_LISTS = (
    "unneeded",
    "columns",
    *(each.name for each in READING.values() if each.is_list and each not in CLOCK),
)
_EXCLUSIVE = (
    ("reliability", "risk"),
    ("reliability", "failure"),
    ("failure", "risk"),
    ("delay", "flow"),
    ("delay", "speed"),
    ("flow", "speed"),
    ("observed_time", "observed_speed"),
    ("within", "spread"),
    ("undirected", "oneway"),
    ("undirected", "reverse_cost"),
)
_NEEDED_BY = {
    "risk": (COLUMN, "risk_rate"),
    "incidents": (FILE, "within", "spread", "incident_weight", "xy", "xy_crs"),
    "observed": (
        *(FILE, "observed_time", "observed_speed"),
        *("bin", "timezone", "late_factor", "unobserved"),
    ),
}


class Condition(NamedTuple):
    """With a `comparison`, such as `>=`, the value is a limit."""

    column: str
    is_wanted: bool
    value: str
    comparison: str = ""

    def __str__(self) -> str:
        return f"{self.column}{self.comparison or ('=' if self.is_wanted else '!=')}{self.value}"


def condition_of(text: str, name: str) -> Condition:
    """`name` is the option that it was given to."""
    # A header may hold < or >, so a sign with = comes first.
    match = re.fullmatch(r"(?s)([^=]+?)\s*(!=|==?|[<>]=)\s*(.*)", text)
    match = match or re.fullmatch(r"(?s)([^=]*[^=<>\s])\s*([<>])\s*([^<>]*)", text)
    if not match:
        raise InputError(
            f"{option_name(name)} takes COLUMN=VALUE or COLUMN!=VALUE, or a comparison with"
            f" >, >=, < or <=, not {quote(text)}"
        )
    return Condition(match[1], match[2] != "!=", match[3], match[2] * (match[2][0] in "<>"))


class Keywords(TypedDict, total=False):
    """`ReadOptions` as keyword arguments."""

    from_column: str | None
    to_column: str | None
    cost: str | None
    reliability: str | None
    risk: str | None
    risk_rate: float | None
    delay: str | Sequence[str]
    link_id: str | None
    undirected: bool
    flow: str | Path | Sequence[str | Path]
    node_names: str | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    where: str | Sequence[str]
    join: str | Path | Sequence[str | Path]
    reverse_cost: str | None
    oneway: str | None
    failure: str | None
    percent: bool
    no_header: bool
    layer: str | None
    nodes: str | Path | None
    periods: Times | None
    cycle: str | float | None
    time_unit: str | None
    day: str | None
    length_unit: str | None
    speed_unit: str | None
    unneeded: Sequence[str]
    crs: str | None
    tolerance: float | None
    mode: str | None
    junctions: str | None
    speed: str | None
    turns: Any
    zones: str | Iterable[Hashable] | None
    node_cost: str | None
    node_reliability: str | None
    node_delay: str | Sequence[str]
    set: str | Sequence[str] | Mapping[str, str]
    incidents: Any
    within: float | None
    incident_weight: str | None
    xy: str | Sequence[str] | None
    xy_crs: str | None
    areas: Any
    observed: Any
    observed_time: str | None
    observed_speed: str | None
    bin: str | float | None
    timezone: str | None
    late_factor: float | None
    unobserved: str | None
    columns: str | Sequence[str]
    vehicle: str | Mapping[str, object] | None
    access: str | Path | None
    spread: float | None


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_network`, `from_pandas` and `from_networkx`.

    Attributes:
        from_column: The column of the nodes where links begin.
        to_column: The column of the nodes where links end.
        cost: The column of costs, `"hops"` for 1 a link, or `"none"` for 0.
        reliability: The column of reliabilities, from 0 to 1, or `"none"` for 1 a link.
        risk: Instead, a column that adds up along a path: reliability = exp(-`risk_rate` x value).
        risk_rate: That rate. Default: 1.
        delay: A column for each start time, or `"none"`.
        link_id: The column that names each link.
        undirected: Whether every link runs both ways.
        flow: TNTP: a flow file for each start time.
        node_names: Graphs: the node attribute that names the nodes.
        sheet: Workbooks: the sheet with the links.
        encoding: The code page of a text file that is not Unicode.
        decimal: The decimal mark, `"."` or `","`, where a number such as 1,234 leaves doubt.
        where: Conditions such as `"use=auto"` or `"use!=walk"`. Only links that meet them are kept.
        join: Files with more columns for the same links.
        reverse_cost: The column of costs for going backwards. Negative or blank means no arc.
        oneway: The column that says which links run one way, or `"none"` to take each row as
            listed.
        failure: Instead of a reliability, the column with the chance of failing.
        percent: Whether the reliability or failure column is in per cent.
        no_header: Whether the first row is a link. The columns are then named 1, 2, 3, ...
        layer: GIS files: the layer with the links.
        nodes: A file with each node's x and y, or its longitude and latitude.
        periods: For the clock, when each delay column begins.
        cycle: When the periods repeat.
        time_unit: The unit of the delays: `"s"`, `"min"` or `"h"`.
        day: The day of GMNS's speeds or of conditional tags, such as `"monday"`.
        length_unit: With speeds: the unit of the links' lengths, such as `"m"`.
        speed_unit: The unit of those speeds: `"km/h"`, `"mph"` or `"m/s"`.
        unneeded: Which of `"cost"` and `"reliability"` no question will need, so that their
            columns are not asked for. With `"others"`, only `columns` are kept besides.
        crs: The coordinates' projection, such as `"EPSG:3857"`, in place of the file's.
        tolerance: For lines without node columns: how near an end must be to a line to join it, in
            metres. Default: 0.01.
        mode: Street maps: who travels: `"car"`, `"truck"`, `"bike"` or `"foot"`. An extract's
            default is a car.
        junctions: Where such lines join: at shared `"vertices"`, the default, only at their
            `"ends"`, or at all `"crossings"` too.
        speed: A column of speeds, which with the lengths gives the delays.
        turns: A file or data frame of banned or slowed turns, or of GMNS movements; or `"none"`.
            Default: OpenStreetMap's own restrictions.
        zones: The nodes that no path passes through: their names, a range such as `"1-493"`,
            `"COLUMN=VALUE"` in the nodes' table, or `"none"`.
        node_cost: The nodes' column of costs, or `"none"`. Every node of a path counts.
        node_reliability: Their column of reliabilities, likewise.
        node_delay: Their column of delays, or one for each start time, likewise.
        set: New columns, in order, such as `"up=mtbf/(mtbf+mttr)"`.
        incidents: A file or data frame of points. The column `incidents` counts those on each link.
        within: How near its link such a point must be, in metres. Default: 25.
        incident_weight: The points' column that says how much each counts.
        xy: Their two columns of coordinates. Default: by the headers.
        xy_crs: Their projection. Default: their own, else the network's.
        areas: Polygons. The column `inside` has each link's metres within them.
        observed: A file or data frame of readings, each with a link, a timestamp, and a time or a
            speed. They give the delays by period, and the columns `mean`, `variance` and `on_time`.
        observed_time: Their column of travel times.
        observed_speed: Instead, their column of speeds.
        bin: The length of a period. Default: `"1h"`.
        late_factor: A reading is on time up to this many times its period's median. Default: 1.5.
        unobserved: What a link without readings is: `"close"` or `"typical"`.
        columns: Columns that questions will limit or take groups from. Only OpenStreetMap's tags
            and a `length` from the nodes' places must be named, since a table's are all kept.
        timezone: The clock on which readings with an offset are binned, as in `"Europe/Berlin"`.
        vehicle: A car's or truck's sizes and load, as in `"height=4m,weight=40t,hazmat"`.
        access: A file of rows that overrule the table of who may pass where.
        spread: Instead of `within`: a link counts its length within this many metres of a point,
            over twice as many.
    """

    from_column: str | None = None
    to_column: str | None = None
    cost: str | None = None
    reliability: str | None = None
    risk: str | None = None
    risk_rate: float | None = None
    delay: Sequence[str] = ()
    link_id: str | None = None
    undirected: bool = False
    flow: Sequence[str | Path] = ()
    node_names: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    where: Sequence[str] = ()
    join: Sequence[str | Path] = ()
    reverse_cost: str | None = None
    oneway: str | None = None
    failure: str | None = None
    percent: bool = False
    no_header: bool = False
    layer: str | None = None
    nodes: str | Path | None = None
    periods: Times | None = None
    cycle: str | float | None = None
    time_unit: str | None = None
    day: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    unneeded: Sequence[str] = ()
    crs: str | None = None
    tolerance: float | None = None
    mode: str | None = None
    junctions: str | None = None
    speed: str | None = None
    turns: Any = None
    zones: str | Iterable[Hashable] | None = None
    node_cost: str | None = None
    node_reliability: str | None = None
    node_delay: Sequence[str] = ()
    set: Sequence[str] = ()
    incidents: Any = None
    within: float | None = None
    incident_weight: str | None = None
    xy: str | Sequence[str] | None = None
    xy_crs: str | None = None
    areas: Any = None
    observed: Any = None
    observed_time: str | None = None
    observed_speed: str | None = None
    bin: str | float | None = None
    late_factor: float | None = None
    unobserved: str | None = None
    columns: Sequence[str] = ()
    timezone: str | None = None
    vehicle: str | Mapping[str, object] | None = None
    access: str | Path | None = None
    spread: float | None = None

    def __post_init__(self) -> None:
        for name in _LISTS:
            value = getattr(self, name)
            values = (value,) if isinstance(value, str | Path) else tuple(value or ())
            if isinstance(value, Mapping):
                values = tuple(f"{column}={wanted}" for column, wanted in value.items())
            object.__setattr__(self, name, values)
        for first, second in _EXCLUSIVE:
            values = getattr(self, first), getattr(self, second)
            is_none_allowed = first == "undirected" or "failure" in (first, second)
            if all(values) and not (is_none_allowed and NO_COLUMN in values):
                raise InputError(f"give {option(first)} or {option(second)}, not both")
        _ = self.conditions, self.formulas  # A wrong one is refused before the file is read.
        for needed, (kind, *names) in _NEEDED_BY.items():
            for name in names if getattr(self, needed) is None else ():
                if getattr(self, name) is not None:
                    raise InputError(f"{option_name(name)} needs {option(needed, kind)}")
        checked(vars(self))

    @property
    def clock(self) -> dict[str, Any]:
        """Those of the clock's settings that are given."""
        return {name: value for name in CLOCK_OPTIONS if (value := getattr(self, name)) is not None}

    @property
    def has_traveller(self) -> bool:
        """Whether a layer of lines is to be read by the table of access."""
        return (self.mode, self.vehicle, self.access) != (None, None, None)

    @property
    def conditions(self) -> list[Condition]:
        """`where`, taken apart."""
        return [condition_of(str(text), "where") for text in self.where]

    @property
    def formulas(self) -> list[Formula]:
        """`set`, taken apart."""
        return [formula_of(str(text)) for text in self.set]

    @classmethod
    def of(cls, keywords: Mapping[str, Any], kind: str) -> "ReadOptions":
        """Refuse an option that means nothing for this format, rather than ignore it."""
        defaults = {field.name: field.default for field in fields(cls)}
        refuse_near_misses(keywords, [*defaults, "input_format"], "option")
        for name in keywords:
            if name not in defaults:
                raise InputError(unknown("option", name, defaults))
        options = cls(**keywords)
        subject = f"a {kind}" if kind in ("frame", "graph") else f"the {kind} format"
        for name in filter(READING.__contains__, keywords):
            value = getattr(options, name)
            is_given = value is not None and (defaults[name] is None or value != defaults[name])
            if is_given and kind not in READING[name].formats:
                raise InputError(f"{option_name(name)} does not apply to {subject}")
        return options
