# The peers get an environment of their own, so that they stay out of the product's.
PEERS := .venv-bench

.PHONY: bench

bench: $(DEV_ENV) $(PEERS)/.installed
	@$(BIN)/python -m bench --peers-python $(PEERS)/bin/python $(ARGS)

$(PEERS)/.installed: requirements/bench.txt
	@echo "Installing $< into $(PEERS) ..."
	@$(PYTHON) -m venv $(PEERS)
	@$(PEERS)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@$(PEERS)/bin/pip install --quiet --disable-pip-version-check --no-deps --editable .
	@touch $@
