PYTHON ?= python3
BIN := .venv/bin
EXTRAS := neural,grids,cluster,dev

.PHONY: install demo test test-slow test-services coverage lint docs reference constraints

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/uv || ($(PYTHON) -m venv .venv && $(BIN)/python -m pip install --quiet uv)
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		--constraint constraints.txt --editable ".[$(EXTRAS)]"
	touch $@

demo: install
	$(BIN)/gridmargin demo --home demo-home

test: install
	$(BIN)/pytest -n 2 --dist loadfile

test-slow: install
	$(BIN)/pytest -n 2 --dist loadfile -m "slow and not services"

test-services: install
	$(BIN)/pytest -m services

# The same tests as `test`, with the share of branches that they take.
coverage: install
	$(BIN)/pytest -n 2 --dist loadfile --cov --cov-report=term:skip-covered

docs: install
	$(BIN)/mkdocs build --quiet --site-dir site

reference: install
	$(BIN)/python docs/generate.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

constraints:
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt
