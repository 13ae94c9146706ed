"""Each option once. Its flag, config key, trip column and check all follow from its entry here."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

from dynsp_cli.errors import InputError, check_number, check_whole, quote, unknown
from dynsp_cli.generator import MAX_SEED
from dynsp_cli.model.objectives import USUAL_OBJECTIVES, Objectives, columns_among, parse_objectives
from dynsp_cli.network import check_budget
from dynsp_cli.result import DelayRule
from dynsp_cli.support.quantities import quantity_of
from dynsp_cli.support.spelling import option_name

Kind = Literal["text", "number", "budget", "share", "whole", "switch", "file"]
"""A budget is a number, perhaps with a unit, or `none`. A share is a number or a percentage."""

Check = Callable[[str, Any], Any]
"""From an option's name and value to the value to use. It raises if that is wrong."""

MAX_LIMITS = 32

_ROWS = ("csv", "xlsx", "parquet", "gis", "json", "frame")
_MAPS = (*_ROWS, "osm")
_GRAPHS = ("json", "graphml", "gml", "graph")
_TEXT = ("csv", "gis", "json", "graphml", "gml", "tntp", "dimacs", "rcsp")
_TABLES = tuple(dict.fromkeys((*_ROWS, *_GRAPHS, *_TEXT, "osm")))
_ALL = (*_TABLES, "npz")


class Option(NamedTuple):
    """`name` is its keyword in Python.

    Attributes:
        formats: For an option of reading, the formats that it applies to. `frame` and `graph`
            stand for Python's objects.
        headers: If a table of trips may have it as a column, that column's usual names.
        in_configs: Whether an experiment takes it as one plain key.
    """

    name: str
    metavar: str
    help: str
    kind: Kind = "text"
    is_list: bool = False
    check: Check | None = None
    formats: tuple[str, ...] = _TABLES
    headers: tuple[str, ...] = ()
    in_configs: bool = True

    @property
    def key(self) -> str:
        """In a config. `from` cannot be a keyword, so that is `from_column`."""
        return self.name.removesuffix("_column")

    @property
    def flag(self) -> str:
        return "--" + self.key.replace("_", "-")


def _between(low: float, high: float = math.inf) -> Check:
    return partial(check_number, low=low, high=high)


def _positive(name: str, value: object) -> float:
    if (number := check_number(name, value, 0)) == 0:
        raise InputError(f"{name} must be above 0")
    return number


def _rate(name: str, value: object) -> float:
    if not 0 < (number := check_number(name, value, 0)) < math.inf:
        raise InputError(f"{name} must be finite and above 0")
    return number


def _limit(name: str, value: object) -> float | None:
    return check_budget(value, name)


def _least_share(name: str, value: object) -> float | None:
    match = re.fullmatch(r"([0-9]*\.?[0-9]+) ?%", str(value).strip())
    # Dividing in decimal makes 99.999% the very same double as 0.99999.
    share = float(Decimal(match[1]) / 100) if match else value
    try:
        return check_number(name, share, 0, 1) or None
    except InputError:
        raise InputError(
            f"{name} must be a number from 0 to 1, or a percentage such as 99.9%,"
            f" not {quote(value)}"
        ) from None


def limit_pairs(name: str, value: Any) -> list[tuple[str, Any]]:
    """From a mapping, or from texts such as `toll=4`. A limit with a unit stays text."""
    if isinstance(value, Mapping):
        return [(str(column), most) for column, most in value.items()]
    pairs, texts = [], value if isinstance(value, list | tuple) else [value]
    for text in (part for each in texts for part in str(each).split(";")):
        column, _, most = text.rpartition("=")
        try:
            pairs.append((column.removesuffix("<").strip(), number_or_quantity(most)))
        except ValueError:
            column = ""
        if not column or column.endswith((">", "!")):
            raise InputError(f"{name} takes COLUMN=X, as in toll=4, not {quote(text)}")
    return pairs


def number_or_quantity(text: str) -> float | str:
    """A limit. If it has a unit it stays text, until the network is known. Else ValueError."""
    try:
        return float("inf" if text.strip().lower() == "none" else text)
    except ValueError:
        if not quantity_of(text).unit:
            raise
    return text.strip()


def lowest_limits(pairs: Iterable[tuple[str, Any]]) -> dict[str, float]:
    """Of two on one column, the lower holds."""
    limits: dict[str, float] = {}
    for column, given in pairs:
        own = check_number(f"the limit on {quote(column)}", math.inf if given is None else given, 0)
        limits[column] = min(own, limits.get(column, math.inf))
    return limits


