# Runs tests/ and tutorials/ through PETSc's harness; docs/testing.md is the manual.

TESTDIR      := $(BUILD)
TEST_SOURCES := $(wildcard tests/*.c tests/*/*.c tutorials/*.c tutorials/*.F90)

.PHONY: test run-tests

test: ## run the tests, or with search=PATTERN some of them
	@$(MAKE) run-tests

# The harness turns each /*TEST*/ block into scripts, and lists them and their programs in a makefile.
$(TESTDIR)/testfiles: $(TEST_SOURCES) $(BUILD)/obj/test-sources $(BUILD)/obj/flags
	$(if $(PETSC_EXAMPLES),,$(error PETSc's test harness (config/gmakegentest.py) is not in $(petsc_dir)))
	$(call step,GEN)$(PYTHON) -B -W ignore $(PETSC_EXAMPLES)/config/gmakegentest.py --petsc-dir=$(petsc_dir) --petsc-arch=$(petsc_arch) \
	  --testdir=$(TESTDIR) --srcdir=$(CURDIR) --pkg-dir=$(CURDIR) --pkg-name=robustpc --pkg-arch=$(BUILD) --pkg-pkgs=tests,tutorials

$(BUILD)/obj/test-sources: FORCE
	@$(call stamp,$(CURDIR) $(TEST_SOURCES))

ifneq ($(filter run-tests,$(MAKECMDGOALS)),)
  -include $(TESTDIR)/testfiles
  all_tests := $(foreach folder,tests tutorials,$(test-$(folder).c) $(test-$(folder).F90))
  selected  := $(shell printf '%s\n' $(all_tests) | grep -E -e '$(subst %,.*,$(search))')
  counts    := $(selected:%=$(TESTDIR)/counts/%.counts)

  export ROBUSTPC_SOLVE   := $(abspath $(SOLVE))
  export ROBUSTPC_LIBRARY := $(abspath $(LIBRARY))
  export ROBUSTPC_MPIEXEC := $(MPIEXEC)
  export ROBUSTPC_DIR     := $(CURDIR)

  # The scripts exit with 0 whatever happens; what happened is in the counts that they write.
  run-tests: $(TESTDIR)/testfiles $(counts)
	@config/count-tests $(counts)

  # Without -j the harness would ignore every floating-point number in the output.
  $(counts): FORCE | all
	@rm -f $@
	@config/with-mpi $(filter %.sh,$^) -j $(if $(V),-v,-o err_only) $(if $(REPLACE),-m) $(if $(OPTIONS),-e '$(OPTIONS)') || true
endif
