# Finds PETSc, through PETSC_DIR and PETSC_ARCH or else pkg-config, and reads how it was built.

ifeq ($(PETSC_DIR),)
  petsc_root := $(shell pkg-config --variable=prefix PETSc 2>/dev/null || pkg-config --variable=prefix petsc 2>/dev/null)
  # A PETSc that was not installed has its prefix one level inside its sources.
  ifneq ($(wildcard $(petsc_root)/../include/petscksp.h),)
    petsc_dir  := $(abspath $(petsc_root)/..)
    petsc_arch := $(notdir $(petsc_root))
  else
    petsc_dir  := $(petsc_root)
    petsc_arch :=
  endif
else
  petsc_dir  := $(abspath $(PETSC_DIR))
  petsc_arch := $(PETSC_ARCH)
  petsc_root := $(abspath $(petsc_dir)/$(petsc_arch))
endif

petsc_variables := $(if $(petsc_root),$(wildcard $(petsc_root)/lib/petsc/conf/petscvariables))
petsc_variable   = $(if $(petsc_variables),$(shell sed -n 's/^$(1) *= *//p' $(petsc_variables)))

require_petsc = $(if $(petsc_variables),,$(error PETSc was not found$(if $(petsc_root), in $(petsc_root)). \
  Set PETSC_DIR and PETSC_ARCH, or PKG_CONFIG_PATH; on Debian and Ubuntu, config/install-dependencies installs it))

ifeq ($(origin CC),default)
  CC := $(call petsc_variable,CC)
endif
ifeq ($(origin FC),default)
  FC := $(call petsc_variable,FC)
endif
PYTHON  ?= python3
MPIEXEC ?= $(call petsc_variable,MPIEXEC)

PETSC_CFLAGS := $(filter-out -I/usr/include,$(call petsc_variable,PETSC_CC_INCLUDES))
PETSC_LINK   := -L$(petsc_root)/lib -Wl,-rpath,$(petsc_root)/lib $(call petsc_variable,PETSC_LIB_BASIC) $(call petsc_variable,MPI_LIB)
PETSC_LIBS   := $(PETSC_LINK) $(call petsc_variable,BLASLAPACK_LIB)
# As system headers, so that warnings are about this project alone.
PETSC_INCLUDES := $(patsubst -I%,-isystem %,$(PETSC_CFLAGS))

# The folder that holds the test harness (config/) and PETSc's own tutorials (src/).
PETSC_EXAMPLES := $(firstword $(patsubst %/config/gmakegentest.py,%,\
                    $(wildcard $(petsc_dir)/config/gmakegentest.py $(petsc_dir)/share/petsc/examples/config/gmakegentest.py)))
# The folder that holds petsc4py, where it was installed along with PETSc.
PETSC4PY := $(if $(petsc_variables),$(firstword $(patsubst %/petsc4py,%,\
              $(wildcard $(petsc_root)/lib/petsc4py $(petsc_root)/lib/python3/dist-packages/petsc4py))))
