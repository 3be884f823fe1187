# SPDX-License-Identifier: GPL-2.0
# One libcheck binary. The code under test is compiled again, with the sanitizers.

UNIT := $(BUILD)/unit/unit
UNIT_SRC := $(sort $(wildcard tests/unit/*.c) $(CORE_SRC) $(TOOLS_LIB_SRC) $(DHCP_SRC))
UNIT_OBJ := $(UNIT_SRC:%.c=$(BUILD)/unit/%.o)
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

# For tests/cli/test_log.py.
LOG_FEED_SRC := tests/cli/log_feed.c \
	$(patsubst %,tools/log/%.c,event ipfix options queue sink stdout syslog)
LOG_FEED_OBJ := $(LOG_FEED_SRC:%.c=$(BUILD)/unit/%.o)

$(UNIT_OBJ) $(LOG_FEED_OBJ): $(BUILD)/unit/%.o: %.c Makefile tests/unit/unit.mk
	@mkdir -p $(@D)
	$(CC) $(USER_CFLAGS) -Itools $(TOOLS_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(SANITIZE) \
		-MMD -MP -c -o $@ $<

$(UNIT): $(UNIT_OBJ)
	$(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) -o $@ $^ $(TOOLS_LIBS) $(DHCP_LIBS) \
		$$(pkg-config --libs check)

$(BUILD)/unit/log-feed: $(LOG_FEED_OBJ) $(patsubst %.c,$(BUILD)/unit/%.o,$(CORE_SRC) $(TOOLS_LIB_SRC))
	$(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) -o $@ $^ $(TOOLS_LIBS)

.PHONY: log-feed unit-binary
log-feed: $(BUILD)/unit/log-feed
unit-binary: $(if $(wildcard tests/unit/*.c),$(UNIT))

-include $(UNIT_OBJ:.o=.d) $(LOG_FEED_OBJ:.o=.d)
