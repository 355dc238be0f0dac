# robustpc. `make help` lists the targets, and docs/install.md the variables.

BUILD ?= build

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.SUFFIXES:
MAKEFLAGS += --no-builtin-rules --no-print-directory

include config/petsc.mk
include config/flags.mk
include config/solve.mk

version_part = $(shell sed -n 's/^.define ROBUSTPC_VERSION_$(1)  *//p' include/robustpc.h)
MAJOR   := $(call version_part,MAJOR)
VERSION := $(MAJOR).$(call version_part,MINOR).$(call version_part,SUBMINOR)

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(1)))
# These are compiled a second time, for entries in single precision: see src/dense/entry.h.
TWICE := $(patsubst %,src/dense/%.c,loops lowrank simd window) $(patsubst %,src/methods/frontal/%.c,assembly eliminate exchange open panel sweeps parallel_front top_sweeps update)
LIBRARY_OBJECTS := $(call objects,$(filter-out src/solve/%,$(wildcard src/*/*.c src/*/*/*.c)) $(TWICE:.c=.single.c))
SOLVE_OBJECTS   := $(call objects,$(wildcard src/solve/*.c src/solve/*/*.c))
SUPPORT_OBJECTS := $(call objects,$(wildcard tests/support/*.c))

LIBRARY            := $(BUILD)/lib/librobustpc.so
SOLVE              := $(BUILD)/bin/robustpc-solve
BENCHMARK_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard benchmarks/*.c))
# Tests and benchmarks link these, to reach the functions that the shared library hides.
ARCHIVES := $(BUILD)/obj/support.a $(BUILD)/obj/solve.a $(BUILD)/obj/library.a

# Programs find the library in ../lib, in the build tree and once installed.
LINK_LIBRARY = -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/../lib' -lrobustpc

# What git tracks or would track; in an unpacked tarball, everything but build trees.
project_files = $(wildcard $(shell { test -e .git && git ls-files --cached --others --exclude-standard; } 2>/dev/null || \
                  find . -type f ! -path './build/*' ! -path './$(BUILD)/*' ! -path '*/__pycache__/*' ! -name '*.tar.gz' | cut -c3-))

# Installs what a target lacks. The target then calls make again, which looks for PETSc anew.
install_dependencies = PETSC_DIR='$(PETSC_DIR)' config/install-dependencies

.PHONY: all demo benchmark-programs clean help FORCE

all: $(LIBRARY) $(if $(wildcard src/solve/main.c),$(SOLVE)) ## the library and robustpc-solve

demo: ## watch PETSc's ILU fail and robustpc succeed, on a generated system or on MATRIX=file
	@$(install_dependencies) build
	@$(MAKE) -s all $(BUILD)/tutorials/options_only
	@config/with-mpi tutorials/demo $(BUILD) $(if $(MATRIX),"$$MATRIX")

benchmark-programs: $(BENCHMARK_PROGRAMS) ## the programs of benchmarks/

clean: ## remove the build tree
	rm -rf $(BUILD)

help: ## this list
	@sed -n 's/^\([a-z-]*\):.* ## \(.*\)/\1|\2/p' $(filter-out %.d,$(MAKEFILE_LIST)) | awk -F'|' '{ printf "make %-20s %s\n", $$1, $$2 }'

print-%:
	@echo '$($*)'

# A stamp changes only with its text, so that other flags, another PETSc or a deleted source rebuild what they affect.
stamp = mkdir -p $(@D); echo '$(subst ','\'',$(1))' > $@.$$$$; cmp -s $@.$$$$ $@ && rm $@.$$$$ || mv $@.$$$$ $@

$(BUILD)/obj/flags: FORCE
	$(require_petsc)
	@$(call stamp,$(BUILD_SETTINGS))

$(BUILD)/obj/members: FORCE
	@$(call stamp,$(LIBRARY_OBJECTS) $(SOLVE_OBJECTS) $(SUPPORT_OBJECTS))

$(BUILD)/obj/%.o: %.c $(BUILD)/obj/flags
	$(call step,CC)$(COMPILE) -MMD -MP -c $< -o $@

$(BUILD)/obj/%.single.o: %.c $(BUILD)/obj/flags
	$(call step,CC)$(COMPILE) -DSINGLE_ENTRIES -MMD -MP -c $< -o $@

# PETSc unloads a plugin as it ends, and with it OpenMP's library, in which idle threads still wait: hence nodelete.
$(LIBRARY).$(VERSION): $(LIBRARY_OBJECTS) config/exports.map $(BUILD)/obj/members
	$(call step,LD)$(LINK) -shared -Wl,-soname,librobustpc.so.$(MAJOR) -Wl,--no-undefined -Wl,-z,nodelete -Wl,--version-script=config/exports.map \
	  $(LIBRARY_OBJECTS) $(LIBS) -o $@

$(LIBRARY): $(LIBRARY).$(VERSION)
	@ln -sf $(<F) $@.$(MAJOR)
	@ln -sf $(<F) $@

$(SOLVE): $(SOLVE_OBJECTS) $(LIBRARY)
	$(call step,LD)$(LINK) $(SOLVE_OBJECTS) $(LINK_LIBRARY) $(SOLVE_LIBS) $(LIBS) -o $@

$(BUILD)/obj/library.a: $(LIBRARY_OBJECTS)
$(BUILD)/obj/solve.a: $(filter-out %/main.o,$(SOLVE_OBJECTS))
$(BUILD)/obj/support.a: $(SUPPORT_OBJECTS)
$(ARCHIVES): $(BUILD)/obj/members
	$(call step,AR)rm -f $@ && $(AR) qcs $@ $(filter %.o,$^)

link_with_archives = $(call step,LD)$(LINK) $(filter %.o,$^) $(ARCHIVES) $(SOLVE_LIBS) $(LIBS) -o $@
link_with_library  = $(call step,LD)$(LINK) $< $(LINK_LIBRARY) $(LIBS) -o $@

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(ARCHIVES)
	$(link_with_archives)

# This test counts the library's work, in a copy that reports each basic block. Unoptimised, that compiles fast and hides no loop.
COUNTED_OBJECTS := $(LIBRARY_OBJECTS:$(BUILD)/obj/%=$(BUILD)/obj/counted/%)
compile_counted  = $(call step,CC)$(filter-out $(INSTRUMENT),$(COMPILE)) -O0 -g0 -fsanitize-coverage=trace-pc -MMD -MP -c $< -o $@

$(BUILD)/obj/counted/%.o: %.c $(BUILD)/obj/flags
	$(compile_counted)

$(BUILD)/obj/counted/%.single.o: %.c $(BUILD)/obj/flags
	$(compile_counted) -DSINGLE_ENTRIES

$(BUILD)/tests/promises_work: $(BUILD)/obj/tests/promises_work.o $(COUNTED_OBJECTS) $(ARCHIVES)
	$(link_with_archives) -Wl,--wrap=memset,--wrap=memcpy,--wrap=memmove

# PETSc's own tutorials get the library from -dll_append alone.
$(BUILD)/tests/stock_%: $(BUILD)/obj/tests/stock_%.o
	$(call step,LD)$(LINK) $< $(LIBS) -o $@

$(BUILD)/benchmarks/%: $(BUILD)/obj/benchmarks/%.o $(ARCHIVES)
	$(link_with_archives)

$(BUILD)/tutorials/%: $(BUILD)/obj/tutorials/%.o $(LIBRARY)
	$(link_with_library)

include config/bindings.mk
include config/interface.mk
include config/test.mk
include config/install.mk
include config/lint.mk
-include $(wildcard benchmarks/*.mk tests/*.mk tests/*/*.mk)
-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d $(BUILD)/obj/counted/*/*/*/*.d)
