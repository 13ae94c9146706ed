"""Three objectives and more, with the rest of the product."""

import json

import moocore
import numpy as np
import pytest

from dynsp_cli import InputError, critical, metrics, protect, solve, solve_many, write_network
from dynsp_cli.network import changed
from dynsp_cli.questions.thinning import thinned
from dynsp_cli.solvers.limits import Limits
from tests.networks import grid

THREE = ("cost", "toll", "climb")
TRIP = {"source": "0", "sink": "63", "objectives": THREE}


@pytest.fixture(scope="module")
def network():
    base, rng = grid(8, np.random.default_rng(1)), np.random.default_rng(2)
    amounts = {name: rng.integers(1, 99, base.num_arcs).astype(float) for name in THREE[1:]}
    return changed(base, amounts=amounts, starts=base.starts[:1], delays=base.delays[:, :1])


def test_the_order_of_the_objectives_only_sorts_the_front(network):
    points = solve(network, **TRIP)[0].points
    turned = solve(network, **TRIP | {"objectives": THREE[::-1]})[0].points
    assert len(points) > 20
    assert sorted(turned[:, ::-1].tolist()) == points.tolist()


def test_a_table_of_trips_is_the_same_for_every_number_of_jobs(network):
    trips = [(str(at), "63") for at in range(40)]
    one, two = (
        [result[0].paths for result in solve_many(network, trips, objectives=THREE, jobs=jobs)]
        for jobs in (1, 2)
    )
    assert one == two
    assert one[7] == solve(network, **TRIP | {"source": "7"})[0].paths


def test_a_thinned_front_claims_what_is_true(network):
    front = solve(network, **TRIP)[0]
    few = thinned(front, 5, Limits(1))
    assert 1 + few.epsilon == pytest.approx(
        (few.points[:, None] / front.points).max(axis=2).min(axis=0).max()
    )


def test_critical_gives_the_best_that_is_left_in_each(network):
    link = critical(network, **TRIP).links[network.starts[0]][0]
    without = solve(network, **TRIP, avoid_link=[link.arc])[0].points
    assert [link.cheapest_cost, *link.totals.values()] == without.min(axis=0).tolist()
    assert 0 < link.hypervolume_lost < 1


def test_metrics_take_any_number(network):
    exact, rough = (solve(network, **TRIP, epsilon=epsilon)[0] for epsilon in (0, 0.2))
    scores, least = metrics.score(rough, exact), exact.points.min(axis=0)
    found, whole = (
        moocore.hypervolume((each.points - least) / np.ptp(exact.points, axis=0), ref=[1.1] * 3)
        for each in (rough, exact)
    )
    assert scores["hypervolume_ratio"] == pytest.approx(found / whole)
    common = {*map(tuple, rough.points)} & {*map(tuple, exact.points)}
    assert scores["recall"] == len(common) / len(exact)
    assert (
        metrics.score(rough.points, exact.points)
        == scores
        == metrics.score(rough.to_frame(), exact)
    )
    assert metrics.spacing(np.eye(3), np.eye(3)) == metrics.diversity(np.eye(3), np.eye(3)) == 0


def test_an_experiment_stores_and_reports_them(network, dynsp, tmp_path):
    write_network(network, "n.npz")
    (tmp_path / "c.yaml").write_text(
        "name: c\nsolvers: [bounded]\n"
        "networks: [{file: n.npz, source: '0', sink: '63', objectives: [cost, toll, climb]}]\n"
    )
    assert dynsp("compare", "c.yaml", "--out", "out").exit_code == 0
    record = json.loads(next(tmp_path.rglob("records.jsonl")).read_text())
    assert record["points"] == solve(network, **TRIP)[0].points.tolist()
    assert dynsp("report", "out").exit_code == 0


@pytest.mark.parametrize(
    ("ask", "keywords", "message"),
    [
        (solve, {"solver": "classical"}, "classical takes no third objective"),
        (solve, {"solver": "aco"}, "aco weighs only two objectives"),
        (solve, {"objectives": "cost,reliability,delay,toll,climb,hops"}, "up to 5"),
        (protect, {}, "take no objectives"),
    ],
)
def test_what_cannot_take_them_says_so(network, ask, keywords, message):
    with pytest.raises(InputError, match=message):
        ask(network, **TRIP | keywords)


def test_the_picture_has_an_axis_for_each(network):
    result = solve(network, **TRIP)
    (axes,) = result.plot().axes
    assert [label.get_text() for label in axes.get_xticklabels()] == list(THREE)
    assert len(axes.collections[0].get_segments()) == len(result[0])
