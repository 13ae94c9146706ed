"""What is saved of a run, and of the machine that did it."""

import functools
import hashlib
import json
import os
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Literal

import msgspec

from dynsp_cli.compiling.backends import Backend
from dynsp_cli.front import Status
from dynsp_cli.version import __version__

RECORD_FORMAT = "dynsp-run/1"

_LIBRARIES = ("numpy", "numba", "llvmlite")


class Environment(msgspec.Struct, frozen=True, gc=False):
    """`machine` is a digest of the host's name: it tells machines apart without naming them."""

    dynsp: str
    commit: str | None
    libraries: str
    cpu: str
    cores: int
    machine: str


class StoredPath(msgspec.Struct, gc=False):
    nodes: list[str]
    arcs: list[int]
    route: str
    delay: float


class Record(msgspec.Struct, gc=False):
    """`points` have each objective, by default (cost, risk). A lone one is paired with 0.

    `seconds` is the median over `repeats`. `found_at` has the second at which a heuristic found
    each point. `links` is that of its `Instance`, which earlier releases did not record.
    """

    format: str
    key: str
    solver: str
    solver_version: int
    parameters: dict[str, int | float | str | bool]
    seed: int
    start: str
    max_delay: float | None
    delay_rule: str
    time_limit: float | None
    environment: Environment
    status: Status | Literal["failed"]
    reason: str | None = None
    instance_hash: str | None = None
    seconds: float | None = None
    repeats: int = 0
    work: dict[str, int] = {}
    points: list[tuple[float, ...]] = []
    found_at: list[float] | None = None
    links: str | None = None
    cpu_limit: float | None = None
    paths: list[StoredPath] | None = None


@functools.cache
def this_environment(backend: Backend = Backend.TUNED) -> Environment:
    versions = [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    if backend is not Backend.TUNED:
        versions.append(backend.value)
    return Environment(
        dynsp=__version__,
        commit=_commit(),
        libraries=", ".join([f"Python {platform.python_version()}", *versions]),
        cpu=_cpu_model(),
        cores=os.cpu_count() or 1,
        machine=hashlib.sha256(platform.node().encode()).hexdigest()[:8],
    )


def _commit() -> str | None:
    """That of the checkout, or of the git URL that pip installed from. A wheel has none."""
    package = Path(__file__).parents[1]
    with suppress(OSError, subprocess.SubprocessError):
        if (package.parent / ".git").exists():
            git = functools.partial(
                subprocess.check_output, cwd=package, text=True, stderr=subprocess.DEVNULL
            )
            is_edited = git(["git", "--no-optional-locks", "status", "--porcelain", "."])
            return git(["git", "rev-parse", "--short=12", "HEAD"]).strip() + "+edits" * bool(
                is_edited
            )
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = json.loads(metadata.distribution("dynsp").read_text("direct_url.json") or "{}")
        return origin["vcs_info"]["commit_id"][:12]
    return None


def _cpu_model() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text("utf-8", "replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
