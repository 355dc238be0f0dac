# Formatters and linters, on the whole project or on FILES="...".

FILES ?= $(shell git ls-files --cached --others --exclude-standard)
c_files = $(wildcard $(filter %.c %.h,$(FILES)))

.PHONY: format

format: ## format the sources, or FILES="..."
	$(if $(c_files),@clang-format -i $(c_files))