def _limits(name: str, value: Any) -> dict[str, float]:
    if len(limits := lowest_limits(limit_pairs(name, value))) > MAX_LIMITS:
        raise InputError(f"{name}: {len(limits):,} limits is past the limit of {MAX_LIMITS}")
    return limits


def _one_of(kind: str, choices: tuple[str, ...]) -> Check:
    def check(_: str, value: object) -> object:
        if value not in choices:
            raise InputError(unknown(kind, value, choices))
        return value

    return check


def _decimal_mark(name: str, value: object) -> object:
    if value not in (".", ","):
        raise InputError(f"{name} must be '.' or ',', not {quote(value)}")
    return value


_QUESTION = (
    Option(
        "start",
        "NAME",
        "A start time, such as L3. Repeat for more. Default: all.",
        is_list=True,
        headers=("start", "starttime"),
        in_configs=False,
    ),
    Option("source", "NODE", "Where paths begin. Default: the file's.", in_configs=False),
    Option("sink", "NODE", "Where paths end. Default: the file's.", in_configs=False),
    Option("source_at", "LAT,LON", "A point in place of the source. X,Y if projected."),
    Option("sink_at", "LAT,LON", "The same for the sink."),
    Option("via", "NODE", "A stop on the way. Repeat for more, in order.", is_list=True),
    Option("via_at", "LAT,LON", "The same at a point.", is_list=True, in_configs=False),
    Option(
        "snap",
        "node|link",
        "Where a point lands. Default: link for OpenStreetMap, else node.",
        check=_one_of("snap", ("node", "link")),
        in_configs=False,
    ),
    Option("avoid_area", "FILE", "Close the links in these polygons.", "file", in_configs=False),
    Option("avoid_node", "NAME", "Close a node. Repeatable.", is_list=True),
    Option("avoid_link", "ID", "Close a link, by its id, else its position.", is_list=True),
    Option(
        "max_delay",
        "T|none",
        "The delay budget, as 900 or 15min. Default: the file's.",
        "budget",
        check=_limit,
        headers=("maxdelay", "budget", "delaybudget"),
        in_configs=False,
    ),
    Option(
        "objectives",
        "A[,B]",
        "Up to five of cost, reliability, delay and your columns. Default: cost,reliability.",
        check=lambda _, value: parse_objectives(value),
    ),
    Option(
        "max_cost",
        "X",
        "A limit on the cost, as 5000 or 5km.",
        "budget",
        check=_limit,
        headers=("maxcost",),
    ),
    Option(
        "min_reliability",
        "X",
        "A limit on the reliability, as 0.999 or 99.9%.",
        "share",
        check=_least_share,
        headers=("minreliability",),
    ),
    Option(
        "limit",
        "COLUMN=X",
        "A limit on a column's sum, or on hops. Repeatable.",
        is_list=True,
        check=_limits,
        headers=("limit", "limits"),
    ),
    Option(
        "delay_rule",
        "RULE",
        "constrain (default): the front of the paths within the budget."
        " filter: the front without a budget, less its late points.",
        check=_one_of("delay rule", get_args(DelayRule)),
        in_configs=False,
    ),
    Option(
        "epsilon",
        "X",
        "Fewer paths, sooner: each exact one has one within a factor 1 + X. Try 0.01.",
        "number",
        check=_between(0, 1000),
        in_configs=False,
    ),
    Option(
        "pick",
        "N",
        "At most N paths that stand for the front.",
        "whole",
        check=partial(check_whole, low=1, high=10_000),
        in_configs=False,
    ),
    Option(
        "max_overlap",
        "50%",
        "Of which no two share more than this of the cheaper one's cost.",
        "share",
        check=lambda name, value: _least_share(name, value) or 0.0,
        in_configs=False,
    ),
    Option(
        "worth",
        "X",
        "What a unit of risk is worth in cost. Only the best path by that is taken.",
        "number",
        check=_between(0, 1e100),
        in_configs=False,
    ),
    Option("solver", "NAME", "{solvers}. Default: bounded, which is exact.", in_configs=False),
    Option(
        "time_limit",
        "SECONDS",
        "Stop then, print what was found, and exit with 3.",
        "number",
        check=_positive,
        in_configs=False,
    ),
    Option(
        "label_limit",
        "N",
        "The same, once a start time has taken N labels.",
        "whole",
        check=partial(check_whole, low=1, high=2**62),
        in_configs=False,
    ),
)
_TIMES = (
    Option(
        "depart",
        "TIME...",
        "Let delays change on the way. 07:40, a number, or a range: 06:00-10:00/15min.",
        is_list=True,
        headers=("depart", "departure", "departuretime"),
    ),
    Option("arrive_by", "TIME", "Instead, leave as late as possible.", headers=("arriveby",)),
)
CLOCK = (
    Option(
        "periods",
        "TIME...",
        "When each delay column begins. Default: its header.",
        is_list=True,
        formats=_ALL,
    ),
    Option("cycle", "LENGTH|none", "When they repeat. Default: 24h for clock times.", formats=_ALL),
    Option("time_unit", "s|min|h", "Of the delays and their budget.", formats=_ALL),
)
"""These go with a network or with a question."""

