# Every target sets up what it needs in .venv. Only Python 3.11 or later and make are required.

PYTHON ?= python3
VENV ?= .venv
DYNSP_SEEDS ?= 30
LOWEST_TESTS ?= $(addprefix tests/formats/test_,containment.py one_answer.py other_tools.py)
BIN := $(VENV)/bin
LOWEST := build/lowest
UV_INSTALL := $(LOWEST)/bin/uv pip install --quiet --only-binary :all: --python $(LOWEST)/bin/python
PINNED := llvmlite|matplotlib|moocore|msgspec|numba|numpy|pandas|scipy

.DEFAULT_GOAL := help
.PHONY: help install reproduce accept sweeps future-work smoke test differential lowest lint reference benchmark

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

install: $(VENV)/has-dynsp ## Install the command as .venv/bin/dynsp

reproduce: $(VENV)/has-dynsp ## Solve every run of the paper's tables afresh and write results/
	$(BIN)/dynsp compare paper lock-in --out results --fresh --jobs 0
	$(BIN)/dynsp report results --against results/expected.csv

accept: $(VENV)/has-dynsp ## Make the fronts and library versions of the last reproduce the expected ones
	grep -v -e '^reading-sweep:' -e '^future-work:' results/digests.csv > results/expected.csv
	$(BIN)/pip list --format freeze | grep -E '^($(PINNED))==' > results/constraints.txt

sweeps: $(VENV)/has-dynsp ## Test the findings against other colony settings and other readings
	$(BIN)/dynsp compare parameter-sweep --out results/sweeps/parameter-sweep --fresh --jobs 0
	$(BIN)/dynsp report results/sweeps/parameter-sweep
	$(BIN)/dynsp compare reading-sweep --out results --fresh --jobs 0
	$(BIN)/dynsp report results

future-work: $(VENV)/has-dynsp ## Answer the paper's four closing questions afresh
	$(BIN)/dynsp compare future-work --out results --fresh --jobs 0
	$(BIN)/dynsp report results

smoke: $(VENV)/has-dynsp ## Run a small experiment and its report, in build/smoke
	$(BIN)/dynsp compare smoke --out build/smoke --fresh --jobs 0
	$(BIN)/dynsp report build/smoke

test: $(VENV)/has-dev ## Run the tests
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

differential: $(VENV)/has-dev ## Check every claim against a plain search, on many more networks
	DYNSP_SEEDS=$(DYNSP_SEEDS) $(BIN)/pytest tests/differential --numprocesses auto --maxprocesses 4

lowest: $(LOWEST)/has-dynsp ## Run the README's commands and some tests on the lowest declared versions
	.ci/readme $(LOWEST)/bin
	$(LOWEST)/bin/pytest --quiet $(LOWEST_TESTS)

lint: $(VENV)/has-dev ## Run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reference: $(VENV)/has-dev ## Rewrite the library's reference from the docstrings
	$(BIN)/python docs/reference.py

benchmark: $(VENV)/has-dev ## Measure speed and memory; docs/benchmarks.md says how to add peers
	-$(BIN)/pip install --quiet cspy
	mkdir -p build
	$(BIN)/python -m benchmarks $(SUITES) --plot build/benchmarks.png $(addprefix --boa ,$(BOA)) \
	    $(addprefix --roadhog ,$(ROADHOG)) $(addprefix --mohs ,$(MOHS)) \
	    $(addprefix --pathwyse ,$(PATHWYSE)) $(addprefix --osm-python ,$(OSM_PYTHON))

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-dynsp: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[xlsx]'
	$(BIN)/python -m compileall -q dynsp_cli
	touch $@

$(VENV)/has-dev: $(VENV)/has-dynsp
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# With -r, the extras' requirements count as direct. The tests' own tools then may raise none of them.
$(LOWEST)/has-dynsp: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv
	$(UV_INSTALL) --resolution lowest-direct -r pyproject.toml --extra all \
	    --no-binary dynsp --editable .
	$(LOWEST)/bin/pip list --format freeze --exclude-editable > $(LOWEST)/versions.txt
	$(UV_INSTALL) --constraint $(LOWEST)/versions.txt geopandas hypothesis polars pytest
	touch $@
