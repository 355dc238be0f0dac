# Each file of benchmarks/tables/ but the driver is a program that prints tables of the papers, with our figures beside theirs.

TABLE_NAMES := $(filter-out driver,$(basename $(notdir $(wildcard benchmarks/tables/*.c))))
TABLES      ?= $(TABLE_NAMES)

.PHONY: paper-tables

paper-tables: $(TABLES:%=$(BUILD)/benchmarks/tables/%) ## the papers' tables, for the matrices in MATRICES=folder; TABLES=names picks some
	@for program in $^; do config/with-mpi $$program $(if $(MATRICES),-matrices '$(MATRICES)') $(OPTIONS) || exit; done

benchmark-programs: $(TABLE_NAMES:%=$(BUILD)/benchmarks/tables/%)

$(BUILD)/benchmarks/tables/%: $(BUILD)/obj/benchmarks/tables/%.o $(BUILD)/obj/benchmarks/tables/driver.o $(ARCHIVES)
	$(link_with_archives)
