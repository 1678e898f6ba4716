PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
RUN := PYTHONPATH=tests $(BIN)/python

.PHONY: install demo test lint bench evidence papers clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/queuecheck study examples/line3.yaml --out runs/demo --overwrite

test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

# Numba does not notice an edit to a kernel that another file calls.
clean:
	find model analytic simulation -name '*.nb[ic]' -delete
