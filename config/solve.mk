# The libraries that robustpc-solve needs, and the plugin does not. Each of libarchive and matio is used if a program links with it;
# LIBARCHIVE=no or MATIO=no does without.

# $(call optional_library,PACKAGE,FLAG,HEADER,FUNCTION): its flags, by pkg-config or else FLAG; empty if they do not work.
optional_library = $(shell flags=$$(pkg-config --cflags --libs $(1) 2>/dev/null || echo $(2)); \
  echo 'int main(void) { (void)$(4); return 0; }' | \
  $(or $(CC),false) $(CPPFLAGS) -include $(3) -x c - $(LDFLAGS) $$flags -o /dev/null 2>/dev/null && echo $$flags)

libarchive_flags := $(if $(filter no,$(LIBARCHIVE)),,$(call optional_library,libarchive,-larchive,archive.h,archive_read_new()))
matio_flags      := $(if $(filter no,$(MATIO)),,$(call optional_library,matio,-lmatio,matio.h,Mat_VarCalloc()))

SOLVE_FLAGS := $(if $(libarchive_flags),-DHAVE_LIBARCHIVE) $(if $(matio_flags),-DHAVE_MATIO) $(filter -I%,$(libarchive_flags) $(matio_flags))
SOLVE_LIBS  := $(filter-out -I%,$(libarchive_flags) $(matio_flags)) -lz

INCLUDES += $(if $(filter src/solve/% tests/solve_%,$<),$(SOLVE_FLAGS))

# Installing one of the libraries rebuilds what would use it.
$(BUILD)/obj/solve-flags: FORCE
	@$(call stamp,$(SOLVE_FLAGS) $(SOLVE_LIBS))

$(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard src/solve/read/*.c tests/solve_*.c)): $(BUILD)/obj/solve-flags
