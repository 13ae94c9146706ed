import csv
import re
import shutil

import pytest
from click.testing import CliRunner

from dynsp_cli.commands import main
from dynsp_cli.reports.figures import styles_for
from tests.networks import ROOT

HOSTILE = r"=<script>|\input{x}_$"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def report(dynsp, tmp_path):
    def report(config):
        (tmp_path / "x.yaml").write_text(f"name: x\n{config}")
        assert dynsp("compare", tmp_path / "x.yaml", "--out", tmp_path / "out").exit_code == 0
        assert dynsp("report", tmp_path / "out").exit_code == 0
        return (tmp_path / "out" / "report.md").read_text()

    return report


@pytest.fixture(scope="module")
def paper_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    for plan in (ROOT / "results").glob("*/plan.json"):
        shutil.copytree(plan.parent, folder / plan.parent.name)
    run = CliRunner().invoke(
        main, ["report", str(folder), "--against", str(ROOT / "results" / "expected.csv")]
    )
    assert (run.exit_code, run.stderr) == (0, "")
    return folder


def test_the_committed_records_give_the_committed_report(paper_report):
    sizes = {2: 4, 5: 20, 6: 8, 7: 9, 8: 15, 9: 16, 10: 9, 11: 12}
    for number, size in sizes.items():
        assert len(rows_of(paper_report / f"table{number}.csv")) == size
    for name in "report.md", "appendix.md", "future-work.md":
        assert (paper_report / name).read_text() == (ROOT / "results" / name).read_text()
    assert rows_of(paper_report / "table9.csv")[-1]["Extended CPU s (paper)"] == "1352"
    assert (
        "They differ from the paper's for s-3-5-t at L5."
        in (paper_report / "table2.md").read_text()
    )


def test_an_own_experiment_has_no_published_columns_and_keeps_text_as_text(report, tmp_path):
    markdown = report(
        f"networks: [{{nodes: 30, arcs: 157, instances: 7, name: '{HOSTILE}'}}]\n"
        "starts: [L1]\nsolvers: {extended: {}, aco: {runs: 3, ants: [1, 20], iterations: 1}}"
    )
    out = tmp_path / "out"
    assert "(paper)" not in markdown
    assert "<script>" not in markdown
    html = (out / "report.html").read_text() + (out / "appendix.html").read_text()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    addresses = set(re.findall(r'(?:src|href)="(#|data:|[^"]*)', html))
    assert addresses == {"data:", "#", "report.html", "appendix.html"}
    assert r"\textbackslash{}input\{x\}\_\$" in (out / "x" / "results.tex").read_text()
    extended, one_ant, _ = rows_of(out / "x" / "results.csv")[:3]
    assert (extended["Network"], extended["Recall %"]) == (f"'{HOSTILE} #1", "100")
    assert (one_ant["Solver"], one_ant["Paths"], one_ant["Spacing"]) == ("aco ants=1", "1", "")
    assert float(one_ant["CPU s 95% margin"]) > 0
    assert "extended finds more" in (out / "x" / "comparisons.csv").read_text()


def test_a_run_past_its_limit_is_shown_as_such(report, tmp_path):
    markdown = report(
        "reproduces: table5\nnetworks: [{nodes: 25, arcs: 70, max_delay: 10}]\nstarts:"
        " [L1]\ntime_limit: 1e-9\nsolvers: [classical, extended]"
    )
    (row,) = rows_of(tmp_path / "out" / "table5.csv")
    assert (row["Classical CPU s"], row["Classical CPU s (paper)"], row["Paths"]) == (
        ">limit",
        "0.22",
        "",
    )
    assert markdown.count("**Not tested.**") == 5


