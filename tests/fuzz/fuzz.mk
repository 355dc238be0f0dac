# Fuzzes the readers of robustpc-solve with libFuzzer, under AddressSanitizer and UBSan. Each format has its own seeds and corpus.
# MATLAB's files are left out: what parses them is matio.

FUZZ_SECONDS ?= 600
FUZZ_CC      ?= clang

fuzz_dir     := $(BUILD)/fuzz
fuzz_formats := matrixmarket boeing table petscbinary petsctext numpy
fuzz_seeders := $(patsubst %,$(BUILD)/tests/solve_%,formats refusals dumps containers)
fuzz_sources := tests/fuzz/readers.c src/solve/rows.c $(wildcard src/solve/read/*.c)

.PHONY: fuzz $(fuzz_formats:%=fuzz-%)

fuzz: $(fuzz_formats:%=fuzz-%) ## fuzz each file reader for FUZZ_SECONDS; needs clang

# The variables make the wrappers of Open MPI and MPICH call clang.
$(fuzz_dir)/readers: $(fuzz_sources) $(wildcard src/solve/*.h src/solve/*/*.h) tests/solve_files.h $(BUILD)/obj/flags
	$(call step,CC)OMPI_CC=$(FUZZ_CC) MPICH_CC=$(FUZZ_CC) $(CC) -Iinclude -Isrc -Itests $(PETSC_INCLUDES) $(filter-out -DHAVE_MATIO,$(SOLVE_FLAGS)) -DBUFFER_SHIFT=7 -O1 -g \
	  -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all $(fuzz_sources) $(SOLVE_LIBS) $(LIBS) -o $@

$(fuzz_dir)/seeded: $(fuzz_seeders)
	@mkdir -p $(fuzz_formats:%=$(fuzz_dir)/%)
	for seeder in $^; do config/with-mpi $$seeder -seeds $(fuzz_dir) || exit; done && touch $@

$(fuzz_formats:%=fuzz-%): fuzz-%: $(fuzz_dir)/readers $(fuzz_dir)/seeded
	config/with-mpi $< -max_total_time=$(FUZZ_SECONDS) -max_len=8192 -timeout=10 -malloc_limit_mb=100 -artifact_prefix=$(fuzz_dir)/ $(fuzz_dir)/$*
