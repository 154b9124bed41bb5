# Each target sets up .venv from the lock file first. ARGS passes further flags, as in: make fetch ARGS="--stations KPIT"
PYTHON ?= python3
CRON ?= 0 6 * * *
COMPILE ?= --compile-bytecode
BIN := .venv/bin
UV := $(shell command -v uv 2>/dev/null || echo .uv/bin/uv)
FOLDERS = $(if $(RAW),--raw "$(RAW)") $(if $(OUT),--out "$(OUT)")
SUITE = $(if $(OUT),--suite "$(OUT)/suite")

.PHONY: bench fetch baselines release serve test test-slow test-real lint perf install lock wheel-test docs clean

bench: install
	@$(BIN)/asos-bench bench $(FOLDERS) $(ARGS)

fetch: install
	@$(BIN)/asos-bench fetch $(FOLDERS) $(ARGS)

baselines: install
	@$(BIN)/asos-bench baselines $(SUITE) $(ARGS)

release: install
	$(if $(VERSION),,$(error Name the version, as in: make release VERSION=1.0.0))
	@$(BIN)/asos-bench release "$(VERSION)" $(FOLDERS) $(ARGS)

serve: install
	@$(BIN)/asos-bench serve --cron "$(CRON)" $(FOLDERS) $(ARGS)

test: lint
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow" $(ARGS)

test-slow: .venv/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow $(ARGS)

# It needs the internet, so .ci/run leaves it out.
test-real: install
	@$(BIN)/python tests/support/real_months.py "$(or $(OUT),out)/real" $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

perf: .venv/.dev
	$(BIN)/python benchmarks/perf.py $(ARGS)

wheel-test: $(UV)
	UV="$(abspath $(UV))" .ci/installed wheel

install: .venv/.installed

docs: .venv/.dev
	$(BIN)/python docs/update_dictionary.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# Compiled code only. Raw files and output are never touched.
clean:
	find src flows -name __pycache__ -prune -exec rm -r {} +

lock: $(UV)
	$(UV) pip compile -q pyproject.toml --all-extras --group dev --universal --python-version 3.11 --generate-hashes --no-header --no-annotate -o requirements-dev.lock $(ARGS)
	$(UV) pip compile -q pyproject.toml --all-extras -c requirements-dev.lock --universal --python-version 3.11 --generate-hashes --no-header --no-annotate -o requirements.lock $(ARGS)

.uv/bin/uv:
	@echo "Installing uv into .uv" >&2
	@$(PYTHON) -m venv .uv && .uv/bin/pip install --quiet --disable-pip-version-check uv

.venv/.installed: pyproject.toml requirements.lock | $(UV)
	@echo "Installing asos-bench into .venv" >&2
	@$(UV) venv --quiet --allow-existing --python '>=3.11' .venv
	@$(UV) pip install --quiet --python .venv $(COMPILE) --require-hashes -r requirements.lock
	@$(UV) pip install --quiet --python .venv --no-deps --editable .
	@touch $@

.venv/.dev: .venv/.installed requirements-dev.lock
	@$(UV) pip install --quiet --python .venv --require-hashes -r requirements-dev.lock
	@touch $@
