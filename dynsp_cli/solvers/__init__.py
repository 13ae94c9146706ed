"""The solvers. They never print or touch files."""

from dynsp_cli.solvers.registry import DEFAULT_SOLVER, SOLVERS
from dynsp_cli.solvers.request import Request, solve

__all__ = ["DEFAULT_SOLVER", "SOLVERS", "Request", "solve"]
