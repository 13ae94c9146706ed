"""Against a real scheduler and workers, all started here and all on 127.0.0.1."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack

import distributed
import pytest

from dynsp_cli.experiments import cluster
from tests.processes import PATIENCE_SECONDS, start, wait_until

LOOPBACK = "127.0.0.1"


@pytest.fixture
def dask(tmp_path_factory):
    """The scheduler's address, and its processes: the scheduler's own, then two workers."""
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as stack:

        def launch(*arguments):
            flags = "--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"
            command = [sys.executable, "-m", "dask", *arguments, *flags]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        file = folder / "scheduler.json"
        processes = [launch("scheduler", "--port", "0", "--scheduler-file", file)]
        address = json.loads(
            wait_until(
                lambda: (
                    file.exists() and file.read_text().rstrip().endswith("}") and file.read_text()
                )
            )
        )["address"]
        assert address.startswith(f"tcp://{LOOPBACK}:")
        processes += [
            launch("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", folder)
            for _ in range(2)
        ]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
        yield address, processes


def test_fronts_are_the_same_though_a_worker_dies_and_the_file_is_gone(study, dask):
    address, (_, worker, _) = dask
    links = study.config.with_name("links.csv")
    links.write_text("from,to,cost,reliability\na,b,1,0.5\na,b,2,0.9\n")
    study.write(
        "[{nodes: 40, arcs: 267, instances: 2}, {file: links.csv}]",
        "{bounded: {}, aco: {runs: 12}}",
        "starts: [L1]\nmin_seconds: 0.05",
    )
    study.compare()
    expected = study.fronts()

    study.records_file.unlink()
    with start(*study.arguments, "--scheduler", address) as process:
        wait_until(study.records_file.exists)
        links.unlink()
        wait_until(lambda: len(study.records()) >= 6)
        worker.kill()
        assert len(study.records()) < len(expected)
        errors = process.communicate(timeout=PATIENCE_SECONDS)[1]
    assert process.returncode == 0, errors
    assert study.fronts() == expected


def test_another_version_is_refused_and_a_lost_scheduler_ends_the_sweep(study, dask, monkeypatch):
    address, (scheduler, *_) = dask
    study.write(solvers="{aco: {runs: 1000}}", more="starts: [L1]\nmin_seconds: 0.05")
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    run = study.compare("--scheduler", address)
    assert run.exit_code == 2
    assert "and this is dynsp 0.0.0" in run.stderr

    with start(*study.arguments, "--scheduler", address) as process:
        wait_until(study.records)
        scheduler.kill()
        errors = process.communicate(timeout=PATIENCE_SECONDS)[1]
    assert process.returncode == 2
    assert "lost the scheduler" in errors
    assert "Traceback" not in errors


def test_an_unreachable_scheduler_is_a_clear_error(study):
    study.write()
    with socket.socket() as closed:  # Bound and never listening, so the port stays ours.
        closed.bind((LOOPBACK, 0))
        run = study.compare("--scheduler", f"tcp://{LOOPBACK}:{closed.getsockname()[1]}")
    assert run.exit_code == 2
    assert "cannot reach a Dask scheduler" in run.stderr
    assert not study.out.exists()
