"""`weighted-sums` and `nsga2`. `astar` is tested with the other exact solvers."""

from fractions import Fraction

import moocore
import numpy as np
import pytest

from dynsp_cli import Network, generate, solve
from dynsp_cli.metrics import hypervolume_ratio
from dynsp_cli.solvers.baselines.selection import new_members, rank
from tests.networks import assert_real_paths, grid


def whole_grid(seed):
    rng = np.random.default_rng(seed)
    own = grid(6, rng)
    cost, risk = rng.integers(0, 12, (2, own.num_arcs))
    ends = {"source": own.source, "sink": own.sink, "delays": own.delays[:, :1]}
    return Network(own.nodes, own.tails, own.heads, cost, risk=risk, **ends)


def corners(points):
    hull = []
    for x, y in (map(Fraction, point) for point in points):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    return {(float(x), float(y)) for x, y in hull}


@pytest.mark.parametrize("seed", range(20))
def test_weighted_sums_find_the_corners_of_the_hull_and_only_exact_points(seed):
    network = whole_grid(seed)
    exact = solve(network, solver="classical")[0].points.tolist()
    found = solve(network, solver="weighted-sums")[0]
    assert corners(exact) <= set(map(tuple, found.points.tolist())) <= set(map(tuple, exact))
    assert found.status == "heuristic"


@pytest.mark.parametrize("solver", ["weighted-sums", "nsga2"])
@pytest.mark.parametrize("seed", range(8))
def test_paths_are_simple_and_timely_even_under_the_tightest_budget(solver, seed):
    network = whole_grid(seed)
    least = solve(network, objectives="delay")[0][0].delay
    for budget in least + 4, least + 1, least:
        result = solve(network, solver=solver, max_delay=budget, seed=seed)
        assert_real_paths(network, result)
        assert all(x.delay <= budget and len({*x.nodes}) == len(x.nodes) for x in result[0])
        assert len(result[0]) > 0 or (solver, budget) == ("nsga2", least)
    assert solve(network, solver=solver, max_delay=max(least - 0.5, 0))[0].status == "infeasible"


@pytest.mark.parametrize("seed", range(20))
def test_selection_goes_by_front_then_by_crowding_then_by_lateness(seed):
    rng, (members, sorting) = np.random.default_rng(seed), new_members(60)
    members.cost[:], members.risk[:], members.delay[:] = rng.integers(0, 14, (3, 60))
    rank(members, sorting, 10.0)
    rows = np.column_stack(members[:3])[members.ranked]
    num_distinct = len(np.unique(rows[:, :2], axis=0))
    assert len(np.unique(rows[:num_distinct, :2], axis=0)) == num_distinct
    assert np.all(np.diff(rows[:num_distinct, 2].clip(min=10)) >= 0)
    timely = rows[:num_distinct][rows[:num_distinct, 2] <= 10, :2]
    fronts = moocore.pareto_rank(timely)
    assert np.all(np.diff(fronts) >= 0)
    for own in (timely[fronts == front] for front in set(fronts)):
        order, distance = own[:, 0].argsort(), np.full(len(own), 1e9)
        gaps = np.abs(own[order[2:]] - own[order[:-2]]) / np.ptp(own, axis=0)
        distance[order[1:-1]] = gaps.sum(axis=1)
        assert np.all(np.diff(distance) <= 1e-9)


def test_evolution_beats_as_many_random_walks_and_a_seed_repeats_it():
    network = generate(300, draws=10, seed=1, starts=1)
    exact, bred, again = (solve(network, solver=x)[0] for x in ("bounded", "nsga2", "nsga2"))
    walked = solve(network, solver="nsga2", population=10_000, generations=1)[0]
    assert bred.work == walked.work == {"paths": 10_000}
    assert hypervolume_ratio(bred, exact) > hypervolume_ratio(walked, exact) + 0.2
    assert bred.points.tolist() == again.points.tolist()


@pytest.mark.parametrize("solver", ["aco", "guided-aco", "nsga2", "weighted-sums"])
def test_a_heuristic_takes_any_two_objectives(solver):
    network, objectives = generate(12, 30, seed=3, starts=1), ["reliability", "delay"]
    exact = solve(network, objectives=objectives)[0].points
    found = solve(network, objectives=objectives, solver=solver)
    assert_real_paths(network, found)
    assert len(found[0]) > 0
    assert all((exact <= point + 1e-12).all(axis=1).any() for point in found[0].points)
