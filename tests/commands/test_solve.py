import gzip
import json
import signal
import subprocess
import sys

import psutil
import pytest

from dynsp_cli.commands import main
from tests.networks import EXAMPLE
from tests.processes import PATIENCE_SECONDS, start, wait_until


def test_the_table_has_table_2s_paths(dynsp):
    run = dynsp("solve", "example", "--start", "L3")
    assert (run.exit_code, run.stderr) == (0, "")
    assert run.stdout.splitlines()[2:] == [
        "L3: 4 paths (optimal)",
        "cost  reliability  delay  path",
        "  10        0.315      4  s(0)-1(1)-2(2)-5(3)-t(4)",
        "  12      0.50625      4  s(0)-2(2)-5(3)-t(4)",
        "  13         0.51      3  s(0)-3(1)-5(2)-t(3)",
        "  14         0.81      3  s(0)-2(2)-t(3)",
    ]


def test_json_has_the_documented_fields(dynsp):
    result = json.loads(dynsp("solve", "example", "--start", "L4", "--format", "json").stdout)
    (front,) = result.pop("results")
    assert result == {
        "format": "dynsp-result/1",
        "source": "s",
        "sink": "t",
        "solver": "bounded",
        "max_delay": 5,
        "delay_rule": "constrain",
    }
    assert (front["start"], front["status"], front["reason"]) == ("L4", "optimal", None)
    assert front["seconds"] > 0
    assert front["paths"][-1] == {
        "cost": 14,
        "reliability": 0.81,
        "risk": pytest.approx(0.2107210313156526),
        "delay": 5,
        "nodes": ["s", "2", "t"],
        "arcs": [1, 7],
        "cumulative_delay": [0, 3, 5],
    }


def test_standard_input_gzip_and_the_output_files_name(dynsp, tmp_path):
    run = dynsp(
        "solve",
        "-",
        "--max-delay",
        "none",
        "-o",
        "out.csv",
        stdin=gzip.compress(EXAMPLE.read_bytes()),
    )
    assert (run.exit_code, run.stdout) == (0, "")
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + 4 * 7


def test_an_existing_file_wins_over_a_shipped_name(dynsp, tmp_path):
    (tmp_path / "example").write_text("from,to,cost\nx,y,3\n")
    run = dynsp("solve", "example")
    assert "x(0)-y(0)" in run.stdout
    assert "the source is taken to be 'x'" in run.stderr


def test_a_limit_exits_with_3_and_prints_what_was_found(dynsp):
    run = dynsp("solve", "medium", "--start", "L1", "--label-limit", 1, "--format", "csv")
    assert run.exit_code == 3
    assert "L1,limit," in run.stdout
    assert "stopped at the limit" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nothing.json", "nothing.json: cannot read it: No such file"),
        ("solve exampel", "the shipped networks are backbone,"),
        ("solve .", "Is a directory"),
        ("solve example --start l3", "did you mean 'L3'"),
        ("solve example --sink T", "unknown sink node 'T'; did you mean 't'"),
        ("solve example --solver extnded", "did you mean 'extended'"),
        ("solve example --max-delay -1", "--max-delay must be"),
        ("solve example --max-delay nan", "--max-delay must be"),
        ("solve example --max-delay soon", "neither a number nor 'none'"),
        ("solve example --time-limit 0", "--time-limit must be above 0"),
        ("solve example --solver aco --seed -1", "--seed must be"),
        ("solve nothing.json --solver aco --rho 2", "--rho must be"),
        ("solve nothing.json -o no/out.csv", "there is no folder no"),
        ("solve nothing.json -o nothing.json", "also reads"),
        ("solve nothing.json --plot p.gif", "must end in .png, .svg, .pdf or .html"),
        ("solve example --risk-rate 2", "needs --risk"),
        ("generate --nodes 5 --arcs 11 -o x.json", "takes 4 to 10 arcs"),
        ("generate --nodes 5 --arcs 5 -o x.txt", "must end in one of"),
        ("report", "no experiments there"),
        ("compare smok", "did you mean 'smoke'"),
        ("compare smoke --out /dev/null/x", "cannot write"),
        ("slove", "did you mean 'solve'"),
    ],
)
def test_bad_input_exits_with_2(dynsp, tmp_path, arguments, message):
    run = dynsp(*arguments.split())
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", [[], ["generate"], ["solve"], ["compare"], ["report"]])
def test_every_help_ends_with_an_example(dynsp, command):
    assert (
        dynsp(*command, "--help")
        .stdout.splitlines()[-1]
        .strip()
        .startswith(" ".join(["dynsp", *command]))
    )


def test_a_tiny_network_needs_no_heavy_import():
    command = [sys.executable, "-X", "importtime", "-m", "dynsp_cli", "solve", "example"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "numpy" in imports
    assert not {"numba", "pandas", "scipy", "matplotlib"} & set(imports)


def test_a_closed_pipe_ends_quietly():
    with start("solve", "example") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


def test_ctrl_c_stops_a_compiled_loop(dynsp):
    dynsp("solve", "medium", "--solver", "aco")  # Fills the cache.
    with start("solve", "medium", "--solver", "aco", "--iterations", 10**9) as process:
        wait_until(lambda: psutil.Process(process.pid).cpu_times().user > 2.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_SECONDS) == 130
        assert "Traceback" not in process.stderr.read()


@pytest.mark.parametrize("command", ["solve", "critical", "protect"])
def test_help_is_short_and_says_where_every_other_flag_is(dynsp, command):
    brief, whole = (dynsp(command, flag).stdout for flag in ("--help", "--help-all"))
    assert len(brief.splitlines()) <= 70
    assert f"{command} --help-all" in brief
    shown = (x for x in main.get_command(None, command).params if not getattr(x, "hidden", False))
    flags = {flag for each in shown for flag in each.opts}
    assert flags - {"network"} <= set(whole.replace(",", " ").split())
    assert "--observed-speed" in flags - set(brief.split())
