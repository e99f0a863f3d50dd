# The peers and the release each get an environment, so that they stay out of the product's.
PEERS := .venv-bench
RELEASED := .venv-released
# Version 0.2.0.
RELEASED_COMMIT := 1a403bb
PIP_INSTALL_APART := install --quiet --disable-pip-version-check

.PHONY: bench bench-released bench-recovery bench-finding

bench: $(DEV_ENV) $(PEERS)/.installed $(RELEASED)/.installed-$(RELEASED_COMMIT)
	@$(BIN)/python -m bench $(ARGS)

# Only this checkout and the release, by turns. It needs no peer installed.
bench-released: $(DEV_ENV) $(RELEASED)/.installed-$(RELEASED_COMMIT)
	@$(BIN)/python -m bench --only released sqlite --callbacks 100000 --rounds 5 $(ARGS)

bench-finding: $(DEV_ENV)
	@$(BIN)/python -m bench.finding $(ARGS)

bench-recovery: $(DEV_ENV)
	@$(BIN)/python -m bench.recovery $(ARGS)

$(PEERS)/.installed: requirements/bench.txt
	@echo "Installing $< into $(PEERS) ..."
	@$(PYTHON) -m venv $(PEERS)
	@$(PEERS)/bin/pip $(PIP_INSTALL_APART) --requirement $<
	@$(PEERS)/bin/pip $(PIP_INSTALL_APART) --no-deps --editable .
	@touch $@

$(RELEASED)/.installed-$(RELEASED_COMMIT):
	@git cat-file -e $(RELEASED_COMMIT) || { \
		echo "The benchmark needs commit $(RELEASED_COMMIT): use a clone with its whole history." >&2; \
		exit 1; }
	@echo "Installing commit $(RELEASED_COMMIT) into $(RELEASED) ..."
	@$(PYTHON) -m venv --clear $(RELEASED)
	@git archive --prefix=source/ $(RELEASED_COMMIT) | tar -x -C $(RELEASED)
	@$(RELEASED)/bin/pip $(PIP_INSTALL_APART) --requirement $(RELEASED)/source/requirements/run.txt
	@$(RELEASED)/bin/pip $(PIP_INSTALL_APART) --no-deps $(RELEASED)/source
	@touch $@
