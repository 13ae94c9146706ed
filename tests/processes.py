"""The command as a process of its own."""

import signal
import subprocess
import sys
import time

DYNSP = [sys.executable, "-m", "dynsp_cli"]
PATIENCE_SECONDS = 180


def _heed_ctrl_c():
    """Tests run in a shell's background would otherwise pass on its ignoring of Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    options = pipes | {"preexec_fn": _heed_ctrl_c} | options
    return subprocess.Popen([*DYNSP, *map(str, arguments)], start_new_session=True, **options)


def wait_until(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value
