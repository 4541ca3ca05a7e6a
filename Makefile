# Needs Python 3.11 or newer. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
# More arguments for pip, such as a version of JAX.
PIP ?=
BIN := $(VENV)/bin

# XLA compiles for a GPU that is not there. Its kernels vary with JAX, and this one needs Python 3.12.
GPU_VENV ?= .venv-gpu
GPU_PYTHON ?= $(shell for python in $(PYTHON) python3.13 python3.12 ~/.pyenv/versions/3.1[23]*/bin/python; \
	do $$python -c "import sys; sys.exit(sys.version_info < (3, 12))" 2>/dev/null && break; done; echo $$python)
GPU_PACKAGES := $(addsuffix ==0.11.1,jax jaxlib jax-cuda13-plugin jax-cuda13-pjrt) \
	nvidia-cuda-nvcc==13.0.88 nvidia-nvvm==13.0.88
GPU_RUN := JAX_PLATFORMS=cpu PYTHONPATH=.:experiments $(GPU_VENV)/bin/python

.PHONY: demo test quick lint docs gpu-model gpu-check

demo: $(VENV)/.solver
	$(BIN)/jaxsbo solve random-1000x10000 --time-limit 10

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal

quick: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Warnings are errors, so a link to a page or a section that is not there fails the build.
docs: $(VENV)/.docs
	$(BIN)/sphinx-build -q -E -W --keep-going docs site
	@echo "Open site/index.html"

gpu-model: $(GPU_VENV)/.compiler
	@$(GPU_RUN) -m gpu_model

gpu-check: $(GPU_VENV)/.compiler
	$(GPU_RUN) -m pytest -q -n 2 --dist worksteal tests/gpu

$(GPU_VENV)/.compiler: pyproject.toml
	$(GPU_PYTHON) -m venv $(GPU_VENV)
	$(GPU_VENV)/bin/pip install -q --no-compile -e . pytest pytest-xdist $(GPU_PACKAGES)
	touch $@

$(VENV)/.solver: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e . $(PIP)
	touch $@

# .test, .lint and .docs stand for the extras of those names.
$(VENV)/.%: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e ".[$*]" $(PIP)
	touch $@
