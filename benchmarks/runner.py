"""`compare` and `report` themselves: the gain from a second job, and the cost per run."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.measure import DYNSP, timed
from benchmarks.workloads import SEEDS
from dynsp_cli.reports.document import Table

_LONG_SWEEP = (
    "networks: [{nodes: 2000, arcs: 35862, reach: 0.11, instances: 16}]\nsolvers: {aco: {runs: 25}}"
)
_SMALL_RUNS = """networks: [{{nodes: 20, arcs: 60, instances: {instances}}}]
starts: [L1, L2]
min_seconds: 0
solvers: {{extended: {{}}, aco: {{runs: 9, ants: 10, iterations: 2}}}}"""
_RUNS_PER_INSTANCE = 20


def tables() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        timed(*DYNSP, "compare", "smoke", "--out", scratch / "warm")  # Fills the compile cache.
        config = _config(scratch, _LONG_SWEEP)
        seconds = [
            timed(
                *DYNSP, "compare", config, "--out", scratch / f"jobs{jobs}", "--jobs", jobs
            ).seconds
            for jobs in (1, 2)
        ]
        row = {"One job, s": seconds[0], "Two jobs, s": seconds[1], "Gain": seconds[0] / seconds[1]}
        yield Table.of(
            "jobs", "A second job", "2,800 colony runs on 16 networks; whole process.", [row]
        )
        note = "One job. The added time is the whole process's, less the solvers' own, per run."
        yield Table.of(
            "sweeps",
            "Many small runs",
            note,
            [_small_runs(scratch, count) for count in (10_000, 100_000)],
        )


def _config(scratch: Path, text: str) -> Path:
    (scratch / "sweep.yaml").write_text(f"name: sweep\nseed: {SEEDS[0]}\n{text}\n")
    return scratch / "sweep.yaml"


def _small_runs(scratch: Path, num_runs: int) -> dict[str, Any]:
    out = scratch / str(num_runs)
    config = _config(scratch, _SMALL_RUNS.format(instances=num_runs // _RUNS_PER_INSTANCE))
    compare = *DYNSP, "compare", config, "--out", out
    steps = {
        "Plan": timed(*compare, "--dry-run"),
        "Run": timed(*compare),
        "Resume": timed(*compare),
    }
    steps["Report"] = timed(*DYNSP, "report", out)
    solving = pd.read_csv(out / "sweep" / "runs.csv")["seconds"]
    return (
        {"Runs": len(solving)}
        | {f"{step} s": run.seconds for step, run in steps.items()}
        | {"Added ms per run": 1000 * (steps["Run"].seconds - solving.sum()) / len(solving)}
        | {"Peak MB": max(run.megabytes for run in steps.values())}
    )
