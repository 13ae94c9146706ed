"""Other solvers, each as a function from a trip and its exact front to a checked CPU time.

The C and C++ programs time their searches by the wall clock, which a busy machine would stretch.
So each runs with `cpu_clock.c` loaded in front of the C library. Our drivers for Boost and cspy
read the CPU clock themselves. Build the programs optimised. BOA* as published holds 14 arcs a node,
so denser networks need a second build with more room.
"""

import importlib.util
import math
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measure import Finished, timed
from benchmarks.workloads import Trip
from dynsp_cli import Front
from dynsp_cli.model.dominance import non_dominated
from dynsp_cli.network import amounts_of
from dynsp_cli.solvers.graph.cache import cache_of

_HERE = Path(__file__).parent
_BOA_DEGREE = 14


class Timing(NamedTuple):
    """With `is_cut_short`, `seconds` is only a lower bound."""

    seconds: float
    megabytes: float
    labels: int | None = None
    is_cut_short: bool = False


class Batch(NamedTuple):
    """Several trips in one process. `searching` has the part of each that it times itself."""

    seconds: float
    searching: list[float]
    megabytes: float
    sizes: list[int]


class NotRun(Exception):
    """The peer is absent, or cannot answer this query."""


class Peers:
    """Each method raises if the peer's answer differs from `exact`. Reading is never timed.

    `roadhog` is the program of Ahmadi and others, and `mohs` that of Zhang and others.
    """

    def __init__(self, scratch: Path, boa: Sequence[Path], **programs: Path | None) -> None:
        self._scratch, self._boa = scratch, boa
        self._roadhog, self._mohs, self._pathwyse = map(
            programs.get, ("roadhog", "mohs", "pathwyse")
        )
        self._written: dict[str, object] = {}
        self._too_narrow: set[Path] = set()

    def boa(self, trip: Trip, exact: Front, seconds: float) -> Timing:
        """BOA* prints the size of its front, and not the points. It has no time limit."""
        if not self._boa:
            raise NotRun("no --boa")
        # A build with too little room for the arcs overwrites its own memory, and may never end.
        is_dense = cache_of(trip.network).view(0).graph.max_degree > _BOA_DEGREE
        for executable in self._boa:
            if is_dense and executable in self._too_narrow:
                continue
            arguments = self._arguments(trip._replace(budget=None))
            run = self._on_cpu_clock(executable, *arguments, seconds=8 * is_dense)
            fields = run.output.split(";")
            if run.code == 0 and len(fields) > 4 and int(fields[2]) == len(exact):
                return Timing(float(fields[3]) / 1000, run.megabytes, int(fields[4]))
            self._too_narrow.add(executable)
        raise NotRun(f"its front differs; as published it holds {_BOA_DEGREE} arcs a node")

    def enhanced_boa(self, trip: Trip, exact: Front, seconds: float) -> Timing:
        """It prints the size of its front and its two ends."""
        run = self.run_roadhog(trip, "BOA_enh", seconds=seconds)
        if run.code != 0:
            return Timing(seconds, run.megabytes, is_cut_short=True)
        least_cost, _, _, _, size, time, _ = map(float, run.output.split()[-7:])
        if (least_cost, size) != (exact[0].cost, len(exact)):
            raise NotRun("its front differs")
        return Timing(time, run.megabytes)

    def wc_a(self, trip: Trip, per_cent: int) -> tuple[float, float, float]:
        """Its seconds, its limit on the second weight, and the least cost within that."""
        run = self.run_roadhog(trip, "WC_A", "--constraint", per_cent)
        limit, cost, _, time, _ = map(float, run.output.split()[-5:])
        return time, limit, cost

    def mohs(
        self, trips: Sequence[Trip], name: str, epsilon: float = 0, further: Sequence[str] = ()
    ) -> Batch:
        """Its clock omits its backward searches, so all work is a whole run less an empty one."""
        if self._mohs is None:
            raise NotRun("no --mohs")
        network, log = trips[0].network, self._scratch / "log"
        columns = [*_columns(trips[0])[2:], *(amounts_of(network, each) for each in further)]
        maps = [f"weights{at}" for at in range(len(columns))]

        def run(queries: Sequence[Trip]) -> Finished:
            lines = ["{},{}\n".format(*_ends(trip)) for trip in queries]
            (self._scratch / "queries").write_text("".join(lines))
            log.write_text("")
            flags = "-m", *maps, "-q", "queries", "-a", name, "-e", epsilon, "-o", log, "-t", 20
            return self._on_cpu_clock(self._mohs, *flags, seconds=0)

        if self._written.get("weights") is not network:
            for file, column in zip(maps, columns, strict=True):
                table = np.column_stack([network.tails + 1, network.heads + 1, column])
                header = f"p sp {network.num_nodes} {network.num_arcs}"
                np.savetxt(self._scratch / file, table, "a %d %d %d", header=header, comments="")
            self._written["weights"] = network
            self._idle = min((run([]) for _ in range(2)), key=lambda each: each.cpu_seconds)
        whole = run(trips)
        if whole.code != 0:
            raise NotRun(f"it failed with exit code {whole.code}")
        rows = [line.split("\t") for line in log.read_text().splitlines()]
        return Batch(
            whole.cpu_seconds - self._idle.cpu_seconds,
            [float(row[-1]) for row in rows],
            whole.megabytes - self._idle.megabytes,
            [int(row[5]) for row in rows],
        )

    def run_roadhog(self, trip: Trip, name: str, *flags: object, seconds: float = 0) -> Finished:
        if self._roadhog is None:
            raise NotRun("no --roadhog")
        network, (source, sink) = trip.network, _ends(trip)
        if self._written.get("graph.xy") is not network:
            header = [f"nodes {network.num_nodes} edges {network.num_arcs}"]
            header += [f"v {node} 0 0" for node in range(network.num_nodes)]
            table, path = np.column_stack(_columns(trip)), self._scratch / "graph.xy"
            np.savetxt(path, table, "e %d %d %d %d", header="\n".join(header), comments="")
            self._written["graph.xy"] = network
        query = "--input", "graph.xy", "--start", source, "--goal", sink, "--zero", "--noheader"
        run = self._on_cpu_clock(self._roadhog, "--alg", name, *query, *flags, seconds=seconds)
        if run.code not in (0, -signal.SIGKILL):
            raise NotRun(f"it failed with exit code {run.code}")
        return run

    def boost(self, trip: Trip, exact: Front, seconds: float) -> Timing:
        size = len(_resources(trip))
        driver, flags = (
            self._scratch / f"boost{size}",
            f"-O3 -DNDEBUG -std=c++17 -DRESOURCES={size}",
        )
        if not driver.exists() and shutil.which("g++"):
            build = "g++", *flags.split(), _HERE / "boost_driver.cpp", "-o", driver
            subprocess.run(build, stderr=subprocess.DEVNULL, check=False)
        if not driver.exists():
            raise NotRun("needs g++ and libboost-graph-dev")
        run = self._drive([driver], trip, seconds)
        if run.code != 0:
            return Timing(seconds, run.megabytes, is_cut_short=True)
        time, *numbers = map(float, run.output.split())
        points = np.reshape(numbers, (-1, 2)) / (1, trip.risk_scale)
        np.testing.assert_allclose(points[non_dominated(points)], exact.points, rtol=1e-9)
        return Timing(time, run.megabytes)

    def cspy(self, trip: Trip, exact: Front, seconds: float) -> Timing:
        """It finds the cheapest path only."""
        if not all(map(importlib.util.find_spec, ("cspy", "networkx"))):
            raise NotRun("needs pip install cspy")
        run = self._drive([sys.executable, _HERE / "cspy_driver.py"], trip, seconds)
        if run.code != 0:
            return Timing(seconds, run.megabytes, is_cut_short=True)
        time, cost = map(float, run.output.split()[-2:])
        np.testing.assert_equal(cost, exact[0].cost if exact.paths else np.inf)
        return Timing(time, run.megabytes)

    def pathwyse(self, trip: Trip, exact: Front, seconds: float) -> Timing:
        """Likewise. It runs on one thread, and is otherwise as it configures itself."""
        if self._pathwyse is None:
            raise NotRun("no --pathwyse")
        network, resources = trip.network, _resources(trip)
        source, sink = (end - 1 for end in _ends(trip))
        arcs = np.column_stack([network.tails, network.heads])
        header = {"SIZE": network.num_nodes, "DIRECTED": 1, "CYCLIC": 0, "ORIGIN": source}
        header |= {"DESTINATION": sink, "RESOURCES": len(resources)}
        sections = {
            "RES_TYPE": [(at, "TIME") for at in range(len(resources))],
            "RES_BOUND": [(at, 0, most) for at, (_, most) in enumerate(resources)],
            "EDGE_COST": np.column_stack([arcs, network.cost]).astype(int).tolist(),
            "EDGE_CONSUMPTION": [
                (at, *row)
                for at, (amounts, _) in enumerate(resources)
                for row in np.column_stack([arcs, amounts]).astype(int).tolist()
            ],
        }
        lines = [f"{key} : {value}" for key, value in header.items()]
        for key, rows in sections.items():
            lines += [key, *(" ".join(map(str, row)) for row in rows), "END"]
        (self._scratch / "problem.txt").write_text("\n".join(lines) + "\n")
        (self._scratch / "pathwyse.set").write_text("verbosity = 2\nalgo/default/parallel = 0\n")
        run = self._on_cpu_clock(self._pathwyse, "problem.txt", seconds=seconds)
        if run.code == -signal.SIGKILL:
            return Timing(seconds, run.megabytes, is_cut_short=True)
        time, cost = (re.findall(rf"{word}: (\S+)", run.output) for word in ("global time", "Obj"))
        if not time or list(map(float, cost)) != [path.cost for path in exact]:
            raise NotRun("its answer differs")
        return Timing(float(time[-1]), run.megabytes)

    def _on_cpu_clock(self, *command: object, seconds: float) -> Finished:
        library = self._scratch / "cpu_clock.so"
        if sys.platform != "linux" or not shutil.which("cc"):
            raise NotRun("its CPU clock needs Linux and cc")
        if not library.exists():
            build = "cc", "-shared", "-fPIC", _HERE / "cpu_clock.c", "-o", library
            subprocess.run(build, check=True)
        timeout, preload = math.ceil(seconds), f"LD_PRELOAD={library}"
        return timed("env", preload, *command, expect=None, cwd=self._scratch, timeout=timeout)

    def _drive(self, command: list[object], trip: Trip, seconds: float) -> Finished:
        arguments = *self._arguments(trip), math.ceil(seconds), *(x for _, x in _resources(trip))
        run = timed(*command, *arguments, expect=None, cwd=self._scratch)
        if run.code not in (0, -signal.SIGALRM):
            raise NotRun(f"it failed with exit code {run.code}")
        return run

    def _arguments(self, trip: Trip) -> tuple[str, int, int]:
        """The graph's file, the source and the sink."""
        network, amounts = trip.network, [each for each, _ in _resources(trip)]
        if self._written.get(name := f"graph{len(amounts)}.txt") is not network:
            tails, heads, *weights = _columns(trip)
            table = np.column_stack([tails + 1, heads + 1, *weights, *amounts])
            header = f"{network.num_nodes} {network.num_arcs}"
            np.savetxt(self._scratch / name, table, "%d", header=header, comments="")
            self._written[name] = network
        return name, *_ends(trip)


def _resources(trip: Trip) -> list[tuple[np.ndarray, int]]:
    """The delay and the limited columns, each with its limit."""
    network, limits = trip.network, trip.limit or trip.network.limit or {}
    delay = [] if trip.budget is None else [(network.delays[:, 0], int(trip.budget))]
    return delay + [(amounts_of(network, name), int(most)) for name, most in limits.items()]


def _columns(trip: Trip) -> list[np.ndarray]:
    network = trip.network
    return [network.tails, network.heads, network.cost, (network.risk * trip.risk_scale).round()]


def _ends(trip: Trip) -> tuple[int, int]:
    return trip.network.node_index(trip.source) + 1, trip.network.node_index(trip.sink) + 1
