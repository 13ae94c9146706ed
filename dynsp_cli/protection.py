"""Pairs of paths that cannot fail together."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dynsp_cli.front import Path, Status
from dynsp_cli.result import Result, front_at, fronts_html, path_fields, result_fields
from dynsp_cli.support.notebook import html_table
from dynsp_cli.support.text import counted

PROTECT_FORMAT = "dynsp-protect/1"


@dataclass(frozen=True, slots=True)
class Pair:
    """A path and its backup.

    Attributes:
        cost: The sum of their costs.
        reliability: The chance that at least one works.
        unavailability: 1 - reliability, which stays precise where that is too near 1 to be.
        primary: The cheaper path.
        backup: The other one.
    """

    cost: float
    reliability: float
    unavailability: float
    primary: Path
    backup: Path


@dataclass(frozen=True, slots=True)
class PairFront:
    """The pairs for one start time, cheapest first. Iterate over it, or index it.

    Attributes:
        start: The start time.
        status: `"optimal"`, `"approximate"`, `"infeasible"` or `"limit"`.
        reason: Why there is no pair, which limit stopped the search, or how a pair was chosen.
        pairs: One for each point that no pair dominates.
        seconds: The CPU time that it took.
        searches: How many fronts of single paths that needed.
        epsilon: Every exact point has a pair here within a factor of 1 + epsilon, if that is known.
    """

    start: str
    status: Status
    reason: str | None
    pairs: tuple[Pair, ...]
    seconds: float
    searches: int
    epsilon: float | None

    def __iter__(self) -> Iterator[Pair]:
        return iter(self.pairs)

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, index: int) -> Pair:
        return self.pairs[index]

    def _repr_html_(self) -> str:
        caption = f"{self.start}: {counted(len(self), 'pair')} ({self.status}) {self.reason or ''}"
        rows = ((x.cost, x.unavailability, x.primary.route, x.backup.route) for x in self)
        return html_table(caption, ("cost", "unavailability", "primary", "backup"), rows, len(self))


@dataclass(frozen=True, slots=True)
class Protection:
    """What `protect` returns. Iterate for the fronts, or index by start time or position.

    Attributes:
        question: The ends and the limits, as a `Result` without fronts.
        disjoint: What the two paths of a pair do not share: `"node"` or `"link"`.
        shared_risk: The column of groups that they do not share either, or `None`.
        fronts: A `PairFront` per start time.
    """

    question: Result
    disjoint: str
    shared_risk: str | None
    fronts: tuple[PairFront, ...]

    def __iter__(self) -> Iterator[PairFront]:
        return iter(self.fronts)

    def __len__(self) -> int:
        return len(self.fronts)

    def __getitem__(self, start: str | int) -> PairFront:
        return front_at(self.fronts, start)

    def _repr_html_(self) -> str:
        return fronts_html(self.question.headline, self.fronts)

    def to_dict(self) -> dict[str, Any]:
        """As `protect --format json` writes it."""
        results = [
            {
                **{
                    name: getattr(front, name)
                    for name in ("start", "status", "reason", "epsilon", "seconds")
                },
                "pairs": [
                    {
                        name: getattr(pair, name)
                        for name in ("cost", "reliability", "unavailability")
                    }
                    | {"primary": path_fields(pair.primary), "backup": path_fields(pair.backup)}
                    for pair in front
                ],
            }
            for front in self
        ]
        terms = {"disjoint": self.disjoint, "shared_risk": self.shared_risk}
        return result_fields(self.question, list) | {
            "format": PROTECT_FORMAT,
            **terms,
            "results": results,
        }
