PYTHON ?= python3
CONDA ?= $(firstword $(shell command -v micromamba; command -v mamba; command -v conda) micromamba)
BIN := .venv/bin
BIOME := .venv/biome/bin/biome
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find rust -type f)
# The Rust tests compile sooner without these levels; the Python tests run every level.
FEWER_SIMD_LEVELS := $(addprefix --cfg=disable_dispatch_,avx512 sse4_2 sse2)

.PHONY: demo test lint bench docs

demo: .venv/installed
	$(BIN)/ecgfast demo

test: .venv/installed-dev
	RUSTFLAGS='$(FEWER_SIMD_LEVELS)' cargo test --locked -p ecgfast-core --lib
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: .venv/installed-dev $(BIOME)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml ecgfast._core
	$(BIOME) ci --error-on-warnings --colors=off
	cargo fmt --all --check
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --locked --all-targets -- -D warnings

docs: .venv/installed-dev
	$(BIN)/mkdocs build --quiet --strict

bench: .venv/installed-dev
	$(BIN)/pytest benches -q --benchmark-quiet

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Biome lints and formats the review page. Debian's ESLint is too old for its JavaScript.
$(BIOME): | $(BIN)/python
	$(CONDA) create --yes --quiet --prefix $(abspath .venv/biome) --channel conda-forge biome=2.4

.venv/installed: pyproject.toml $(RUST_SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[review]'
	touch $@

.venv/installed-dev: pyproject.toml $(RUST_SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
