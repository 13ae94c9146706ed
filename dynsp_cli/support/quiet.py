"""Silencing a library's warnings."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


@contextmanager
def warnings_ignored(pattern: str = "") -> Iterator[None]:
    """Threads take turns, because two that restore the filters out of order leave them changed."""
    with _lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", pattern)
        yield


@contextmanager
def notes_once() -> Iterator[None]:
    """Drop the repeats of a note that the clock or a question's checks give for every trip."""
    seen: set[object] = set()

    def is_new(record: logging.LogRecord) -> bool:
        is_repeat = (place := (record.pathname, record.lineno)) in seen
        seen.add(place)
        return not is_repeat

    names = "model.clock", "questions.question", "questions.limit_units"
    loggers = [logging.getLogger(f"dynsp_cli.{name}") for name in names]
    for logger in loggers:
        logger.addFilter(is_new)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_new)
