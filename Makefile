PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

HOST_C := $(shell find host -name '*.[ch]')
ALL_C := $(shell find $(wildcard c_core host firmware hil tests benchmarks) -name '*.[ch]')
CORE_C := $(wildcard c_core/src/*.c)
NATIVE := $(wildcard c_core/include/*.h c_core/src/*.[ch]) $(HOST_C) host/brakeguard/core/build.py
WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes -Werror
INCLUDES := -Ic_core/include -Ihost/brakeguard/core

.PHONY: demo dev tools test lint lint-python lint-c bench clean

demo: $(VENV)/.built
	@$(BIN)/python docs/demo.py

test: lint
	$(BIN)/pytest -q -n auto

lint: lint-python lint-c

lint-python: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy host/brakeguard setup.py $(wildcard benchmarks/*.py) hil/regression/record.py docs/demo.py docs/images/decision.py

lint-c: dev tools
	$(BIN)/clang-format --dry-run --Werror $(ALL_C)
	$(CC) $(WARNINGS) $(INCLUDES) -fsyntax-only $(CORE_C) $(filter %.c,$(HOST_C))
	cppcheck --quiet --std=c99 --enable=warning,style,performance,portability --error-exitcode=1 \
		--inline-suppr $(INCLUDES) $(CORE_C) $(filter %.c,$(HOST_C))

bench: dev tools
	@status=0; for script in benchmarks/[a-z]*.py; do \
		$(BIN)/python $$script || status=1; echo; \
	done; exit $$status

dev: $(VENV)/.built $(VENV)/.dev

tools:
	@.ci/install-tools

$(BIN)/python:
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.built: pyproject.toml setup.py $(NATIVE) | $(BIN)/python
	@echo "Installing brakeguard in $(VENV)"
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/.built
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

clean:
	rm -rf $(VENV) build dist out host/*.egg-info host/brakeguard/*.so

# A folder with checks of its own brings them in a .mk file.
-include */*.mk
