"""What an answer's totals and places are called: for a pipe, and for a person."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

from dynsp_cli.display.amounts import MOST_EXTRA, Spelling, amount, percentage, told_apart
from dynsp_cli.front import Front, Path, extremes, outcome_text, stops_of, total_getter
from dynsp_cli.model.objectives import TOTAL_OF, Objective, Objectives, sum_of, weighing_text
from dynsp_cli.network import Network
from dynsp_cli.origin import Measure, road_name
from dynsp_cli.questions.limit_units import delay_unit, unit_in
from dynsp_cli.result import Result, closure_phrases, stops_phrase
from dynsp_cli.streets.geography import geography_of, link_positions
from dynsp_cli.support.text import chance, number
from dynsp_cli.support.times import time_text
from dynsp_cli.support.units import kind_of, unit_named

# Below this a reliability says little, so tables and plots show the risk.
TINY_RELIABILITY = 1e-4

_TINY_RISK = 1e-12
_SECONDS_A_YEAR = 365.25 * 86_400
# An end is near a street that begins within this many links of it.
_NEAR_LINKS = 5
_NEAR_METRES = 60
_MERE_ID = re.compile(r"(?!.*[^\W\d_]{2}).*\d.*")


class Totals(Protocol):
    """A path, or the best of a front."""

    @property
    def cost(self) -> float: ...
    @property
    def reliability(self) -> float: ...
    @property
    def risk(self) -> float: ...
    @property
    def delay(self) -> float: ...


class Quantity(NamedTuple):
    """One way to show an objective."""

    name: str
    of: Callable[[Totals], float]
    spell: Spelling
    unit: str = ""

    @property
    def is_count(self) -> bool:
        return not self.unit and bool(re.search("[^s]s$|^people$", self.name))

    def texts(self, paths: Sequence[Totals], most_extra: int = MOST_EXTRA) -> list[str]:
        return told_apart(list(map(self.of, paths)), self.spell, most_extra)

    def phrases(self, paths: Sequence[Totals]) -> list[str]:
        """`2.3 km`, `97%`, `37 crashes` or `toll 4`."""
        texts = self.texts(paths)
        if self.unit or "%" in texts[0]:
            return texts
        return [
            f"{text} {self.name}" if self.is_count and text != "1" else f"{self.name} {text}"
            for text in texts
        ]


class Street(NamedTuple):
    name: str
    is_beside: bool = False

    def __str__(self) -> str:
        return f"near {self.name}" if self.is_beside else self.name


class Words:
    """The same for every network, so that a script can rely on them."""

    spare_digits = 0
    """How many may be added to tell apart values that are not of one front."""

    def headline(self, result: Result) -> str:
        return result.headline

    def status(self, front: Front) -> str:
        return front.headline

    def node(self, name: str) -> str:
        return name

    def stops(self, path: Path, has_delays: bool) -> list[str]:
        return path.stops if has_delays else list(path.nodes)

    def goes_by_roads(self, path: Path) -> bool:
        """Whether its roads say more than its nodes do."""
        return False

    def shows(self, objective: Objective, paths: Sequence[Totals]) -> bool:
        return True

    def quantities(self, objective: Objective, paths: Sequence[Totals]) -> list[Quantity]:
        if objective not in TOTAL_OF:
            return [self._sum(objective)]
        if objective != "reliability":
            return [_fixed(objective, 10 if objective == "cost" else 6)]
        digits = 3 if is_tiny(paths) else 6
        own = _fixed("reliability", digits, chance)
        is_faint = 0 < max((path.risk for path in paths), default=0) < _TINY_RISK
        return [own, _fixed("risk", 6)] if is_tiny(paths) or is_faint else [own]

    def leading(self, objective: Objective, paths: Sequence[Totals]) -> Quantity:
        """The quantity to show where there is room for only one."""
        if objective not in TOTAL_OF:
            return self._sum(objective)
        return _fixed(objective, 6, chance) if objective == "reliability" else _fixed(objective, 10)

    def summary(self, path: Path, objective: Objective, time_unit: str | None) -> str:
        """One total, and the time that it takes."""
        delay = f"{number(path.delay, 4 if path.delay < 1000 else 6)} {time_unit or ''}".rstrip()
        (value,) = self.leading(objective, [path]).texts([path])
        return delay if objective == "delay" else f"{value} in {delay}"

    def totals(self, front: Front) -> list[list[str]]:
        """A header and a row per path."""
        return list(map(list, zip(*self._columns(front), strict=True)))

    def _columns(self, front: Front) -> list[list[str]]:
        columns, most_extra = [], self._most_extra(front)
        for objective in (each for each in TOTAL_OF if self.shows(each, front.paths)):
            own = self.quantities(objective, front.paths)
            telling = self._telling(objective, own, front)
            for each in own:
                columns.append(
                    [each.name, *each.texts(front.paths, most_extra * (each is telling))]
                )
        for name in front[0].totals or ():
            total = self._sum(name)
            texts = total.texts(front.paths, most_extra * (name in front.objectives))
            twins = [column for column in columns if column[0] == total.name]
            if not twins:
                columns.append([total.name, *texts])
            elif name in front.objectives:  # It is the cost or the delay too, and needs its digits.
                twins[0][1:] = texts
        return columns

    def _most_extra(self, front: Front) -> int:
        return MOST_EXTRA

    def _sum(self, column: str) -> Quantity:
        return Quantity(
            f"total {column}", total_getter(column), lambda value, extra: number(value, 10 + extra)
        )

    def _telling(self, objective: Objective, own: list[Quantity], front: Front) -> Quantity | None:
        """The one that gets digits enough to tell the rows apart."""
        return None if objective == "delay" else own[-1]


class OwnWords(Words):
    """The names and units of a network's own columns, and the names of its places."""

    spare_digits = 1
    noun = "path"

    def __init__(self, network: Network, time_unit: str | None = None) -> None:
        self._network, origin = network, network.origin
        self._measures = {role: _spoken(each) for role, each in (origin.measures or {}).items()}
        delay = self._measures.get("delay", Measure("delay"))
        self._measures["delay"] = delay._replace(unit=time_unit or delay_unit(network))
        if network.node_reliability is not None:  # The risk is no longer one column's sum.
            self._measures.pop("risk", None)
        labels = (own for own in origin.node_labels.values() if len(own) == network.num_nodes)
        self._labels = dict(zip(network.nodes, next(labels, ()), strict=False))
        arrays = {"cost": network.cost, "reliability": network.risk, "delay": network.delays}
        self._given = {name for name, own in arrays.items() if own[own < math.inf].any()}

    @property
    def has_timetables(self) -> bool:
        return self._network.timetables is not None

    def duration(self, time: float) -> str:
        return amount(time, 0, self._measures["delay"].unit)

    def place_on(self, path: Path, step: int) -> str:
        """Where one of its links begins."""
        name = self.node(path.nodes[step])
        street = is_mere_id(name) and self._street(path.arcs[step : step + 1], False)
        return f"before {street}" if street else f"at {name}"

    def headline(self, result: Result, has_sink: bool = True) -> str:
        paths = [path for front in result for path in extremes(front)]
        shown = (each for each in result.objectives if self.shows(each, paths))
        parts = [("From {}" + " to {}" * has_sink).format(*self.ends(result))]
        parts[0] += stops_phrase(list(map(self.node, result.via)))
        if result.clock is not None and len(result) > 1:
            parts.append(
                "by time of departure" if result.clock == "depart" else "by time to arrive"
            )
        if names := [self.leading(each, paths).name for each in shown]:
            parts.append(weighing_text(names))
        parts += [*self.limits(result), *closure_phrases(result)]
        if result.delay_rule == "filter" and result.max_delay is not None:
            parts.append("delay rule filter")
        if any(front.status == "heuristic" for front in result):
            parts.append(f"solver {result.solver}")
        return ", ".join(parts)

    def limits(self, result: Result) -> list[str]:
        parts = []
        for objective, most in ("cost", result.max_cost), ("delay", result.max_delay):
            if most is not None:
                own = self.leading(objective, ())
                parts.append(f"{own.name} at most {own.spell(most, _extra_for(most, own.spell))}")
        if result.min_reliability is not None:
            name = self._measures.get("reliability", Measure("reliability")).name
            parts.append(f"{name} at least {percentage(result.min_reliability, 11)}")
        for column, most in (result.limit or {}).items():
            name, _, spell, _ = self._sum(column)
            parts.append(f"{name} at most {spell(most, _extra_for(most, spell))}")
        return parts

    def status(self, front: Front) -> str:
        return f"{front.start}: " * self.names_start(front) + outcome_text(front, self.noun)

    def names_start(self, front: Front) -> bool:
        return front.time is not None or len(self._network.starts) > 1

    def node(self, name: str) -> str:
        return (is_mere_id(name) and self._labels.get(name)) or name

    def ends(self, result: Result) -> list[str]:
        """The source and the sink."""
        ids, path = [result.source, result.sink], next((f[0] for f in result if f.paths), None)
        names = [self.node(name) or "an unknown place" for name in ids]
        for side, way in enumerate((1, -1)):
            if is_mere_id(names[side]):
                links = path.arcs[::way] if path else self._links_at(ids[side])
                names[side] = self._street(links[:_NEAR_LINKS], path is not None) or names[side]
        if names[0] == names[1] and names != ids:
            return [f"{name} ({own})" for name, own in zip(names, ids, strict=True)]
        return names

    def stops(self, path: Path, has_delays: bool) -> list[str]:
        if path.depart is not None:
            return self.named_stops(path)
        names = list(map(self.node, path.nodes))
        if not has_delays:
            return names
        unit = self._measures["delay"].unit
        delays = (amount(delay, 0, unit) if delay else "0" for delay in path.cumulative_delay)
        return [f"{name}({delay})" for name, delay in zip(names, delays, strict=True)]

    def named_stops(self, path: Path) -> list[str]:
        """`path.stops`, with the nodes' labels."""
        return stops_of(path, list(map(self.node, path.nodes)) if self._labels else path.nodes)

    def goes_by_roads(self, path: Path) -> bool:
        return bool(path.roads) and all(is_mere_id(self.node(node)) for node in path.nodes)

    def shows(self, objective: Objective, paths: Sequence[Totals]) -> bool:
        is_given = objective in self._given or objective not in TOTAL_OF
        return is_given or any(map(total_getter(objective), paths))

    def quantities(self, objective: Objective, paths: Sequence[Totals]) -> list[Quantity]:
        if objective not in TOTAL_OF:
            return [self._sum(objective)]
        if objective != "reliability":
            return [self._measured(objective, lambda path: getattr(path, objective))]
        rate = self._network.origin.risk_rate if "risk" in self._measures else 1.0
        risk = self._measured("risk", lambda path: path.risk / (rate or 1))
        if rate is None:
            return [risk]
        own = [risk] * ("risk" in self._measures or is_tiny(paths))
        if "failure" in self._measures and "reliability" not in self._measures:
            own.append(Quantity(self._measures["failure"].name, failure_of, _small_share))
        return [*own, self._reliability(), *[DOWNTIME] * is_near_one(paths)]

    def _reliability(self) -> Quantity:
        name = self._measures.get("reliability", Measure("reliability")).name
        return Quantity(name, _reliability_of, percentage)

    def leading(self, objective: Objective, paths: Sequence[Totals]) -> Quantity:
        return self.quantities(objective, paths)[0]

    def summary(self, path: Path, objective: Objective, time_unit: str | None) -> str:
        delay = self.duration(path.delay)
        total = self.leading(objective, [path]).phrases([path])[0]
        return delay if objective == "delay" else f"{total} in {delay}"

    def captions(self, paths: Sequence[Path], objectives: Objectives) -> list[str]:
        """For a legend."""
        shown = [each for each in objectives if self.shows(each, paths)] or ["cost"]
        columns = (self.leading(each, paths).phrases(paths) for each in shown if paths)
        return list(map(", ".join, zip(*columns, strict=True)))

    def _columns(self, front: Front) -> list[list[str]]:
        columns = super()._columns(front)
        names = [column[0] for column in columns]
        if len(names) > 1 and names[0] == names[-1]:  # One column is the cost and the delay.
            columns[-1][0] = "delay"
            if all(math.isclose(path.cost, path.delay, rel_tol=1e-3) for path in front):
                del columns[-1]
        if front[0].depart is not None:
            leave = (time_text(path.depart or 0, path.time_unit, True) for path in front)
            arrive = (time_text(path.arrival or 0, path.time_unit) for path in front)
            columns += [["leave", *leave], ["arrive", *arrive]]
        if self.has_timetables and front[0].depart is not None:
            waits = [sum(path.waits or ()) for path in front]
            columns += [["wait", *(self.duration(own) if own else "" for own in waits)]] * any(
                waits
            )
        return columns or [["cost", *"0" * len(front)]]

    def _most_extra(self, front: Front) -> int:
        """With more objectives, two rows may well be nearly equal in one."""
        return MOST_EXTRA if len(front.objectives) <= 2 else self.spare_digits

    def _telling(self, objective: Objective, own: list[Quantity], front: Front) -> Quantity | None:
        return own[0] if objective in front.objectives else None

    def _sum(self, column: str) -> Quantity:
        name, unit = self._measures.get(sum_of(column), Measure(column))
        return Quantity(name, total_getter(column), partial(amount, unit=unit), unit)

    def _measured(self, role: str, of: Callable[[Totals], float]) -> Quantity:
        name, unit = self._measures.get(role, Measure(role))
        return Quantity(name, of, partial(amount, unit=unit), unit)

    def street_by(self, arc: int) -> Street | None:
        """Its own, or the nearest one, as for a sidewalk."""
        if name := self._street(link_positions(self._network)[[arc]].tolist(), False):
            return Street(name)
        if self._named_streets is None:
            return None
        import shapely

        (tree, names), where = self._named_streets, geography_of(self._network, "a street")
        middle = shapely.centroid(where.flat_lines[where.stretches.of_arc[arc]])
        nearest = tree.query_nearest(middle, _NEAR_METRES)
        return Street(names[nearest[0]], is_beside=True) if len(nearest) else None

    @cached_property
    def _named_streets(self) -> tuple[Any, list[str]] | None:
        network, origin = self._network, self._network.origin
        if origin.road_names is None or origin.bars is None:
            return None
        import shapely

        where = geography_of(network, "a street")
        names = [road_name(origin.road_names[link]) for link in link_positions(network).tolist()]
        lines = where.flat_lines[where.stretches.of_arc[list(map(bool, names))]]
        return shapely.STRtree(lines), list(filter(None, names))

    def _links_at(self, name: str) -> Sequence[int]:
        network = self._network
        if network.origin.road_names is None or name not in network.nodes:
            return ()
        node = network.node_index(name)
        return link_positions(network)[(network.tails == node) | (network.heads == node)].tolist()

    def _street(self, links: Sequence[int], lead_away: bool) -> str | None:
        cells = self._network.origin.road_names
        for at, link in enumerate(links):
            if cells is not None and (name := road_name(cells[link])):
                return f"near {name}" if at and lead_away else name
        return None


