# Formatters and linters, on the whole project or on FILES="...".

FILES ?= $(project_files)
c_files      = $(filter %.c %.h,$(FILES))
scripts      = $(filter-out %.c %.h %.py,$(FILES))
with_shebang = $(if $(scripts),$(shell awk 'FNR == 1 && /^$(hash)!.*$(1)/ { print FILENAME } { nextfile }' $(scripts)))
python_files = $(strip $(filter %.py,$(FILES)) $(call with_shebang,python))
shell_files  = $(call with_shebang,sh$$)
hash        := \#

# The tools that come from PyPI, at fixed versions, so that a new release cannot fail old code.
TOOLS ?= build/tools

$(TOOLS)/installed: config/tools.txt
	$(PYTHON) -m venv $(TOOLS)
	$(TOOLS)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

.PHONY: format lint lint-format lint-tidy lint-python lint-shell

format: ## format the sources, or FILES="..."
	$(if $(c_files),@clang-format -i $(c_files))
	$(if $(python_files),@$(MAKE) -s $(TOOLS)/installed && $(TOOLS)/bin/ruff format --quiet $(python_files))

lint: ## clang-format, clang-tidy, ruff, mypy and shellcheck, on everything or FILES="..."
	@$(install_dependencies) lint
	@$(MAKE) --keep-going lint-format lint-shell lint-python lint-tidy

lint-format:
	$(if $(c_files),@clang-format --dry-run --Werror $(c_files))
	$(if $(c_files),@! LC_ALL=C.UTF-8 grep -nHE '^.{121}' $(c_files) || { echo 'These lines pass 120 columns.'; false; })

lint-shell:
	$(if $(shell_files),@shellcheck --external-sources $(shell_files))

lint-python: $(TOOLS)/installed
	$(if $(python_files),@$(TOOLS)/bin/ruff format --diff --quiet $(python_files))
	$(if $(python_files),@$(TOOLS)/bin/ruff check --quiet $(python_files))
	$(if $(python_files),@$(TOOLS)/bin/mypy --no-error-summary $(python_files))

lint-tidy:
	$(if $(filter %.c,$(FILES)),@$(MAKE) --keep-going $(patsubst %.c,$(BUILD)/lint/%.tidy,$(filter %.c,$(FILES))))

# Open MPI's compiler wrapper, or else MPICH's, tells where mpi.h is.
mpi_includes = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(CC) -showme:compile 2>/dev/null || $(CC) -show 2>/dev/null)))
# Every PetscCall() forks the analyzer's paths, so its search is bounded.
ANALYZER_NODES ?= 10000

# A file that passed is not checked again until it, or any header, changes.
$(BUILD)/lint/%.tidy: %.c .clang-tidy $(wildcard include/*.h src/*/*.h src/*/*/*.h tests/*.h tests/*/*.h tutorials/*.h benchmarks/*.h)
	$(require_petsc)
	$(call step,TIDY)clang-tidy --quiet $< -- $(INCLUDES) $(PETSC_INCLUDES) $(mpi_includes) -std=gnu11 -fopenmp $(WARNINGS) \
	  -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES) && touch $@
