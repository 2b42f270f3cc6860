# Each target sets up what it needs in .venv. Choose the interpreter with, for example, make test PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test test-install test-lowest lint docs

run: $(VENV)/installed-train
	$(BIN)/python train.py --algorithm dagger-windows --scenario light --shield --minutes 3

test: $(VENV)/installed-dev
	$(BIN)/python -m cav_env compile
	$(BIN)/python -m pytest --numprocesses 2

test-install:
	.ci/install_check $(PYTHON)

test-lowest:
	.ci/lowest_check $(PYTHON)

docs: $(VENV)/installed-dev
	$(BIN)/mkdocs build

# mypy and import-linter do not follow the mapping of agents/ and baselines/, so they read the built wheel.
lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/python -m build --wheel --no-isolation --outdir build/wheel . > /dev/null
	$(BIN)/python -m zipfile --extract build/wheel/*.whl build/installed
	cd build/installed && $(abspath $(BIN))/mypy --config-file $(CURDIR)/pyproject.toml \
		--cache-dir $(CURDIR)/.mypy_cache cav_env
	cd build/installed && $(abspath $(BIN))/lint-imports --no-cache --no-logo --config $(CURDIR)/pyproject.toml

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cav-env needs Python 3.11 or later: set PYTHON=")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-train: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) torch
	$(PIP) --editable ".[train]"
	touch $@

$(VENV)/installed-dev: $(VENV)/installed-train
	$(PIP) --editable ".[data,video,ray,sumo,dev]"
	touch $@
