# `make all` reproduces the paper, and `make test` runs the tests. docs/make.md has the rest.

PYTHON = python3
VENV = .venv
BUILD = build
# How many steps `make all` runs at once, unless make is given -j.
JOBS = $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN 2>/dev/null || echo 1)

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
step = @$(call say,'$(1)','$(or $(2),$@)')
# On a terminal, the line first wipes the progress bar of any step that runs beside this one.
say = wipe=; test -t 1 && test "$$TERM" != dumb && wipe='\r\033[K'; printf "$$wipe%-10s  %s\n" $(1) $(2)

# Older versions of make show these flags only inside a recipe.
JOB_FLAGS = $(filter -j% --jobserver%,$(MFLAGS))

.DELETE_ON_ERROR:
.SUFFIXES:
.PHONY: all install test test-install lint format bench schemas clean FORCE

# These would race with other goals, so even under -j the goals then take turns. A sub-make is still parallel.
ifneq ($(filter all clean bench,$(or $(MAKECMDGOALS),all)),)
.NOTPARALLEL:
endif

all:
	@$(MAKE) --no-print-directory $(if $(JOB_FLAGS),,-j$(JOBS)) paper

install: $(INSTALLED)

# The pip that comes with Python 3.11 takes over twice as long to choose the packages as a recent one.
# Python may not be allowed to write bytecode later, so it is made here. pip would make it on one core, for code that is
# seldom imported too, and not for jcpd. Like pip, this passes over files that do not compile.
SELDOM_IMPORTED = site-packages/(.*/tests?|alembic|mypyc?|pygments/lexers|setuptools|sqlalchemy)/
define pip_install
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "jcpd needs Python 3.11 or later: make PYTHON=...")'
	$(Q)test -x $(BIN)/pip || { $(PYTHON) -m venv $(VENV) && $(BIN)/python -m pip install --quiet --upgrade pip; }
	$(Q)$(BIN)/python -m pip install --quiet --quiet --no-compile --editable '.[$(1)]'
	$(Q)$(BIN)/python -W ignore -m compileall -qq -j 0 -x '$(SELDOM_IMPORTED)' $(VENV)/lib stages pipelines || true
endef

# One run of pip is enough for a goal that needs the tools for development.
ifneq ($(filter test test-install lint format bench,$(MAKECMDGOALS)),)
$(INSTALLED): $(INSTALLED_DEV)
	@touch $@
else
$(INSTALLED): pyproject.toml
	$(call step,install,$(VENV))
	$(call pip_install,tune)
	@touch $@
endif

$(INSTALLED_DEV): pyproject.toml
	$(call step,install,$(VENV) with the tools for development)
	$(call pip_install,dev)
	@touch $@ $(INSTALLED)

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
