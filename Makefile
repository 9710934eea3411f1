PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(shell find availopt -name '*.py')

.PHONY: demo test release-check lint docs benchmark

demo: .venv/fresh
	$(BIN)/availopt run case_studies/regional_airline/study.toml

test: .venv/dev .venv/fresh
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

release-check: .venv/dev
	$(BIN)/pytest -q --durations=5 tests/release/test_installed.py

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/fresh
	$(BIN)/python -c "from availopt.studies.reference import reference_page as p; print(p(), end='')" > docs/reference.md

benchmark: .venv/dev .venv/fresh
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[benchmark]"
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'availopt needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	touch $@

# numba's cache misses an edit to a function that a kernel calls in another file.
.venv/fresh: .venv/installed $(SOURCES)
	find availopt -name '*.nb[ic]' -delete
	$(BIN)/python -m compileall -q availopt
	touch $@