def test_warnings_about_machines_gaps_and_disagreement(report, dynsp, tmp_path):
    assert "Warning" not in report(
        "networks: [{file: example}]\nstarts: [L1]\nsolvers: [bounded, classical, extended]"
    )
    records = tmp_path / "out" / "x" / "records.jsonl"
    first, second, _ = records.read_text().splitlines()
    records.write_text(
        first + "\n" + second.replace('"machine":"', '"machine":"x').replace("[[10.0", "[[9.0")
    )
    errors = dynsp("report", tmp_path / "out").stderr
    for warning in "2 different machines", "1 of 3 runs are left out", "exact solvers disagree":
        assert warning in errors
        assert warning in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    "study",
    [
        "null",
        "table2",
        "table4",
        "table5",
        "table7",
        "table9",
        "table11",
        "lock-in",
        "parameter-sweep",
        "reading-sweep",
        "future-work",
    ],
)
def test_an_experiment_without_records_still_reports(dynsp, tmp_path, study, monkeypatch):
    monkeypatch.setattr("dynsp_cli.experiments.runner.pending_tasks", lambda _: [])
    monkeypatch.setattr("dynsp_cli.commands.compare._summary_table", lambda _: "")
    (tmp_path / "x.yaml").write_text(
        f"name: x\nreproduces: {study}\nnetworks: [{{nodes: 20, arcs: 71}}]\nsolvers: [aco]"
    )
    dynsp("compare", tmp_path / "x.yaml", "--out", tmp_path)
    run = dynsp("report", tmp_path)
    assert run.exit_code == 0
    assert "7 of 7 runs are left out" in run.stderr


def test_the_parameter_sweep_counts_settings_that_reach_the_papers_ratio(report):
    markdown = report(
        "reproduces: parameter-sweep\nnetworks: [{nodes: 100, arcs: 1171}]\nstarts:"
        " [L1]\nsolvers: {bounded: {}, aco: {ants: 1, iterations: 1, rho: [0, 0.1]}}"
    )
    assert "**No.** Of 2 settings, 0 reach" in markdown


def test_the_reading_sweep_judges_each_reading(report, tmp_path):
    report(
        "reproduces: reading-sweep\nnetworks: [{nodes: 40, arcs: 150, reach: [0.2, 1]}]\nstarts:"
        " [L1]\nmax_delay: [null, 5]\nsolvers: [extended, classical, aco]"
    )
    rows = rows_of(tmp_path / "out" / "x" / "verdicts.csv")
    assert [(row["Reach"], row["Budget"]) for row in rows] == [
        ("0.2", "5"),
        ("0.2", "none"),
        ("1", "5"),
        ("1", "none"),
    ]
    assert {(row["Claim 1"], row["Claim 3"]) for row in rows} == {
        ("the data cannot tell", "not tested")
    }


def test_fronts_are_compared_with_earlier_ones_by_name(report, dynsp, tmp_path):
    report("networks: [{file: example}]\nstarts: [L1, L3]\nsolvers: [bounded, classical]")
    shutil.copy(tmp_path / "out" / "digests.csv", "before.csv")
    run = dynsp("report", "out", "--against", "before.csv")
    assert (run.exit_code, run.stdout.splitlines()[-1]) == (
        0,
        "Fronts equal to those in before.csv: 4 of 4",
    )
    records = tmp_path / "out" / "x" / "records.jsonl"
    _, changed, *rest = records.read_text().splitlines()
    records.write_text("\n".join([changed.replace("[[10.0", "[[10.001"), *rest]))
    run = dynsp("report", "out", "--against", "before.csv")
    assert (run.exit_code, run.stdout.splitlines()[-3][-6:]) == (1, "2 of 4")
    assert re.search(r"x: example.json L. constrain 5: \w+ run 1: not run", run.stdout)
    assert "as many paths, but other points" in run.stdout
    assert "not a digests.csv" in dynsp("report", "out", "--against", "x.yaml").stderr


def test_runs_csv_has_each_runs_scores(report, tmp_path):
    report(
        "networks: [{file: example}]\nstarts: [L3]\n"
        "solvers: {bounded: {}, aco: {ants: 1, iterations: 1}}"
    )
    exact, one_ant = rows_of(tmp_path / "out" / "x" / "runs.csv")
    assert (exact["recall"], exact["hypervolume_ratio"], exact["igd_plus"]) == ("1", "1", "0")
    assert (one_ant["solutions"], one_ant["error_ratio"], one_ant["spacing"]) == ("1", "0.75", "")


