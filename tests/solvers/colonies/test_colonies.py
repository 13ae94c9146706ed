import math

import numpy as np
import pytest

from dynsp_cli import InputError, Network, generate, metrics, solve
from dynsp_cli.solvers.bounded import zone_search as search
from dynsp_cli.solvers.colonies import aco
from dynsp_cli.solvers.structures.labels import append, source_label
from dynsp_cli.solvers.walks import spin_wheel
from tests.networks import assert_real_paths, grid, network_of

COST, RELIABILITY = np.array([100.0, 200.0, 500.0]), np.array([0.9, 0.95, 1.0])
# Eq. 4 maps the reliabilities to 0.002, 0.006 and 0.01.
ETA = [0.002 / 100, 0.006 / 200, 0.01 / 500]


@pytest.fixture
def colony():
    return aco.new_colony(COST, RELIABILITY, aco.Parameters(first_pheromone=2.0))


def path_over(*arcs):
    labels, label = source_label(), 0
    for arc in arcs:
        label = append(labels, 0, 0, 0, label, arc)
    return labels, label


def probabilities(colony, closed=()):
    weights = np.array([-np.inf if arc in closed else 0.0 for arc in range(3)])
    return weights / total if (total := aco.weigh_options(colony, 0, weights, 3)) else None


def test_eq_4_and_its_two_divisions_by_zero():
    assert aco.attractiveness(COST, RELIABILITY) == pytest.approx(ETA)
    assert aco.attractiveness(COST, np.full(3, 0.9)) == pytest.approx(0.01 / COST)
    assert aco.attractiveness(np.array([0.0, 4.0]), np.ones(2)) == pytest.approx([0.5 / 2, 0.5 / 4])
    assert aco.attractiveness(np.zeros(2), np.ones(2)) == pytest.approx([1, 1])


def test_eq_5_is_choice_by_attractiveness_alone(colony):
    assert probabilities(colony._replace(alpha=0, beta=1)) == pytest.approx([2 / 7, 3 / 7, 2 / 7])


def test_eq_6_on_crossing(colony):
    aco.cross(colony, 1)
    assert np.exp(colony.log_pheromone) == pytest.approx([2, 2.2, 2])


def test_eq_7_is_choice_by_pheromone_alone(colony):
    colony.log_pheromone[:] = np.log([1, 3, 4])
    assert probabilities(colony._replace(alpha=1, beta=0)) == pytest.approx([1 / 8, 3 / 8, 4 / 8])


def test_eq_8_on_arrival(colony):
    aco.evaporate(colony, *path_over(0, 2))
    assert np.exp(colony.log_pheromone) == pytest.approx([1.96, 2, 1.96])


def test_eq_9_has_alpha_on_pheromone_and_beta_on_attractiveness(colony):
    colony.log_pheromone[:] = np.log([4, 1, 9])
    weights = np.array([2, 1.5**0.9, 0])
    assert probabilities(colony, closed=[2]) == pytest.approx(weights / weights.sum())
    assert probabilities(colony, closed=[0, 1, 2]) is None


def test_eq_10_after_an_iteration(colony):
    aco.reward(colony, *path_over(1))
    assert np.exp(colony.log_pheromone) == pytest.approx([2, 2.2 + 25 * 3e-5, 2], rel=1e-12)


def test_pheromone_past_the_largest_double_still_gives_probabilities(colony):
    colony.log_pheromone[:] = 5000, 5000 + math.log(9), 0
    assert probabilities(colony._replace(beta=0)) == pytest.approx([0.25, 0.75, 0])


def test_the_wheel_never_stops_on_a_closed_arc():
    weights = np.array([0.0, 1.0, 2.0, 0.0])
    assert [spin_wheel(weights, 4, mark) for mark in (0, 0.99, 1, 3)] == [1, 1, 2, 2]


def test_a_lone_ant_chooses_as_eq_9_says():
    network = network_of([("s", "t", 100, 0.9), ("s", "t", 300, 0.9)])
    costs = [
        solve(network, solver="aco", ants=1, iterations=1, beta=1, seed=seed)[0][0].cost
        for seed in range(600)
    ]
    assert costs.count(100) / 600 == pytest.approx(0.75, abs=0.06)


@pytest.mark.parametrize("solver", ["aco", "guided-aco"])
def test_the_seed_decides_the_answer(solver):
    network = generate(300, 3000, reach=0.05, starts=1, max_delay=25)
    first, again, other = (
        solve(network, solver=solver, iterations=3, seed=seed) for seed in (1, 1, 2)
    )
    assert first[0].paths == again[0].paths != other[0].paths
    assert first[0].work["walks"] == 300
    assert_real_paths(network, first)


@pytest.mark.parametrize(
    "network",
    [generate(1000, 16294, reach=0.11, starts=1, max_delay=8), grid(15, np.random.default_rng(1))],
    ids=["budget", "cycles"],
)
def test_guided_ants_find_most_of_the_front_without_the_exact_search(network, monkeypatch):
    exact = solve(network)[0]
    monkeypatch.setattr(search, "_search", None)
    result = solve(network, solver="guided-aco")
    assert_real_paths(network, result)
    bounds_alone = solve(network, solver="guided-aco", ants=1, iterations=1)[0]
    assert metrics.recall(result[0], exact) > 0.8 > metrics.recall(bounds_alone, exact)


@pytest.mark.parametrize(
    ("solver", "parameters", "message"),
    [
        ("aco", {"rho": 1.5}, "rho must be a number from 0 to 1"),
        ("aco", {"phi": 0}, "phi must be above 0"),
        ("aco", {"ants": 2.5}, "whole number"),
        ("aco", {"alpha": math.nan}, "alpha must be"),
        ("aco", {"alpah": 1}, "did you mean 'alpha'"),
        ("bounded", {"ants": 5}, "has no parameters"),
    ],
)
def test_wrong_parameters_are_refused(solver, parameters, message):
    with pytest.raises(InputError, match=message):
        solve(network_of([("s", "t", 1, 1)]), solver=solver, **parameters)


def test_the_colony_counts_the_distinct_paths_of_its_last_iteration():
    def distinct(**parameters):
        network = Network("st", [0] * 5, [1] * 5, [1, 2, 3, 4, 5])
        return solve(network, solver="aco", **parameters)[0].work["distinct"]

    assert distinct(alpha=0, beta=0, ants=200, iterations=3) == 5
    assert distinct(alpha=0, beta=0, ants=1) == 1
    assert distinct(alpha=5, rho=1, ants=200, iterations=3) == 1
