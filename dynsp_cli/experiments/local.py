"""The executor for one machine: a spawned process per job, each with a pipe of its own.

The standard pools will not do. When one of their workers dies they fail every run in flight, or
hang, and cannot say which run was the cause.
"""

import logging
import multiprocessing
import time
from collections.abc import Generator, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from dynsp_cli.experiments.backlog import Backlog
from dynsp_cli.experiments.records import Record
from dynsp_cli.experiments.task import Task, perform, record_of
from dynsp_cli.network import Network
from dynsp_cli.solvers.limits import WALL_PER_CPU
from dynsp_cli.solvers.plugins.confinement import has_stuck_thread
from dynsp_cli.support.interrupts import ctrl_c_ignored
from dynsp_cli.support.machine import end_with_parent

# Solvers stop themselves at the time limit. This is for a worker that has hung, and leaves room
# for building the network and compiling.
_GRACE_SECONDS = 300.0
# Windows can wait on only 63 handles at once, of which Python may need some.
_MOST_PIPES_WAITED_ON = 60
_log = logging.getLogger(__name__)


def execute(
    backlog: Backlog, networks: Mapping[str, Network], jobs: int
) -> Generator[tuple[Task, Record], None, None]:
    busy: dict[Any, _Worker] = {}
    workers = [_Worker() for _ in range(jobs)]
    notes: set[str] = set()

    def employ(worker: _Worker) -> None:
        if (task := backlog.next_for(worker)) is not None:
            busy[worker.give(task, networks)] = worker

    try:
        for worker in workers:
            employ(worker)
        while busy:
            ready = _ready_among(list(busy))
            for pipe, worker in list(busy.items()):
                if pipe not in ready and not worker.is_overdue:
                    continue
                answer = worker.receive()
                if isinstance(answer, Record):
                    task = busy.pop(pipe).task
                    employ(worker)
                    yield task, answer
                elif answer not in notes:
                    notes.add(answer)
                    _log.warning(answer)
    finally:
        for worker in workers:
            worker.stop()


def _ready_among(pipes: list[Any]) -> list[Any]:
    """The pipes that can be read, after waiting up to a second for one."""
    if len(pipes) <= _MOST_PIPES_WAITED_ON:
        return wait(pipes, timeout=1.0)
    ready: list[Any] = []
    for first in range(0, len(pipes), _MOST_PIPES_WAITED_ON):
        ready += wait(pipes[first : first + _MOST_PIPES_WAITED_ON], timeout=0 if ready else 0.002)
    return ready


class _Worker:
    """Its process starts with its first task, and anew after one that killed it."""

    task: Task

    def __init__(self) -> None:
        self._process: Any = None
        self._network_held: str | None = None
        self._deadline = float("inf")

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() > self._deadline

    def give(self, task: Task, networks: Mapping[str, Network]) -> Any:
        """Return the pipe on which the answer will come."""
        if self._process is None or not self._process.is_alive():
            self._start()
        key = task.instance.network_key
        with suppress(OSError):  # A worker that has just died is found out by `receive`.
            self._pipe.send((task, None if key == self._network_held else networks.get(key)))
        self.task, self._network_held = task, key
        seconds = task.time_limit or WALL_PER_CPU * (task.cpu_limit or float("inf"))
        self._deadline = time.monotonic() + seconds + _GRACE_SECONDS
        return self._pipe

    def receive(self) -> Record | str:
        """The task's record, or a note for the user."""
        if not self._pipe.poll():
            self.stop()
            return record_of(
                self.task, status="limit", reason="its worker hung past the time limit"
            )
        try:
            answer, is_stuck = self._pipe.recv()
        except (EOFError, OSError):
            code = self.stop()
            cause = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
            return record_of(self.task, status="failed", reason=f"its worker {cause}")
        if is_stuck:  # Only the end of its process stops such a plugin.
            self.stop()
        return answer

    def stop(self) -> int:
        """End the process, and return its exit code."""
        process, self._process = self._process, None
        if process is None or process.pid is None:
            return 0
        process.kill()
        process.join()
        self._pipe.close()
        return process.exitcode

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._network_held = None
        with ctrl_c_ignored():
            self._process.start()
        far_end.close()


def _serve(pipe: Connection) -> None:
    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            pipe.send((record.getMessage(), False))

    logging.getLogger("dynsp_cli").addHandler(Forwarder())
    end_with_parent()
    with suppress(EOFError, OSError):
        while True:
            pipe.send((perform(*pipe.recv()), has_stuck_thread()))
