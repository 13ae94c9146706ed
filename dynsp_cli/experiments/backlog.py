"""Which run a worker gets next.

Networks go in order of their longest run. On a network the solvers take turns: every first run,
longest first, then every second run, and so on. A slow spell of the machine then falls on all
alike.

A worker stays with its network to the end, so it builds each at most once. When no network is left
unstarted, an idle worker joins the one with the most runs to go.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable

from dynsp_cli.experiments.task import Task
from dynsp_cli.solvers.registry import SOLVERS

_FIXED_SECONDS = 0.002
_USUAL_WALKS = 10_000
_SECONDS_FOR_USUAL_WALKS = 0.02


def expected_seconds(task: Task) -> float:
    """A rough guess."""
    if task.cpu_limit is not None and SOLVERS[task.setting.solver].efforts:
        return task.cpu_limit
    per_arc = SOLVERS[task.setting.solver].microseconds_per_arc[task.case.max_delay is not None]
    seconds = per_arc * task.instance.arcs / 1e6
    if task.setting.solver == "aco":  # It always takes all its walks.
        num_walks = math.prod(int(task.setting.parameters[key]) for key in ("ants", "iterations"))
        seconds = (seconds + _SECONDS_FOR_USUAL_WALKS) * num_walks / _USUAL_WALKS
    return min(max(_FIXED_SECONDS + seconds, task.min_seconds), task.time_limit or math.inf)


class Backlog:
    def __init__(self, tasks: Iterable[Task]) -> None:
        by_network: dict[str, list[Task]] = defaultdict(list)
        # Lists are taken from their ends.
        for task in sorted(tasks, key=lambda task: (task.run.number, -expected_seconds(task)))[
            ::-1
        ]:
            by_network[task.instance.network_key].append(task)
        self._unstarted = sorted(by_network.values(), key=lambda group: expected_seconds(group[-1]))
        self._current: dict[Hashable, list[Task]] = {}

    def __bool__(self) -> bool:
        return bool(self._unstarted) or any(self._current.values())

    def next_for(self, worker: Hashable) -> Task | None:
        if not self._current.get(worker):
            started = self._current.values()
            self._current[worker] = (
                self._unstarted.pop() if self._unstarted else max(started, key=len, default=[])
            )
        return self._current[worker].pop() if self._current[worker] else None
