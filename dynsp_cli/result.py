"""The answer to one call of `solve`: a front for each start time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from dynsp_cli.errors import InputError, unknown
from dynsp_cli.front import Front, Growing, Path, frame_of
from dynsp_cli.model.objectives import USUAL_OBJECTIVES, Objectives, columns_among, weighing_text
from dynsp_cli.support.keywords import suggesting_keywords
from dynsp_cli.support.notebook import html_table
from dynsp_cli.support.text import chance, counted, for_terminal, number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from dynsp_cli.network import Network

DelayRule = Literal["constrain", "filter"]

RESULT_FORMAT = "dynsp-result/1"

_MOST_FRONTS_SHOWN = 8
_IF_GIVEN = ("max_cost", "min_reliability", "clock", "time_unit", "id", "limit", "columns")
IF_ANY = ("avoid_node", "avoid_link", "avoid_area", "source_at", "sink_at", "via")


@dataclass(frozen=True, slots=True)
class Result(Growing):
    """What `solve` returns. Iterate for the fronts, or index by start time or position.

    Attributes:
        source: Where the paths begin.
        sink: Where they end.
        solver: The solver's name.
        max_delay: The delay budget, or `None`.
        delay_rule: `"constrain"` or `"filter"`.
        fronts: A `Front` per start time.
        objectives: What the paths trade off.
        max_cost: The limit on the cost, or `None`.
        min_reliability: The limit on the reliability, or `None`.
        clock: `"depart"` or `"arrive_by"`, if that is what the start times are.
        time_unit: The delays' unit, if times are times of day.
        id: The trip's own name, in a table of trips.
        avoid_node: The nodes that were closed for this question.
        avoid_link: The links that were, by id, or by position if the network has no ids.
        avoid_area: The links that were closed, or closed in part, by an area.
        source_at: Where the source lies, if it is in the middle of a link: as (latitude,
            longitude), or (x, y) in a projected network.
        sink_at: The same for the sink.
        limit: The limits on further columns, or `None`.
        via: The stops on the way.
        columns: The trip's further cells, in a table of trips.
    """

    source: str
    sink: str
    solver: str
    max_delay: float | None
    delay_rule: DelayRule
    fronts: tuple[Front, ...]
    objectives: Objectives = USUAL_OBJECTIVES
    max_cost: float | None = None
    min_reliability: float | None = None
    clock: Literal["depart", "arrive_by"] | None = None
    time_unit: str | None = None
    id: str | None = None
    avoid_node: tuple[str, ...] = ()
    avoid_link: tuple[str, ...] = ()
    avoid_area: tuple[str, ...] = ()
    source_at: tuple[float, float] | None = None
    sink_at: tuple[float, float] | None = None
    limit: dict[str, float] | None = field(default=None, hash=False)
    via: tuple[str, ...] = ()
    columns: dict[str, str] | None = field(default=None, hash=False)

    @property
    def headline(self) -> str:
        """The query in a line."""
        parts = [f"From {self.source} to {self.sink}" + stops_phrase(self.via)]
        if self.clock is not None:
            parts.append("by time of departure" if self.clock == "depart" else "by time to arrive")
        if self.objectives != USUAL_OBJECTIVES:
            parts.append(weighing_text(self.objectives))
        if self.max_cost is not None:
            parts.append(f"cost at most {number(self.max_cost)}")
        if self.min_reliability is not None:
            parts.append(f"reliability at least {chance(self.min_reliability)}")
        parts += [f"{name} at most {number(most)}" for name, most in (self.limit or {}).items()]
        parts += closure_phrases(self)
        budget = "no delay budget"
        if self.max_delay is not None:
            amount = f"{number(self.max_delay)} {self.time_unit or ''}".rstrip()
            budget = f"delay at most {amount} ({self.delay_rule})"
        return ", ".join([*parts, budget, f"solver {self.solver}"])

    def __iter__(self) -> Iterator[Front]:
        return iter(self.fronts)

    def __len__(self) -> int:
        return len(self.fronts)

    def __contains__(self, item: object) -> bool:
        return any(item in (front.start, front) for front in self)

    def __getitem__(self, start: str | int) -> Front:
        return front_at(self.fronts, start)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{front.start}: {len(front)}" for front in self)
        return for_terminal(f"<Result {self.headline}; paths {sizes}>")

    def __str__(self) -> str:
        return "\n".join([for_terminal(self.headline), *map(str, self)])

    def _repr_html_(self) -> str:
        return fronts_html(self.headline, self.fronts)

    @suggesting_keywords
    def plot(self, network: "Network | None" = None) -> "Figure":
        """The fronts as a Matplotlib figure, to edit or to save.

        Args:
            network: The network that was solved. With it the figure also has the paths on a map,
                and your columns' names and units.
        """
        from dynsp_cli.display.plot import editable_figure

        return editable_figure(self, network)

    def to_dict(self) -> dict[str, Any]:
        """The result as `solve --format json` writes it."""
        return result_fields(self, list)

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame with a row per path."""
        return frame_of(self.fronts, self.clock is not None, bool(summed_columns(self)))


