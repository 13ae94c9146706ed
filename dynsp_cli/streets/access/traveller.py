"""What a way's or a node's tags mean for one traveller, by the table of access."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError
from dynsp_cli.model.closed_hours import CLOSED, LOCAL_ONLY, OPEN
from dynsp_cli.streets.access.conditions import UNREAD, Clause, clauses_of
from dynsp_cli.streets.access.sizes import HAZMAT, size_limit, speed_limit, vehicle_of
from dynsp_cli.streets.access.table import (
    DIRECTIONS,
    LEVELS,
    LOCAL,
    NEEDS,
    NO,
    YES,
    Rules,
    Tags,
    access_table,
)
from dynsp_cli.support.quantities import quantity_of
from dynsp_cli.support.spelling import option, option_name
from dynsp_cli.support.units import converted

SIDES = ("forward", "backward")

_CONDITIONAL = ":conditional"
_HOURS = frozenset({"day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off", "time"})
_NO_FIXED_LIMIT = re.compile(r"none|signals|variable|[A-Z]{2}:(motorway|trunk)")
_MOST_TIMED = 16


class Heading(NamedTuple):
    """How a way is travelled in one direction. Speeds are in km/h.

    Attributes:
        level: How open it is when it is open at all.
        closed: If it is less open at some hours, the bytes of its states, as in `ClosedHours`.
        is_usually_closed: Only a conditional tag opens it.
    """

    level: int
    speed: float = math.nan
    limit: float = math.nan
    closed: bytes | None = None
    is_usually_closed: bool = False


class Passage(NamedTuple):
    """How a way is travelled.

    Attributes:
        headings: Forwards, and backwards.
        duration: The seconds that all of it takes, as a ferry's timetable has them.
        bar: The tag by which a point lands on it only from within some metres, and those.
        remarks: What was skipped. Each one's {} takes the plural's s.
    """

    headings: tuple[Heading, ...] = (Heading(NO), Heading(NO))
    duration: float = math.nan
    bar: tuple[str, float] | None = None
    remarks: tuple[str, ...] = ()

    @property
    def is_open(self) -> bool:
        return bool(self.headings[0].level or self.headings[1].level)


class Traveller:
    """Few ways differ in the tags that matter, so each combination of those is judged once."""

    def __init__(
        self,
        mode: str,
        vehicle: str | Mapping[str, object] | None = None,
        own_rules: str | Path | None = None,
        day: str | None = None,
    ) -> None:
        self.mode, self._day = mode, day
        self.table = table = access_table(mode, own_rules)
        if vehicle is not None and not table.sizes:
            raise InputError(f"{option_name('vehicle')} does not go with {option('mode', mode)}")
        self._vehicle = table.vehicle | ({} if vehicle is None else vehicle_of(vehicle))
        self._load = {f"with:{HAZMAT}": "yes"} if self._vehicle.get(HAZMAT) else {}
        self._own_keys = table.keys[:-1]
        self._deciding = {*table.keys, *table.sizes, *table.ways.keys, *table.nodes.keys}
        self._deciding -= set() if self._load else {k for k in self._deciding if HAZMAT in k}
        keys = {*self._deciding, *table.starts.keys, "maxspeed", "duration"}
        stems = {key.partition(":")[0] for key in keys}
        self.matters = cache(lambda key: key.partition(":")[0] in stems)
        self._parts, self._passage = cache(self._key_parts), cache(self._judged)
        self._speed_limit = cache(lambda text: speed_limit(text, table.limits))
        self.skipped = Counter[str]()

    @property
    def way_keys(self) -> set[str]:
        """A way that has none of them is no road."""
        speeds = (rule for rule in self.table.ways.all if rule.number and rule.effect in NEEDS)
        first = (next((p.keys for p in rule.patterns if p.is_wanted), ()) for rule in speeds)
        return {"highway", *(key for keys in first for key in keys)}

    @property
    def node_keys(self) -> set[str]:
        """A node that has none of them stops nobody."""
        closing = (rule for rule in self.table.nodes.all if rule.effect not in ("yes", "open"))
        keys = [*self.table.keys, *(key for rule in closing for key in rule.patterns[0].keys)]
        return {*keys, *self.table.sizes, *(key + _CONDITIONAL for key in self.table.keys)}

    def passage(self, tags: Tags, is_node: bool = False) -> Passage:
        matters = self.matters
        passage = self._passage(tuple([tag for tag in tags.items() if matters(tag[0])]), is_node)
        if passage.remarks:
            self.skipped.update(passage.remarks)
        return passage

    def restriction(self, tags: Tags) -> str | None:
        """A relation's kind of restriction, such as no_left_turn, if it binds this traveller."""
        own = [*self._own_keys, *[HAZMAT] * bool(self._load)]
        is_excepted = not set(own).isdisjoint(re.split(r"[;, ]+", tags.get("except", "")))
        keys = [f"restriction:{key}" for key in own]
        if is_excepted or tags["type"] not in ("restriction", *keys):
            return None
        if self.mode != "foot" or tags["type"] in keys:
            keys.append("restriction")
        kind = next((tags[key] for key in keys if key in tags), None)
        self.skipped[UNREAD] += kind is not None and not _HOURS.isdisjoint(tags)
        for text in filter(None, (tags.get(key + _CONDITIONAL) for key in keys)):
            for each in clauses_of(text, self._vehicle, "none"):
                if isinstance(each, str) or each.is_local:
                    self.skipped[UNREAD] += 1
                else:
                    kind = each.value
        return None if kind in ("none", "give_way", "stop") else kind

    def note_skipped(self) -> None:
        counts = [
            f"{count:,} {what.format('s' * (count > 1))}" for what, count in (+self.skipped).items()
        ]
        if counts:
            account.assume(f"skipped {', '.join(counts)}".replace("DAY", option("day")))

    def _judged(self, pairs: tuple[tuple[str, str], ...], is_node: bool) -> Passage:
        tags, remarks = dict(pairs) | self._load, set[str]()
        rules = self.table.nodes if is_node else self.table.ways
        if not (
            is_node or any(rule.number and rule.effect in NEEDS for rule in rules.fitting(tags))
        ):
            return Passage()
        clauses = self._clauses(tags, is_node, remarks)
        tags |= {key: x.value for key, x in clauses if x.minutes is None and not x.is_local}
        headings = self._headings(tags, rules, remarks)
        if for_locals := {key: each.value for key, each in clauses if each.is_local}:
            others = self._headings(tags | for_locals, rules, remarks)
            headings = [
                own
                if own.level or not other.level
                else other._replace(level=min(other.level, LOCAL))
                for own, other in zip(headings, others, strict=True)
            ]
        if timed := [(key, each) for key, each in clauses if each.minutes is not None]:
            headings = self._with_hours(tags, headings, timed, remarks)
        bar = None
        for rule in self.table.starts.fitting(tags):
            key = next(filter(None, (each.found(tags) for each in rule.patterns)), None)
            bar = f"{key}={tags[key]}" if key else "any way", rule.number or 0.0
        duration = _duration(tags.get("duration", "")) if "route" in tags else math.nan
        if math.isnan(duration) and {"route", "duration"} <= tags.keys():
            remarks.add("unclear duration{}")
        return Passage(tuple(headings), duration, bar, tuple(sorted(remarks)))

    def _clauses(self, tags: Tags, is_node: bool, remarks: set[str]) -> list[tuple[str, Clause]]:
        """Those that this traveller must heed, each with the key of the tag that it replaces."""
        clauses = []
        for key in (key.removesuffix(_CONDITIONAL) for key in tags if key.endswith(_CONDITIONAL)):
            stem = self._parts(key)[0]
            if stem not in self._deciding or (key == "oneway" and self.mode == "foot"):
                continue
            can_be_timed = not is_node and stem != "maxspeed"
            day = self._day if can_be_timed else "none"
            for each in clauses_of(tags[key + _CONDITIONAL], self._vehicle, day):
                if isinstance(each, str):
                    remarks.add(each)
                else:
                    clauses.append((key, each))
        if len(clauses) > _MOST_TIMED:
            remarks.add(UNREAD)
        return clauses[:_MOST_TIMED]

    def _with_hours(
        self, tags: Tags, usual: list[Heading], timed: list[tuple[str, Clause]], remarks: set[str]
    ) -> list[Heading]:
        """A heading has one level, and hours in which it is closed or for local traffic."""
        holds = np.array([each.minutes for _, each in timed])
        _, firsts, kind = np.unique(
            2 ** np.arange(len(timed)) @ holds, return_index=True, return_inverse=True
        )
        variants = [
            self._headings(
                {
                    **tags,
                    **{key: x.value for at, (key, x) in enumerate(timed) if holds[at, minute]},
                },
                self.table.ways,
                remarks,
            )
            for minute in firsts
        ]
        headings = []
        for plain, *others in zip(usual, *variants, strict=True):
            levels = np.array([each.level for each in others])
            own = plain if plain.level else others[levels.argmax()]._replace(is_usually_closed=True)
            if levels.max() > own.level:
                remarks.add(UNREAD)
            is_less = (levels < own.level) & ((levels == NO) | (own.level == YES))
            states = np.where(is_less, np.where(levels == NO, CLOSED, LOCAL_ONLY), OPEN)
            minutes = states.astype(np.int8)[kind].tobytes()
            headings.append(own._replace(closed=minutes) if is_less.any() else own)
        return headings

    def _headings(self, tags: Tags, rules: Rules, remarks: set[str]) -> list[Heading]:
        """Forwards and backwards. Few ways have tags for one side, so most are judged once."""
        has_sides = any(key.endswith(SIDES) for key in tags)
        judged = [
            self._heading(self._narrowed(tags, side), rules, remarks)
            for side in SIDES[: 1 + has_sides]
        ]
        headings = []
        for at, side in enumerate(SIDES):
            heading, runs = judged[at * has_sides]
            is_excepted = self.table.levels.get(tags.get(f"{self.table.keys[0]}:{side}", ""))
            headings.append(heading if DIRECTIONS[runs][at] or is_excepted else Heading(NO))
        return headings

    def _heading(self, tags: Tags, rules: Rules, remarks: set[str]) -> tuple[Heading, str]:
        """But for the one-way rule, which it also returns."""
        need, speed, most, runs = "open", math.nan, math.inf, "both"
        floor, ceiling, is_at_limit = NO, YES, False
        for _, effect, number in rules.fitting(tags):
            if effect in NEEDS:
                need, speed = effect, number or speed
            elif effect in DIRECTIONS:
                runs = effect
            elif effect == "yes":
                floor = ceiling = YES
            elif effect in LEVELS:
                ceiling = min(ceiling, LEVELS[effect])
            elif effect == "at most":
                most = number or most
            else:
                is_at_limit = True
        level = min(floor or self._level(tags, need), ceiling)
        if not (level and self._fits(tags, remarks)):
            return Heading(NO), runs
        if runs == "neither":
            remarks.add("reversible or unclear one-way street{}")
        text = tags.get("maxspeed", "")
        limit = self._speed_limit(text)
        if is_at_limit and not (limit or _NO_FIXED_LIMIT.fullmatch(text)):
            remarks.add("unclear speed limit{}")
        speed = min(limit or speed, most, math.inf if is_at_limit else speed)
        return Heading(level, speed, limit or math.nan), runs

    def _level(self, tags: Tags, need: str) -> int:
        """The narrowest tag decides. `access` is about everyone, so it is no sign for one mode."""
        for key in self.table.keys:
            if tags.get(key, "") not in ("", "unknown"):
                level = max(self.table.levels.get(x.strip(), NO) for x in tags[key].split(";"))
                return NO if need == "if signed" and key == "access" else level
        return YES if need == "open" else NO

    def _fits(self, tags: Tags, remarks: set[str]) -> bool:
        """A sign that cannot be read keeps a truck out."""
        for key, name in self.table.sizes.items():
            if key not in tags or name not in self._vehicle:
                continue
            if (most := size_limit(tags[key], name)) is None and key.startswith("max"):
                remarks.add("unclear limit{} on size (closed to trucks)")
                if self.mode == "truck":
                    return False
            elif most and most < self._vehicle[name]:
                return False
        return True

    def _narrowed(self, tags: Tags, side: str) -> dict[str, str]:
        """With `maxspeed:hgv:forward` as `maxspeed`, and as `maxspeed:mode` too."""
        narrower = [(*self._parts(key), value) for key, value in tags.items() if ":" in key]
        own = dict(tags)
        for stem, rank, its_side, value in sorted(narrower, key=lambda each: each[1:3]):
            if its_side in ("", side):
                own[stem] = value
                if rank:
                    own[f"{stem}:mode"] = value
        return own

    def _key_parts(self, key: str) -> tuple[str, int, str]:
        """The plain key, how narrow its mode is, from 0 for none, and its side."""
        parts = key.split(":")
        side = parts.pop() if len(parts) > 1 and parts[-1] in SIDES else ""
        if len(parts) < 2 or parts[-1] not in self._own_keys:
            return ":".join(parts), 0, side
        if parts[:-1] == ["access"]:
            return parts[-1], 0, side
        return ":".join(parts[:-1]), len(self._own_keys) - self._own_keys.index(parts[-1]), side


def _duration(text: str) -> float:
    """In seconds. A bare number is minutes, and two are hours and minutes."""
    with suppress(ValueError):
        value, unit = quantity_of(text + ":00" * (text.count(":") == 1))
        if 0 < (seconds := converted(value, unit or "min", "s")) < math.inf:
            return seconds
    return math.nan
