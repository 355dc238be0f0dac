# Installing, and the source tarball; docs/install.md is the manual.

PREFIX     ?= /usr/local
BINDIR     ?= $(PREFIX)/bin
LIBDIR     ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR    ?= $(PREFIX)/share
MANDIR     ?= $(DATADIR)/man

TARBALL := $(BUILD)/robustpc-$(VERSION).tar.gz

# For each folder, the files that go there. `install` and `uninstall` both read this table.
INSTALL_FOLDERS  = bin lib $(if $(FORTRAN_LIBRARY),fortran) pkgconfig cmake include man options tutorials licence
folder.bin       = $(BINDIR)
files.bin        = $(BUILD)/install/robustpc-solve
mode.bin         = 755
folder.lib       = $(LIBDIR)
files.lib        = $(LIBRARY).$(VERSION)
mode.lib         = 755
folder.fortran   = $(LIBDIR)
files.fortran    = $(FORTRAN_LIBRARY)
folder.pkgconfig = $(LIBDIR)/pkgconfig
files.pkgconfig  = $(BUILD)/install/robustpc.pc $(if $(FORTRAN_MODULE),$(BUILD)/install/robustpc-fortran.pc)
folder.cmake     = $(LIBDIR)/cmake/robustpc
files.cmake      = $(patsubst config/%.in,$(BUILD)/install/%,$(wildcard config/cmake/*.in))
folder.include   = $(INCLUDEDIR)
files.include    = $(wildcard include/*.h) $(FORTRAN_MODULE)
folder.man       = $(MANDIR)/man1
files.man        = docs/robustpc-solve.1
folder.options   = $(DATADIR)/robustpc/options
files.options    = $(wildcard tutorials/options/*)
folder.tutorials = $(DATADIR)/robustpc/tutorials
files.tutorials  = $(wildcard $(addprefix tutorials/,*.c *.h *.F90 *.py *.md CMakeLists.txt))
folder.licence   = $(DATADIR)/robustpc
files.licence    = LICENSE CITATION.cff

library_links := librobustpc.so.$(MAJOR) librobustpc.so
destination    = '$(DESTDIR)$(folder.$(1))'

define newline


endef

ifneq ($(filter install uninstall,$(MAKECMDGOALS)),)
  $(foreach name,PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR MANDIR,\
    $(if $(filter /%,$($(name))),,$(error $(name) must be an absolute path, not "$($(name))"))\
    $(if $(word 2,$($(name))),$(error $(name) must hold no space, since PETSc's -dll_append and compiler flags could not name it)))
endif

# sudo forgets PETSC_DIR, and the library would then be rebuilt, unnoticed, for whatever PETSc pkg-config knows.
ifeq ($(filter install,$(MAKECMDGOALS))$(PETSC_DIR),install)
  built_for := $(shell sed -n 's|.* -L\([^ ]*\)/lib -Wl,-rpath,\1/lib .*|\1|p' $(BUILD)/obj/flags 2>/dev/null)
  $(if $(filter-out $(petsc_root),$(built_for)),\
    $(error $(BUILD) was built for the PETSc in $(built_for). Give PETSC_DIR and PETSC_ARCH again, or run `make clean` first))
endif

.PHONY: install uninstall dist test-install

install: $(foreach f,$(INSTALL_FOLDERS),$(files.$(f))) ## install under PREFIX (/usr/local), staged under DESTDIR
	$(foreach f,$(INSTALL_FOLDERS),install -d $(call destination,$(f)) && install -m $(or $(mode.$(f)),644) $(files.$(f)) $(call destination,$(f))$(newline))
	$(foreach link,$(library_links),ln -sf $(notdir $(files.lib)) $(call destination,lib)/$(link)$(newline))
	$(if $(silent),,@echo 'Installed. Run a PETSc program with: -dll_append $(LIBDIR)/librobustpc.so -pc_type robust')

uninstall: ## remove what install put under PREFIX
	$(foreach f,$(INSTALL_FOLDERS),rm -f $(addprefix $(call destination,$(f))/,$(notdir $(files.$(f))))$(newline))
	rm -f $(addprefix $(call destination,lib)/,$(library_links))
	@rmdir $(foreach f,cmake options tutorials licence,$(call destination,$(f))) 2>/dev/null || true

# Linked again, to look for the library where it will be.
$(BUILD)/install/robustpc-solve: $(SOLVE_OBJECTS) $(LIBRARY) FORCE
	$(call step,LD)$(LINK) $(SOLVE_OBJECTS) -L$(BUILD)/lib -Wl,-rpath,$(LIBDIR) -lrobustpc $(SOLVE_LIBS) $(LIBS) -o $@

$(BUILD)/install/%: config/%.in FORCE
	$(require_petsc)
	$(call step,GEN)sed $(foreach name,PREFIX LIBDIR INCLUDEDIR DATADIR VERSION MAJOR CC FC,-e 's|@$(name)@|$($(name))|') -e 's|@PETSC_ROOT@|$(petsc_root)|' \
	  -e 's|@PETSC_CFLAGS@|$(PETSC_CFLAGS)|' -e 's|@PETSC_LIBS@|$(PETSC_LINK) -lm|' $< > $@

dist: ## make the source tarball, in the build tree
	@mkdir -p $(BUILD)
	@tar -czf $(TARBALL) --owner=0 --group=0 --transform 's|^|robustpc-$(VERSION)/|S' $(sort $(project_files))
	@echo $(TARBALL)

test-install: ## install from the tarball, by make and by pip, and from git by pip; use the result from C, CMake, Fortran and Python
	@$(install_dependencies) consumers
	+@config/with-mpi tests/install/check

.PHONY: conda-package

conda-package: ## build the conda package in build/conda with rattler-build, and test it in a fresh environment
	MAKEFLAGS= rattler-build build --recipe packaging/conda --channel conda-forge --output-dir $(BUILD)/conda
