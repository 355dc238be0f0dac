# Runs tests/ and tutorials/ through PETSc's harness; docs/testing.md is the manual.

TESTDIR      := $(BUILD)
TEST_SOURCES := $(wildcard tests/*.c tests/*.F90 tests/*/*.c tutorials/*.c tutorials/*.F90)
# Seconds that one run may take: enough for a busy machine, and an end to a hang.
TIMEOUT ?= 300
# Tests that are not C or Fortran programs. Each is the command in the variable command.NAME.
PYTHON_TESTS  := tests-python_package tutorials-from_python tutorials-slepc_interval tutorials-fenicsx
COMMAND_TESTS := docs-options docs-manual docs-layers docs-snippets tutorials-demo $(PYTHON_TESTS)

command.tutorials-demo = sh -c 'tutorials/demo $(BUILD) | grep "ILU did not solve the system; .* solved it"'
$(TESTDIR)/counts/tutorials-demo.counts: $(BUILD)/tutorials/options_only

command.docs-options = $(call interface,options-page)
command.docs-manual  = $(manual)
command.docs-layers  = $(PYTHON) -B config/layers.py $(LIBRARY_OBJECTS) $(SOLVE_OBJECTS)
$(TESTDIR)/counts/docs-options.counts $(TESTDIR)/counts/docs-manual.counts: $(PRINT_HELP)

# Debian's petsc4py is for the system's Python. No Python can load a library that was built with AddressSanitizer.
PETSC4PY_PYTHON ?= $(if $(findstring dist-packages,$(PETSC4PY)),/usr/bin/python3,$(PYTHON))
has_petsc4py = $(if $(findstring address,$(INSTRUMENT)),,$(PETSC4PY))
skip := sh -c 'exit 77'
with_packages = env PYTHONPATH=$(PETSC4PY):$(abspath $(BUILD))/python $(PETSC4PY_PYTHON) -B
# $(call python_test,MODULES,ARGUMENTS) is skipped unless Python finds those modules.
python_test = $(if $(and $(has_petsc4py),$(call python_has,$(1))),$(with_packages) $(2),$(skip))
python_has  = $(shell $(with_packages) -c 'import importlib.util as u, sys; all(map(u.find_spec, sys.argv[1:])) and print("yes")' $(1))
command.tests-python_package  = $(call python_test,scipy,tests/python_package.py)
command.tutorials-from_python = $(call python_test,numpy,tutorials/from_python.py)
command.tutorials-slepc_interval = $(call python_test,slepc4py,tutorials/slepc_interval.py)
# Later releases of FEniCSx, which have basix.ufl, name their spaces differently.
command.tutorials-fenicsx = $(if $(call python_has,basix basix.ufl),$(skip),$(call python_test,dolfinx,tutorials/fenicsx_navier_stokes.py))
command.docs-snippets = $(if $(has_petsc4py),$(with_packages),$(PYTHON) -B) config/snippets.py $(BUILD) $(CC) -Iinclude $(PETSC_INCLUDES)
$(TESTDIR)/counts/docs-snippets.counts: $(BUILD)/tutorials/options_only python-package
$(PYTHON_TESTS:%=$(TESTDIR)/counts/%.counts): python-package

.PHONY: test run-tests test-sanitizers test-debug-petsc coverage

test: ## run the tests, or with search=PATTERN some of them
	@$(install_dependencies) test
	@$(MAKE) run-tests

# PETSc's tracing and coalescing of allocations would hide their ends from AddressSanitizer. Leaks are left to `make test`, where
# PETSc reports them: MPI leaks too much of its own.
test-sanitizers: ## run the tests under AddressSanitizer and UBSan
	@ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 $(MAKE) test BUILD=$(BUILD)/sanitizers \
	  OPTFLAGS='-O1 -g1' INSTRUMENT='-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer' \
	  OPTIONS='-malloc_dump 0 -malloc_coalesce 0 $(OPTIONS)'

DEBUG_PETSC ?= $(BUILD)/petsc-debug

test-debug-petsc: ## build the newest PETSc with all its checks on, and run the tests on it
	@$(install_dependencies) test
	PYTHON='$(PYTHON)' config/with-mpi config/build-debug-petsc $(DEBUG_PETSC) $(PETSC_VERSION)
	@$(MAKE) test BUILD=$(BUILD)/debug PETSC_DIR=$(abspath $(DEBUG_PETSC)) PETSC_ARCH= OPTFLAGS='-O1 -g'

coverage: ## measure the line coverage of src/; fails below 90%
	@$(install_dependencies) coverage
	@$(MAKE) $(TOOLS)/installed
	@[ ! -d $(BUILD)/coverage ] || find $(BUILD)/coverage -name '*.gcda' -delete
	@$(MAKE) test BUILD=$(BUILD)/coverage OPTFLAGS='-O0 -g' INSTRUMENT='--coverage -fprofile-update=atomic'
	@mkdir -p $(BUILD)/coverage/html
	@$(TOOLS)/bin/gcovr --root . --filter src/ --merge-mode-functions merge-use-line-min --gcov-suspicious-hits-threshold 0 --fail-under-line 90 \
	  --txt - --html-details $(BUILD)/coverage/html/index.html $(BUILD)/coverage/obj

# The harness turns each /*TEST*/ block into scripts, and lists them and their programs in a makefile.
$(TESTDIR)/testfiles: $(TEST_SOURCES) $(BUILD)/obj/test-sources $(BUILD)/obj/flags
	$(if $(PETSC_EXAMPLES),,$(error PETSc's test harness (config/gmakegentest.py) is not in $(petsc_dir)))
	$(call step,GEN)$(PYTHON) -B -W ignore $(PETSC_EXAMPLES)/config/gmakegentest.py --petsc-dir=$(petsc_dir) --petsc-arch=$(petsc_arch) \
	  --testdir=$(TESTDIR) --srcdir=$(CURDIR) --pkg-dir=$(CURDIR) --pkg-name=robustpc --pkg-arch=$(notdir $(BUILD)) --pkg-pkgs=tests,tutorials

$(BUILD)/obj/test-sources: FORCE
	@$(call stamp,$(CURDIR) $(TEST_SOURCES))

ifneq ($(filter run-tests,$(MAKECMDGOALS)),)
  -include $(TESTDIR)/testfiles
  harness_tests := $(foreach folder,tests tutorials,$(test-$(folder).c) $(test-$(folder).F90))
  # These cannot be compiled here: conda-forge's PETSc, for one, comes without its tutorials and a Fortran compiler.
  unavailable   := $(if $(FORTRAN_MODULE),,$(test-tests.F90) $(test-tutorials.F90)) \
                   $(if $(wildcard $(PETSC_EXAMPLES)/src/ksp),,$(filter tests-stock_%,$(harness_tests)))
  selected      := $(shell printf '%s\n' $(harness_tests) $(COMMAND_TESTS) | grep -E -e '$(subst %,.*,$(search))' \
                     $(if $(exclude),| grep -E -v -e '$(exclude)'))
  counts_of      = $(patsubst %,$(TESTDIR)/counts/%.counts,$(1))
  counts        := $(call counts_of,$(selected))

  export ROBUSTPC_SOLVE   := $(abspath $(SOLVE))
  export ROBUSTPC_LIBRARY := $(abspath $(LIBRARY))
  export ROBUSTPC_MPIEXEC := $(MPIEXEC)
  export ROBUSTPC_DIR     := $(CURDIR)

  # The scripts exit with 0 whatever happens; what happened is in the counts that they write.
  run-tests: $(TESTDIR)/testfiles $(call counts_of,$(filter-out $(unavailable),$(selected)))
	@$(foreach file,$(call counts_of,$(unavailable)),config/run-test $(file) $(skip);)
	@config/count-tests $(counts)

  # Without -j the harness would ignore every floating-point number in the output.
  $(call counts_of,$(harness_tests)): FORCE | all
	@config/run-test $@ $(filter %.sh,$^) -j -t $(TIMEOUT) $(if $(V),-v,-o err_only) $(if $(REPLACE),-m) $(if $(OPTIONS),-e '$(OPTIONS)')

  $(call counts_of,$(COMMAND_TESTS)): $(TESTDIR)/counts/%.counts: FORCE | all
	@config/run-test $@ $(command.$*) $(if $(V),,> $(TESTDIR)/$*.out)
endif
