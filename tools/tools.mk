# SPDX-License-Identifier: GPL-2.0
# 4rdctl and the ip plugin. Both compile src/core and tools/lib.

BINDIR ?= $(PREFIX)/bin
# The folder is fixed when ip is built, so it does not follow PREFIX.
IP_PLUGIN_DIR ?= $(abspath /usr/lib/$(shell $(CC) -print-multiarch 2>/dev/null)/ip)
HOOKDIR ?= $(PREFIX)/lib/4rd
PKG_CONFIG ?= pkg-config

TOOLS_CFLAGS := -DFRD_VERSION='"$(VERSION)"' $(shell $(PKG_CONFIG) --cflags libmnl yajl 2>/dev/null)
TOOLS_LIBS := $(or $(shell $(PKG_CONFIG) --libs libmnl 2>/dev/null),-lmnl)
CTL_LIBS := $(or $(shell $(PKG_CONFIG) --libs yajl 2>/dev/null),-lyajl)
TOOLS_LIB_SRC := $(sort $(wildcard tools/lib/*.c))
DHCP_SRC := $(sort $(wildcard tools/dhcp/*.c))

tools_objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(CORE_SRC) $(1)))
CTL_OBJ := $(call tools_objects,$(TOOLS_LIB_SRC) $(DHCP_SRC) \
	$(wildcard tools/4rdctl/*.c tools/4rdctl/*/*.c))
PLUGIN_OBJ := $(call tools_objects,$(filter-out %/json.c,$(TOOLS_LIB_SRC)) $(wildcard tools/ip/*.c))
TOOLS_OBJ := $(sort $(CTL_OBJ) $(PLUGIN_OBJ))

tools: $(BUILD)/4rdctl $(BUILD)/link_4rd.so

# Netlink buffers are read through several types, as they are in the kernel.
$(TOOLS_OBJ): $(BUILD)/obj/%.o: %.c Makefile tools/tools.mk dkms.conf
	@mkdir -p $(@D)
	$(CC) $(USER_CFLAGS) -Itools -Itools/4rdctl $(TOOLS_CFLAGS) $(CPPFLAGS) $(CFLAGS) \
		-fno-strict-aliasing -fPIC -fvisibility=hidden -MMD -MP -c -o $@ $<

$(BUILD)/4rdctl: $(CTL_OBJ)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(TOOLS_LIBS) $(CTL_LIBS)

$(BUILD)/link_4rd.so: $(PLUGIN_OBJ)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -o $@ $^ $(TOOLS_LIBS)

install-tools: tools
	install -D -m 755 $(BUILD)/4rdctl $(DESTDIR)$(BINDIR)/4rdctl
	install -D -m 644 $(BUILD)/link_4rd.so $(DESTDIR)$(IP_PLUGIN_DIR)/link_4rd.so
	sed 's|/usr/bin/4rdctl|$(BINDIR)/4rdctl|' tools/hooks/kea-hook | \
		install -D -m 755 /dev/stdin $(DESTDIR)$(HOOKDIR)/kea-hook
	mkdir -p $(DESTDIR)/etc/4rd

uninstall-tools:
	rm -f $(DESTDIR)$(BINDIR)/4rdctl $(DESTDIR)$(IP_PLUGIN_DIR)/link_4rd.so
	rm -f $(DESTDIR)$(HOOKDIR)/kea-hook
	@rmdir $(DESTDIR)/etc/4rd $(DESTDIR)$(HOOKDIR) $(DESTDIR)$(IP_PLUGIN_DIR) 2>/dev/null || true

-include $(TOOLS_OBJ:.o=.d)
