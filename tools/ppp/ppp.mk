# SPDX-License-Identifier: GPL-2.0
# The plugin for pppd. It is built for the one version whose headers CC finds.

.PHONY: ppp install-ppp uninstall-ppp

PPP_PLUGIN := ipv4-on-demand.so
PPPD_VERSION := $(shell echo PPPD_VERSION | \
	$(CC) $(CPPFLAGS) $(CFLAGS) -E -P -include tools/ppp/compat.h - 2>/dev/null | \
	sed -n '$$s/^"\(2\.4\.9\|2\.[5-9].*\)"$$/\1/p')
# The star is for an uninstall after the headers have gone.
PPPD_PLUGIN_DIR ?= $(or $(dir $(call locate,pppd)),/usr/lib/pppd/)$(or $(PPPD_VERSION),*)
WITH_PPP ?= $(if $(PPPD_VERSION),y,n)

PPP_OWN_OBJ := $(patsubst %.c,$(BUILD)/obj/%.pic.o,$(wildcard tools/ppp/*.c))
PPP_OBJ := $(PPP_OWN_OBJ) $(patsubst %,$(BUILD)/obj/%.pic.o,src/core/demand \
	tools/netlink/attr tools/netlink/socket $(addprefix tools/util/,clock scan text vec))
PPP_STAMP := $(BUILD)/obj/pppd.$(PPPD_VERSION)

ifeq ($(WITH_PPP),y)
ppp: $(BUILD)/$(PPP_PLUGIN)
else ifeq ($(WITH_PPP),n)
ppp:
	@rm -f $(BUILD)/$(PPP_PLUGIN)
	@$(if $(filter file,$(origin WITH_PPP)),echo "Skipped $(PPP_PLUGIN):" \
		"it needs the headers of pppd 2.4.9 or later (ppp-dev).")
else
$(error WITH_PPP cannot be '$(WITH_PPP)'; expected y or n)
endif

# So that another version of pppd builds it again.
$(PPP_OWN_OBJ): $(PPP_STAMP)
$(PPP_STAMP):
	@mkdir -p $(@D) && rm -f $(@D)/pppd.* && touch $@

$(BUILD)/$(PPP_PLUGIN): $(PPP_OBJ)
	$(link_plugin)

install-ppp: tools
	[ ! -f $(BUILD)/$(PPP_PLUGIN) ] || \
		install -D -m 644 $(BUILD)/$(PPP_PLUGIN) $(DESTDIR)$(PPPD_PLUGIN_DIR)/$(PPP_PLUGIN)

uninstall-ppp:
	rm -f $(DESTDIR)$(PPPD_PLUGIN_DIR)/$(PPP_PLUGIN)
