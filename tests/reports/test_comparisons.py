"""A researcher's own study: who is compared with whom, and when it can be decided."""

import csv
import math
import random
import re
from pathlib import Path

import pytest

from dynsp_cli import generate, write_network
from dynsp_cli.experiments.design import networks_needed
from dynsp_cli.experiments.folder import read_experiments
from dynsp_cli.reports.build import build_report
from dynsp_cli.reports.comparisons import compared
from dynsp_cli.reports.document import in_fitting_unit
from dynsp_cli.reports.inference import holm, paired_test
from dynsp_cli.reports.measures import means_of
from dynsp_cli.solvers.registry import SOLVERS
from tests.networks import diamonds


@pytest.fixture
def study(dynsp, tmp_path):
    def study(num_networks, solvers, *flags):
        (tmp_path / "x.yaml").write_text(
            f"name: x\nnetworks: [{{nodes: 100, arcs: 1171, instances: {num_networks}}}]\n"
            f"starts: [L1]\nsolvers: {solvers}"
        )
        run = dynsp("compare", "x.yaml", *flags)
        return " ".join((run.stderr if flags else dynsp("report").stdout).split())

    return study


def comparisons(tmp_path):
    return list(csv.DictReader((tmp_path / "results/x/comparisons.csv").read_text().splitlines()))


@pytest.mark.parametrize("num_tests", [1, 2, 3, 4, 10, 51])
def test_the_networks_needed_are_the_fewest_that_the_tests_can_decide(num_tests):
    def is_decided(num_networks):
        return holm([paired_test(range(1, num_networks + 1))] * num_tests)[0].direction == 1

    assert is_decided(networks_needed(num_tests))
    assert not is_decided(networks_needed(num_tests) - 1)


def test_two_heuristics_are_told_apart_on_six_networks_and_quality_leads(study, tmp_path):
    said = study(6, "{bounded: {}, aco: {iterations: 1}, guided-aco: {}}")
    assert said.startswith("In x, does guided-aco find the best fronts of the heuristics? Yes.")
    assert "With 6 networks, 3 comparisons of time cannot be decided. Use at least 7" in said
    first = comparisons(tmp_path)[0]
    assert (first["Second"], first["p"], first["Networks needed"]) == ("aco", "0.03125", "6")
    assert "after Holm's correction for 3 tests" in (tmp_path / "results/report.md").read_text()


def test_in_a_large_sweep_each_solvers_best_meets_the_others(study, tmp_path):
    swept = "aco: {ants: [1, 2, 3, 4, 5, 6], iterations: 1}"
    study(2, f"{{bounded: {{epsilon: [0, 0.3]}}, {swept}, guided-aco: {{}}}}")
    met = {
        frozenset(row[side].split()[0] for side in ("First", "Second"))
        for row in comparisons(tmp_path)
        if row["Measure"] == "Hypervolume ratio"
    }
    assert met >= set(map(frozenset, [("aco", "guided-aco"), ("aco", "bounded")]))


def test_a_dry_run_says_whether_the_design_can_decide(study):
    solvers = "{bounded: {}, aco: {rho: [0, 0.1]}, guided-aco: {}}"
    said = study(6, solvers, "--dry-run")
    assert "3 comparisons of quality cannot be decided. Use at least 7" in said
    assert "6 comparisons of time cannot be decided. Use at least 8" in said
    assert "cannot" not in study(8, solvers, "--dry-run")
    assert "without an exact solver" in study(8, "[aco, guided-aco]", "--dry-run")


def test_the_best_of_a_large_sweep_is_in_the_figures(study, tmp_path):
    study(2, "{bounded: {}, aco: {ants: [1, 2, 3, 4, 5, 6, 7, 900], iterations: 1}}")
    report = build_report(read_experiments(tmp_path / "results"))
    assert "aco ants=900" in report.verdicts[0].claim
    assert "aco ants=900" in report.styles


def test_a_lone_heuristic_is_judged_against_the_exact_front(study):
    said = study(2, "{bounded: {}, aco: {iterations: 1}}")
    assert said.startswith("In x, does aco find the whole exact front? No. It does on 0 of 2")


