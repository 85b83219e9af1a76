# Needs only make and Python 3.11 or later. Name another interpreter with PYTHON=python3.13.
PYTHON ?= python3
PINNED = pyproject.toml requirements.txt
DEV = .venv/.dev-installed
GENERATOR = .venv-generator/.installed
PIP = -m pip install --quiet --disable-pip-version-check $(PIP_OPTIONS)

.PHONY: run test test-all tools lint migration bench pin

# The demo plant, from a database of its own. Options go in ARGS, as in ARGS="--port 8080".
run: .venv/.installed
	CADENZA_DATABASE_URL= .venv/bin/cadenza serve --demo $(ARGS)

PYTEST = PATH="$$PATH:$(CURDIR)/.venv-generator/bin" OPENBLAS_NUM_THREADS=1 \
	.venv/bin/python -m pytest -n 2 --dist worksteal -ra

# The quick tests, which need no service, browser or reference data.
test: $(DEV)
	$(PYTEST) --quick $(ARGS)

# Tests that need PostgreSQL, a browser or the reference data skip without them.
test-all: tools
	$(PYTEST) $(ARGS)

tools: $(DEV) $(GENERATOR)

lint: $(DEV)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

# Writes the next migration, from what differs between the tables and a freshly migrated database.
migration: .venv/.installed
	scratch=$$(mktemp -d) && trap 'rm -r "$$scratch"' EXIT && \
	export CADENZA_DATABASE_URL="sqlite:///$$scratch/scratch.db" && \
	.venv/bin/alembic upgrade head && \
	.venv/bin/alembic revision --autogenerate --message "$(NAME)" \
		--rev-id $$(printf %04d $$(( $$(ls migrations/versions/*.py | wc -l) + 1 )))

bench: .venv-peers/.installed
	.venv-peers/bin/python -m benchmarks $(ARGS)

# Rewrite the pinned requirements from pyproject.toml. ARGS=--upgrade takes the newest versions.
COMPILE = .venv/bin/uv pip compile --quiet --universal --python-version 3.11 --no-annotate \
	--custom-compile-command "make pin" $(ARGS)
pin: | .venv/pyvenv.cfg
	.venv/bin/python $(PIP) uv
	$(COMPILE) pyproject.toml --extra postgres -o requirements.txt
	$(COMPILE) --group dev -c requirements.txt -o requirements-dev.txt

.PRECIOUS: %/pyvenv.cfg
%/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Cadenza needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv $* || { rm -rf $*; exit 1; }
	$*/bin/python $(PIP) "pip>=25.1"

.venv/.installed: $(PINNED) | .venv/pyvenv.cfg
	.venv/bin/python $(PIP) -r requirements.txt -e .
	@touch $@

$(DEV): requirements-dev.txt .venv/.installed
	.venv/bin/python $(PIP) -r requirements-dev.txt
	@touch $@

$(GENERATOR): pyproject.toml | .venv-generator/pyvenv.cfg
	.venv-generator/bin/python $(PIP) --group generator
	@touch $@

.venv-peers/.installed: pyproject.toml | .venv-peers/pyvenv.cfg
	.venv-peers/bin/python $(PIP) -e ".[postgres]" --group peers
	@touch $@