_SPEEDS = (
    Option("day", "NAME", "The day of conditional tags, or of GMNS's speeds."),
    Option("length_unit", "NAME", "With speeds: m, km, ft or mi."),
    Option("speed_unit", "NAME", "With speeds: km/h, mph or m/s."),
)
_READING = (
    Option("input_format", "NAME", "{formats}. Default: by name and content.", formats=_ALL),
    Option("from_column", "COLUMN", "Where each link begins.", formats=_ROWS),
    Option("to_column", "COLUMN", "Where each link ends.", formats=_ROWS),
    Option("cost", "COLUMN", "Each link's cost; 'hops' is 1 each."),
    Option("reverse_cost", "COLUMN", "The cost of going back; negative is no arc."),
    Option("reliability", "COLUMN", "From 0 to 1, or as 95%; 'none' is 1 each."),
    Option("failure", "COLUMN", "Instead: the chance of failing, or a loss rate."),
    Option("percent", "", "The reliability or failure column is in per cent.", "switch"),
    Option("risk", "COLUMN", "Instead: reliability = exp(-X * value)."),
    Option("risk_rate", "X", "That X. Default: 1.", "number", check=_rate),
    Option("delay", "COLUMN...", "A column per start time; 'none' is no delays.", is_list=True),
    Option("link_id", "COLUMN", "Each link's name, to show in paths."),
    Option(
        "oneway",
        "COLUMN",
        "Which links run one way; the others run both. 'none' takes each row as listed.",
    ),
    Option("undirected", "", "Every link runs both ways.", "switch"),
    Option("flow", "FILE...", "TNTP: a flow file per start time.", "file", True, formats=("tntp",)),
    Option(
        "where", "COLUMN=VALUE", "Keep only these links; also !=, >, >=, < and <=.", is_list=True
    ),
    Option("join", "FILE...", "More columns for the links.", "file", is_list=True),
    Option("nodes", "FILE", "A table of node, x and y.", "file"),
    Option("crs", "NAME", "The coordinates' projection, such as EPSG:3857."),
    Option(
        "tolerance",
        "METRES",
        "Lines without node columns: an end this near a line joins it. Default: 0.01.",
        "number",
        check=_between(0, 1e6),
    ),
    Option(
        "no_header", "", "The columns are named 1, 2, 3, ...", "switch", formats=("csv", "xlsx")
    ),
    Option("layer", "NAME", "GeoPackage: the layer with the links.", formats=("gis",)),
    Option("node_names", "KEY", "Graphs: name nodes by this attribute.", formats=_GRAPHS),
    Option("sheet", "NAME", "xlsx: the sheet with the links.", formats=("xlsx",)),
    Option("encoding", "NAME", "Such as cp1250, if the file is not Unicode.", formats=_TEXT),
    Option(
        "decimal", "MARK", "The decimal mark, . or , where 1,234 leaves doubt.", check=_decimal_mark
    ),
)
_STREETS = (
    Option(
        "mode",
        "NAME",
        "Street maps: car, truck, bike or foot. Default for an extract: car.",
        check=_one_of("mode", ("car", "truck", "bike", "foot")),
        formats=_MAPS,
    ),
    Option("vehicle", "SIZES", "Such as height=4m,weight=40t,hazmat.", formats=_MAPS),
    Option("access", "FILE", "Your own rows for the table of access.", "file", formats=_MAPS),
    Option(
        "junctions",
        "RULE",
        "Where lines join: at shared vertices (default), ends or crossings.",
        check=_one_of("rule for junctions", ("vertices", "ends", "crossings")),
        formats=_ROWS,
    ),
    Option("speed", "COLUMN", "The delay is the length over this speed."),
    Option("turns", "FILE|none", "Banned or slowed turns, or GMNS's movements.", "file"),
    Option("zones", "NODES|none", "Never passed through: 1-493, or COLUMN=VALUE of the nodes."),
)
_VALUES = (
    Option(
        "node_cost", "COLUMN", "Of the nodes' table, or a graph's. Every node of a path counts."
    ),
    Option("node_reliability", "COLUMN", "Likewise."),
    Option("node_delay", "COLUMN...", "Likewise: one column, or one per start time.", is_list=True),
    Option("set", "NAME=FORMULA", "A new column, such as up=mtbf/(mtbf+mttr).", is_list=True),
    Option("incidents", "FILE", "Points, counted on the nearest links as 'incidents'.", "file"),
    Option("within", "METRES", "How near they must be. Default: 25.", "number", check=_positive),
    Option(
        "spread",
        "METRES",
        "Instead: a point counts on all links within this, by their length there.",
        "number",
        check=lambda name, value: check_number(name, value, 0.1, 1e5),
    ),
    Option("incident_weight", "COLUMN", "A point counts this much, not 1."),
    Option("xy", "X,Y", "Their columns of coordinates. Default: by header."),
    Option("xy_crs", "NAME", "Their projection. Default: the network's."),
    Option("areas", "FILE", "Polygons. 'inside' has each link's metres within them.", "file"),
    Option("observed", "FILE", "Readings. They give delays, mean, variance and on_time.", "file"),
    Option("observed_time", "COLUMN", "Their travel times."),
    Option("observed_speed", "COLUMN", "Instead: their speeds."),
    Option("timezone", "NAME", "Bin them on this clock, such as Europe/Berlin."),
    Option("bin", "LENGTH", "The length of a period of the day. Default: 1h."),
    Option(
        "late_factor",
        "X",
        "On time is at most X times the median. Default: 1.5.",
        "number",
        check=_between(1),
    ),
    Option(
        "unobserved",
        "close|typical",
        "What a link without readings is.",
        check=_one_of("rule for links without readings", ("close", "typical")),
    ),
)
SEED = Option(
    "seed",
    "S",
    "The same seed gives the same answer. Default: 0.",
    "whole",
    check=partial(check_whole, low=0, high=MAX_SEED),
    in_configs=False,
)

