# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN = $(VENV)/Scripts
EXE := .exe
else
PYTHON ?= python3
BIN = $(VENV)/bin
endif
VENV ?= .venv
PYTEST_ARGS ?= -n auto --maxprocesses 4
PIP_ARGS ?=
# The linear examples, the formula language, the layers and the manual's links.
QUICK := qreg_ts/linear qreg_ts/results qreg_ts/reporting tests/formula/test_terms.py \
	tests/formula/test_restrictions.py tests/solvers/test_quantile.py tests/test_architecture.py tests/test_links.py

INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_ARGS) --editable
# The extra whose rpy2 matches the installed R; empty without R.
R_EXTRA := $(shell Rscript --vanilla -e 'cat(if (getRversion() >= "4.5.0") "r" else "r-legacy")' 2>/dev/null)

.PHONY: demo quick test test-setup lint docs clean
.DEFAULT_GOAL := demo

demo: $(VENV)/.has-package
	$(BIN)/python -m qreg_ts.demo

# The workers fill the cores already, so each keeps its linear algebra to one thread.
test: test-setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest $(PYTEST_ARGS)

test-setup: $(VENV)/.has-test $(if $(R_EXTRA),$(VENV)/.rpy2-$(R_EXTRA))

quick: $(VENV)/.has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --quiet -m "not live_r" $(QUICK)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build --strict

clean:
	rm -rf .venv .newest .hypothesis .mypy_cache .pytest_cache .ruff_cache build dist site

$(BIN)/pip$(EXE):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qreg_ts needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(BIN)/pip$(EXE)
	@echo "Installing qreg_ts and its dependencies in $(VENV). The first time takes a minute or two."
	$(INSTALL) .
	@touch $@

$(VENV)/.has-%: $(VENV)/.has-package
	$(INSTALL) '.[$*]'
	@touch $@

# An R without its headers cannot build rpy2. That costs the live R tests, not the rest.
$(VENV)/.rpy2-%: $(VENV)/.has-package
	@rm -f $(VENV)/.rpy2-*
	@$(BIN)/python -m pip uninstall --yes -qq rpy2 rpy2-rinterface rpy2-robjects
	$(INSTALL) '.[$*]' && touch $@ || echo "rpy2 did not install, so the live R tests cannot run: see docs/r_users.md."
