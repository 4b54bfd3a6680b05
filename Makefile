# make             the command and the libraries, in target/release
# make demo        a small Monte Carlo integration and a cross section, from C++ and from Fortran
# make test        the tests; test-full adds the long ones, and test-python runs only Python's
# make test-arm    the arithmetic on 64-bit ARM, under qemu
# make bench       the benchmarks, or those in SECTIONS; LINE_PEER may name the original LINE
# make bench-python   what a batch costs from Python, against C
# make install     under DESTDIR and PREFIX
# make dist        an archive and a wheel for glibc 2.28, in build/dist; test-dist tries them
# make lint        formatting and lints; lint-python has only Python's
# make header      include/line.h, after a change in src/capi
# make families    the built-in families, from their topologies

PREFIX ?= /usr/local
# `dev` is optimised too, and builds sooner. The tests always use it.
PROFILE ?= release
CARGO ?= cargo
SECTIONS ?=
CARGO_TARGET_DIR ?= target
PYTHON ?= python3
# A libline.so for the Python targets, in place of the one that they would build.
LINE_LIBRARY ?=

BUILT := $(CARGO_TARGET_DIR)/$(patsubst dev,debug,$(PROFILE))
INSTALL_TO := sh scripts/install.sh "$(BUILT)" "$(BUILT)/line"
NEED := sh scripts/need.sh
VENV := build/venv
PIP_INSTALL := $(VENV)/bin/python -m pip install --quiet --no-compile --disable-pip-version-check
PYPROJECT := bindings/python/pyproject.toml
# A shell does not expand the ~ in PREFIX=~/.local unless it is bash.
HOME_PREFIX := $(if $(filter ~ ~/%,$(PREFIX)),$(HOME)$(patsubst ~%,%,$(PREFIX)),$(PREFIX))

.PHONY: build demo test test-full bench install lint header families clean
.PHONY: test-python bench-python lint-python python-package
.PHONY: dist test-dist test-arm
.PHONY: build-tools host-tools test-tools
# Two package managers, or two Cargos, at once only wait for each other.
.NOTPARALLEL:

build: build-tools
	$(CARGO) build --locked --profile $(PROFILE)

demo: host-tools build
	$(INSTALL_TO) build/prefix
	cmake -S examples -B build/examples --log-level=WARNING \
	    -DCMAKE_PREFIX_PATH="$(CURDIR)/build/prefix" >/dev/null
	cmake --build build/examples --target monte_carlo_cpp monte_carlo_fortran \
	    light_by_light_cpp light_by_light_fortran >/dev/null
	@echo && build/examples/monte_carlo_cpp
	@echo && build/examples/monte_carlo_fortran
	@echo && build/examples/light_by_light_cpp
	@echo && build/examples/light_by_light_fortran

test: test-tools
	$(CARGO) test --locked --no-fail-fast
	$(MAKE) test-python

test-full: test-tools
	$(CARGO) test --locked --no-fail-fast -- --include-ignored
	$(MAKE) test-python
	$(MAKE) test-dist

test-python: $(VENV)/ready
	$(MAKE) python-package PROFILE=dev
	$(VENV)/bin/python -m pytest --quiet bindings/python

test-dist: host-tools dist
	@$(NEED) --optional qemu-x86_64
	PYTHON="$(PYTHON)" sh scripts/test-dist.sh

test-arm: build-tools
	@$(NEED) aarch64-linux-gnu-gcc qemu-aarch64
	CARGO="$(CARGO)" CARGO_TARGET_DIR="$(CARGO_TARGET_DIR)" sh scripts/test-arm.sh

bench: build-tools
	$(CARGO) bench --locked -- $(SECTIONS)

bench-python: python-package
	@$(NEED) cc
	$(VENV)/bin/python bindings/python/benchmark/against_c.py

# Under sudo there is often no Cargo; what `make` built is then installed as it is.
install:
	@if command -v $(CARGO) >/dev/null || [ ! -e "$(BUILT)/libline.so" ]; then $(MAKE) build; fi
	$(INSTALL_TO) "$(DESTDIR)$(HOME_PREFIX)"

dist: build-tools
	@PYTHON="$(PYTHON)" $(NEED) python
	PYTHON="$(PYTHON)" CARGO_TARGET_DIR="$(CARGO_TARGET_DIR)" sh scripts/dist.sh

lint: build-tools lint-python
	@$(NEED) shellcheck
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets -- -D warnings
	shellcheck cmake/line-config.in $$(git ls-files '*.sh') .ci/run families/regenerate

lint-python: $(VENV)/ready
	$(VENV)/bin/ruff format --no-cache --config $(PYPROJECT) --check $$(git ls-files '*.py')
	$(VENV)/bin/ruff check --no-cache --config $(PYPROJECT) $$(git ls-files '*.py')
	$(VENV)/bin/mypy --config-file $(PYPROJECT) --cache-dir build/mypy bindings/python/src

header: build-tools
	LINE_WRITE_HEADER=1 $(CARGO) test --locked --test hosts header

families: build
	LINE="$(abspath $(BUILT))/line" families/regenerate

clean:
	rm -rf build
	$(CARGO) clean

# The package is installed as a user would have it, so the tests cover its build hook too.
python-package: $(VENV)/ready $(if $(LINE_LIBRARY),,build)
	LINE_LIBRARY="$(abspath $(or $(LINE_LIBRARY),$(BUILT)/libline.so))" \
	    $(PIP_INSTALL) --no-build-isolation ./bindings/python

$(VENV)/ready: bindings/python/requirements-dev.txt
	@PYTHON="$(PYTHON)" $(NEED) python
	$(PYTHON) -m venv --clear $(VENV)
	$(PIP_INSTALL) --requirement $<
	touch $@

build-tools:
	@command -v $(CARGO) >/dev/null || { echo "Missing: Rust. See https://rustup.rs" >&2; exit 1; }
	@$(NEED) cc m4 objcopy

host-tools:
	@$(NEED) cc m4 objcopy cmake c++ gfortran

test-tools: host-tools build-tools
	@$(NEED) --optional pkg-config valgrind mpi mpfr
