# SPDX-License-Identifier: GPL-2.0
# 4rdctl and the ip plugin. Both compile src/core and the grammar.

BINDIR ?= $(PREFIX)/bin
# Another program's folder is fixed when that is built, so it does not follow PREFIX.
locate = $(shell tools/locate $(1) '$(DESTDIR)' $(CC))
IP_PLUGIN_DIR ?= $(call locate,ip)
DHCLIENT_HOOKDIR ?= $(or $(if $(filter file,$(origin DHCLIENT_DIR)),$(call locate,dhclient)), \
	$(DHCLIENT_DIR)/dhclient-exit-hooks.d)
DHCPCD_HOOKDIR ?= $(or $(call locate,dhcpcd),/usr/lib/dhcpcd/dhcpcd-hooks)
MANDIR ?= $(PREFIX)/share/man
UNITDIR ?= $(PREFIX)/lib/systemd/system
COMPLETIONDIR ?= $(PREFIX)/share/bash-completion/completions
HOOKDIR ?= $(PREFIX)/lib/4rd
# Kea 3.0 runs scripts from this folder of its own prefix, and from no other.
KEA_SCRIPT_DIR ?= $(PREFIX)/share/kea/scripts
DHCLIENT_DIR ?= /etc/dhcp
PKG_CONFIG ?= pkg-config

pkg_libs = $(or $(shell $(PKG_CONFIG) --libs $(1) 2>/dev/null),$(2))

# A home router's 4rdctl does without what only a relay uses; see util/relay.h.
WITH_RELAY ?= y
ifeq ($(WITH_RELAY),n)
override WITH_YAJL := n
override WITH_BPF := n
else ifneq ($(WITH_RELAY),y)
$(error WITH_RELAY cannot be '$(WITH_RELAY)'; expected y or n)
endif
RELAY_STAMP := $(BUILD)/obj/relay.$(WITH_RELAY)

# Reading JSON needs libyajl, which some distributions lack.
WITH_YAJL ?= $(shell $(PKG_CONFIG) --exists yajl 2>/dev/null && echo y || echo n)
ifeq ($(WITH_YAJL),y)
YAJL_LIBS := $(call pkg_libs,yajl,-lyajl)
FORMAT_SRC := $(filter-out %/no_yajl.c,$(wildcard tools/format/*.c))
else ifeq ($(WITH_YAJL),n)
FORMAT_SRC := $(filter-out %/rfc8676_read.c %/yang_json.c %/jool.c %/jool_pool.c, \
	$(wildcard tools/format/*.c))
else
$(error WITH_YAJL cannot be '$(WITH_YAJL)'; expected y or n)
endif
YAJL_STAMP := $(BUILD)/obj/yajl.$(WITH_YAJL)

# The setting xdp needs libbpf 1.0, and at build time a clang that can compile for BPF.
CLANG ?= clang
WITH_BPF ?= $(shell $(PKG_CONFIG) --atleast-version=1 libbpf 2>/dev/null && \
	$(CLANG) -print-targets 2>/dev/null | grep -qw bpf && echo y || echo n)
WITH_BPF := $(WITH_BPF)
ifeq ($(WITH_BPF),y)
BPF_CFLAGS := $(shell $(PKG_CONFIG) --cflags libbpf 2>/dev/null)
BPF_LIBS := $(call pkg_libs,libbpf,-lbpf)
BPF_SRC := tools/bpf/program.c
else ifeq ($(WITH_BPF),n)
BPF_SRC := tools/bpf/no_libbpf.c
else
$(error WITH_BPF cannot be '$(WITH_BPF)'; expected y or n)
endif
BPF_STAMP := $(BUILD)/obj/bpf.$(WITH_BPF)
BPF_DIR := $(BUILD)/obj/tools/bpf

TOOLS_CFLAGS := -DFRD_VERSION='"$(VERSION)"' \
	$(shell $(PKG_CONFIG) --cflags libcares libmnl $(if $(YAJL_LIBS),yajl) 2>/dev/null)
TOOLS_LIBS := $(call pkg_libs,libmnl,-lmnl)
TOOLS_LIB_SRC := $(sort $(wildcard tools/grammar/*.c tools/util/*.c) tools/netlink/attr.c)
# The parsers of what comes from the network. They do no I/O, so the tests link them too.
DHCP_SRC := $(patsubst %,tools/provision/%.c,dhcp_4rd dhcp_options dns64 hex inform lease odhcp6c \
	offer ra dhcp4 dhcp4_client softwire)
# For dn_skipname(), which is not in libc before glibc 2.34.
DHCP_LIBS := -lresolv
CARES_LIBS := $(call pkg_libs,libcares,-lcares)

tools_objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(CORE_SRC) $(1)))
CTL_OBJ := $(call tools_objects,$(FORMAT_SRC) $(BPF_SRC) \
	$(filter-out tools/bpf/% tools/format/% tools/ip/% tools/ppp/%,$(wildcard tools/*/*.c)))
