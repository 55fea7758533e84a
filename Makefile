PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test floors lint docs benchmark

run: .venv/.package
	mkdir -p out
	$(BIN)/slew example sun-keep-out > out/case.toml
	$(BIN)/slew plan out/case.toml --out out/plan.csv --plot out/plan.gif

# The two workers would otherwise each start a BLAS thread on every core.
test: .venv/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2

# The tests again, on the oldest release of each dependency that pyproject.toml allows.
floors:
	$(PYTHON) -m venv --clear .venv/floors
	sed -n '/^dependencies/,/^test/p' pyproject.toml | grep -o '[a-z0-9-]*>=[0-9.]*' \
		| sed 's/>=/==/' > .venv/floors/pins.txt
	.venv/floors/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint .venv/floors/pins.txt --editable ".[test]"
	.venv/floors/bin/python -m pytest -n 2

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.docs
	rm -rf site docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site

benchmark: .venv/.benchmark
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.test .venv/.lint .venv/.docs .venv/.benchmark: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
