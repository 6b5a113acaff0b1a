PYTHON ?= python3
VENV ?= .venv
GRAPH ?= graphs/compare_denoisers.json
BIN = $(VENV)/bin

.PHONY: run edit test test-packaging lint generate benchmark

run: $(VENV)/installed
	$(BIN)/nodeflow run $(GRAPH) $(ARGS)

edit: $(VENV)/installed
	$(BIN)/nodeflow edit $(ARGS)

test: $(VENV)/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

test-packaging: $(VENV)/installed-test
	$(BIN)/python -m pytest -m packaging $(ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/generate.py --check

generate: $(VENV)/installed
	$(BIN)/python tools/generate.py

benchmark: $(VENV)/installed-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('nodeflow needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12')"
	$(PYTHON) -m venv $(VENV) || (rm -f $@ && false)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@ $(VENV)/installed
