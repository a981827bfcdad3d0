# `make all` reproduces the paper, and `make test` runs the tests. docs/make.md has the rest.

PYTHON = python3
VENV = .venv
BUILD = build

# Each stage's command, from standard input to standard output. Name another to swap it in.
EPHEM = jcpd-ephem
VISIBILITY = jcpd-visibility
SCHEDULE = jcpd-schedule
METRICS = jcpd-metrics

export PATH := $(abspath $(VENV))/bin:$(PATH)
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.jcpd-installed
INSTALLED_DEV := $(VENV)/.jcpd-installed-dev

# A step prints one line, such as `$(call step,schedule)`. With V=1 it also prints the commands after $(Q).
Q = $(if $(filter 1,$(V)),,@)
step = @printf '%-10s  %s\n' '$(1)' '$(or $(2),$@)'

.DELETE_ON_ERROR:
.SUFFIXES:
.PHONY: all install test test-install lint format bench schemas clean FORCE

all: paper

install: $(INSTALLED)

# pip leaves an editable install without bytecode, which Python then may not be allowed to write.
$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "jcpd needs Python 3.11 or later: make PYTHON=...")'
	$(call step,install,$(VENV))
	$(Q)test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(Q)$(BIN)/python -m pip install --quiet --editable '.[tune]'
	$(Q)$(BIN)/python -m compileall -q stages pipelines
	@touch $@

$(INSTALLED_DEV): $(INSTALLED)
	$(call step,install,the tools for development)
	$(Q)$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

test: $(INSTALLED_DEV)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

test-install: $(INSTALLED_DEV)
	bash tests/install.sh $(BIN)/python

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(INSTALLED_DEV)
	$(BIN)/ruff format .

bench: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks $(PARTS)

schemas: $(INSTALLED)
	$(BIN)/python -m jcpd.schemas schemas

clean:
	rm -rf $(BUILD)

include pipelines/paper/paper.mk
include pipelines/studies/studies.mk
include pipelines/tuned.mk
-include pipelines/repair/repair.mk
