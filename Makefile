# Each target does all its own set-up, in .venv. It needs Python 3.11 or later and a C++ compiler.
PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(shell find kcheck -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi' -o -name '*.h' -o -name '*.hpp')

.PHONY: demo test check install dev clean

demo: install
	$(BIN)/kcheck verify examples/alternating-bit.klt
	$(BIN)/kcheck verify examples/fischer.klt --prop 'always count(Critical) <= 1'
	@echo
	@echo "Fischer's protocol again, with too short a pause:"
	$(BIN)/kcheck verify examples/fischer.klt --set PAUSE=2 --prop 'always count(Critical) <= 1' || test $$? = 1

test: dev
	$(BIN)/pytest -n auto

# mypy does not follow the mapping of encoders/ and properties/ into kcheck/, so it reads a tree of links.
check: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/types
	mkdir -p build/types
	cp -rs "$(CURDIR)/kcheck" build/types/
	cp -rs "$(CURDIR)/encoders" "$(CURDIR)/properties" build/types/kcheck/
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy kcheck

# Where Python is told to keep no bytecode, each start would compile the source again.
install: .venv/kernel.stamp
	@$(BIN)/python -m compileall -q kcheck encoders properties

dev: install .venv/dev.stamp

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Installing compiles the kernel too.
.venv/install.stamp: pyproject.toml setup.py | $(BIN)/python
	@echo "Installing kcheck into .venv and compiling its kernel, which takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@ .venv/kernel.stamp

.venv/kernel.stamp: $(KERNEL) | .venv/install.stamp
	@if [ -n "$$(find $(KERNEL) -newer $@)" ]; then \
		echo "Rebuilding the kernel." && \
		$(BIN)/python -m pip install --quiet --disable-pip-version-check 'Cython>=3.1' 'setuptools>=77' && \
		$(BIN)/python setup.py --quiet build_ext --inplace; \
	fi
	@touch $@

# Asking pip for ".[dev]" would compile the kernel again.
.venv/dev.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -c 'import tomllib; extras = tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]; \
	print(*(each for group in extras.values() for each in group), sep="\n")' > .venv/dev.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --requirement .venv/dev.txt
	touch $@

clean:
	rm -rf .venv build dist *.egg-info
	find kcheck -name '*.so' -delete
