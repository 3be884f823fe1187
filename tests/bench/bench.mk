# SPDX-License-Identifier: GPL-2.0
# The benchmarks. They use Debian's oldest kernel unless KVER or KDIR says otherwise.

.PHONY: bench bench-card

BENCH_KERNEL = $(or $(KDIR),$$(tests/vm/kernels $(KVER) | head -n 1))

$(BUILD)/inject: tests/bench/inject.c
	@mkdir -p $(@D)
	$(CC) $(USER_CFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $<

ifeq ($(KDIR),)
bench-card:
	@kdir=$$(tests/vm/headers $(KVER)) && $(MAKE) bench-card KDIR="$$kdir"
else
# program.h is the XDP program without what only a build for BPF can take.
bench-card:
	@mkdir -p $(MODULE_DIR)/card
	@cp -rsf $(CURDIR)/tests/bench/card/* $(CURDIR)/include $(MODULE_DIR)/card
	@sed -E '/^#include/d; s/^(struct|int|char) /static &/' tools/bpf/xdp.bpf.c \
		>$(MODULE_DIR)/card/program.h
	@$(MAKE) -C $(KDIR) M=$(MODULE_DIR)/card CONFIG_DEBUG_INFO_BTF_MODULES= modules
endif

bench:
	@tests/vm/packages bench
	@kernel=$(BENCH_KERNEL) && $(MAKE) -s all bench-card $(BUILD)/inject KVER=$$kernel && \
		tests/vm/peers --stock $$kernel
	@PYTHONPATH=tests /usr/bin/python3 -B -m bench --kernel $(BENCH_KERNEL) \
		$(if $(SNABB),--snabb $(SNABB)) $(BENCHFLAGS)
