# Each target sets up what it needs in .venv. On Windows, use the pip commands in the README.
PYTHON ?= python3
BIN := .venv/bin
OUT ?= report
TESTS ?= tests

.PHONY: report test test-lowest lab lint bench notebooks docs setup

report: setup
	@$(BIN)/relialib run --out "$(OUT)" --jobs 2

test: setup
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -rs -n 2 --dist loadscope --nbval --nbval-current-env tests notebooks

# The notebooks' stored outputs are those of constraints.txt, so nbval does not compare them here.
# Old packages call what their own newer dependencies have deprecated, which is no fault of ours.
test-lowest: .venv-lowest/installed
	OPENBLAS_NUM_THREADS=1 .venv-lowest/bin/pytest -rs -n 2 --dist loadscope -W ignore::DeprecationWarning $(TESTS)

lab: setup
	$(BIN)/relialib lab workbook

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: setup
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --group bench
	$(BIN)/python -m benchmarks $(ONLY)

notebooks: setup
	$(BIN)/python -m scripts.refresh_notebooks

docs: setup
	$(BIN)/python -m scripts.write_reference

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "relialib needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[grid,cluster,test,lint]"
	@touch $@

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python scripts/lowest_versions.py >.venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/constraints.txt --editable ".[grid,cluster,test]"
	@touch $@
