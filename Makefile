PYTHON ?= python3
BIN := .venv/bin

.PHONY: install run test lint catalog

install: .venv/.installed

run: install
	$(BIN)/epimodels serve

test: .venv/.dev-installed
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

catalog: install
	$(BIN)/python scripts/catalog.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev-installed: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed
