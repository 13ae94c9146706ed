"""The CPU time of a user's solver."""

import os

from dynsp_cli.compiling.kernels import cpu_seconds


class Stopwatch:
    """It runs from construction. `is_watched` once the solver has asked what is left."""

    def __init__(self, limit: float) -> None:
        self.limit, self.is_watched = limit, False
        self._before, self._resumed = 0.0, _own_clock()

    @property
    def seconds(self) -> float:
        return self._before + _own_clock() - self._resumed

    def left(self) -> float:
        self.is_watched = True
        return self.limit - self.seconds

    def resume_from(self, seconds: float) -> None:
        self._before, self._resumed = seconds, _own_clock()


def _own_clock() -> float:
    """This thread's CPU time, and that of the programs that were run and waited for."""
    spent = os.times()
    return cpu_seconds() + spent.children_user + spent.children_system
