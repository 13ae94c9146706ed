"""Files in the shapes that users bring, each with its right answer or the word for its refusal."""

import json
import shlex
import shutil

import pytest

from dynsp_cli.account import UNACCOUNTED
from tests.networks import ROOT

CASES = [
    case | {"folder": folder}
    for folder in (
        ROOT / "tests" / "cases" / name
        for name in (
            "tables",
            "clock",
            "streets",
            "values",
            "limits",
            "reading",
            "formats",
            "field",
            "access",
        )
    )
    for case in json.loads((folder / "expected.json").read_text())
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['flags']}")
def test_case(case, dynsp, monkeypatch, tmp_path):
    # On copies, since SQLite may write beside a GeoPackage that it reads.
    monkeypatch.chdir(shutil.copytree(case["folder"], tmp_path / "cases"))
    run = dynsp(
        case.get("command", "solve"), case["file"], *shlex.split(case["flags"]), "--format", "json"
    )
    if run.exit_code == 2 or "front" not in case:
        assert run.exit_code == 2
        cause = run.stderr.partition("Error: ")[2].replace(case["file"], "")
        assert "refusal" in case and case["refusal"] in cause, run.stderr
        return
    paths = json.loads(run.stdout)["results"][0]["pairs" if "command" in case else "paths"]
    assert UNACCOUNTED not in run.stderr
    assert case.get("note", "") in run.stderr
    is_rough = case["folder"].name not in ("tables", "clock", "limits")
    within = {"rel": 1e-3} if is_rough else {"abs": 1e-6, "rel": 0}
    assert [path["cost"] for path in paths] == pytest.approx(
        [p[0] for p in case["front"]], **within
    )
    assert [path["reliability"] for path in paths] == pytest.approx(
        [p[1] for p in case["front"]], 1e-3 if is_rough else 1e-11
    )
    if "--depart" in case["flags"] and not is_rough:
        assert [path["delay"] for path in paths] == pytest.approx([p[2] for p in case["front"]])
