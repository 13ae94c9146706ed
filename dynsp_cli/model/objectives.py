"""What a question minimises. Reliability is maximised, as the least risk."""

from collections.abc import Iterable, Sequence

from dynsp_cli.errors import InputError, quote, unknown
from dynsp_cli.support.spelling import option_name

Objective = str
"""One of `TOTAL_OF`, or a column."""

Objectives = tuple[Objective, ...]

Total = str
"""What adds up along a path: cost, risk, delay, or the `sum_of` a column."""

MOST_OBJECTIVES = 5
USUAL_OBJECTIVES: Objectives = ("cost", "reliability")
TOTAL_OF: dict[Objective, Total] = {"cost": "cost", "reliability": "risk", "delay": "delay"}


def sum_of(column: str) -> Total:
    """As an origin's `measures` have it, so that a column called `risk` is not taken for that."""
    return f"sum {column}"


def name_of(total: Total) -> str:
    return total.removeprefix(sum_of(""))


def total_of(objective: Objective) -> Total:
    return TOTAL_OF.get(objective) or sum_of(objective)


def columns_among(objectives: Iterable[Objective]) -> list[str]:
    return [name for name in objectives if name not in TOTAL_OF]


def weighing_text(names: Sequence[str]) -> str:
    """`best cost`, `cost against delay`, or `cost against delay and toll`."""
    first, *others = names
    if not others:
        return f"best {first}"
    return f"{first} against " + " and ".join(filter(None, [", ".join(others[:-1]), others[-1]]))


def parse_objectives(objectives: str | Iterable[str]) -> Objectives:
    """Whether its columns exist is for a network to say."""
    given = objectives.split(",") if isinstance(objectives, str) else list(map(str, objectives))
    if len(given) == 1:
        given = given[0].split(",")
    names = tuple(
        name.lower() if name.lower() in TOTAL_OF else name for name in map(str.strip, given)
    )
    if not (names and all(names)):
        raise InputError(unknown("objective", "", TOTAL_OF))
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"{option_name('objectives')} takes different objectives, and has"
            f" {quote(repeated[0])} twice"
        )
    if len(names) > MOST_OBJECTIVES:
        raise InputError(
            f"{option_name('objectives')} takes up to {MOST_OBJECTIVES} different objectives;"
            f" limit others with {option_name('max_cost')}, {option_name('min_reliability')},"
            f" {option_name('max_delay')} or {option_name('limit')}"
        )
    return names
