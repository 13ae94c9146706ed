"""The command as a process of its own."""

import subprocess
import sys
import time

DYNSP = [sys.executable, "-m", "dynsp_cli"]
PATIENCE_SECONDS = 180


def start(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen([*DYNSP, *map(str, arguments)], start_new_session=True, **options)


def wait_until(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value
