PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs

demo: .venv/installed
	$(BIN)/atrisk demo

# With ALL=1 it also runs the slow tests, and those on PostgreSQL (which needs its server programs)
# and Spark (which needs Java).
test: .venv/installed-test $(if $(ALL),.venv/installed-postgres .venv/installed-spark)
	$(BIN)/pytest -n 2 --dist loadgroup $(if $(ALL),,--quick)

# Any warning, such as of a broken link, fails the build.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site --doctree-dir build/doctrees . build/manual
	@echo "Open build/manual/index.html"

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/sqlfluff lint sql

# dbt pins its own libraries, so the test of the dbt models runs it from a separate environment.
.venv-dbt: Makefile
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet --disable-pip-version-check --no-compile 'dbt-core>=1.9,<1.11' 'dbt-postgres>=1.9,<1.10' 'dbt-duckdb>=1.9,<2'
	touch $@

# The oldest DuckDB that pyproject.toml admits must open the files that `atrisk install` makes.
.venv-oldest:
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet --disable-pip-version-check --no-compile 'duckdb==1.5.0'

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "atrisk needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

# Extras of pyproject.toml, such as .venv/installed-test.
.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
