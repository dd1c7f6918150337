PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test lint install docs generated pins

demo: $(INSTALLED)  ## Simulate the demo study and analyse it into results/
	$(BIN)/snakemake --cores $(CORES)

test: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(CORES) --dist loadgroup --no-loadscope-reorder

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

install: $(INSTALLED)

$(INSTALLED): pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "prfmeg needs Python 3.11 or later: make PYTHON=/path/to/python")'
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 15) or print("The pinned h5py has no wheel for this Python. If its build fails, delete .venv and use 3.11 to 3.14: make PYTHON=/path/to/python")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	if uv --version >/dev/null 2>&1; \
	then uv pip install --quiet --python $(BIN)/python --compile-bytecode -r envs/requirements.txt -e .; \
	else $(BIN)/python -m pip install --quiet -r envs/requirements.txt -e .; fi
	$(BIN)/python -m compileall -q src workflow
	touch $@

docs: $(INSTALLED)  ## Build the manual as a site in site/
	$(BIN)/mkdocs build --strict

generated:  ## Rewrite the default config and the reference pages from their definitions
	$(BIN)/python docs/generate.py

pins:  ## Pin the dependencies anew; needs uv
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-annotate --no-header \
		pyproject.toml -o envs/requirements.txt
