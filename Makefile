# `make demo` and `make test` do all their own set-up: ngspice, and a Python environment in .venv.

PYTHON ?= $(shell sh scripts/find-python)
BIN := .venv/bin

.PHONY: demo test test46 lint wheel-check bench sky130 ngspice ngspice46

demo: ngspice .venv/installed
	$(BIN)/sizeamp run netlists/circuits/opamp/opamp.toml

test: lint ngspice
	$(BIN)/pytest -n auto --dist worksteal -q

# The demo and the tests marked `simulator`, on ngspice 46.
test46: ngspice46 .venv/installed-dev
	. ./.ngspice46/env && $(BIN)/sizeamp --version | grep 'ngspice 46'
	. ./.ngspice46/env && $(BIN)/sizeamp run netlists/circuits/opamp/opamp.toml
	. ./.ngspice46/env && $(BIN)/pytest -n auto --dist worksteal -q -m simulator

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

wheel-check: ngspice .venv/installed-dev
	sh scripts/check-wheel

bench: ngspice .venv/installed-bench
	$(BIN)/python -m benchmarks.sizing_peers
	$(BIN)/python -m benchmarks.speed

sky130: pdks/sky130

pdks/sky130: | $(BIN)/pip
	$(BIN)/pip install -q --no-deps --no-compile --upgrade --target pdks sky130==0.15.3

ngspice:
	@sh scripts/install-ngspice

ngspice46: .ngspice46/env

.ngspice46/env:
	sh scripts/fetch-ngspice46 .ngspice46

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "sizeamp needs Python 3.11 or later; install it, or run: make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv .venv || { sh scripts/install-packages python3-venv && $(PYTHON) -m venv --clear .venv; }

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[$*]'
	@touch $@ .venv/installed
