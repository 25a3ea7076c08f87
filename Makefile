PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --requirement requirements.txt --editable
# The extras are large and little of them is used, so they are compiled as they are imported.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-quick lint

demo: install
	$(BIN)/bpvalidate demo --port $(PORT)

install: .venv/installed

test: .venv/installed-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 $(ARGS)

test-quick:
	@$(MAKE) --no-print-directory test ARGS="-m quick --ignore tests/system --ignore tests/estimation/estimators/deep $(ARGS)"

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m django makemigrations --check --dry-run --settings tests.settings

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.txt requirements-extras.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) '.[$*]' --no-compile
	@touch $@
