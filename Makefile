# Each target does its own set-up. It needs Python 3.11 or later. Without Rust, demo and test use the
# pure-Python build.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

ifeq ($(shell cargo --version >/dev/null 2>&1 && echo works),works)
PACKAGE := .venv/package
RUST_TESTS := cargo test --quiet --lib
else
PACKAGE := pure
RUST_TESTS := @echo "Rust was not found, so the tests of the Rust core were skipped."
export TENSEG_BACKEND := python
endif

.PHONY: demo test test-python test-oldest lint bench accuracy fuzz mutants dist check-dist pure

demo: $(PACKAGE)
	$(BIN)/tenseg demo

test: $(PACKAGE) .venv/group-test
	$(PYTEST) $(TESTS)
	$(RUST_TESTS)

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

mutants: .venv/package .venv/group-test .venv/group-mutants $(BIN)/cargo-mutants
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python scripts/mutants $(ARGS)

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

pure: .venv/pure
	@echo "Rust was not found, so this is the pure-Python build: the same answers, more slowly."

.venv/pure: .venv/pip pyproject.toml
	$(BIN)/python scripts/install_pure.py --editable
	@touch $@

$(BIN)/cargo-mutants: | .venv/pip
	cargo install --quiet --locked --root .venv cargo-mutants

.venv/group-%: .venv/pip pyproject.toml
	$(PIP) --group $*
	@touch $@
