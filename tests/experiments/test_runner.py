import csv
import errno
import fcntl
import json
import os
import resource
import signal

import psutil
import pytest

from dynsp_cli.experiments import local, task
from dynsp_cli.experiments.config import read_configs
from dynsp_cli.experiments.expansion import make_plan
from tests.processes import start, wait_until

ENDLESS = "{extended: {}, aco: {iterations: 1000000000}}"


@pytest.fixture
def sweep(study):
    """Thirty runs, slow enough to disturb. Returns the fronts of an undisturbed sweep."""
    study.write(
        "[{nodes: 40, arcs: 267, instances: 3}]",
        "{aco: {runs: 10}}",
        "starts: [L1]\nmin_seconds: 0.04",
    )
    assert study.compare("--jobs", 2).exit_code == 0
    fronts = study.fronts()
    assert len(fronts) == 30
    study.records_file.unlink()
    return fronts


def assert_resumes(study, expected):
    saved = study.records()
    assert 0 < len(saved) < len(expected)
    assert study.compare().exit_code == 0
    assert study.records()[: len(saved)] == saved
    assert len(study.records()) == len(expected)
    assert study.fronts() == expected


def workers_of(process):
    children = psutil.Process(process.pid).children()
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_runs_csv_records_and_closing_lines(study):
    study.write(
        solvers="{extended: {}, aco: {runs: 2, ants: 5}}", more="starts: [L1]\nmin_seconds: 0.05"
    )
    run = study.compare()
    assert run.stdout.splitlines()[-1] == f"Next: dynsp report {study.out}"
    assert "3/3 runs done, 0 failed" in run.stderr
    rows = list(csv.DictReader((study.out / "study" / "runs.csv").read_text().splitlines()))
    assert [(row["network"], row["solver"], row["run"], row["status"]) for row in rows] == [
        ("20x60", "extended", "1", "optimal"),
        ("20x60", "aco", "1", "heuristic"),
        ("20x60", "aco", "2", "heuristic"),
    ]
    record = next(record for record in study.records() if record["solver"] == "aco")
    assert (record["format"], record["parameters"]["ants"], record["parameters"]["rho"]) == (
        "dynsp-run/1",
        5,
        0.1,
    )
    assert len(record["instance_hash"]) == 64
    assert "numba" in record["environment"]["libraries"]
    assert max(record["repeats"] for record in study.records()) > 1


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_an_ended_sweep_takes_its_workers_along_and_resumes(study, sweep, number, code):
    with start(*study.arguments) as process:
        wait_until(study.records)
        (worker,) = workers_of(process)
        # A terminal or a scheduler signals the whole group.
        (os.kill if number == signal.SIGKILL else os.killpg)(process.pid, number)
        assert process.wait() == code
        wait_until(lambda: has_ended(worker))
        assert "Traceback" not in process.stderr.read()
    assert_resumes(study, sweep)


def test_a_full_disk_leaves_half_a_line_and_loses_nothing(study, sweep):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    process = start(*study.arguments, preexec_fn=fill_disk)
    assert "cannot write" in process.communicate()[1]
    assert (process.returncode, study.records_file.stat().st_size) == (2, 5000)
    assert_resumes(study, sweep)


def test_only_what_changed_is_rerun_and_reported(study, dynsp):
    links = study.config.with_name("links.csv")
    links.write_text("from,to,cost\na,b,1\n")
    networks = "[{file: links.csv}, {nodes: 20, arcs: 60}]"
    study.write(networks, "{extended: {}, aco: {rho: 0.25}}")
    study.compare()
    links.write_text("from,to,cost\na,b,2\n")
    study.write(networks, "{extended: {}, aco: {rho: 0.5}}")
    assert [line.split()[-1] for line in study.compare("--dry-run").stdout.splitlines()[2:]] == [
        "1",
        "2",
    ]
    assert len(study.records()) == 4
    study.compare()
    assert len(study.records()) == 7
    dynsp("report", study.out)
    assert "rho=0.25" not in (study.out / "report.md").read_text()
    assert (study.out / "machines.csv").read_text().splitlines()[1].startswith("4,")

    study.compare("--fresh")
    assert len(study.records()) == 4
    assert len(study.records_file.with_suffix(".jsonl.old").read_text().splitlines()) == 7


