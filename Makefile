PYTHON ?= $(shell command -v python3.11 || command -v python3)
PORT ?= 8000
EGMLAB_HOME ?= $(CURDIR)/.egmlab
BIN := .venv/bin

# These reach the command as variables, unexpanded, so that a path or a pattern stays text.
override DATA := $(value DATA)
override PATIENT_PATTERN := $(value PATIENT_PATTERN)
export DATA PATIENT_PATTERN EGMLAB_HOME

.PHONY: run test pytest lint install bench

run: .venv/has-runtime
	@exec $(BIN)/egmlab demo --port $(PORT) $${DATA:+--data "$$DATA"} $${PATIENT_PATTERN:+--patient-pattern "$$PATIENT_PATTERN"}

# Side by side, since mypy keeps one core busy for a minute in a new checkout.
test: install
	@$(MAKE) --no-print-directory --jobs=2 lint pytest

pytest: install
	$(BIN)/python -m compileall -q apps egmlab platform workers
	$(BIN)/python -m tests.support.warm_up
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=3 --dist=loadgroup --no-loadscope-reorder

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/python -m mypy

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

install: .venv/has-tools

.venv/has-runtime: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable .
	touch $@

.venv/has-tools: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable '.[dev]'
	touch .venv/has-runtime $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "EGMlab needs Python 3.11 or later.")'
	@echo "Installing into .venv. This takes a few minutes, once."
	$(PYTHON) -m venv .venv
