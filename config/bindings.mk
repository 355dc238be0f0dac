# The Python package and the Fortran module.

PYTHON_PACKAGE := $(BUILD)/python/robustpc
python_sources := $(wildcard python/robustpc/*.py) python/robustpc/py.typed

.PHONY: python-package fortran-module

python-package: $(PYTHON_PACKAGE)/petsc.txt ## the Python package, for PYTHONPATH=build/python; pip installs it

# The file names the PETSc that the library is for.
$(PYTHON_PACKAGE)/petsc.txt: $(LIBRARY) $(python_sources)
	$(call step,GEN)rm -rf $(@D)/* && cp -L $^ $(@D) && echo '$(realpath $(petsc_root))' > $@

# The module is built where the Fortran compiler can read PETSc's own; FC= does without. It has a library to itself, so that the plugin
# needs no Fortran.
fortran_works = $(shell command -v $(PYTHON) >/dev/null && mkdir -p $(BUILD)/fortran && cd $(BUILD)/fortran && echo 'use petscksp; end' > probe.f90 && \
                  $(FC) $(PETSC_CFLAGS) -c probe.f90 2>/dev/null && echo yes)
ifneq ($(and $(filter install uninstall run-tests fortran-module print-FORTRAN%,$(MAKECMDGOALS)),$(FC),$(fortran_works)),)
  FORTRAN_LIBRARY := $(BUILD)/lib/librobustpc_fortran.a
  FORTRAN_MODULE  := $(BUILD)/fortran/robustpc.mod
endif
COMPILE_FORTRAN = $(FC) $(PETSC_CFLAGS) $(call petsc_variable,FC_FLAGS) -fPIC $(INSTRUMENT) $(FFLAGS)

fortran-module: $(FORTRAN_LIBRARY) ## the Fortran module, in build/fortran, and its library
	$(if $^,,$(error The Fortran module needs Python, a PETSc with Fortran bindings, and its Fortran compiler))

$(BUILD)/fortran/robustpc.F90: config/fortran.py config/interface.py $(wildcard include/*.h)
	$(call step,GEN)$(PYTHON) -B $< > $@

# Compilers differ in the flag that places a module, but all write to the working folder.
$(BUILD)/lib/librobustpc_fortran.a: $(BUILD)/fortran/robustpc.F90 $(BUILD)/obj/flags
	$(call step,FC)(cd $(<D) && $(COMPILE_FORTRAN) -c $(<F)) && rm -f $@ && $(AR) qcs $@ $(<:.F90=.o)

$(BUILD)/fortran/robustpc.mod: $(BUILD)/lib/librobustpc_fortran.a ;

$(patsubst %.F90,$(BUILD)/%,$(wildcard tests/*.F90 tutorials/*.F90)): $(BUILD)/%: %.F90 $(BUILD)/lib/librobustpc_fortran.a $(LIBRARY)
	$(call step,FC)$(COMPILE_FORTRAN) -I$(BUILD)/fortran $(LDFLAGS) $(wordlist 1,2,$^) $(LINK_LIBRARY) $(LIBS) -o $@
