# SPDX-License-Identifier: GPL-2.0
# The architectures of routers. Each cross-JOB-ARCH target also runs alone.

CROSS := $(foreach arch,arm64 mips,cross-module-$(arch) cross-unit-$(arch))
.PHONY: cross $(CROSS)

cross:
	@tests/vm/packages cross
	@$(MAKE) -k $(CROSS)

$(CROSS): cross-%:
	+@tests/cross/run $(subst -, ,$*)
