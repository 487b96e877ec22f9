PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SHIM_SOURCES := $(wildcard emulator/v4l2emu/serve/preload/shim/*)
PIXEL_SOURCES := sdk/v4l2kit/pixels/_recode.c emulator/v4l2emu/picture/lines.c

.PHONY: demo test lint bench clean

demo: $(VENV)/.has-demo
	$(BIN)/v4l2emu run hdmi-capture -- $(BIN)/v4l2kit capture /dev/video0 -o demo.png --force

# Tests of pacing come last and alone: on a busy machine any program loses frames.
test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal -m "not realtime"
	$(BIN)/python -m pytest -m realtime

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(CC) -std=gnu11 -O2 -Wall -Wextra -Werror -fPIC -shared -o /dev/null $(filter-out %.h,$(SHIM_SOURCES))
	$(CC) -std=gnu11 -O3 -Wall -Wextra -Werror -fPIC -shared -o /dev/null $(PIXEL_SOURCES)

bench: $(VENV)/.has-bench
	$(BIN)/python benchmarks/run.py

# Each target installs the extra of its name, and the demo none.
$(VENV)/.has-%: pyproject.toml setup.py $(SHIM_SOURCES) $(PIXEL_SOURCES)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".$(filter-out [demo],[$*])"
	$(BIN)/python -m compileall -q sdk emulator
	touch $@

clean:
	rm -rf $(VENV) build dist demo.png *.egg-info emulator/v4l2emu/serve/preload/libv4l2emu-shim.* sdk/v4l2kit/pixels/*.so emulator/v4l2emu/picture/*.so
