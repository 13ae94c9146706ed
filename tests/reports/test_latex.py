"""Tables compile, and stay on the page."""

import shutil
import subprocess

import pytest

from dynsp_cli.experiments.folder import read_experiments
from dynsp_cli.reports.build import build_report
from dynsp_cli.reports.document import Estimate, Table
from dynsp_cli.reports.latex import document_latex, table_latex
from tests.networks import ROOT

NAMES = ["Αθήνα", "Москва", "Łódź ąę", "東京 🚗", r"\input{x}_$%[", "[W]" * 40, "a b " * 200]
ODD = Table(
    "odd", "Σ & Ж", "", ["Ім'я", "CPU s", "Again"], [[name, 1e-5, name] for name in NAMES] * 9
)


def log_of(document, folder):
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")
    (folder / "x.tex").write_text(document, encoding="utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "x.tex"], capture_output=True, input=b"")
    assert run.returncode == 0, run.stdout[-1000:]
    return run.stdout.decode(errors="replace")


def test_the_papers_tables_fit_the_page(tmp_path):
    report = build_report(read_experiments(ROOT / "results"))
    pages = report, *report.pages.values()
    tables = [part for page in pages for part in page.parts if isinstance(part, Table)]
    assert "Overfull" not in log_of(document_latex([*tables, ODD]), tmp_path)


def test_any_name_compiles_with_booktabs_alone(tmp_path):
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    assert "Overfull" not in log_of(f"{opening}\n{table_latex(ODD)}\\end{{document}}", tmp_path)


def test_a_table_may_still_go_into_a_float_of_the_users(tmp_path):
    table = table_latex(Table("x", "Ours", "", ["Name"], [["a"]]))
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    own = f"\\begin{{table}}\\caption{{Theirs}}\n{table}\\end{{table}}"
    log_of(f"{opening}{own}\n{table}\\end{{document}}", tmp_path)
    captions = (tmp_path / "x.aux").read_text()
    assert [captions.count(rf"\ignorespaces {x}") for x in ("Theirs", "Ours")] == [1, 1]


def test_a_split_table_loses_no_cell_and_repeats_its_names():
    rows = [[f"r{row}", *(f"cell{row}x{column}" for column in range(20))] for row in range(70)]
    text = table_latex(Table("x", "", "", ["Name", *map(str, range(20))], rows))
    assert all(text.count(f" {cell} ") == 1 for row in rows for cell in row[1:])
    assert text.count("\nr0 &") == text.count("\nr69 &") == text.count(r"\toprule") // 2 > 1


def test_a_table_by_a_factor_stays_in_one_piece(tmp_path):
    cells = Estimate(1.39, 4.4, 0, 100), Estimate(0.9961, 0.009, 0, 1), Estimate(0.0504, 4.5e-5)
    headers = ["Nodes", "Solver", "width", "Recall %", "Hypervolume ratio", "CPU s"]
    table = Table("x", "", "", headers, [[n, "weighted-sums", 2, *cells] for n in (50, 2000)])
    assert table_latex(table).count(r"\toprule") == 1
    assert "Overfull" not in log_of(document_latex([table]), tmp_path)


def test_a_wide_table_is_one_float_while_it_fits_a_page(tmp_path):
    tables = [
        Table(
            "x",
            "",
            "",
            ["Name", *map(str, range(12))],
            [[f"r{row}", *["a long cell"] * 12] for row in range(size)],
        )
        for size in (5, 19, 30)
    ]
    texts = list(map(table_latex, tables))
    assert [text.count(r"\toprule") for text in texts] == [2, 2, 2]
    assert ["(continued)" in text for text in texts] == [False, False, True]
    log = log_of(document_latex(tables), tmp_path)
    assert "Overfull" not in log and "too large" not in log
