# docs/performance.md is the manual.

.PHONY: benchmark benchmark-queries

benchmark: ## time ours beside its peers; MATRICES=folder adds files, and ARGS=--help tells the rest
	@$(install_dependencies) test
	@$(MAKE) $(BUILD)/benchmarks/measure
	@config/with-mpi $(PYTHON) -B benchmarks/compare.py --program $(BUILD)/benchmarks/measure --mpiexec '$(MPIEXEC)' \
	  $(if $(MATRICES),--matrices '$(MATRICES)') $(ARGS)
	$(if $(ARGS)$(MATRICES)$(if $(PETSC4PY),,none),,@$(MAKE) benchmark-queries)

benchmark-queries: python-package ## time Schur complements, entries of the inverse and splu; part of `make benchmark`
	@config/with-mpi $(with_packages) benchmarks/queries.py $(ARGS)

$(BUILD)/benchmarks/measure: LIBS += -ldl $(or $(call petsc_variable,HYPRE_LIB),$(filter -lHYPRE%,$(call petsc_variable,PETSC_EXTERNAL_LIB_BASIC)))