def test_no_table_of_the_papers_overflows_at_1280_pixels(paper_report, browser):
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.goto((paper_report / "report.html").as_uri())
    overflows = """Object.fromEntries([...document.querySelectorAll(".scroll")].map(
        (box) => [box.ariaLabel, box.scrollWidth > box.clientWidth]))"""
    tables = page.evaluate(overflows)
    assert sum(title.startswith("Table ") for title in tables) == 10
    assert [title for title, is_too_wide in tables.items() if is_too_wide] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    page.set_viewport_size({"width": 600, "height": 900})
    assert any(page.evaluate(overflows).values())


def test_a_phones_first_screen_has_the_verdicts_and_their_tables_keep_a_column(
    paper_report, browser
):
    page = browser.new_page(viewport={"width": 390, "height": 760})
    page.goto((paper_report / "report.html").as_uri())
    pictures = [each.bounding_box() for each in page.locator(".verdicts img").all()]
    assert len(pictures) == 5
    assert pictures[-1]["y"] + pictures[-1]["height"] < 760
    page.locator(".verdicts a").first.click()
    table = page.get_by_role("region", name="Table 5")
    first, time = table.locator("td").all()[:2]
    assert time.inner_text().strip().endswith("s")
    assert 0 < time.bounding_box()["y"] < 760
    assert time.bounding_box()["x"] < 200
    table.evaluate("(box) => box.scrollLeft = 300")
    assert first.bounding_box()["x"] > 0 > time.bounding_box()["x"]
    assert len((paper_report / "report.md").read_text().split()) < 9000


def test_headings_are_grouped_and_ratios_are_shown(paper_report):
    head = [
        [cell.strip(" *") for cell in line.split("|")[6:8]]
        for line in (paper_report / "table5.md").read_text().splitlines()[4:9]
    ]
    assert [head[0][0], head[2][0], *head[3]] == [
        "Ratio of times",
        "Classical / extended",
        "ours",
        "paper",
    ]
    first = rows_of(paper_report / "table5.csv")[0]
    assert first["Classical / extended (paper)"] == "5.5"
    assert float(first["Classical / extended"]) == pytest.approx(
        float(first["Classical CPU s"]) / float(first["Extended CPU s"]), rel=1e-4
    )


def test_table_4_shows_a_path_once_and_its_csv_has_every_start_time(paper_report):
    shown = re.findall(r"^\| (1-\S+)", (paper_report / "table4.md").read_text(), re.MULTILINE)
    assert len(shown) == len(set(shown)) == 9
    rows = rows_of(paper_report / "table4.csv")
    assert sum(row["In the paper"] == "printed" for row in rows) == 2 * 41


def test_the_lock_in_study_tells_its_variants_apart_by_their_parameters(report, tmp_path):
    markdown = report(
        "reproduces: lock-in\nnetworks: [{nodes: 100, arcs: 1171}]\nstarts: [L1]\nsolvers:\n"
        "  extended: {}\n  aco: [{alpha: 0, beta: 0}, {rho: [0, 0.1, 0.5]}, {iterations: 1}]"
    )
    assert "ten paths or fewer by iteration 100 at 100 nodes" in markdown
    runs = {row["parameters"]: row for row in rows_of(tmp_path / "out" / "x" / "runs.csv")}
    (unrewarded,) = (row for parameters, row in runs.items() if " rho=0 " in parameters)
    rows = {row["Colony"]: row for row in rows_of(tmp_path / "out" / "x" / "variants.csv")}
    assert rows.keys() == {"as printed", "random walk", "rho 0"}
    assert rows["rho 0"]["Non-dominated paths"] == unrewarded["solutions"]


def test_a_setting_keeps_its_style_and_shares_its_colour_with_none_beside_it():
    given, swept = {}, [f"mine walks={walks}" for walks in range(9)]
    first = styles_for(["bounded", *swept[:5], "aco", *swept[5:]], given)
    assert len({each["color"] for each in first.values()}) == len(first) == 7
    second = styles_for([swept[8], swept[2], "aco"], given)
    assert (second[swept[2]], second["aco"]) == (first[swept[2]], styles_for(["aco"], {})["aco"])