# The plugin has objects of its own, since -fPIC makes a router's 4rdctl larger.
PLUGIN_OBJ := $(patsubst %.o,%.pic.o,$(call tools_objects,$(wildcard tools/ip/*.c) \
	tools/netlink/state.c $(filter-out %/json.c,$(TOOLS_LIB_SRC))))

include tools/ppp/ppp.mk
TOOLS_OBJ := $(CTL_OBJ) $(sort $(PLUGIN_OBJ) $(PPP_OBJ))

tools: $(BUILD)/4rdctl $(BUILD)/link_4rd.so ppp

# Netlink buffers are read through several types, as they are in the kernel.
# With a section for each function, the linker drops the parts of the core that only the module uses.
compile_tool = $(CC) $(USER_CFLAGS) -Itools $(TOOLS_CFLAGS) $(CPPFLAGS) $(CFLAGS) \
	-fno-strict-aliasing -fvisibility=hidden -ffunction-sections -fdata-sections \
	-MMD -MP -c -o $@ $<

$(CTL_OBJ): $(BUILD)/obj/%.o: %.c Makefile tools/tools.mk dkms.conf
	@mkdir -p $(@D)
	$(compile_tool)

$(filter %.pic.o,$(TOOLS_OBJ)): $(BUILD)/obj/%.pic.o: %.c Makefile tools/tools.mk dkms.conf
	@mkdir -p $(@D)
	$(compile_tool) -fPIC

# The program has the byte order of CC's target, and finds linux/ and bpf/ where CC does.
BPF_ORDER = $(if $(filter 4321,$(shell echo __BYTE_ORDER__ | $(CC) -E -P -)),big,little)
BPF_INCLUDES = $(shell LC_ALL=C $(CC) $(CPPFLAGS) $(CFLAGS) -E -v - </dev/null 2>&1 | \
	sed -n '/<\.\.\.> search starts/,/^End of search/s/^ /-idirafter /p')

# Some architectures' asm/ headers compile only for that architecture, so generic ones stand in.
# There is no -g, since the module refuses a map that has BTF.
$(BPF_DIR)/xdp.bpf.o: tools/bpf/xdp.bpf.c include/uapi/4rd_xdp.h tools/tools.mk
	@mkdir -p $(@D)/asm
	@for name in bitsperlong posix_types swab types; do \
		echo "#include <asm-generic/$$name.h>" >$(@D)/asm/$$name.h || exit; \
	done
	@echo '#include <linux/byteorder/$(BPF_ORDER)_endian.h>' >$(@D)/asm/byteorder.h
	$(CLANG) -target $(if $(filter big,$(BPF_ORDER)),bpfeb,bpfel) -O2 -Wall $(if $(WERROR),-Werror) \
		-nostdlibinc -I$(@D) -Iinclude $(BPF_CFLAGS) $(BPF_INCLUDES) -c -o $@ $<

$(BPF_DIR)/xdp.bpf.inc: $(BPF_DIR)/xdp.bpf.o
	od -An -v -tu1 $< | sed 's/[0-9][0-9]*/&,/g' >$@

$(BPF_DIR)/program.o: $(BPF_DIR)/xdp.bpf.inc
$(BPF_DIR)/program.o: TOOLS_CFLAGS += -I$(BPF_DIR) $(BPF_CFLAGS)

# So that a change of a WITH_ switch builds again.
$(YAJL_STAMP) $(BPF_STAMP) $(RELAY_STAMP):
	@mkdir -p $(@D) && rm -f $(basename $@).? && touch $@

RELAY_OBJ := $(patsubst %.c,$(BUILD)/obj/%.o,$(shell grep -l '"util/relay.h"' tools/*/*.c))
$(RELAY_OBJ): $(RELAY_STAMP)
$(RELAY_OBJ): TOOLS_CFLAGS += -DFRD_WITH_RELAY=$(if $(filter y,$(WITH_RELAY)),1,0)

$(BUILD)/4rdctl: $(CTL_OBJ) $(YAJL_STAMP) $(BPF_STAMP)
	$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--gc-sections -o $@ $(CTL_OBJ) \
		$(TOOLS_LIBS) $(YAJL_LIBS) $(BPF_LIBS) $(CARES_LIBS) $(DHCP_LIBS)

link_plugin = $(CC) $(CFLAGS) $(LDFLAGS) -Wl,--gc-sections -shared -o $@ $^ $(TOOLS_LIBS)

$(BUILD)/link_4rd.so: $(PLUGIN_OBJ)
	$(link_plugin)

# SOURCE:MODE:DESTINATION. Units and hooks run without the user's PATH, so they are told BINDIR.
KEA_DATA := \
	tools/hooks/kea-hook:755:$(HOOKDIR)/kea-hook \
	tools/hooks/kea-hook:755:$(KEA_SCRIPT_DIR)/4rd-hook \
	tools/systemd/4rd-kea@.service:644:$(UNITDIR)/4rd-kea@.service
LOG_DATA := tools/systemd/4rd-log.service:644:$(UNITDIR)/4rd-log.service
# Fedora's dhclient-script sources only the hooks that are executable.
TOOLS_DATA = \
	tools/systemd/4rd@.service:644:$(UNITDIR)/4rd@.service \
	tools/systemd/4rd-on-demand@.service:644:$(UNITDIR)/4rd-on-demand@.service \
	tools/systemd/4rd-discover@.service:644:$(UNITDIR)/4rd-discover@.service \
	tools/systemd/4rd-upnp@.service:644:$(UNITDIR)/4rd-upnp@.service \
	tools/systemd/4rd-dhcp@.service:644:$(UNITDIR)/4rd-dhcp@.service \
	tools/systemd/4rd-clat@.service:644:$(UNITDIR)/4rd-clat@.service \
	tools/systemd/dhcpcd-4rd.conf:644:$(UNITDIR)/dhcpcd.service.d/4rd.conf \
	tools/4rdctl.bash:644:$(COMPLETIONDIR)/4rdctl \
	tools/hooks/odhcp6c-hook:755:$(HOOKDIR)/odhcp6c-hook \
	$(if $(filter y,$(WITH_RELAY)),$(KEA_DATA) $(LOG_DATA)) \
	tools/hooks/upnp:755:$(HOOKDIR)/upnp \
	tools/hooks/dhclient-hook:755:$(DHCLIENT_HOOKDIR)/4rd \
	tools/hooks/dhclient-4rd.conf:644:$(DHCLIENT_DIR)/dhclient-4rd.conf \
	tools/hooks/dhcpcd-hook:644:$(DHCPCD_HOOKDIR)/70-4rd \
	tools/hooks/dhcpcd-4rd.conf:644:$(HOOKDIR)/dhcpcd-4rd.conf \
	tools/prometheus/alerts.yml:644:$(PREFIX)/share/4rd/alerts.yml \
	docs/man/4rdctl.8:644:$(MANDIR)/man8/4rdctl.8 \
	docs/man/4rd.conf.5:644:$(MANDIR)/man5/4rd.conf.5
data_field = $(word $(2),$(subst :, ,$(1)))

define install_data
	sed -e 's|/usr/bin/4rdctl|$(BINDIR)/4rdctl|' -e 's|=/usr/lib/4rd/|=$(HOOKDIR)/|' \
		$(call data_field,$(1),1) | \
		install -D -m $(call data_field,$(1),2) /dev/stdin $(DESTDIR)$(call data_field,$(1),3)

endef

install-tools: tools
	$(foreach file,$(TOOLS_DATA),$(call install_data,$(file)))
	install -D -m 755 $(BUILD)/4rdctl $(DESTDIR)$(BINDIR)/4rdctl
	install -D -m 644 $(BUILD)/link_4rd.so $(DESTDIR)$(IP_PLUGIN_DIR)/link_4rd.so
	mkdir -p $(DESTDIR)/etc/4rd

uninstall-tools:
	rm -f $(DESTDIR)$(BINDIR)/4rdctl $(DESTDIR)$(IP_PLUGIN_DIR)/link_4rd.so
	rm -f $(foreach file,$(TOOLS_DATA),$(DESTDIR)$(call data_field,$(file),3))
	@rmdir $(DESTDIR)$(PREFIX)/share/4rd $(DESTDIR)$(UNITDIR)/dhcpcd.service.d \
		2>/dev/null || true
	@rmdir $(DESTDIR)/etc/4rd $(DESTDIR)$(HOOKDIR) $(DESTDIR)$(IP_PLUGIN_DIR) \
		$(DESTDIR)$(KEA_SCRIPT_DIR) $(dir $(DESTDIR)$(KEA_SCRIPT_DIR)) 2>/dev/null || true

-include $(TOOLS_OBJ:.o=.d)
