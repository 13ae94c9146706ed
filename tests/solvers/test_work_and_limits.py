"""How much work solvers do, and how they stop. Work is counted here, never timed."""

import numpy as np
import pytest

from dynsp_cli import generate, solve
from dynsp_cli.compiling import kernels
from dynsp_cli.solvers import limits
from dynsp_cli.solvers.bounds import backward_search
from dynsp_cli.solvers.graph.cache import cache_of
from dynsp_cli.solvers.registry import SOLVERS
from dynsp_cli.solvers.structures import stores
from dynsp_cli.support import machine
from dynsp_cli.support.collector import collector_paused
from tests.networks import assert_real_paths, diamonds, grid

ENDLESS = {
    "aco": {"iterations": 10**9},
    "guided-aco": {"iterations": 10**9, "patience": 10**9},
    "nsga2": {"generations": 10**9},
}


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "weighted-sums"])
def test_an_endless_search_stops_at_the_time_limit(solver):
    network = diamonds(38)
    result = solve(network, solver=solver, time_limit=0.05, **ENDLESS.get(solver, {}))
    assert (result[0].status, result[0].reason) == ("limit", "stopped at the time limit of 0.05 s")
    assert_real_paths(network, result)


def test_weighted_sums_stop_at_the_time_limit():
    # The diamonds' front is a line, with only two corners. A large grid's has over a hundred.
    network = grid(300, np.random.default_rng(0))
    result = solve(network, solver="weighted-sums", time_limit=0.05)
    assert (result[0].status, result[0].reason) == ("limit", "stopped at the time limit of 0.05 s")
    assert_real_paths(network, result)


def test_at_the_label_limit_bounded_returns_the_paths_it_has():
    network = generate(1000, 16294, reach=0.05, starts=1, max_delay=15)
    result = solve(network, label_limit=200)
    assert (result[0].status, result[0].reason) == ("limit", "stopped at the limit of 200 labels")
    assert 0 < len(result[0]) < len(solve(network)[0])
    assert result[0].work["labels"] < 400
    assert_real_paths(network, result)


@pytest.mark.parametrize("solver", ["bounded", "extended", "classical"])
def test_running_out_of_memory_is_a_limit(solver, monkeypatch):
    monkeypatch.setattr(stores, "_LARGE_BYTES", 2**18)
    monkeypatch.setattr(machine, "free_bytes", lambda: 2**20)
    front = solve(diamonds(30), solver=solver)[0]
    assert (front.status, front.reason) == ("limit", "stopped because memory ran out")
    assert front.paths or solver != "bounded"


@pytest.mark.parametrize("solver", ["bounded", "extended", "classical"])
def test_stores_grow_to_hold_an_exponential_front(solver):
    assert [path.cost for path in solve(diamonds(13), solver=solver)[0]] == list(range(2**13))


@pytest.mark.parametrize("budget", [None, 9])
def test_a_short_trip_stays_near_its_ends(budget):
    network = grid(200, np.random.default_rng(0))
    front = solve(network, source=20_100, sink=20_706, max_delay=budget)[0]
    assert front.status == "optimal"
    assert front.work["bounds"] < network.num_nodes / 10


@pytest.mark.parametrize("budget", [None, 86_400])
def test_a_query_hands_its_arrays_to_the_next_without_the_collector(budget, monkeypatch):
    network = grid(30, np.random.default_rng(0))
    with collector_paused():
        solve(network, source=100, sink=206, max_delay=budget)
        monkeypatch.delattr(backward_search, "_new_workspace")
        assert solve(network, source=101, sink=207, max_delay=budget)[0].status == "optimal"


def test_a_slack_budget_adds_no_work_and_start_times_share_it():
    network = generate(500, 6781, reach=0.11)
    free, slack = solve(network, start="L1")[0], solve(network, max_delay=86_400)
    assert slack[0].work == free.work
    assert [sum(front.work.values()) for front in slack.fronts[1:]] == [0] * 6
    assert_real_paths(network, slack)


def test_bounded_makes_far_fewer_labels_than_extended():
    network = generate(1000, 16294, reach=0.11, starts=1, max_delay=10)
    assert (
        20 * solve(network)[0].work["labels"] < solve(network, solver="extended")[0].work["labels"]
    )


def test_a_network_is_prepared_once():
    network = generate(30, 100, reach=1)
    assert (
        cache_of(network).view(0).graph
        is cache_of(network).view(0).graph
        is cache_of(network).view(6).graph
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_interpreted_and_compiled_kernels_agree(solver, monkeypatch):
    networks = [generate(25, 90, starts=2, max_delay=budget) for budget in (None, 4)]
    if solver != "extended":
        networks.append(grid(6, np.random.default_rng(2), delays="decimal"))
    settings = dict.fromkeys(ENDLESS.get(solver, {}).keys() - {"patience"}, 3)
    monkeypatch.setattr(kernels, "_MOST_INTERPRETED_SECONDS", np.inf)
    answers = []
    for is_compiled in False, True:
        monkeypatch.setattr(kernels.engine, "wants_compiled", is_compiled)
        answers.append(
            [[front.paths for front in solve(each, solver=solver, **settings)] for each in networks]
        )
        assert kernels.engine.is_compiled == is_compiled
    assert answers[0] == answers[1]


def test_progress_has_the_paths_so_far_and_their_epsilon(monkeypatch):
    monkeypatch.setattr(limits, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(limits, "_SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    solve(grid(60, np.random.default_rng(0)), progress=reports.append)
    assert [each for each in reports if each.paths and each.epsilon]
