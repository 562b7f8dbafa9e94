PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint format docs benchmark

demo: .venv/.base
	$(BIN)/vaxplan demo

test: .venv/.test
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

docs: .venv/.docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs . site
	cp site/README.html site/index.html

benchmark: .venv/.benchmark .venv/laser
	$(BIN)/python -m benchmarks $(ONLY)

# Each stamp marks a set of packages as installed. pip learnt dependency groups in 25.1.
.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: .venv/.base
	$(BIN)/python -m pip install --quiet --editable ".[estimate,cluster]" --group $*
	touch $@

# laser-measles needs an older Polars. Where it does not install, the benchmark goes without it.
.venv/laser: | .venv/.base
	$(PYTHON) -m venv $@
	-$@/bin/python -m pip install --quiet "laser-measles==1.0.*"
