PYTHON ?= python3
# `make bench BENCH="api batch"` runs only those.
BENCH ?= *
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt

export OPENBLAS_NUM_THREADS ?= 1
# The tests start over a hundred processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-long lint kernels faults bench openapi

run: .venv/.service
	$(BIN)/kynch serve --demo

test: .venv/.tools
	$(MAKE) --no-print-directory --jobs 2 kernels lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: .venv/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

kernels: .venv/.tools
	$(BIN)/kynch warm

test-long: kernels
	$(BIN)/pytest --long -m long --ignore tests/faults

faults: kernels
	$(BIN)/pytest tests/faults --long

bench: .venv/.peers kernels
	$(BIN)/pytest $(BENCH:%=tests/benchmarks/bench_%.py)

openapi: .venv/.service
	$(BIN)/kynch openapi > openapi/openapi.json

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Kynch needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/.service: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Kynch into .venv ..."
	$(INSTALL) --editable .
	@touch $@

.venv/.tools: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Kynch and its test tools into .venv ..."
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.service

.venv/.peers: .venv/.tools
	$(INSTALL) --editable '.[dev,bench]'
	@touch $@
