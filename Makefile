PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: all setup test fresh lint docs notebooks benchmark lock

all: $(READY)
	$(BIN)/python -m snakemake

setup: $(READY)

test: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

# Rebuild in a scratch folder, and fail if a committed result is stale, missing or left over.
fresh: $(READY)
	rm -rf build/fresh
	$(BIN)/python -m snakemake --directory build/fresh --quiet rules
	$(BIN)/python -P workflow/scripts/documents/stale.py . build/fresh

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules profiles/slurm/*.smk
	$(BIN)/python -m mypy

# From scratch, so that no warning is hidden by an earlier build.
docs: $(READY)
	rm -rf build/manual build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/_site \
		--doctree-dir build/doctrees . build/manual
	@echo "Open build/manual/index.html"

notebooks: all
	PATH="$$PWD/$(BIN):$$PATH" jupyter nbconvert --to notebook --execute --inplace \
		--ExecutePreprocessor.record_timing=False --CoalesceStreamsPreprocessor.enabled=True \
		notebooks/*.ipynb

# One job at a time, so that none disturbs another's timing.
benchmark: $(READY)
	$(BIN)/python -m snakemake benchmarks --cores 1 --forceall
	PYTHONPATH=workflow/scripts $(BIN)/python -P -m benchmarks.page docs/benchmarks.md

# Needs uv. The tests then say which lines of environment.yml must follow.
lock:
	uv pip compile pyproject.toml --extra workflow --extra docs --extra dev --universal \
		--python-version 3.11 --no-header --no-annotate --quiet --output-file requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "mmloss needs Python 3.11 or later, and '$(PYTHON)' is older or missing." >&2; \
		echo "Install one and name it: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
