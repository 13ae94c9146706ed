"""Exact cost/reliability path fronts under start-time delays and a delay budget."""

from dynsp_cli.generator import generate
from dynsp_cli.network import Network
from dynsp_cli.solvers import solve
