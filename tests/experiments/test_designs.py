"""Equal effort, lists of queries, closed arcs, drawn networks, and advice on mistakes."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from dynsp_cli import generate, read_network, solve, write_network
from dynsp_cli.reports.paper import published
from dynsp_cli.solvers.registry import SOLVERS

PLUGIN = """
import time
import dynsp_cli as dynsp

@dynsp.solver("nsga2")
def mine(problem, *, manner: str = ""):
    while manner == "endless":
        sum(range(10_000))
        yield [1, 7]
    while manner == "watchful" and problem.time_left():
        pass
    if manner in ("late", "glancing"):
        end = time.thread_time() + 1.5 * (problem.time_left() if manner == "glancing" else 0.05)
        while time.thread_time() < end:
            pass
    yield [1, 7]
    while manner == "silent":
        pass
"""


def rows_of(study, name):
    return list(csv.DictReader((study.out / "study" / name).read_text().splitlines()))


def test_under_a_cpu_limit_only_time_ends_a_heuristic_and_that_run_is_complete(study):
    solvers = "{bounded: {}, nsga2: {}, aco: [{}, {iterations: 1}]}"
    study.write("[{nodes: 100, arcs: 1171}]", solvers, "starts: [L1]\ncpu_limit: 0.05")
    assert study.compare().exit_code == 0
    exact, bred, colony, brief = rows_of(study, "runs.csv")
    assert [row["status"] for row in (exact, bred, colony)] == ["optimal", "heuristic", "heuristic"]
    assert "iterations=1000000000" in colony["parameters"]
    assert "walks=100 " in brief["work"]
    assert (bred["repeats"], bred["reason"]) == ("1", "")
    study.write("[{nodes: 100, arcs: 1171}]", solvers, "starts: [L1]\ncpu_limit: 0.06")
    assert "1 run already saved" in study.compare().stderr


def test_a_plugin_keeps_its_paths_at_a_cpu_limit_and_may_have_a_baselines_name(study, monkeypatch):
    monkeypatch.setitem(SOLVERS, "nsga2", SOLVERS["nsga2"])
    Path("mine.py").write_text(PLUGIN)
    solvers = "{nsga2: {manner: [endless, watchful, silent]}}"
    study.write("[{file: example}]", solvers, "starts: [L1]\ncpu_limit: 0.05")
    assert study.compare("--plugin", "mine.py").exit_code == 0
    assert [(x["status"], len(x["points"])) for x in study.records()] == [("heuristic", 1)] * 3


def test_paths_that_come_after_a_cpu_limit_do_not_count(study, dynsp, monkeypatch):
    monkeypatch.setitem(SOLVERS, "nsga2", SOLVERS["nsga2"])
    Path("mine.py").write_text(PLUGIN)
    solvers = "{bounded: {}, nsga2: {manner: [late, glancing]}}"
    study.write("[{file: example}]", solvers, "starts: [L1]\ncpu_limit: 0.05")
    assert study.compare("--plugin", "mine.py").exit_code == 0
    assert [x["points"] for x in study.records() if x["solver"] == "nsga2"] == [[], []]
    said = " ".join(dynsp("report", study.out).stderr.split())
    assert "nsga2 manner=late gave no path within the CPU limit in 1 case" in said


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("q.p2p", "c Three\np aux sp p2p 3\nq 1 30\nq 2 29\nq 1 30\n"),
        ("q.csv", "source,sink\n1,30\n2,29\n"),
    ],
)
def test_a_list_of_queries_has_a_run_for_each(study, dynsp, name, text):
    write_network(network := generate(30, 157, starts=1), "net.npz")
    Path(name).write_text(text)
    study.write(f"[{{file: net.npz, pairs: {name}}}]", "[bounded, astar]")
    study.compare()
    runs = rows_of(study, "runs.csv")
    assert [row["network"] for row in runs[::2]] == ["net.npz 1 to 30", "net.npz 2 to 29"]
    assert int(runs[3]["solutions"]) == len(solve(network, source="2", sink="29")[0])
    assert "With 2 trips, 1 comparison" in " ".join(dynsp("report", study.out).stdout.split())
    assert [[*row.values()][-1] for row in rows_of(study, "solved.csv")] == ["2", "2"]
    assert dynsp("solve", "net.npz", "--pairs", name).exit_code == 0


def test_a_list_of_queries_that_is_cut_off_is_refused(study):
    Path("q.p2p").write_text("p aux sp p2p 2\nq s t\n")
    study.write("[{file: example, pairs: q.p2p}]")
    assert "promises 2 queries, but it has 1" in study.compare().stderr


def test_closed_arcs_are_that_share_nested_and_the_same_for_every_solver(study):
    Path("net.csv").write_text(
        "from,to,cost,risk\n" + "".join(f"s,t,{x},{40 - x}\n" for x in range(40))
    )
    more = "interdict: [0, 0.1, 0.5]\nkeep_paths: true"
    study.write("[{file: net.csv, risk: risk}]", "[bounded, astar, extended]", more)
    study.compare()
    records = map(json.loads, study.records_file.read_text().splitlines())
    kept = {frozenset(path["arcs"][0] for path in record["paths"]) for record in records}
    few, more, every = sorted(kept, key=len)
    assert (len(few), len(more), len(every)) == (20, 36, 40)
    assert few < more
    assert [row["closed_%"] for row in rows_of(study, "runs.csv")[::3]] == ["0", "10", "50"]


def test_the_drawn_networks_have_the_papers_numbers_of_arcs():
    errors = []
    for table in 5, 7, 8, 9:
        for row in published.rows_of(table):
            nodes, rule = row["nodes"], {"draws": 20, "draws_share": 0.01}
            window = {5: 0.1 if nodes <= 1500 else 0.05, 7: 0.2}.get(table, 0.05)
            if table == 5:
                rule = {"draws": 10, "draws_share": 0.02}
            seeds = range(20 if nodes < 500 else 1)
            drawn = (generate(nodes, **rule, window=window, seed=x, starts=1) for x in seeds)
            errors.append(np.mean([each.num_arcs for each in drawn]) / row["arcs"] - 1)
    assert len(errors) == 60
    assert np.abs(errors).max() < 0.035


def test_generate_makes_what_a_config_does(study, dynsp):
    entry = "[{nodes: [30, 60], draws: 4, window: 0.3, delay: [0, 9], cost: [1, 5]}]"
    study.write(entry, "[bounded]")
    study.compare()
    instance = json.loads((study.out / "study" / "plan.json").read_text())["instances"][1]
    flags = "--nodes 60 --draws 4 --window 0.3 --delay 0,9 --cost 1,5 -o net.npz --seed"
    dynsp("generate", *flags.split(), instance["generator"]["seed"])
    network = read_network("net.npz")
    assert (network.num_arcs, network.delays.max()) == (instance["arcs"], 9)
    assert solve(network)[0].points.tolist() in study.fronts().values()


def test_saved_runs_are_scored_once(study, monkeypatch):
    study.write(solvers="[extended, aco]")
    study.compare()
    before = rows_of(study, "runs.csv")
    monkeypatch.setattr("dynsp_cli.experiments.scores.score", None)
    assert study.compare().exit_code == 0
    assert rows_of(study, "runs.csv") == before


@pytest.mark.parametrize(
    ("terms", "advice"),
    [
        ({"networks": "[{nodes: 9, arcs: 20, seed: 1}]"}, "'seed' goes at the top"),
        ({"networks": "[{file: example, seed: 1}]"}, "'seed' goes at the top"),
        ({"networks": "[{nodes: [20, 50], arcs: 60}]"}, "a list of sizes needs draws"),
        ({"networks": "[{nodes: 9, arcs: 20, draws: 2}]"}, "either arcs or draws"),
        ({"networks": "[{nodes: 9, arcs: 20, pairs: x.csv}]"}, "pairs does not go with"),
        ({"solvers": "{aco: {evaporation: 0.1}}"}, "did you mean 'phi'? It takes runs, ants"),
        ({"solvers": "{aco: {elitism: 1}}"}, "'elitism'; it takes runs, ants"),
        ({"solvers": "{aco: {cpu_limit: 1}}"}, "'cpu_limit' goes at the top"),
        ({"more": "timeout: 3"}, "did you mean 'time_limit'? It goes at the top"),
        ({"more": "budget: 3"}, "did you mean 'max_delay'?"),
        ({"networks": "[{nodes: 9, edges: 20}]"}, "did you mean 'arcs'?"),
        ({"networks": "[{nodes: 9, arcs: 20, holes: 2}]"}, "'holes'; choose from"),
        ({"more": "strats: [L1]"}, "did you mean 'starts'?"),
        ({"more": "runs: 3"}, "'runs' goes under a solver"),
        ({"more": "generator:\n\treach: 1"}, "line 5: it is indented with a tab"),
        ({"more": "interdict: 5"}, "as in 0.05 for 5%"),
    ],
)
def test_a_mistake_gets_its_own_advice(study, terms, advice):
    study.write(**terms)
    assert advice in " ".join(study.compare().stderr.split())


def test_a_window_of_one_node_gets_a_note(dynsp):
    flags = ["generate", "--nodes", "20", "--draws", "20", "-o", "net.json"]
    assert "the network is a single path; raise --window" in " ".join(dynsp(*flags).stderr.split())
    assert "single path" not in dynsp(*flags, "--window", "0.2").stderr