def summed_columns(result: Result) -> list[str]:
    """Those in its paths' `totals`."""
    return list(dict.fromkeys([*columns_among(result.objectives), *(result.limit or ())]))


def front_at(fronts: Sequence[Any], start: str | int) -> Any:
    """By its start time, or by its position."""
    if not isinstance(start, str):
        return fronts[start]
    for front in fronts:
        if front.start == start:
            return front
    raise InputError(unknown("start time", start, (front.start for front in fronts)))


def fronts_html(headline: str, fronts: Sequence[Any]) -> str:
    """For a notebook. A day of departures would fill many screens, so only the first are shown."""
    rest = f" (the first {_MOST_FRONTS_SHOWN} of {len(fronts):,} start times)"
    caption = html_table(headline + rest * (len(fronts) > _MOST_FRONTS_SHOWN), (), (), 0)
    return caption + "".join(front._repr_html_() for front in fronts[:_MOST_FRONTS_SHOWN])


def stops_phrase(names: Sequence[str]) -> str:
    return f" by way of {' and then '.join(names)}" if names else ""


def closure_phrases(result: Result) -> list[str]:
    closed = {"node": result.avoid_node, "link": result.avoid_link + result.avoid_area}
    return [
        f"avoiding {counted(len(names), noun) if names[1:] else f'{noun} {names[0]}'}"
        for noun, names in closed.items()
        if names
    ]


def result_fields(result: Result, collect: Callable[[Iterator[Any]], Any]) -> dict[str, Any]:
    """The fields of `dynsp-result/1`. With `collect=iter`, paths are worked out one by one."""
    return {
        "format": RESULT_FORMAT,
        "source": result.source,
        "sink": result.sink,
        "solver": result.solver,
        "max_delay": None if result.max_delay is None else _plain(result.max_delay),
        "delay_rule": result.delay_rule,
        **({} if result.objectives == USUAL_OBJECTIVES else {"objectives": [*result.objectives]}),
        **{name: value for name in _IF_GIVEN if (value := getattr(result, name)) is not None},
        **{name: [*names] for name in IF_ANY if (names := getattr(result, name))},
        "results": collect(
            {
                "start": front.start,
                "status": front.status,
                "reason": front.reason,
                **({"epsilon": front.epsilon} if front.status in ("approximate", "limit") else {}),
                "seconds": front.seconds,
                "work": dict(front.work),
                "paths": collect(map(path_fields, front)),
            }
            for front in result
        ),
    }


def path_fields(path: Path) -> dict[str, Any]:
    fields = {
        "cost": _plain(path.cost),
        "reliability": path.reliability,
        "risk": path.risk,
        "delay": _plain(path.delay),
        "nodes": list(path.nodes),
        "arcs": list(path.arcs),
        "cumulative_delay": [_plain(delay) for delay in path.cumulative_delay],
    }
    if path.depart is not None and path.arrival is not None:
        fields |= {"depart": _plain(path.depart), "arrival": _plain(path.arrival)}
        fields["waits"] = [_plain(wait) for wait in path.waits or ()]
    if path.totals is not None:
        fields["totals"] = {name: _plain(total) for name, total in path.totals.items()}
    return fields if path.links is None else {**fields, "links": list(path.links)}


def _plain(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