ASKING = {option.name: option for option in (*_QUESTION, *_TIMES, *CLOCK, SEED)}
"""The keywords of `solve`."""

READING = {option.name: option for option in (*_READING, *_STREETS, *_VALUES, *CLOCK, *_SPEEDS)}
"""The keywords of `read_network`."""

SECTIONS = {
    "The question": _QUESTION,
    "The clock": (*_TIMES, *CLOCK, *_SPEEDS),
    "Reading your file": _READING,
    "Streets": _STREETS,
    "Values from data": _VALUES,
}
"""As `--help` lists them."""

TRIP_COLUMNS = {name: option for name, option in ASKING.items() if option.headers}

_CHECKS = {name: each.check for name, each in (ASKING | READING).items() if each.check}


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords with their values checked. None stands for a default, and passes."""
    return {
        name: _CHECKS[name](option_name(name), value)
        if value is not None and name in _CHECKS
        else value
        for name, value in given.items()
    }


def asked_columns(question: Mapping[str, Any]) -> list[str]:
    """Those that it weighs or limits."""
    limit = question.get("limit")
    pairs = [] if limit is None else limit_pairs(option_name("limit"), limit)
    # All is checked before a file is read, but for the amounts that have units.
    limited = checked({"limit": {name: 0 if isinstance(x, str) else x for name, x in pairs}})
    return list(dict.fromkeys([*columns_among(_objectives(question)), *limited["limit"]]))


def unneeded_columns(question: Mapping[str, Any]) -> list[str]:
    """Those that a file may lack, since the question neither weighs nor limits them."""
    limits = {"cost": "max_cost", "reliability": "min_reliability"}
    given = {name: question.get(name) for name in limits.values()}
    if not isinstance(given["max_cost"], str):  # One with a unit is checked later.
        given |= checked({"max_cost": given["max_cost"]})
    given |= checked({"min_reliability": given["min_reliability"]})
    objectives = _objectives(question)
    return [name for name in limits if name not in objectives and given[limits[name]] is None]


def _objectives(question: Mapping[str, Any]) -> Objectives:
    return checked({"objectives": question.get("objectives")})["objectives"] or USUAL_OBJECTIVES
