# SPDX-License-Identifier: GPL-2.0
# The benchmarks. They use Debian's oldest kernel unless KVER or KDIR says otherwise.

.PHONY: bench

BENCH_KERNEL = $(or $(KDIR),$$(tests/vm/kernels $(KVER) | head -n 1))

$(BUILD)/inject: tests/bench/inject.c
	@mkdir -p $(@D)
	$(CC) $(USER_CFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $<

bench:
	@tests/vm/packages bench
	@kernel=$(BENCH_KERNEL) && $(MAKE) -s all $(BUILD)/inject KVER=$$kernel && \
		tests/vm/peers --stock $$kernel
	@PYTHONPATH=tests /usr/bin/python3 -B -m bench --kernel $(BENCH_KERNEL) $(BENCHFLAGS)