def test_a_killed_worker_fails_one_run_which_is_retried(study):
    study.write(solvers=ENDLESS, more="starts: [L1]\ntime_limit: 1.5")
    with start(*study.arguments) as process:
        (worker,) = wait_until(lambda: workers_of(process))
        second = study.compare()
        worker.kill()
        assert "1 run failed" in process.communicate()[0]
    assert (process.returncode, second.exit_code) == (1, 2)
    assert "another `dynsp compare` is running" in second.stderr
    assert [(record["status"], record["reason"]) for record in study.records()] == [
        ("failed", "its worker was killed by signal 9"),
        ("optimal", None),
    ]
    assert study.compare().exit_code == 0
    assert [record["status"] for record in study.records()] == ["failed", "optimal", "limit"]


def test_a_hung_worker_is_stopped(study, monkeypatch):
    monkeypatch.setattr(local, "_GRACE_SECONDS", -1000)
    study.write(solvers="{aco: {iterations: 1000000000}}", more="starts: [L1]\ntime_limit: 1000")
    assert study.compare().exit_code == 0
    assert study.records()[0]["reason"] == "its worker hung past the time limit"


def test_an_exception_becomes_a_record_and_a_network_is_built_once(study, monkeypatch):
    study.write("[{nodes: 21, arcs: 60}]", "{extended: {runs: 3}}")
    plan = make_plan(read_configs([str(study.config)])[0], {})
    built, generate = [], task.generate
    monkeypatch.setattr(
        task, "generate", lambda **settings: built.append(1) or generate(**settings)
    )
    monkeypatch.setattr(task, "_measure", lambda *_: 1 / 0)
    monkeypatch.setattr(task.logging.getLogger("dynsp_cli.generator"), "setLevel", lambda _: None)
    records = [task.perform(task.task_of(0, plan, run), None) for run in plan.runs]
    assert {(record.status, record.reason) for record in records} == {
        ("failed", "ZeroDivisionError: division by zero")
    }
    assert len(built) == 1


def test_records_of_a_later_format_are_refused_not_skipped(study):
    study.write()
    study.records_file.parent.mkdir(parents=True)
    study.records_file.write_text('{"format": "dynsp-run/2"}\n')
    assert "upgrade dynsp" in study.compare().stderr


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_note(study, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    study.write()
    (study.out / "study").mkdir(parents=True)
    (study.out / "study" / ".lock").touch()
    monkeypatch.setattr(fcntl, "flock", flock)
    run = study.compare()
    assert (run.exit_code, len(study.records())) == (0, 1)
    assert "cannot be locked" in run.stderr


def test_more_workers_than_windows_can_wait_on(monkeypatch):
    def wait(pipes, timeout):
        assert len(pipes) <= 61
        return [pipe for pipe in pipes if pipe in (3, 149)]

    monkeypatch.setattr(local, "wait", wait)
    assert local._ready_among(list(range(150))) == [3, 149]


def test_an_exact_solvers_epsilon_sweeps(study):
    study.write("[{nodes: 60, arcs: 400}]", "{bounded: {epsilon: [0, 1]}}")
    assert study.compare().exit_code == 0
    sizes = {record["status"]: len(record["points"]) for record in study.records()}
    assert sizes["approximate"] < sizes["optimal"]
    study.write(solvers="{aco: {epsilon: 1}}")
    assert "epsilon needs an exact solver" in study.compare().stderr


def test_a_config_can_follow_the_clock(dynsp, tmp_path):
    (tmp_path / "day.yaml").write_text(
        "{name: day, networks: [{file: commute}, {nodes: 9, arcs: 20, periods: 0-360/60,"
        " time_unit: min}], depart: 06:00-07:00/1h, objectives: [delay, cost],"
        " solvers: [bounded, classical]}"
    )
    assert dynsp("compare", "day.yaml").exit_code == dynsp("report", "results").exit_code == 0
    lines = (tmp_path / "results" / "day" / "records.jsonl").read_text().splitlines()
    records = [json.loads(line) for line in lines]
    assert [each["start"] for each in records].count("07:00") == 4
    assert [each["points"] for each in records].count([[27, 8], [30, 3]]) == 2
