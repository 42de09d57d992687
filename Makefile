# Every target sets up .venv on first use. Pass options with ARGS, as in: make run ARGS="--slots 200"

IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
VERSIONS := 3.15 3.14 3.13 3.12 3.11
PYTHON ?= $(shell for p in python3 $(addprefix python,$(VERSIONS)); do \
	$$p -c '$(IS_RECENT)' 2>/dev/null && echo $$p && break; done)
# Compose reads a variable of this name too.
unexport ARGS
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PINNED_WHEELS := --only-binary=:all: -c constraints.txt
PYTEST := $(BIN)/python -m pytest
TWO_WORKERS := -n 2 --dist worksteal
SUITES := $(addprefix test-,boards brokers browser docker faults firmware hosts install reference)
TESTS :=
SHORT_SUITE := $(addprefix tests/,air_interface node_agent channel_emulator/lockstep \
	end_to_end/test_live.py $(addprefix spatial_csma/,scenario site_files slotted/kernel slotted/results)) \
	suites/faults/test_endings.py

.PHONY: run setup dev test $(SUITES) test-newest bench firmware lint docs clean

run: setup
	@$(BIN)/spatial-csma run $(ARGS)

setup: $(VENV)/installed

dev: $(VENV)/installed-dev

test: $(VENV)/installed-dev
	$(PYTEST) $(TWO_WORKERS) $(TESTS) $(ARGS)

$(SUITES): test-%: $(VENV)/installed-dev
	$(PYTEST) suites/$* $(ARGS)

$(filter-out test-browser test-docker,$(SUITES)): PYTEST += $(TWO_WORKERS)

test-newest:
	python=$$(TESTED=$(or $(wildcard $(BIN)/python),$(PYTHON)) .ci/newest-python $(VERSIONS)) && \
		$$python --version && \
		$(MAKE) run test PYTHON=$$python VENV=build/$$($$python -V | tr ' ' -) ARGS= TESTS="$(SHORT_SUITE)"

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

firmware:
	$(MAKE) -C firmware

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	$(BIN)/python -m tests.support.protocol_page
	$(BIN)/python -m tests.support.reference_page

clean:
	rm -rf .venv build dist firmware/build

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed; name it with PYTHON=" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into $(VENV) (first use only)" >&2
	@$(INSTALL) $(PINNED_WHEELS) -e '.[fast]' >&2 \
		|| { echo "Going on without the fast extra" >&2; $(INSTALL) $(PINNED_WHEELS) -e . >&2; } \
		|| { echo "Going on without the pinned versions" >&2; $(INSTALL) --prefer-binary -e . >&2; }
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	@$(INSTALL) -c constraints.txt -e '.[dev]'
	@touch $@
