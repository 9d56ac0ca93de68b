PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --quiet -c constraints.txt

.PHONY: install run ui test lint constraints

install: .venv/installed

run: .venv/installed
	$(BIN)/cpicast run

ui: .venv/installed
	$(BIN)/cpicast ui

test: .venv/installed-dev
	$(BIN)/pytest -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	bash .ci/typecheck

# Pins what is installed in .venv. A local version such as +cpu would not exist on other machines.
constraints: .venv/installed-dev
	$(BIN)/python -m pip freeze --exclude-editable | sed 's/+.*//' > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cpicast needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing cpicast into .venv; the first time takes a few minutes."
	$(PIP) -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing cpicast and its test tools into .venv; the first time takes a few minutes."
	$(PIP) -e '.[dev]'
	@touch $@ .venv/installed
