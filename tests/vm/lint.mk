# SPDX-License-Identifier: GPL-2.0
# The static checks. Each lint-* target also runs alone.

LINTS := lint-style lint-layers lint-module lint-tools lint-netlink lint-shell lint-python
.PHONY: lint $(LINTS)

LINT_FILES = $(shell find .ci $(filter-out build,$(wildcard *)) -type f ! -name '*.pyc' | sort)
# Files whose name ends in $(1), or whose first line matches $(2).
scripts = $(sort $(filter %$(1),$(LINT_FILES)) \
	$(shell awk '/$(2)/ { print FILENAME } { nextfile }' $(LINT_FILES)))
SHELL_LINE := ^\#(!.*sh$$| shellcheck shell=)
PYTHON_LINE := ^\#!.*python

# With WERROR, everything is built as strictly as here, so one build serves.
LINT_BUILD = $(if $(WERROR),$(BUILD),$(BUILD)/lint)

lint:
	@tests/vm/packages lint
	@$(MAKE) -k $(LINTS)

lint-style:
	@tests/vm/checkpatch $(filter %.c %.h,$(LINT_FILES))

lint-layers:
	@tests/vm/layers

lint-module:
	@kernels=$(ALL_KERNELS) && for kernel in $$kernels; do \
		$(MAKE) -s module bench-card KVER=$$kernel BUILD=$(LINT_BUILD) $(STRICT_MODULE) \
			C=2 CHECK=$(CURDIR)/tests/vm/sparse || exit; \
	done
	@$(MAKE) -s module-minimal KVER=$(ONE_KERNEL) BUILD=$(LINT_BUILD) $(STRICT_MODULE)

lint-tools:
	@$(MAKE) -s tools unit-binary BUILD=$(LINT_BUILD) WERROR=1

lint-netlink:
	@kernel=$(ONE_KERNEL) && kdir=$(or $(KDIR),$$(tests/vm/headers $$kernel)) && \
		tests/vm/ynl $(BUILD)/ynl "$$kdir"

lint-shell:
	@shellcheck --external-sources --source-path=SCRIPTDIR $(call scripts,.sh,$(SHELL_LINE))

lint-python:
	@/usr/bin/python3 -m flake8 $(call scripts,.py,$(PYTHON_LINE))
