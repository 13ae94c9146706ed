"""What a user's solver is given."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dynsp_cli.network import Floats, Network


@dataclass(frozen=True)
class Problem:
    """One question, for a function marked with `solver`.

    Attributes:
        network: Its `tails`, `heads`, `cost`, `reliability` and `risk` have a value per arc.
            Nodes' own values are added to those of the arcs.
        source: Where paths begin, as an index into the network's nodes.
        sink: Where they end. It is never the source.
        delays: Each arc's delay at this start time. It is infinite for every arc that no path may
            use: one that is closed or avoided, or that would pass through a terminal.
        max_delay: The budget for a path's delays, or `None`.
        rng: The run's own random numbers. Use no others, and a run can be repeated.
        deadline: When the time limit ends, by `time.monotonic`.
    """

    network: Network
    source: int
    sink: int
    delays: Floats = field(repr=False)
    max_delay: float | None
    rng: "np.random.Generator" = field(repr=False)
    deadline: float = math.inf
    _left: Callable[[], float] | None = field(default=None, repr=False)

    def time_left(self) -> float:
        """Seconds until the time limit, or of a study's `cpu_limit`; infinite if there is none."""
        return max(self._left() if self._left else self.deadline - time.monotonic(), 0.0)
