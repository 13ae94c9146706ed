import json

import pytest


class Study:
    """A config in a temporary folder, and its results."""

    def __init__(self, folder, dynsp):
        self.config, self.out, self._dynsp = folder / "study.yaml", folder / "out", dynsp
        self.records_file = self.out / "study" / "records.jsonl"

    def write(
        self, networks="[{nodes: 20, arcs: 60}]", solvers="{extended: {}}", more="starts: [L1]"
    ):
        self.config.write_text(f"name: study\nnetworks: {networks}\nsolvers: {solvers}\n{more}\n")

    @property
    def arguments(self):
        return "compare", self.config, "--out", self.out

    def compare(self, *flags):
        return self._dynsp(*self.arguments, *flags)

    def records(self):
        """Every complete line, oldest first."""
        lines = self.records_file.read_text().split("\n")[:-1] if self.records_file.exists() else []
        return [json.loads(line) for line in lines if line.endswith('"paths":null}')]

    def fronts(self):
        return {record["key"]: record["points"] for record in self.records()}


@pytest.fixture
def study(tmp_path, dynsp):
    return Study(tmp_path, dynsp)
