# Compiler and linker flags. CPPFLAGS, CFLAGS, LDFLAGS and LDLIBS are the user's and come last.
# There is no -march=native, since kernels choose their instructions at run time, and no -ffast-math, since NaNs must be seen.

OPTFLAGS ?= -O3 -g
# PETSc fixes the signatures of callbacks, so unused parameters are the rule.
WARNINGS := -Wall -Wextra -Wno-unused-parameter $(if $(WERROR),-Werror)
LANGUAGE := -std=gnu11 -fPIC -fvisibility=hidden -ffp-contract=fast -fno-math-errno

# Set by test-sanitizers and coverage, for compiler and linker alike.
INSTRUMENT :=

ifeq ($(origin OPENMP),undefined)
  OPENMP := $(shell echo 'int main(void) { return omp_get_max_threads(); }' | \
              $(or $(CC),false) -fopenmp -include omp.h -x c - -o /dev/null 2>/dev/null && echo -fopenmp)
endif
# Without threads, the loops are still vectorised.
LANGUAGE += $(if $(OPENMP),,-fopenmp-simd -Wno-unknown-pragmas)

# METIS is used if it links, from PETSc's folders or the system's, and its integers have the width that its header claims: the defaults
# are -1 in every option, so they fill the array exactly. METIS= builds without it, and METIS='-L... -lmetis' names another.
ifeq ($(origin METIS),undefined)
  metis_probe := int main(void) { idx_t o[3 * METIS_NOPTIONS] = {0}; METIS_SetDefaultOptions(o); return !o[METIS_NOPTIONS - 1] || o[METIS_NOPTIONS]; }
  METIS := $(shell probe=$$(mktemp) && echo '$(metis_probe)' | $(or $(CC),false) $(PETSC_INCLUDES) $(CPPFLAGS) -include metis.h -x c - $(LDFLAGS) \
             -L$(petsc_root)/lib -Wl,-rpath,$(petsc_root)/lib -lmetis -o "$$probe" 2>/dev/null && { "$$probe" 2>/dev/null; [ $$? != 1 ]; } && echo -lmetis; \
             rm -f "$$probe")
endif

# robustpc-solve and the tutorials see the public header alone.
INCLUDES = $(if $(METIS),-DROBUSTPC_HAVE_METIS) -Iinclude $(if $(filter src/solve/% tutorials/%,$<),,-Isrc) $(if $(filter tests/% benchmarks/%,$<),-Itests) \
           $(if $(filter tests/stock_%,$<),-isystem $(PETSC_EXAMPLES)/src)

COMPILE = $(CC) $(INCLUDES) $(PETSC_INCLUDES) $(LANGUAGE) $(OPENMP) $(WARNINGS) $(OPTFLAGS) $(INSTRUMENT) $(CPPFLAGS) $(CFLAGS)
LINK    = $(CC) $(OPENMP) $(INSTRUMENT) $(CFLAGS) $(LDFLAGS)
LIBS    = $(PETSC_LIBS) $(METIS) -ldl -lm $(LDLIBS)

BUILD_SETTINGS := $(COMPILE) $(LINK) $(LIBS)

# Begins a recipe: makes the target's folder and prints one short line, or with V=1 the command.
silent := $(findstring s,$(filter-out -%,$(firstword $(MAKEFLAGS))))
step    = $(if $(V),,@)mkdir -p $(@D) && $(if $(V)$(silent),,echo '  $(1) $@' && )
