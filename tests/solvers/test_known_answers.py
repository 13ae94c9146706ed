import json
import math

import pytest

from dynsp_cli import InputError, read_network, solve
from dynsp_cli.solvers.registry import SOLVERS
from tests.networks import EXAMPLE, ROOT, assert_points, assert_real_paths, network_of

EXACT = [name for name, solver in SOLVERS.items() if solver.is_exact]
CASES = json.loads((ROOT / "tests" / "cases" / "expected.json").read_text())


@pytest.mark.parametrize("solver", EXACT)
def test_table_2(solver):
    result = solve(read_network(EXAMPLE), solver=solver, max_delay=None)
    assert_points(result["L1"], [(10, 0.315), (12, 0.50625), (13, 0.51), (14, 0.81)])
    assert {
        "".join(result[0][at].nodes): [front[at].delay for front in result] for at in range(4)
    } == {
        "s125t": [1, 2, 4, 6, 5, 3, 2],
        "s25t": [0, 2, 4, 6, 5, 2, 1],
        "s35t": [1, 2, 3, 4, 5, 3, 2],  # The paper misprints L5 as 4.
        "s2t": [1, 2, 3, 5, 4, 3, 2],
    }


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "weighted-sums"])
def test_filtering_at_l4_loses_a_path_that_constraining_keeps(solver):
    network = read_network(EXAMPLE)
    assert_points(
        solve(network, start="L4", solver=solver)[0], [(12, 0.504), (13, 0.51), (14, 0.81)]
    )
    assert_points(
        solve(network, start="L4", solver=solver, delay_rule="filter")[0], [(13, 0.51), (14, 0.81)]
    )


def test_no_price_on_delay_finds_the_cheapest_timely_path_at_l4():
    # In (cost, delay), (12, 5) lies above the line from (10, 6) to (13, 4).
    front = solve(read_network(EXAMPLE), start="L4", solver="weighted-sums")[0]
    assert_points(front, [(13, 0.51), (14, 0.81)])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", CASES)
def test_cases_that_break_other_solvers(case, solver):
    network = read_network(ROOT / "tests" / "cases" / f"{case}.json")
    if solver == "extended" and case in ("zero-cost-cycle", "source-is-sink"):
        with pytest.raises(InputError, match=r"cycle (\w) -> \w -> \1; use the solver bounded"):
            solve(network, solver=solver)
        return
    result = solve(network, solver=solver)
    assert_points(result[0], CASES[case]["front"])
    assert_real_paths(network, result)
    reasons = {
        "unreachable": "nothing leads from the source 's' to the sink 't'",
        "budget-too-small": "the least possible delay is 3, above the budget of 2",
    }
    assert result[0].reason == reasons.get(case)
    assert (result[0].status == "infeasible") == (case in reasons)


@pytest.mark.parametrize("solver", EXACT)
def test_filter_keeps_a_point_if_any_tied_path_is_on_time(solver):
    for delays in (9, 1), (1, 9):
        network = network_of([("s", "t", 1, 0.9, delay) for delay in delays], max_delay=2)
        assert [path.delay for path in solve(network, solver=solver, delay_rule="filter")[0]] == [1]


def test_an_empty_filtered_front_points_to_the_other_rule():
    network = network_of([("s", "t", 1, 0.9, 9), ("s", "t", 2, 0.8, 1)], max_delay=2)
    assert "constrain finds them" in solve(network, delay_rule="filter")[0].reason


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_infinite_delay_closes_an_arc_at_that_start_time_only(solver):
    network = network_of([("s", "t", 1, 0.9, 0, math.inf), ("s", "t", 2, 0.9, 0, 0)])
    assert [front[0].cost for front in solve(network, solver=solver)] == [1, 2]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_terminal_ends_paths_but_is_never_passed(solver):
    arcs = [("s", "z", 1, 1), ("z", "t", 1, 1), ("s", "t", 9, 1), ("t", "s", 1, 1)]
    network = network_of(arcs, terminals=[True, True, False])
    assert solve(network, solver=solver)[0][0].cost == 9
    assert solve(network, solver=solver, sink="z")[0][0].cost == 1


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_units_do_not_matter(solver, scale):
    example = read_network(EXAMPLE)
    arcs = [
        (
            example.nodes[example.tails[arc]],
            example.nodes[example.heads[arc]],
            scale * example.cost[arc],
            example.reliability[arc],
            example.delays[arc, 3] / scale,
        )
        for arc in range(example.num_arcs)
    ]
    front = solve(network_of(arcs, max_delay=5 / scale), solver=solver)[0]
    costs = [13, 14] if solver == "weighted-sums" else [12, 13, 14]
    assert [path.cost / scale for path in front] == pytest.approx(costs)


def test_the_named_cycle_is_real():
    arcs = [("s", "a"), ("a", "b"), ("b", "c"), ("c", "a"), ("c", "t")]
    with pytest.raises(
        InputError, match=r"cycle (a -> b -> c -> a|b -> c -> a -> b|c -> a -> b -> c);"
    ):
        solve(network_of([(*arc, 1, 1) for arc in arcs]), solver="extended")


def test_a_start_time_given_twice_is_solved_once():
    assert [front.start for front in solve(read_network(EXAMPLE), start=["L3", "L1", "L3"])] == [
        "L3",
        "L1",
    ]
