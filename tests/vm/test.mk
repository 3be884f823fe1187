# SPDX-License-Identifier: GPL-2.0
# The targets that run something. Each builds in a sub-make, once its packages are there.

.PHONY: test test-all test-cards test-debug test-ppp unit conformance demo demo-fleet shell \
	guest-modules

export BUILD T PATHS DRIVERS VMFLAGS STRESS SEED RESUME

# Shell words: every kernel to test on, and the one to use where one is enough.
ALL_KERNELS = $(or $(KDIR),$$(tests/vm/kernels $(KVER)))
ONE_KERNEL = $(or $(KDIR),$$(tests/vm/kernels $(or $(KVER),newest)))

# Every CPU, unless make was given a -j of its own.
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

# With WERROR, the tests run the very modules that lint has built. They have no use for DWARF.
STRICT_MODULE := W=1 KCFLAGS='-Werror -g0'

guest-modules:
	@kernels=$(ALL_KERNELS) && for kernel in $$kernels; do \
		$(MAKE) module KVER=$$kernel $(if $(WERROR),$(STRICT_MODULE)) || exit; \
	done

$(BUILD)/mutate: $(wildcard tests/stress/*.[ch])
	@mkdir -p $(@D)
	$(CC) $(USER_CFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.c,$^)

test:
	@tests/vm/packages test
	@kernel=$(ONE_KERNEL) && \
		$(MAKE) -s $(JOBS) tools unit-binary $(BUILD)/mutate guest-modules KVER=$$kernel
	@tests/vm/peers $(ONE_KERNEL)
	@$(if $(T),tests/vm/releases)
	@tests/vm/suite.py --unit $(UNIT) --host tests/cli --net $(ONE_KERNEL)

test-all:
	@tests/vm/packages test
	@$(MAKE) -s $(JOBS) tools $(BUILD)/mutate guest-modules
	@$(MAKE) -s $(JOBS) module-minimal KVER=$(ONE_KERNEL) $(if $(WERROR),$(STRICT_MODULE))
	@tests/vm/peers $(ALL_KERNELS)
	@tests/vm/releases
	@tests/vm/suite.py --rest $(ALL_KERNELS)

test-cards:
	@tests/vm/packages test
	@kernel=$(ONE_KERNEL) && $(MAKE) -s $(JOBS) tools guest-modules KVER=$$kernel
	@tests/vm/suite.py --cards $(ONE_KERNEL)

test-debug:
	@tests/vm/packages test kernel
	@tests/vm/peers
	@tests/vm/releases
	@tree=$$(tests/vm/build-kernel tests/vm/debug.config) && \
		$(MAKE) -s all $(BUILD)/mutate KDIR=$$tree && tests/vm/suite.py --checking $$tree

test-ppp:
	@$(MAKE) test T=ppp_on_demand VMFLAGS='$(VMFLAGS) -e FRD_PPP_ALL=1'

unit:
	@tests/vm/packages unit
	@$(MAKE) -s unit-binary
	@tests/vm/suite.py --unit $(UNIT)

conformance:
	@test -d "$(CORPUS)" || { echo "usage: make conformance CORPUS=DIR" >&2; exit 2; }
	@tests/vm/packages test
	@$(MAKE) -s tools guest-modules
	@tests/vm/suite.py --corpus "$(CORPUS)" $(ALL_KERNELS)

demo: GUEST_ARGS = --no-slub-debug tests/demo/demo.sh
demo-fleet: GUEST_ARGS = --no-slub-debug --env PYTHONPATH=tests /usr/bin/python3 -B tests/demo/fleet.py
shell: GUEST_ARGS = --interactive bash --norc
demo demo-fleet shell:
	@tests/vm/packages demo $(if $(filter demo-fleet,$@),fleet)
	@kernel=$(ONE_KERNEL) && $(MAKE) -s all KVER=$$kernel
	@tests/vm/run --kernel $(ONE_KERNEL) $(VMFLAGS) $(GUEST_ARGS)
