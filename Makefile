PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-slow test-sweeps lint benchmark

demo: $(VENV)/.product
	$(BIN)/flatsat run horus/leop

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto -m "not slow"

test-slow: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto -m "slow and not sweep"

test-sweeps: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto -m sweep

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.tools
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[test,lint]"
	touch $@ $(VENV)/.product
