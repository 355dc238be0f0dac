# The manual pages, the options page and the list of public names, all taken from the built library.

PRINT_HELP := $(BUILD)/config/print_help
interface   = $(PYTHON) -B config/interface.py $(1) $(BUILD)
manual      = $(PYTHON) -B config/manual.py $(BUILD)

.PHONY: manual options-page names check-names

manual: $(PRINT_HELP) ## write a page for each public function and type to build/manual
	@config/with-mpi $(manual)

options-page: $(PRINT_HELP) ## rewrite the tables of docs/options.md from -help
	@config/with-mpi $(call interface,options-page) --write

names: $(PRINT_HELP) ## add new functions and options to config/names.txt; none is ever removed
	@config/with-mpi $(call interface,names) --write

check-names: $(PRINT_HELP) ## fail if a public name is gone, or is not in config/names.txt
	@config/with-mpi $(call interface,names)

$(PRINT_HELP): $(BUILD)/obj/config/print_help.o $(LIBRARY)
	$(link_with_library)
