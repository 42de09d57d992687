# Every target sets up .venv on first use. Pass options with ARGS, as in: make run ARGS="--slots 200"

IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p -c '$(IS_RECENT)' 2>/dev/null && echo $$p && break; done)
# Compose reads a variable of this name too.
unexport ARGS
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest
SUITES := $(addprefix test-,brokers browser docker faults firmware hosts install reference)

.PHONY: run setup test $(SUITES) bench firmware lint docs clean

run: setup
	@$(BIN)/spatial-csma run $(ARGS)

setup: .venv/installed

test: .venv/installed-dev
	$(PYTEST) -n 2 $(ARGS)

$(SUITES): test-%: .venv/installed-dev
	$(PYTEST) suites/$* $(ARGS)

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

firmware:
	$(MAKE) -C firmware

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/python -m tests.support.protocol_page

clean:
	rm -rf .venv build dist firmware/build

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed; name it with PYTHON=" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv (first use only)" >&2
	@$(INSTALL) -e '.[fast]' >&2 || { echo "Going on without the fast extra" >&2; $(INSTALL) -e . >&2; }
	@touch $@

.venv/installed-dev: .venv/installed
	@$(INSTALL) -e '.[dev]'
	@touch $@