def reported(dynsp, config, *flags):
    Path("x.yaml").write_text(f"name: x\n{config}")
    dynsp("compare", "x.yaml", *flags)
    return " ".join(dynsp("report", "results/x").stdout.split())


def table(name):
    return list(csv.DictReader(Path(f"results/x/{name}.csv").read_text().splitlines()))


def test_variants_of_one_graph_count_once(dynsp):
    entries = ", ".join(f"{{nodes: 100, arcs: 1171, delay: [0, {most}]}}" for most in range(1, 8))
    solvers = "{bounded: {}, aco: {iterations: 1, rho: [0, 0.1]}, guided-aco: {}}"
    said = reported(dynsp, f"networks: [{entries}]\nstarts: [L1]\nsolvers: {solvers}")
    assert "on 1 of 1 network" in said
    assert "Yes" not in said
    assert "delays cannot matter" in Path("results/x/report.md").read_text()
    rows = table("by_delay_range")
    assert [[*row.values()][:3] for row in rows[1:3]] == [
        ["0 to 1", "aco", x] for x in ("0", "0.1")
    ]
    assert Path("results/x/by_delay_range.pdf").read_bytes().startswith(b"%PDF")
    assert Path("results/x/by_delay_range.tex").read_text().count(r"\toprule") == 1


def test_a_failure_is_a_loss(dynsp, monkeypatch):
    monkeypatch.setitem(SOLVERS, "nsga2", SOLVERS["nsga2"])
    Path("flaky.py").write_text(
        "import dynsp_cli as dynsp\n@dynsp.solver('nsga2')\ndef flaky(problem):\n"
        "    assert problem.network.num_nodes == 50\n"
        "    return [path.arcs for path in dynsp.solve(problem.network)[0]]"
    )
    config = "networks: [{nodes: [50, 60], draws: 9, window: 0.2, instances: 8}]\nstarts: [L1]\n"
    config += "solvers: {bounded: {}, aco: {ants: 3, iterations: 1}, nsga2: {}}"
    said = reported(dynsp, config, "--plugin", "flaky.py")
    assert "on 8 of 16 networks. On 8, nsga2 loses by failing." in said
    assert "heuristics? Yes" not in said
    flaky = table("summary")[2]
    assert [flaky[key] for key in ("Networks", "Failed", "Recall %", "CPU s")] == [
        "16",
        "8",
        "50",
        "",
    ]
    assert table("by_nodes")[5]["Failed"] == "8"
    assert table("recall")[-1]["Recall %"] == "50"
    means = {row["Solver"]: float(row["Hypervolume ratio"]) for row in table("summary")}
    test = table("comparisons")[0]
    gap = float(test["First against second"].split()[0])
    assert gap == pytest.approx(means[test["First"]] - means[test["Second"]], abs=1e-3)


def test_a_front_of_one_point_counts_in_the_hypervolume(dynsp, monkeypatch):
    monkeypatch.setitem(SOLVERS, "nsga2", SOLVERS["nsga2"])
    Path("picky.py").write_text(
        "import dynsp_cli as dynsp\n@dynsp.solver('nsga2')\ndef picky(problem):\n"
        "    return [[0], [1]] if problem.sink == 1 else []"
    )
    Path("n.csv").write_text("from,to,cost,reliability\ns,a,1,0.5\ns,a,2,0.9\ns,b,1,0.9\n")
    Path("q.csv").write_text("source,sink\ns,a\ns,b\n")
    config = "networks: [{file: n.csv, pairs: q.csv}]\nsolvers: [astar, nsga2]"
    reported(dynsp, config, "--plugin", "picky.py")
    assert [row["Hypervolume ratio"] for row in table("summary")] == ["1", "0.5"]


def test_cases_that_no_exact_solver_finished_are_counted(dynsp):
    write_network(diamonds(38), "hard.npz")
    config = "networks: [{file: example}, {file: hard.npz}]\nstarts: [L1]\ntime_limit: 0.3\n"
    reported(dynsp, config + "solvers: [astar, weighted-sums]")
    assert [row["Unscored"] for row in table("summary")] == ["1", "1"]
    assert "no exact solver finished 1 of 2 cases" in Path("results/x/report.md").read_text()


