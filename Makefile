# Each target does its own set-up. It needs Python 3.11 or later, and Rust.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-python test-oldest lint bench accuracy fuzz dist check-dist

demo: .venv/package
	$(BIN)/tenseg demo

test: .venv/package .venv/group-test
	$(PYTEST)
	cargo test --quiet --lib

test-python: .venv/package .venv/group-test
	TENSEG_BACKEND=python $(PYTEST)

test-oldest: .venv/package
	$(BIN)/python scripts/test_oldest.py

lint: .venv/package .venv/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest tenseg._core --mypy-config-file pyproject.toml
	$(BIN)/lint-imports --no-cache
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(BIN))/python cargo clippy --quiet --all-targets --all-features -- -D warnings

bench: .venv/package .venv/group-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/flows_speed.py
	$(BIN)/python benchmarks/screen_speed.py
	$(BIN)/python benchmarks/ledgers.py
	$(BIN)/python benchmarks/cluster.py
	$(BIN)/python benchmarks/episodes_cluster.py

accuracy: .venv/package .venv/group-bench
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/explanations.py
	$(BIN)/python benchmarks/episodes.py
	$(BIN)/python benchmarks/flows.py
	$(BIN)/python benchmarks/screen.py

fuzz: .venv/package
	$(BIN)/python scripts/fuzz.py

dist: .venv/group-dist
	$(BIN)/python scripts/build_dist.py

check-dist: dist
	$(BIN)/python scripts/check_dist.py

.venv/pip:
	$(PYTHON) -m venv .venv
	$(PIP) "pip>=25.1"
	@touch $@

.venv/package: .venv/pip pyproject.toml Cargo.toml $(shell find rust -name '*.rs')
	$(PIP) --editable .
	@touch $@

.venv/group-%: .venv/pip pyproject.toml
	$(PIP) --group $*
	@touch $@
