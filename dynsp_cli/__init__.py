"""Exact cost/reliability path fronts under start-time delays and a delay budget.

>>> from dynsp_cli import read_network, solve
>>> print(solve(read_network("example"), start="L4")["L4"][0])
cost 12, reliability 0.504: s(0)-1(2)-2(3)-t(5)
"""

import importlib
from typing import TYPE_CHECKING

from dynsp_cli import former_names

if TYPE_CHECKING:
    from dynsp_cli import metrics
    from dynsp_cli.criticality import Criticality, WeakLink
    from dynsp_cli.display.plot import plot
    from dynsp_cli.display.rows import to_geojson
    from dynsp_cli.errors import DynspError, InputError, MissingExtraError, OutputError
    from dynsp_cli.formats import read_network, write_network
    from dynsp_cli.formats.python_objects import from_arrays, from_networkx, from_pandas
    from dynsp_cli.front import Front, Path
    from dynsp_cli.generator import generate
    from dynsp_cli.network import Network
    from dynsp_cli.planning.backups import protect, protect_many
    from dynsp_cli.planning.reach import reach
    from dynsp_cli.planning.traffic import loads
    from dynsp_cli.planning.trips import solve_many
    from dynsp_cli.planning.weak_links import critical
    from dynsp_cli.protection import Pair, PairFront, Protection
    from dynsp_cli.questions.answers import solve
    from dynsp_cli.ranking import Ranking
    from dynsp_cli.reachability import Reach, Reached
    from dynsp_cli.result import Result
    from dynsp_cli.solvers.plugins.problem import Problem
    from dynsp_cli.solvers.registration import solver
    from dynsp_cli.version import __version__

__all__ = [
    "Criticality",
    "DynspError",
    "Front",
    "InputError",
    "MissingExtraError",
    "Network",
    "OutputError",
    "Pair",
    "PairFront",
    "Path",
    "Problem",
    "Protection",
    "Ranking",
    "Reach",
    "Reached",
    "Result",
    "WeakLink",
    "__version__",
    "critical",
    "from_arrays",
    "from_networkx",
    "from_pandas",
    "generate",
    "loads",
    "metrics",
    "plot",
    "protect",
    "protect_many",
    "reach",
    "read_network",
    "solve",
    "solve_many",
    "solver",
    "to_geojson",
    "write_network",
]

former_names.install()

# Names are imported on first use, so that a command pays only for the modules it runs.
_HOMES = {
    "errors": ("DynspError", "InputError", "MissingExtraError", "OutputError"),
    "formats": ("read_network", "write_network"),
    "formats.python_objects": ("from_arrays", "from_networkx", "from_pandas"),
    "front": ("Front", "Path"),
    "generator": ("generate",),
    "network": ("Network",),
    "display.plot": ("plot",),
    "criticality": ("Criticality", "WeakLink"),
    "display.rows": ("to_geojson",),
    "planning.backups": ("protect", "protect_many"),
    "planning.reach": ("reach",),
    "planning.traffic": ("loads",),
    "ranking": ("Ranking",),
    "reachability": ("Reach", "Reached"),
    "protection": ("Pair", "PairFront", "Protection"),
    "planning.trips": ("solve_many",),
    "planning.weak_links": ("critical",),
    "result": ("Result",),
    "questions.answers": ("solve",),
    "solvers.plugins.problem": ("Problem",),
    "solvers.registration": ("solver",),
    "version": ("__version__",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "metrics":
            return importlib.import_module(f"{__name__}.metrics")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
