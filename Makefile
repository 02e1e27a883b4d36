PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := plugins solver strategies problems db reports harness
# The tests of a file share their reports and studies, so each file stays in one process.
IN_PARALLEL := -n auto --dist loadfile --no-loadscope-reorder

# The tests start hundreds of processes, each of which would compile the source anew if Python could not cache it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs test test-all test-without-fast lint bench clean

demo: $(VENV)/.base
	$(BIN)/lyapbench run demo --db out/demo.sqlite --report out/demo

# From scratch, so that no page outlives its source and every warning shows.
docs: $(VENV)/.docs
	rm -rf docs/generated out/docs build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs out/docs
	@echo "Open out/docs/index.html"

test: $(VENV)/.dev
	$(BIN)/pytest -q $(IN_PARALLEL) -m 'not slow'

test-all: $(VENV)/.dev
	$(BIN)/pytest -q $(IN_PARALLEL)

test-without-fast: $(VENV)/.dev
	$(BIN)/python -m pip uninstall -q -y rslab
	rm $(VENV)/.dev
	$(BIN)/pytest -q tests/solver/test_adi.py tests/solver/test_factorizers.py

lint: $(VENV)/.dev build/links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p lyapbench
	PYTHONPATH=build/links $(BIN)/lint-imports
	PATH="$(abspath $(BIN)):$$PATH" asv check --python=same

bench: $(VENV)/.peers
	$(BIN)/python -m benchmarks.ratios $(ONLY)

clean:
	rm -rf $(VENV) build docs/generated .asv *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# pip would compile on one core, and the libraries' own tests too. Some libraries ship templates that do not compile.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e '.[dev,docs,cluster,fast,peers]'
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib
	touch $@ $(VENV)/.docs

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[docs]'
	touch $@

$(VENV)/.peers: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[fast,peers]'
	touch $@

# mypy and import-linter need the folders laid out under the names that they install as.
build/links: Makefile
	rm -rf $@
	mkdir -p $@/lyapbench
	for package in $(PACKAGES); do ln -s ../../../$$package $@/lyapbench/$$package; done
