PYTHON ?= python3
unexport PYTHONDONTWRITEBYTECODE  # Every process that a test starts would compile covarmon anew.
BIN := .venv/bin
OLD_DUCKDB := .venv/duckdb-1.1
PYTEST := COVARMON_OLD_DUCKDB=$(CURDIR)/$(OLD_DUCKDB) OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest

.PHONY: demo test quick lint benchmark docs pins

demo: .venv/installed
	$(BIN)/covarmon demo --dir demo

# One process more than a two-core machine has cores, since some tests mostly wait for a schedule or a login to end.
test: .venv/installed-dev
	$(BIN)/python tests/support/preloaded.py
	$(PYTEST) -n 3 --dist loadfile --no-loadscope-reorder

quick: lint
	$(PYTEST) -n 2 --quiet -m "not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/check_as_installed.py

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

docs: .venv/installed-dev
	$(BIN)/python docs/generate.py

# The newest version of everything but PyTorch, which is raised by hand so that its CPU build can be installed first.
pins: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --upgrade --upgrade-strategy eager --editable '.[dev]' $$(grep '^torch==' constraints.txt)
	$(BIN)/python .ci/pins.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m pip install --quiet --upgrade --no-warn-conflicts --only-binary :all: --target $(OLD_DUCKDB) 'duckdb==1.1.*' \
		|| echo "DuckDB 1.1 has no build for this Python; the test of old clients will be skipped."
	touch .venv/installed $@
