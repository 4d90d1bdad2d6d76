# Every target sets up what it needs, in .venv/ and build/.
PYTHON ?= python3
SHARED ?= $(or $(HARKEN_SHARED),../shared)

VENV := $(CURDIR)/.venv
export PATH := $(VENV)/bin:$(PATH)
export HARKEN_CASES := $(CURDIR)/build/cases
ifneq ($(wildcard $(SHARED)/data),) # the public inputs are at hand, so nothing is downloaded
export HARKEN_DATA ?= $(abspath $(SHARED)/data)
export HARKEN_DTU ?= $(HARKEN_DATA)/dtu
endif
export HARKEN_HOST := $(CURDIR)/build/native/cpp/examples/harken_host
BIN := "$(VENV)/bin"
PIP := $(BIN)/python -m pip install --quiet
EIGEN = $$(dirname "$$(find "$(VENV)" -name Eigen3Config.cmake)")
STUB := $(BIN)/pybind11-stubgen harken._core --exit-code --output-dir
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

PRESETS := delay-search likelihood adaptive least-squares heintz miran-eeg miran-meg akram
KEPT_CASES = $(shell grep '^[a-z]' .ci/cases.txt)
CORE := CMakeLists.txt $(shell find cmake cpp third_party -type f)
CPP := $(shell find bench cpp tests -name '*.[ch]' -o -name '*.[ch]pp')

.PHONY: demo test acceptance acceptance-slow lint format docs bench consumers old-x86 sanitize asan
.PHONY: tsan arm arm-load cortex-m7 lowest packages cases stub clean

demo: .venv/harken.done
	$(BIN)/harken demo

test: .venv/test.done cases build-native
	$(BIN)/ctest --test-dir build/native --output-on-failure --parallel 2
	$(ONE_THREAD) $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

# The acceptance scripts that come with the public recordings, the longest first. CI has no time
# for the slow ones.
acceptance: CHECKS = 'life.py --only music' 'cases.py $(KEPT_CASES)' 'accuracy.py' \
  'wear.py adaptive' 'wear.py likelihood' 'contract.py $(PRESETS)' 'tracking.py' \
  'released.py --changelog "$(CURDIR)/CHANGELOG.md"'
acceptance-slow: CHECKS = 'life.py' 'cases.py' 'newcomer.py' 'separation.py' 'newcomer.py --ears' \
  'newcomer.py --competing' 'accuracy.py --competing' 'accuracy.py --filtered'
acceptance-slow: .venv/bench.done
acceptance acceptance-slow: .venv/test.done
	@if [ -d $(SHARED)/checks ]; then \
	  printf '%s\n' $(CHECKS) | \
	  (cd $(SHARED)/checks && $(ONE_THREAD) xargs -L 1 -P 2 $(BIN)/python -B -W ignore); \
	else echo "skipped: no acceptance scripts in $(SHARED)"; fi

lowest: .venv/test.done
	$(ONE_THREAD) .ci/lowest

lint: .venv/lint.done
	$(BIN)/ruff format --check --quiet
	$(BIN)/ruff check --quiet
	$(STUB) build/stub && diff -u build/stub/harken/_core.pyi python/harken/_core.pyi || \
	  { echo "the stub of the core is out of date: run make stub"; exit 1; }
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP)
	$(BIN)/cmake --preset native -B build/lint --log-level=WARNING -DHARKEN_PYTHON=ON \
	  -DHARKEN_DISPATCH=OFF -DHARKEN_TESTS=OFF \
	  -Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)" >/dev/null
	grep '"file":' build/lint/compile_commands.json | grep -v hosts/openmha | cut -d '"' -f 4 | \
	  xargs -d '\n' -n 1 -P 2 $(BIN)/clang-tidy --quiet --extra-arg=-Qunused-arguments -p build/lint 2>/dev/null

format: .venv/lint.done
	$(BIN)/ruff format --quiet
	@$(BIN)/clang-format -i $(CPP)

# The types of the compiled core, for mypy.
stub: .venv/lint.done
	$(STUB) python

docs: .venv/docs.done
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict --quiet

bench: .venv/test.done .venv/bench.done build-native
	$(BIN)/python -m bench --write

consumers: build-native
	.ci/consumers

# A processor without AVX must never meet an instruction from the other kernels.
old-x86: cases build-native
	qemu-x86_64 -cpu Nehalem build/native/tests/cpp/harken_tests

sanitize: asan tsan

asan: cases build-asan
	build/asan/tests/cpp/harken_tests

tsan: build-tsan
	setarch -R build/tsan/tests/cpp/harken_tests

ARM ?= aarch64 armv7
arm: cases $(addprefix build-,$(ARM))
	printf '%s\n' $(ARM) | xargs -P 2 -I{} $(BIN)/ctest --test-dir build/{} --output-on-failure

arm-load: .venv/harken.done build-aarch64 build-armv7
	$(BIN)/python -m bench.arm

cortex-m7: .venv/harken.done build-cortex-m7
	$(BIN)/python -m bench.cortex_m7

packages: .venv/build.done
	.ci/packages

# Python's tracks, for the C++ tests to match.
cases: build/cases/done
build/cases/done: .venv/harken.done tests/cases.py $(shell find python -name '*.py')
	$(ONE_THREAD) $(BIN)/python -W ignore tests/cases.py $(@D)
	@touch $@

clean:
	rm -rf .venv build harken-demo site

# One of CMakePresets.json. The native one takes Eigen from .venv, so that it needs nothing else.
# Ninja cannot share the job slots of an older make, and calls that an error.
build-%: .venv/build.done
	$(BIN)/cmake --preset $* --log-level=WARNING $(if $(filter native,$*),-DEigen3_DIR="$(EIGEN)") >/dev/null
	MAKEFLAGS= $(BIN)/cmake --build build/$* -- --quiet

.venv/build.done: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) 'pip>=25.1'
	$(PIP) --group build
	@touch $@

.venv/harken.done: .venv/build.done $(CORE)
	$(PIP) --no-build-isolation --config-settings build-dir=build/python --editable .
	@touch $@

.venv/%.done: .venv/build.done | .venv/harken.done
	$(PIP) --group $*
	@touch $@
