# SPDX-License-Identifier: GPL-2.0
# libFuzzer on the parsers. tests/cli/test_fuzz.py runs it: briefly in "make test", and at length here.

.PHONY: fuzz fuzzer

FUZZ_SECONDS ?= 45
FUZZ_CC ?= clang
FUZZ_CFLAGS := -O0 -gline-tables-only $(SANITIZE) -fsanitize=fuzzer -DFRD_READ_SIZE=4200
FUZZER := $(BUILD)/fuzz/fuzzer
FUZZ_SRC := $(sort $(wildcard tests/fuzz/*.c) $(FORMAT_SRC) \
	$(CORE_SRC) $(TOOLS_LIB_SRC) $(DHCP_SRC) tools/kea/map.c tools/kea/memfile.c)
FUZZ_OBJ := $(FUZZ_SRC:%.c=$(BUILD)/fuzz/%.o)

$(FUZZ_OBJ): $(BUILD)/fuzz/%.o: %.c Makefile tests/fuzz/fuzz.mk
	@mkdir -p $(@D)
	$(FUZZ_CC) $(USER_CFLAGS) -Wno-missing-field-initializers -Itools $(TOOLS_CFLAGS) \
		$(FUZZ_CFLAGS) -fno-strict-aliasing -MMD -MP -c -o $@ $<

$(FUZZER): $(FUZZ_OBJ) $(YAJL_STAMP)
	$(FUZZ_CC) $(FUZZ_CFLAGS) -o $@ $(FUZZ_OBJ) $(TOOLS_LIBS) $(YAJL_LIBS) $(DHCP_LIBS)

fuzzer: $(FUZZER)

fuzz:
	@tests/vm/packages fuzz
	@$(MAKE) -s fuzzer
	@FRD_BUILD=$(abspath $(BUILD)) FUZZ_SECONDS=$(FUZZ_SECONDS) /usr/bin/python3 -B -m pytest -s -v \
		-p no:cacheprovider --tb=short -k '$(T)' tests/cli/test_fuzz.py

-include $(FUZZ_OBJ:.o=.d)
