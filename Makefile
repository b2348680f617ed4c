PYTHON ?= python3
JOBS ?= 2
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test lint bench wheel-test

run: .venv/run.stamp
	$(BIN)/foliobench run --suite quick --jobs $(JOBS)

test: .venv/test.stamp
	$(BIN)/pytest --numprocesses $(JOBS)

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/test.stamp
	$(BIN)/asv machine --yes
	$(BIN)/asv run

wheel-test:
	PYTHON=$(PYTHON) tests/wheel.sh

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: set PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[peers]"
	touch $@

.venv/test.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[peers,learn,cluster,parquet,yahoo,dev]"
	touch $@ .venv/run.stamp
