import numpy as np
import pytest

from dynsp_cli import InputError, generate, read_network


@pytest.mark.parametrize(
    ("nodes", "arcs", "reach"), [(2, 1, 1), (10, 9, 0.01), (10, 45, 1), (200, 900, 0.1)]
)
def test_arcs_are_distinct_forward_within_reach_and_include_the_chain(nodes, arcs, reach):
    network = generate(nodes, arcs, reach=reach, seed=3)
    pairs = set(zip(network.tails.tolist(), network.heads.tolist(), strict=True))
    assert (network.num_nodes, network.num_arcs, len(pairs)) == (nodes, arcs, arcs)
    assert all(0 < head - tail <= max(reach * nodes, 1) for tail, head in pairs)
    assert pairs >= {(node, node + 1) for node in range(nodes - 1)}


def test_values_fill_the_papers_ranges():
    network = generate(500, 6781)
    assert (network.cost.min(), network.cost.max()) == (100, 500)
    assert 0.9 <= network.reliability.min() < 0.901 < 0.999 < network.reliability.max() <= 1
    assert np.unique(network.delays).tolist() == [0, 1, 2]


def test_one_instance_is_pinned_so_that_a_change_in_numpys_streams_is_noticed():
    assert (
        generate(100, 1171, seed=2021).fingerprint
        == "90c5548d3949088be84361758aadf822445adc8e3927ebe43571ac4ed0f62991"
    )


@pytest.mark.parametrize(
    ("name", "nodes", "arcs"), [("tiny", 15, 28), ("small", 30, 157), ("medium", 100, 617)]
)
def test_shipped_instances_come_from_seed_1(name, nodes, arcs):
    np.testing.assert_array_equal(
        read_network(name).reliability, generate(nodes, arcs, seed=1).reliability
    )


def test_a_small_reach_is_widened_to_the_least_that_fits(caplog):
    network = generate(20, 71, reach=0.1)
    assert (network.heads - network.tails).max() == 5
    assert "widened to 0.25" in caplog.text


@pytest.mark.parametrize(
    ("nodes", "arcs", "message"),
    [
        (10, 8, "takes 9 to 45 arcs"),
        (10, 46, "takes 9 to 45"),
        (1, 1, "nodes"),
        (10**6, 10**9, "arcs"),
    ],
)
def test_impossible_sizes_are_refused(nodes, arcs, message):
    with pytest.raises(InputError, match=message):
        generate(nodes, arcs)
