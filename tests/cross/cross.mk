# SPDX-License-Identifier: GPL-2.0
# The architectures of routers, and the kernels to come. Each cross-JOB-ARCH target also runs alone.

CROSS := $(foreach arch,arm64 mips,cross-module-$(arch) cross-unit-$(arch))
.PHONY: cross cross-newest $(CROSS)

cross:
	@tests/vm/packages cross
	@$(MAKE) -k $(CROSS)

$(CROSS): cross-%:
	+@tests/cross/run $(subst -, ,$*)

cross-newest:
	@tests/vm/packages install
	@tests/cross/newest
