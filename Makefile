# Each target makes what it needs in .venv, with Python 3.11 or later.
PYTHON ?= python3
BIN = .venv/bin

.PHONY: run lab test lint promise benchmark

run: .venv/installed
	$(BIN)/calibrate fit examples/bridge-spans.toml

lab: .venv/installed-lab
	$(BIN)/calibrate lab $(STUDY)

test: .venv/installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

promise: .venv/installed-lint
	$(BIN)/python .ci/promise.py

benchmark: .venv/installed-benchmark
	$(BIN)/python benchmarks/peers.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q calibrate plugins
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
