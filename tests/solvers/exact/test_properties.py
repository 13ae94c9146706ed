"""The exact solvers against path enumeration, and against each other where that is out of reach."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dynsp_cli import Network, generate, solve
from tests.networks import (
    assert_points,
    assert_real_paths,
    enumerated_front,
    grid,
    network_of,
    weighted,
)
from tests.tunings import TUNINGS, solve_tuned

NODES = ["s", "a", "b", "c", "d", "t"]
TENTHS = st.integers(0, 6).map(lambda tenths: Fraction(tenths, 10))
AMOUNTS = st.one_of(TENTHS, TENTHS, TENTHS, st.sampled_from([0, 0, 1, 2, 7, math.inf]))
RELIABILITIES = st.sampled_from([100, 100, 90, 80, 72, 50, 40, 99, 0]).map(
    lambda n: Fraction(n, 100)
)
BUDGETS = st.one_of(st.none(), st.integers(0, 15).map(lambda tenths: Fraction(tenths, 10)))
RULES = st.sampled_from(["constrain", "filter"])


def multigraphs(acyclic):
    pairs = [
        (a, b) for i, a in enumerate(NODES) for j, b in enumerate(NODES) if i < j or not acyclic
    ]
    arc = st.tuples(st.sampled_from(pairs), AMOUNTS, RELIABILITIES, AMOUNTS)
    return st.lists(arc.map(lambda row: (*row[0], *row[1:])), min_size=8, max_size=24)


def solved(arcs, budget, rule, solver):
    network = network_of(arcs, max_delay=None if budget is None else float(budget))
    result = solve(network, solver=solver, delay_rule=rule)
    assert_real_paths(network, result)
    return result[0]


@pytest.mark.parametrize(
    ("solver", "acyclic"),
    [
        ("extended", True),
        ("classical", True),
        ("classical", False),
        ("astar", True),
        ("astar", False),
        ("bounded", True),
        ("bounded", False),
    ],
)
@settings(max_examples=300)
@given(data=st.data(), budget=BUDGETS, rule=RULES)
def test_front_equals_enumeration(solver, acyclic, data, budget, rule):
    arcs = data.draw(multigraphs(acyclic))
    front = solved(arcs, budget, rule, solver)
    assert_points(front, enumerated_front(arcs, budget, rule))
    assert front.status == ("optimal" if front.paths else "infeasible")


@pytest.mark.parametrize("solver", ["aco", "guided-aco"])
@given(arcs=multigraphs(acyclic=False), budget=BUDGETS, rule=RULES)
def test_colonies_return_real_paths_and_prove_only_true_infeasibility(solver, arcs, budget, rule):
    front = solved(arcs, budget, rule, solver)
    assert front.status == ("heuristic" if enumerated_front(arcs, budget) else "infeasible")


def seeded_network(shape, weights, seed):
    rng = np.random.default_rng([seed, len(shape), len(weights)])
    delays = "whole" if seed % 2 else "decimal"
    if shape in ("grid", "acyclic grid"):
        side = int(rng.integers(8, 13))
        return grid(side, rng, acyclic=shape != "grid", weights=weights, delays=delays)
    size = int(rng.choice([50, 120, 300, 2000 if seed % 4 == 1 and weights != "wild" else 500]))
    base = generate(size, 5 * size, reach=0.15, starts=1, seed=seed)
    tails, heads = base.tails, base.heads
    if shape == "tangle":
        tails, heads = np.append(tails, heads[::3]), np.append(heads, tails[::3])
    return weighted(size, tails, heads, rng, weights, delays)


def budgets_for(network, free):
    """From none, through slack, to barely feasible."""
    by_delay = Network(network.nodes, network.tails, network.heads, network.delays[:, 0])
    least = solve(by_delay, source=network.source, sink=network.sink, solver="classical")[0][0].cost
    most = max(path.delay for path in free)
    return [None, 86_400, most, least + 0.6 * (most - least), least + 0.2 * (most - least), least]


@pytest.mark.parametrize("weights", ["independent", "opposed", "tied", "wild"])
@pytest.mark.parametrize("shape", ["generated", "tangle", "grid", "acyclic grid"])
def test_bounded_agrees_with_the_papers_solvers(shape, weights):
    rivals = ["classical"] if shape in ("grid", "tangle") else ["classical", "extended"]
    rivals.append("astar")
    for seed in range(16):
        tuning = TUNINGS["usual" if seed < 8 else "bounds"]
        network = seeded_network(shape, weights, seed)
        for budget in budgets_for(network, solve(network)[0]):
            rule = "filter" if seed % 5 == 0 else "constrain"
            result = solve_tuned(tuning, network, max_delay=budget, delay_rule=rule)
            assert_real_paths(network, result)
            for rival in rivals:
                expected = solve(network, max_delay=budget, delay_rule=rule, solver=rival)[0]
                assert len(result[0]) == len(expected), (seed, budget, rival)
                np.testing.assert_allclose(result[0].points, expected.points, 1e-11, 1e-12)
