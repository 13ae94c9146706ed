"""The table of solvers. A new solver is one module and one line here.

Its module has `solve(query) -> Outcome`, or, if it has settings, a `Parameters` dataclass and
`solve(query, parameters)`. Users' own solvers join the table through `registration`.
"""

import dataclasses
import importlib
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from dynsp_cli.errors import InputError, nearest, quote, unknown
from dynsp_cli.solvers.query import Outcome, Query
from dynsp_cli.support.spelling import option_name

if TYPE_CHECKING:
    from dynsp_cli.solvers.plugins.plugin import Plugin

ENTRY_POINT_GROUP = "dynsp.solvers"

_CLOSE = 0.75
_CUSTOMARY_NAMES = {
    "phi": ("evaporation", "evaporation_rate", "decay", "persistence"),
    "delta": ("deposit", "q"),
    "first_pheromone": ("pheromone", "initial_pheromone", "tau0"),
    "ants": ("colony_size", "num_ants", "n_ants", "population"),
    "iterations": ("generations", "max_iter", "n_iter"),
    "generations": ("iterations", "n_gen"),
    "population": ("pop_size", "size"),
    "runs": ("repeats", "repetitions", "trials", "seeds", "seed"),
}


class UnknownSolver(InputError):
    """Its plugin may not have been loaded."""


class Solver(NamedTuple):
    """Raise `version` with any change to a solver's answers or speed: saved runs then lapse.

    `microseconds_per_arc` is a rough speed, without and with a budget. It only
    decides which runs of an experiment start first, and how long the rest seem. A user's
    solver has a `plugin` and no `module`. `efforts` are the parameters that end a heuristic's run.
    """

    module: str
    version: int
    is_exact: bool
    microseconds_per_arc: tuple[float, float]
    allows_cycles: bool = True
    plugin: "Plugin | None" = None
    takes_resources: bool = False
    efforts: tuple[str, ...] = ()


SOLVERS = {
    "bounded": Solver(
        "bounded.stages", 3, is_exact=True, microseconds_per_arc=(0.03, 0.1), takes_resources=True
    ),
    "extended": Solver(
        "exact.extended", 1, is_exact=True, microseconds_per_arc=(0.3, 7), allows_cycles=False
    ),
    "classical": Solver(
        "exact.classical", 1, is_exact=True, microseconds_per_arc=(1, 20), takes_resources=True
    ),
    "aco": Solver(
        "colonies.aco", 1, is_exact=False, microseconds_per_arc=(0.3, 0.3), efforts=("iterations",)
    ),
    "guided-aco": Solver(
        "colonies.guided_aco",
        3,
        is_exact=False,
        microseconds_per_arc=(0.1, 0.2),
        efforts=("iterations", "patience"),
    ),
    "astar": Solver("baselines.astar", 1, is_exact=True, microseconds_per_arc=(0.1, 1)),
    "nsga2": Solver(
        "baselines.nsga2",
        1,
        is_exact=False,
        microseconds_per_arc=(0.1, 0.1),
        efforts=("generations",),
    ),
    "weighted-sums": Solver(
        "baselines.weighted_sums", 1, is_exact=False, microseconds_per_arc=(0.2, 1)
    ),
}
DEFAULT_SOLVER = "bounded"


def solver_named(name: str) -> Solver:
    """An installed package's solver is loaded here, when it is first asked for."""
    if name not in SOLVERS or (is_baseline(SOLVERS[name]) and name in _installed().names):
        _load_installed(name)
    return SOLVERS[name]


def is_baseline(solver: Solver) -> bool:
    """A user's solver may take the name of one, as it could before they were built in."""
    return solver.module.startswith("baselines.")


def default_parameters(name: str) -> dict[str, Any]:
    """A solver's parameters, with their defaults."""
    if (plugin := solver_named(name).plugin) is not None:
        return plugin.defaults
    module = _module_of(name)
    return dataclasses.asdict(module.Parameters()) if hasattr(module, "Parameters") else {}


def parameter_kinds(name: str) -> dict[str, type]:
    """Every parameter of a solver, with its type; `object` if any will do."""
    if (plugin := solver_named(name).plugin) is not None:
        return plugin.kinds
    return {key: type(value) for key, value in default_parameters(name).items()}


def check_parameter(name: str, key: str, value: Any) -> None:
    if (plugin := solver_named(name).plugin) is not None:
        plugin.checked(key, value)
    else:
        configure(name, {key: value})


def check_known(name: str, keys: Iterable[str]) -> None:
    for key in keys:
        if not (known := parameter_kinds(name)):
            raise InputError(
                f"the solver {name} has no parameters, so {option_name(key)} does not apply"
            )
        if key not in known:
            raise InputError(unknown_parameter(name, key, known))


def unknown_parameter(name: str, key: str, known: Collection[str]) -> str:
    """A solver has few, so all are listed, and only a close or a customary name is suggested."""
    customary = (own for own in known if key.casefold() in _CUSTOMARY_NAMES.get(own, ()))
    meant = next(customary, None) or nearest(key, known, _CLOSE)
    guess = "it" if meant is None else f"did you mean {quote(meant)}? It"
    return f"unknown {name} parameter {quote(key)}; {guess} takes {', '.join(known)}"


def configure(name: str, parameters: Mapping[str, Any]) -> Callable[[Query], Outcome]:
    """The solver as a function of the query alone. Refuses unknown or out-of-range parameters."""
    check_known(name, parameters)
    if (plugin := solver_named(name).plugin) is not None:
        return plugin.configured(parameters)
    module = _module_of(name)
    if not hasattr(module, "Parameters"):
        return module.solve
    return partial(module.solve, parameters=module.Parameters(**parameters))


def _entry_points() -> Any:
    from importlib.metadata import entry_points

    return entry_points(group=ENTRY_POINT_GROUP)


_installed = cache(_entry_points)


def _load_installed(name: str) -> None:
    installed = _entry_points()
    if name not in installed.names:
        raise UnknownSolver(
            unknown("solver", name, [*SOLVERS, *sorted(installed.names - SOLVERS.keys())])
        )
    place = f"the entry point {name} = {installed[name].value}"
    try:
        installed[name].load()
    except Exception as error:
        raise InputError(f"{place} cannot be loaded: {type(error).__name__}: {error}") from error
    if name not in SOLVERS:
        raise InputError(f"{place} has no function marked @dynsp.solver({name!r})")


@cache
def _module_of(name: str) -> Any:
    return importlib.import_module(f"{__package__}.{solver_named(name).module}")
