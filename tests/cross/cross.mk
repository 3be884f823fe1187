# SPDX-License-Identifier: GPL-2.0
# The architectures and the libc of routers, and the kernels to come.
# Each cross-JOB-ARCH target also runs alone.

cross_jobs = $(foreach arch,arm64 mips $(2),$(1:%=cross-%-$(arch)))
CROSS := $(call cross_jobs,module unit image boot) $(call cross_jobs,size,x86)
.PHONY: cross cross-boot cross-size cross-newest test-musl $(CROSS)

cross:
	@tests/vm/packages cross
	@$(MAKE) -k $(call cross_jobs,module unit)

cross-boot:
	@tests/vm/packages cross boot
	@$(MAKE) -k $(call cross_jobs,boot)

cross-size:
	@tests/vm/packages cross boot kernel
	@$(MAKE) -k $(call cross_jobs,size,x86)

$(call cross_jobs,boot): cross-boot-%: cross-image-%
$(CROSS): cross-%:
	+@tests/cross/run $(subst -, ,$*)

cross-newest:
	@tests/vm/packages install
	@tests/cross/newest

# Left out: the tests that build a 4rdctl with the host's libc, and those that give its ip the plugin.
NOT_ON_MUSL := $(patsubst %,--ignore=tests/cli/test_%.py,fuzz log without_relay without_yajl xdp) \
	--deselect=cli/test_install.py::test_plugin_is_where_ip_looks \
	--deselect=cli/test_usage.py::test_ip_has_the_same_statements_but_for_bindings

test-musl:
	@tests/vm/packages test musl
	+@tests/cross/tools musl $(BUILD)/musl WITH_YAJL=y CFLAGS=-Os tools
	@build=$(abspath $(BUILD)/musl) && PATH=$$build:$$PATH FRD_BUILD=$$build \
		/usr/bin/python3 -B -m pytest -p no:cacheprovider --tb=short -q $(if $(T),-k '$(T)') \
		$(NOT_ON_MUSL) tests/cli
