# `make demo`, `make example` and `make test` set up all they need in .venv. They take Python 3.11+ and a C++ compiler.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo example test lint benchmark clean

demo: .venv/installed
	$(BIN)/ecgate demo $(RECORD)

example: .venv/installed-example
	$(BIN)/python examples/soc/run.py $(ARGS)

# The tests start ecgate hundreds of times, so its bytecode must be kept.
test: .venv/installed-test
	PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

benchmark: .venv/installed-test
	$(BIN)/python benchmarks/performance.py $(ARGS)

clean:
	rm -rf out build dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ecgate needs Python 3.11 or later; set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing ecgate and its tools into .venv"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing ecgate and its $* tools into .venv"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/installed