def test_a_heuristic_has_solved_a_query_once_it_has_the_whole_front(dynsp):
    Path("q.csv").write_text("source,sink\ns,t\ns,5\n")
    config = "networks: [{file: example, pairs: q.csv}]\nstarts: [L1]\ncpu_limit: 0.2\n"
    reported(dynsp, config + "solvers: [astar, nsga2]")
    (experiment,) = read_experiments(Path("results"))
    finds = [max(x.found_at) for x in experiment.records.values() if x.solver == "nsga2"]
    means = means_of(experiment)
    assert sorted(means.loc[means["label"] == "nsga2", "found_by"]) == sorted(finds)
    last = f"By {in_fitting_unit(10.0 ** math.ceil(math.log10(max(finds))))}"
    assert table("solved")[1][last] == "2"


@pytest.mark.parametrize("kind", ["windows", "shuffled rows"])
def test_a_graph_counts_once_whatever_its_arcs_and_their_order(dynsp, kind):
    entries = [f"{{nodes: 60, draws: 9, window: 0.{x}}}" for x in range(2, 9)]
    if kind == "shuffled rows":
        write_network(generate(30, 90, starts=1), "n.csv")
        head, *rows = Path("n.csv").read_text().splitlines()
        for seed in range(7):
            random.Random(seed).shuffle(rows)
            Path(f"{seed}.csv").write_text("\n".join([head, *rows]))
        entries = [f"{{file: {x}.csv, source: '1', sink: '30'}}" for x in range(7)]
    solvers = "{bounded: {}, aco: {iterations: 1}, guided-aco: {}}"
    said = reported(dynsp, f"networks: [{', '.join(entries)}]\nsolvers: {solvers}")
    assert "of 1 network" in said
    assert "Yes" not in said


def test_heuristics_that_all_stop_at_the_time_limit_are_compared(dynsp):
    config = "networks: [{nodes: 100, arcs: 1171, instances: 2}]\nstarts: [L1]\ntime_limit: 0.1\n"
    said = reported(
        dynsp, config + "solvers: {bounded: {}, aco: {iterations: 100000, rho: [0, 0.1]}}"
    )
    assert "find the best fronts of the heuristics?" in said
    assert table("comparisons")[0]["Networks"] == "2"


@pytest.mark.parametrize(("seconds", "is_said"), [(0.01, True), (0.09, False)])
def test_a_verdict_says_when_a_time_limit_gave_unequal_cpu_time(dynsp, seconds, is_said):
    config = "networks: [{nodes: 100, arcs: 1171, instances: 2}]\nstarts: [L1]\n"
    reported(dynsp, config + "solvers: {bounded: {}, aco: {iterations: 1}, guided-aco: {}}")
    (experiment,) = read_experiments(Path("results"))
    means = means_of(experiment)
    means["num_limit"] = means["runs"]
    means["seconds"] = means["label"].map({"aco": seconds}).fillna(0.1)
    summary = compared(experiment.plan, means, "x")[0][0].summary
    assert ("guided-aco had used 10 times as much CPU time" in summary) == is_said
    assert ("not equal" in summary) == is_said


def test_the_table_of_tests_fits_a_page_and_says_who_is_better(study, tmp_path):
    study(6, "{bounded: {}, aco: {iterations: 1}, guided-aco: {}}")
    text = (tmp_path / "results/x/comparisons.tex").read_text()
    assert text.count(r"\toprule") == 1
    assert re.search(r"Hypervolume & guided-aco & aco & 6 & .* & 0.0312 & first", text)
    assert re.search(r"Time ratio & .* & 6 & [\d.]+ \([\d.]+\u2013[\d.]+\)", text)


def test_queries_without_a_path_are_counted_beside_those_solved(dynsp):
    Path("q.csv").write_text("source,sink\ns,t\nt,s\n")
    reported(dynsp, "networks: [{file: example, pairs: q.csv}]\nstarts: [L1]\nsolvers: [astar]")
    assert "There is no path in 1 case" in Path("results/x/report.md").read_text()
