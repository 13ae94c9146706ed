import pytest

from dynsp_cli import InputError
from dynsp_cli.experiments.backlog import Backlog, expected_seconds
from dynsp_cli.experiments.config import read_configs
from dynsp_cli.experiments.expansion import make_plan
from dynsp_cli.experiments.task import task_of
from dynsp_cli.reports.paper import published
from dynsp_cli.solvers.registry import SOLVERS
from dynsp_cli.support.shipped import shipped


def planned(path):
    return make_plan(read_configs([str(path)])[0], {})


@pytest.mark.parametrize("name", shipped("configs"))
def test_shipped_experiments_plan(name):
    plan = planned(name)
    assert plan.name == name
    assert len({run.key for run in plan.runs}) == len(plan.runs) > 0


@pytest.mark.parametrize(("table", "num_rows"), [(5, 20), (7, 9), (8, 15), (9, 16)])
def test_the_papers_rows_are_all_there_at_full_size(table, num_rows):
    sizes = [(each.nodes, each.arcs) for each in planned(f"table{table}").instances]
    assert list(dict.fromkeys(sizes)) == [
        (row["nodes"], row["arcs"]) for row in published.rows_of(table)
    ]
    assert len(set(sizes)) == num_rows


def test_additions_change_no_other_run(study):
    study.write(solvers="{aco: {runs: 2}}")
    before = {(run.key, run.seed) for run in planned(study.config).runs}
    study.write(
        "[{nodes: 9, arcs: 9}, {nodes: 20, arcs: 60, instances: 2, name: x}]",
        "{bounded: , aco: {runs: 3, rho: [0, 1e-1], delta: 25.0}}",
        "starts: [L2, L1]",
    )
    after = planned(study.config).runs
    assert before < {(run.key, run.seed) for run in after}
    assert len({run.seed for run in after}) == len(after) == 3 * 2 * 7


def test_a_new_solver_version_changes_the_key_but_not_the_seed(study, monkeypatch):
    study.write()
    (before,) = planned(study.config).runs
    monkeypatch.setitem(SOLVERS, "extended", SOLVERS["extended"]._replace(version=99))
    (after,) = planned(study.config).runs
    assert (after.seed, after.key != before.key) == (before.seed, True)


def test_yaml_values_mean_what_their_keys_expect(study):
    study.config.with_name("links.csv").write_text("a,b,km,on\n007,no,1,2\n")
    entry = (
        "{file: links.csv, from: a, to: b, cost: km, delay: on, source: no, sink: 007,"
        " undirected: yes}"
    )
    study.write(f"[&first {entry}, {{<<: *first, max_delay: 1e-3}}]", "[bounded]", "")
    study.config.write_bytes(study.config.read_text().encode("utf-16"))
    plan = planned(study.config)
    assert [(each.source, each.sink, each.arcs) for each in plan.instances] == [("no", "007", 2)]
    assert [(case.start, case.max_delay) for case in plan.cases] == [("on", None), ("on", 0.001)]


@pytest.mark.parametrize(
    ("line", "budget"), [("", 5), ("max_delay: null", None), ("max_delay: 2", 2)]
)
def test_a_files_budget_holds_unless_the_config_gives_one(study, line, budget):
    study.write("[{file: example}]", more=line)
    assert [case.max_delay for case in planned(study.config).cases] == [budget] * 7