PLAIN = Words()


def is_mere_id(name: str) -> bool:
    """Such as `8310246163`, `n12` or a pair of coordinates."""
    return _MERE_ID.fullmatch(name) is not None


def is_tiny(paths: Sequence[Totals]) -> bool:
    return any(path.reliability < TINY_RELIABILITY for path in paths)


def is_near_one(paths: Sequence[Totals]) -> bool:
    """The best has three nines, and the worst has one."""
    failures = list(map(failure_of, paths))
    return any(failures) and min(failures) < 1.000001e-3 and max(failures) <= 0.1


def failure_of(path: Totals) -> float:
    """From the risk, which keeps the digits that 1 - reliability loses."""
    return -math.expm1(-path.risk)


def _reliability_of(path: Totals) -> float:
    return min(path.reliability, math.nextafter(1, 0)) if path.risk else path.reliability


def _downtime_of(path: Totals) -> float:
    return failure_of(path) * _SECONDS_A_YEAR


DOWNTIME = Quantity("downtime a year", _downtime_of, partial(amount, unit="s"), "s")


def _small_share(share: float, extra: int) -> str:
    return f"{amount(100 * share, extra)}%"


def _fixed(name: str, digits: int, spell: Spelling = number) -> Quantity:
    return Quantity(
        name, lambda path: getattr(path, name), lambda value, extra: spell(value, digits + extra)
    )


def _extra_for(limit: float, spell: Spelling) -> int:
    """The fewest extra digits that lose none of those that the user gave."""
    texts = [re.sub(r"\D", "", spell(limit, extra)).rstrip("0") for extra in range(7)]
    return texts.index(texts[-1])


def _spoken(measure: Measure) -> Measure:
    """A column that is named only by its unit, as `metres` is, goes by what that measures."""
    kind = kind_of(unit_named(measure.name) or "")
    name = kind if kind in ("length", "time") else measure.name.replace("_", " ")
    return Measure(name or "", unit_in(measure))
