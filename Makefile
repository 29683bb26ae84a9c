PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS ?= settlement groundwater drain trickle latency cycle report importing exports protection overview faults

.PHONY: demo run up down install test district-test lint wheel-check bench lock

demo: install
	$(BIN)/groundwatch demo

run: install
	@test -n "$(SITE)" || { echo "Name the site's folder: make run SITE=my-site" >&2; exit 2; }
	$(BIN)/groundwatch run "$(SITE)"

up: install
	@test -n "$(SITE)" || { echo "Name the site's folder: make up SITE=my-site" >&2; exit 2; }
	@sh deploy/up.sh "$(SITE)"

# The volumes, and so the data, stay.
down:
	docker compose down

install: .venv/installed

.venv/installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev]'
	@touch $@

# Compiled once, as the tests start many processes. They often wait for servers, so three workers suit two cores.
test: .venv/installed-dev
	@sh scripts/install-test-servers.sh
	@$(BIN)/python -m compileall -q groundwatch benchmarks
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder --ignore tests/test_consultant.py

# A whole district through the browser. It takes both cores for minutes, so it runs alone.
district-test: .venv/installed-dev
	@sh scripts/install-test-servers.sh
	$(BIN)/pytest tests/test_consultant.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check:
	PYTHON="$(PYTHON)" sh scripts/check-wheel.sh

# One at a time, so that none slows another. One that fails does not stop the rest.
bench: .venv/installed-dev
	@sh scripts/install-test-servers.sh
	@failed=""; for name in $(BENCHMARKS); do \
		echo "== $$name"; OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.$$name || failed="$$failed $$name"; \
	done; test -z "$$failed" || { echo "Failed:$$failed" >&2; exit 1; }

# Pin whatever is installed in .venv.
lock:
	$(BIN)/pip freeze --exclude-editable > requirements.lock
