PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# uv compiles nothing as it installs, so each module is compiled once, at its first import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo serve test test-slow test-all test-lowest coverage lint docs reference hooks bench notebooks oracles

demo: .venv/.run
	$(BIN)/viscometer budget runs/specimen.csv

serve: .venv/.run
	mkdir -p lab
	$(BIN)/viscometer serve lab

test: .venv/.test
	$(BIN)/python -m pytest -q -rfEs -n auto --dist worksteal -m "not (slow or coverage)"

test-slow: .venv/.test
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "(slow or coverage) and not exhaustive"
	PLAIN_COOLPROP=1 $(BIN)/python -m pytest -q -n auto --dist worksteal -k "format-1 or not test_opening" \
		tests/test_opening.py tests/test_format_1.py tests/reduction/test_capillary.py tests/reduction/test_checks.py

test-all: .venv/.test
	$(BIN)/python -m pytest -q -n auto --dist worksteal

test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python scripts/install.py --resolution=lowest-direct --reinstall-package=viscometer .
	.venv-lowest/bin/python scripts/try_commands.py

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict viscometer
	$(BIN)/lint-imports

docs: .venv/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

reference: .venv/.run
	$(BIN)/python scripts/write_reference.py

hooks: .venv/.lint
	$(BIN)/pre-commit install

coverage: .venv/.test
	COVERAGE_RUNS=2000 $(BIN)/python -m pytest -q -n auto -rP -m coverage

# An installed package is compiled already, as its peers are.
bench: .venv/.test
	$(BIN)/python -m compileall -q viscometer
	$(BIN)/python -m tests.benchmarks.run
	$(BIN)/python -m tests.benchmarks.waits
	$(BIN)/python -m tests.benchmarks.scale
	$(BIN)/python -m tests.benchmarks.register
	$(BIN)/python -m tests.benchmarks.reports
	$(BIN)/python -m tests.benchmarks.page

# Compares the expected values with their independent programs. `make oracles WRITE=1` replaces them.
oracles: .venv/.test
	$(BIN)/python -m tests.oracles $(if $(filter 1,$(WRITE)),--write)
	$(BIN)/python -m pytest -q tests/disk/test_equations.py -k newell_constant

notebooks: .venv/.test
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

.venv/.test .venv/.lint .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python scripts/install.py --editable ".[$*]"
	touch $@
