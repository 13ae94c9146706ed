"""Work on numbered rows, spread over cores and handed back in order."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, Protocol, TypeVar

from dynsp_cli.compiling.kernels import wall_seconds
from dynsp_cli.errors import DynspError, check_whole
from dynsp_cli.support.interrupts import ENDINGS
from dynsp_cli.support.machine import can_fork, end_with_parent, num_cores
from dynsp_cli.support.spelling import option_name

T = TypeVar("T")
Work = Callable[[range], Iterator[T]]
"""From some rows to their answers, in order."""

# The first rows are done alone. They load the kernels, and show how long a row takes.
_MOST_JOBS = 1024
_FIRST_SECONDS = 0.2
_CHUNK_SECONDS = 0.05
_REMOTE_CHUNK_SECONDS = 0.3
_CHUNKS_AHEAD = 8

_forked_work: Work[Any]


class Remote(Protocol):
    """Workers on other machines."""

    def start(self, work: Work[Any]) -> int:
        """Send them the work, once each. Return how many they are."""

    def submit(self, rows: range) -> Callable[[], list[Any]]:
        """Return what waits for these rows."""


def num_jobs(given: int) -> int:
    return check_whole(option_name("jobs"), given, 0, _MOST_JOBS) or num_cores()


def in_order(
    work: Work[T], count: int, jobs: int, may_fork: bool, remote: Remote | None = None
) -> Iterator[T]:
    """`work` of each row. All jobs share one network.

    Threads run searches side by side, but take turns at Python. So work that also writes its answer
    out as text is forked, where that is safe.
    """
    done, spent, alone = 0, 0.0, work(range(count))
    while done < count and ((jobs == 1 and remote is None) or spent < _FIRST_SECONDS):
        began = wall_seconds()
        answer = next(alone)
        done, spent = done + 1, spent + wall_seconds() - began
        yield answer
    if done == count:
        return
    size = 1 + int((_CHUNK_SECONDS if remote is None else _REMOTE_CHUNK_SECONDS) * done / spent)
    chunks = (range(first, min(first + size, count)) for first in range(done, count, size))
    if remote is not None:
        yield from _gathered(remote.submit, chunks, remote.start(work))
        return
    pool: Executor = ThreadPoolExecutor(jobs)
    if is_forked := may_fork and can_fork():
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _adopt, (work,))
    is_cut_short = True
    try:
        own = None if is_forked else work
        yield from _gathered(lambda rows: pool.submit(_chunk, own, rows).result, chunks, jobs)
        is_cut_short = False
    except BrokenProcessPool:
        raise DynspError("a job was killed, perhaps for lack of memory; try fewer jobs") from None
    finally:
        if is_forked and is_cut_short:
            for child in multiprocessing.active_children():
                child.kill()
            # The pool would wait for the rest of a half-sent answer while this end is open.
            pool._result_queue._writer.close()  # type: ignore[attr-defined]
        pool.shutdown(wait=is_forked, cancel_futures=True)


def _gathered(
    submit: Callable[[range], Callable[[], list[T]]], chunks: Iterator[range], jobs: int
) -> Iterator[T]:
    pending = deque(map(submit, islice(chunks, _CHUNKS_AHEAD * jobs)))
    while pending:
        pending.extend(map(submit, islice(chunks, 1)))
        yield from pending.popleft()()


def _adopt(work: Work[Any]) -> None:
    global _forked_work
    _forked_work = work
    for request in signal.SIGINT, *ENDINGS:  # The parent saves the rows, and then ends its jobs.
        signal.signal(request, signal.SIG_IGN)
    end_with_parent()


def _chunk(work: Work[T] | None, rows: range) -> list[T]:
    return list((work or _forked_work)(rows))
