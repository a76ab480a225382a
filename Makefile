PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml setup.py $(wildcard cpmonitor/*.pyx cpmonitor/*.pxi cpmonitor/_engines/c/*.[ch] cpmonitor/_engines/c/*/*.[ch] \
  cpmonitor/_engines/fitted.py cpmonitor/_engines/sizes.py cpmonitor/_common/compiled_loops.p* cpmonitor/_online/cycle.p* cpmonitor/_online/h*/*.p*) $(shell find adapters -name '*.pyx')

.PHONY: demo test test-slow test-lowest test-spark lint sanitize wheel-test chart tables

demo: $(VENV)/demo.installed
	$(BIN)/python examples/write_demo_data.py
	$(BIN)/cpmonitor run config.yaml --once
	$(BIN)/cpmonitor scan .cpmonitor/demo/nile.csv --time year --report .cpmonitor/demo/nile.html
	$(BIN)/cpmonitor scan .cpmonitor/demo/simulated-oven.csv --time timestamp --arl0 100000 --joint --incidents \
	  --reference .cpmonitor/demo/simulated-oven-good.csv

test: $(VENV)/dev.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 -m "not slow"

# More processes than cores, since many of these wait for a server or a retry.
test-slow: $(VENV)/dev.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=3 -m slow

test-lowest: $(VENV)/dev.installed
	bash .ci/test-lowest $(abspath $(BIN))/python

# One process, since the tests share one cluster.
test-spark: $(VENV)/dev.installed $(VENV)/spark.installed
	$(BIN)/python -m pytest tests/spark

lint: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy cpmonitor adapters
	$(BIN)/lint-imports --no-cache

sanitize: $(VENV)/dev.installed
	bash .ci/sanitize $(abspath $(BIN))/python

wheel-test: $(VENV)/dev.installed
	bash .ci/wheel-test $(abspath $(BIN))/python

chart: $(VENV)/dev.installed
	$(BIN)/python examples/draw_nile.py docs/nile.png
	$(BIN)/python examples/draw_status_page.py docs/status-page.png

tables: $(VENV)/dev.installed
	$(BIN)/python -m calibration

# The dev extra includes the demo's. An old kernel is removed, as it would stand in for one that fails to compile.
$(VENV)/%.installed: $(SOURCES) | $(BIN)/pip
	suffix=$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_config_var("EXT_SUFFIX"))') && \
	  find cpmonitor adapters -name "*$$suffix" -delete
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/demo.installed

# Apart from the rule above, so that the package is not compiled once more.
$(VENV)/spark.installed: pyproject.toml | $(VENV)/dev.installed
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["spark"])' \
	  | xargs $(BIN)/pip install --quiet
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)
