PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
RUN := PYTHONPATH=tests $(BIN)/python

.PHONY: install demo test lint bench evidence papers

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
