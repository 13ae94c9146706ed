"""What `plan.json` holds: the runs of an experiment, which are its cases under its settings."""

import hashlib
import json
from typing import Any

import msgspec

from dynsp_cli.model.objectives import USUAL_OBJECTIVES, Objectives
from dynsp_cli.result import DelayRule
from dynsp_cli.solvers.registry import SOLVERS
from dynsp_cli.support.text import number

PLAN_FORMAT = "dynsp-plan/1"


class Instance(msgspec.Struct, frozen=True, gc=False):
    """A network and its two ends. `generator` has the arguments of `generate`; None for a file.

    `question` has the further keywords of `solve`, if there are any. `links` is a digest of what
    its runs use of its links that `identity` leaves out, if anything. The share `interdict` of its
    arcs is closed, by the seed `closing`. `family` is its label without its trip and number.
    """

    label: str
    identity: str
    nodes: int
    arcs: int
    number: int = 1
    generator: dict[str, Any] | None = None
    source: str | None = None
    sink: str | None = None
    question: dict[str, Any] | None = None
    links: str = ""
    family: str = ""
    shape: str = ""
    interdict: float = 0.0
    closing: int = 0

    @property
    def graph(self) -> str:
        """Instances that share it are not independent: they have one seed, or one file's arcs."""
        return str(self.generator["seed"]) if self.generator else self.shape or self.identity

    @property
    def network_key(self) -> str:
        """Instances that share it can share one network."""
        return self.identity + self.links

    @property
    def objectives(self) -> Objectives:
        return tuple((self.question or {}).get("objectives", USUAL_OBJECTIVES))

    def keywords(self, start: str) -> dict[str, Any]:
        """Those of `solve`, for one of its start times."""
        question = self.question or {}
        key = next((key for key in ("arrive_by", "depart") if key in question), "start")
        return {"source": self.source, "sink": self.sink, **question, key: start}


class Case(msgspec.Struct, frozen=True, array_like=True, gc=False):
    instance: int
    start: str
    max_delay: float | None
    delay_rule: DelayRule


class Setting(msgspec.Struct, frozen=True):
    """A solver with all its parameters. `label` names the ones that are swept."""

    label: str
    solver: str
    version: int
    parameters: dict[str, int | float | str | bool]

    @property
    def is_heuristic(self) -> bool:
        """An exact solver with an epsilon counts as one.

        A plugin's version is a digest, which tells it from a later built-in solver of its name.
        """
        solver = SOLVERS.get(self.solver)
        is_exact = solver and solver.is_exact and self.version <= solver.version
        return not is_exact or bool(self.parameters.get("epsilon"))


class Run(msgspec.Struct, frozen=True, array_like=True, gc=False):
    key: str
    case: int
    setting: int
    number: int
    seed: int


class Plan(msgspec.Struct):
    """Cases and runs refer to the lists before them by position."""

    format: str
    name: str
    reproduces: str | None
    time_limit: float | None
    min_seconds: float
    keep_paths: bool
    instances: list[Instance]
    cases: list[Case]
    settings: list[Setting]
    runs: list[Run]
    cpu_limit: float | None = None

    def limits_of(self, setting: Setting) -> tuple[float | None, float | None]:
        """Its time limit and its CPU limit, of which it has at most one."""
        is_equalled = self.cpu_limit is not None and setting.is_heuristic
        return (None, self.cpu_limit) if is_equalled else (self.time_limit, None)


def digest_of(*parts: object) -> str:
    return text_digest(json.dumps(parts, sort_keys=True))


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def seed_of(digest: str) -> int:
    return int(digest[:12], 16)  # Short enough for a spreadsheet to keep every digit.


def written(value: float | str | bool) -> str:
    """A parameter's value, as a config has it."""
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else number(value)
