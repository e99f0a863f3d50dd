# Needs only Python 3.11+ and make. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
UV_VERSION := 0.13.15

# A target that needs the product, or the test and lint tools too, depends on one of these.
RUN_ENV := $(VENV)/.installed-run
DEV_ENV := $(VENV)/.installed-dev

.PHONY: help demo test quick lint books chaos fuzz lock
.NOTPARALLEL:

help:
	@echo "make demo    send sample callbacks through a local broker and the worker"
	@echo "make test    run the tests; ARGS='tests/money -x' goes to pytest"
	@echo "make quick   run the tests that need no server, in two or three minutes"
	@echo "make lint    check style, types and imports"
	@echo "make books   play 100,000 random stories; ARGS='COUNT FIRST_SEED'"
	@echo "make chaos   run the long fault suite"
	@echo "make fuzz    fuzz the parsers, a minute each; ARGS='--seconds 600 bodies'"
	@echo "make bench   measure speed beside FastStream and Quix Streams"
	@echo "make bench-released  measure speed beside the last release"
	@echo "make bench-finding   time searches in a million orders; ARGS='--store postgresql'"
	@echo "make bench-recovery  measure the memory that recovering 100,000 events takes"
	@echo "make lock    pin pyproject.toml's dependencies; ARGS=--upgrade takes newer ones"

demo: $(RUN_ENV)
	@$(BIN)/minorunit demo $(ARGS)

# The slow tests mostly wait for servers, so more run at once than there are cores. They start
# hundreds of processes, which would each compile the source where no bytecode may be written.
test: $(DEV_ENV)
	@$(BIN)/python -m compileall -q worker
	$(BIN)/python -m pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

# tests/support/kinds.py sets the mark, and fails a test that starts a server without it.
quick: $(DEV_ENV)
	@$(BIN)/python -m compileall -q worker
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not server" $(ARGS)

lint: $(DEV_ENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

books: $(DEV_ENV)
	$(BIN)/python -m tests.books.random_stories $(ARGS)

chaos: $(DEV_ENV)
	$(BIN)/python -m tests.chaos $(ARGS)

fuzz: $(DEV_ENV) $(VENV)/.installed-fuzz
	nice $(BIN)/python -m tests.fuzz $(ARGS)

COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--extra sandbox --no-annotate --custom-compile-command "make lock"

lock: | $(BIN)/pip
	$(PIP_INSTALL) uv==$(UV_VERSION)
	$(COMPILE) --group test --group lint --output-file requirements/dev.txt $(ARGS)
	$(COMPILE) --constraints requirements/dev.txt --output-file requirements/run.txt
	$(COMPILE) --group fuzz --constraints requirements/dev.txt --output-file requirements/fuzz.txt
	$(COMPILE) --group bench --output-file requirements/bench.txt $(ARGS)

$(VENV)/.installed-%: requirements/%.txt pyproject.toml | $(BIN)/pip
	@echo "Installing $< into $(VENV) ..."
	@$(PIP_INSTALL) --requirement $<
	@$(PIP_INSTALL) --no-deps --editable .
	@touch $@

# pip is the last thing that venv writes, so an interrupted set-up is tried again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Python 3.11 or later is needed, and '$(PYTHON)' is older or missing." \
			"Name another like this: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	@$(PYTHON) -c 'import ensurepip, venv' 2>/dev/null || { \
		echo "'$(PYTHON)' cannot create virtual environments." \
			"On Debian or Ubuntu: apt install python3-venv" >&2; exit 1; }
	@$(PYTHON) -m venv $(VENV)

-include bench/bench.mk
