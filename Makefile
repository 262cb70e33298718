# Each target sets up what it needs in .venv. Another Python: make test PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Without an NVIDIA GPU, install the release that har-al is tested with. On Linux its CPU build saves gigabytes: pip
# takes that where it is on offer, as when PIP_EXTRA_INDEX_URL names the index at https://pytorch.org/get-started/locally
TORCH ?= $(if $(shell nvidia-smi -L 2>/dev/null | grep '^GPU'),,torch==2.13.0)

# The tests that start no other program and run no whole command.
QUICK := active evaluation features labellers learners ledger models queries representations results signals stopping \
	test_contracts.py test_files.py test_parts.py

# glibc would give large arrays back to the system, and have every page of the next ones faulted in again.
KEEP_MEMORY := GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.mmap_threshold=33554432:glibc.malloc.trim_threshold=268435456

.PHONY: demo docs test test-quick test-lowest lint

demo: $(VENV)/.demo
	$(BIN)/har-al demo

docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

test: $(VENV)/.dev
	$(KEEP_MEMORY) $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test-quick: $(VENV)/.dev
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile har_al $(addprefix tests/,$(QUICK))

# The quick tests and those of reading and exporting, in an environment of their own with the lowest versions that
# pyproject.toml allows. TORCH still chooses PyTorch: set it to nothing for the lowest too, a download of gigabytes.
test-lowest:
	$(MAKE) .venv-lowest/.lowest VENV=.venv-lowest
	.venv-lowest/bin/pytest --quiet --numprocesses 2 --dist loadfile har_al $(addprefix tests/,$(QUICK) readers deploy)

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.created:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "har-al needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv $(VENV)
	$(if $(TORCH),$(BIN)/pip install --quiet '$(TORCH)')
	touch $@

$(VENV)/.demo: pyproject.toml $(VENV)/.created
	$(BIN)/pip install --quiet --editable '.[demo]'
	touch $@

$(VENV)/.dev: pyproject.toml $(VENV)/.created
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.demo

# Not the `dev` extra, since the benchmarks' peers need a newer NumPy.
$(VENV)/.lowest: pyproject.toml $(VENV)/.created
	$(BIN)/python tests/support/lowest_versions.py $(if $(TORCH),| grep -v '^torch=') > $(VENV)/constraints.txt
	$(BIN)/pip install --quiet --constraint $(VENV)/constraints.txt --editable '.[demo,devices,gps,serve,slurm]' \
		openpyxl pandas psutil pypmml pytest pytest-xdist tsfel xlsxwriter
	touch $@