BOMB = "\n".join(["a0: &a0 [x, x]", *(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]" for n in range(1, 40))])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"more": "time_limt: 3"}, "line 4: unknown key 'time_limt'; did you mean 'time_limit'"),
        ({"more": "name: again"}, "line 4: the key 'name' appears twice"),
        ({"more": "seed: 1.5"}, "line 4, seed: it must be a whole number"),
        ({"more": "starts: [L9]"}, "unknown start time 'L9'"),
        ({"more": "starts: []"}, "the list is empty"),
        ({"more": "max_delay: 1,5"}, "decimal point"),
        ({"more": "generator: {cost: [5, 1]}"}, "cost must run from low to high"),
        ({"more": "x: ["}, "not valid YAML"),
        ({"more": "x: " + "[" * 99 + "]" * 99}, "limit of 64 levels"),
        ({"more": BOMB}, "aliases"),
        ({"solvers": "{extnded: {}}"}, "did you mean 'extended'"),
        (
            {"solvers": "{aco: {rho: [0, 2]}}"},
            "line 3, solvers.aco.rho: rho must be a number from 0 to 1",
        ),
        ({"solvers": "{aco: {rho: [0, 0.0]}}"}, "appears twice"),
        (
            {"solvers": "{aco: {runs: 1000000000}}"},
            "1,000,000,000 runs, past the limit of 1,000,000",
        ),
        ({"networks": "[{nodes: 5, arcs: 99}]"}, r"line 2, networks\[0\]: arcs: .* takes 4 to 10"),
        ({"networks": "[{nodes: 5}]"}, "needs either file, or nodes and arcs"),
        ({"networks": "[{file: example, reach: 1}]"}, "does not go with a file"),
        ({"networks": "[{file: example}, {file: example}]"}, "repeats an earlier entry"),
        ({"networks": "[{file: gone.csv}]"}, "gone.csv: cannot read it"),
        ({"networks": "[{file: example, sink: x}]"}, "unknown sink node"),
        ({"networks": "[{file: example, undirected: true}]"}, "needs an acyclic network"),
    ],
)
def test_bad_configs_are_refused_before_any_run(study, changes, message):
    study.write(**changes)
    with pytest.raises(InputError, match=f"study.yaml: .*{message}"):
        planned(study.config)


@pytest.mark.parametrize("name", ["../up", "/tmp/x", "..", "a/b", "a\\b", "report.md", "''"])
def test_a_name_cannot_lead_outside_the_folder(study, name):
    study.write()
    study.config.write_text(study.config.read_text().replace("study", name))
    assert "cannot name a folder" in study.compare().stderr
    assert not study.out.exists()


def test_long_runs_start_first_and_no_worker_returns_to_a_network():
    plan = planned("table5")
    backlog = Backlog(task_of(0, plan, run) for run in plan.runs)
    given = {worker: [] for worker in range(3)}
    for turn in range(len(plan.runs)):
        given[turn**2 % 7 % 3].append(backlog.next_for(turn**2 % 7 % 3))
    assert not backlog
    assert given[0][0] == max(
        (task for tasks in given.values() for task in tasks), key=expected_seconds
    )
    for tasks in given.values():
        networks = [task.instance.identity for task in tasks]
        assert networks == sorted(networks, key=networks.index)


@pytest.mark.parametrize("line", ["time_limit: 5", "min_seconds: 1", "keep_paths: true"])
def test_a_change_of_conditions_changes_the_key_but_not_the_seed(study, line):
    runs = []
    for more in "", line:
        study.write(more=f"starts: [L1]\n{more}")
        runs += make_plan(read_configs([str(study.config)])[0], {}).runs
    assert (runs[0].key != runs[1].key, runs[0].seed == runs[1].seed) == (True, True)


def test_on_each_network_the_solvers_take_turns(study):
    study.write("[{nodes: 20, arcs: 60, instances: 2}]", "{extended: {runs: 3}, aco: {runs: 3}}")
    study.compare()
    assert [record["solver"] for record in study.records()] == ["aco", "extended"] * 6


def test_a_list_of_settings_gives_variants_that_do_not_multiply(tmp_path):
    def labels(variants):
        (path := tmp_path / "x.yaml").write_text(
            f"name: x\nnetworks: [{{file: example}}]\nsolvers: {{aco: {variants}}}"
        )
        return [each.label for each in planned(path).settings]

    assert labels("[{ants: 5}, {ants: 5, rho: [0, 1]}, {ants: 5, alpha: 0}]") == [
        "aco",
        "aco rho=0",
        "aco rho=1",
        "aco alpha=0",
    ]
    with pytest.raises(InputError, match=r"aco rho=0\.1 is given twice"):
        labels("[{}, {rho: 0.1}]")
