// SPDX-License-Identifier: GPL-2.0
/* OpenWrt's /etc/config/network: which interface to convert, and what its protocols share. */
#include "uci.h"

#include <ctype.h>

#define FRD_UCI_ALIASES_MAX	8
#define FRD_UCI_TUNNEL_HEADER	40

struct frd_field frd_uci_take(struct frd_uci *uci, const char *name)
{
	struct frd_field found = { name, .line = uci->section->field.line };

	for (struct frd_uci_item *item = uci->section + 1; frd_uci_in_section(item); item++) {
		if (strcmp(item->field.name, name))
			continue;
		item->used = true;
		if (item->kind == FRD_UCI_LIST)
			frd_draft_note(uci->draft, item->field.line, 0,
				       "%s is a list, which OpenWrt would ignore; expected option",
				       name);
		else if (found.text)
			frd_draft_note(uci->draft, item->field.line, found.line,
				       "%s was already given (line %u); remove one of the two",
				       name, found.line);
		found = item->field;
	}
	return found;
}

/* Both netifd and mapcalc read 010 as 8. */
int frd_uci_number(struct frd_draft *draft, const struct frd_field *field, u32 max, u32 *value)
{
	unsigned long long number;
	char expected[32], *end;

	if (!field->text)
		return 0;
	number = strtoull(field->text, &end, 0);
	if (isdigit((u8)*field->text) && !*end && number <= max) {
		*value = number;
		return 0;
	}
	sprintf(expected, "0 to %u", max);
	return frd_field_refuse(draft, field, expected);
}

static bool frd_uci_true(const char *text)
{
	return !strcmp(text, "1") || !strcmp(text, "true");
}

static bool frd_uci_false(const char *text)
{
	return !strcmp(text, "0") || !strcmp(text, "false");
}

int frd_uci_bool(struct frd_draft *draft, const struct frd_field *field, bool *value)
{
	if (!field->text)
		return 0;
	*value = frd_uci_true(field->text);
	return *value || frd_uci_false(field->text) ? 0 : frd_field_refuse(draft, field, "0 or 1");
}

void frd_uci_prefix_auto(struct frd_uci *uci)
{
	frd_give_words(uci->draft, &uci->section->field, "prefix", "auto");
	uci->needs_dev = true;
}

/* Gives @statement with the option's value. False if the option is absent. */
static bool frd_uci_give(struct frd_uci *uci, const char *name, const char *statement,
			 bool required)
{
	struct frd_field field = frd_uci_take(uci, name);

	if (field.text)
		frd_give_words(uci->draft, &field, statement, field.text);
	else if (required)
		frd_field_require(uci->draft, &field, field.line);
	return field.text;
}

static void frd_uci_dslite(struct frd_uci *uci)
{
	frd_give_mode_role(uci->draft, FRD_MODE_DS_LITE, FRD_ROLE_CE, 0);
	frd_uci_give(uci, "peeraddr", "br", true);
	frd_uci_give(uci, "ip6addr", "local", false);
}

static void frd_uci_ipip6(struct frd_uci *uci)
{
	frd_give_mode_role(uci->draft, FRD_MODE_LW4O6, FRD_ROLE_CE, 0);
	frd_uci_give(uci, "peeraddr", "br", true);
	frd_uci_give(uci, "ip4ifaddr", "ipv4", true);
	/* Without it OpenWrt takes an address of the host, which the far end must know. */
	frd_uci_give(uci, "ip6addr", "local", true);
}

static void frd_uci_464xlat(struct frd_uci *uci)
{
	frd_give_mode_role(uci->draft, FRD_MODE_464XLAT, FRD_ROLE_CE, 0);
	if (!frd_uci_give(uci, "ip6prefix", "pref64", false))
		frd_give_words(uci->draft, &uci->section->field, "pref64", "auto");
	if (!frd_uci_give(uci, "ip6addr", "local", false))
		frd_uci_prefix_auto(uci);
}

/* Under proto 4rd, the first row that has one of its @signs among the options applies. */
static const struct frd_uci_proto {
	const char *name;
	void (*read)(struct frd_uci *uci);
	const char *signs[5];
} frd_uci_protos[] = {
	{ "map", frd_uci_map, { "maptype", "type", "rule", "ipaddr" } },
	{ "ipip6", frd_uci_ipip6, { "ip4ifaddr" } },
	{ "dslite", frd_uci_dslite, { "peeraddr" } },
	{ "464xlat", frd_uci_464xlat, { "proto" } },
};

static const struct frd_uci_proto *frd_uci_proto(const struct frd_uci_item *section)
{
	const char *name = frd_uci_value(section, "proto");

	for (u32 i = 0; i < ARRAY_SIZE(frd_uci_protos); i++) {
		const struct frd_uci_proto *proto = &frd_uci_protos[i];

		if (!strcmp(name, proto->name))
			return proto;
		for (const char *const *sign = proto->signs; !strcmp(name, "4rd") && *sign; sign++)
			if (*frd_uci_value(section, *sign))
				return proto;
	}
	return NULL;
}

/* The section after @item, or NULL. */
static struct frd_uci_item *frd_uci_next(struct frd_uci_item *item)
{
	for (item++; frd_uci_in_section(item); item++)
		;
	return item->kind == FRD_UCI_END ? NULL : item;
}

/* The first section whose name, or with @option whose value of that, is @text. */
static const struct frd_uci_item *frd_uci_find(const struct frd_uci *uci, const char *option,
					       const char *text)
{
	for (struct frd_uci_item *section = uci->file; section; section = frd_uci_next(section))
		if (!strcmp(option ? frd_uci_value(section, option) : section->field.name, text))
			return section;
	return NULL;
}

static bool frd_uci_stopped(const struct frd_uci_item *section)
{
	return frd_uci_true(frd_uci_value(section, "disabled")) ||
	       frd_uci_false(frd_uci_value(section, "auto"));
}

/* The one that is named, or else the only one, or else the only one that OpenWrt starts. */
static int frd_uci_choose(struct frd_uci *uci)
{
	struct frd_draft *draft = uci->draft;
	const struct frd_uci_item *rival = NULL;

	for (struct frd_uci_item *section = uci->file; section; section = frd_uci_next(section)) {
		if (!frd_uci_proto(section) ||
		    (draft->part && strcmp(section->field.name, draft->part)))
			continue;
		if (!uci->section || (frd_uci_stopped(uci->section) && !frd_uci_stopped(section))) {
			uci->section = section;
			rival = NULL;
		} else if (frd_uci_stopped(uci->section) == frd_uci_stopped(section)) {
			rival = rival ?: section;
		}
	}
	if (!uci->section && draft->part)
		return frd_file_stop(draft, 0,
				     "there is no interface %s with proto map, dslite, ipip6, 464xlat or 4rd",
				     frd_quote(draft->part).s);
	if (!uci->section)
		return -1;

	for (struct frd_uci_item *section = uci->file; section; section = frd_uci_next(section)) {
		if (section == uci->section)
			continue;
		if (*section->field.name && !strcmp(section->field.name, uci->section->field.name))
			return frd_file_stop(draft, section->field.line,
					     "interface %s is also on line %u; join the two",
					     frd_quote(section->field.name).s,
					     uci->section->field.line);
		if (!rival && !draft->part && frd_uci_proto(section))
			frd_file_warn(draft, section->field.line,
				      "interface %s is left out, since OpenWrt does not start it",
				      frd_quote(section->field.name).s);
	}
	if (rival)
		return frd_file_stop(draft, rival->field.line,
				     "interfaces %s and %s (line %u) each need a device; convert one at a time, with --from uci:NAME",
				     frd_quote(rival->field.name).s,
				     frd_quote(uci->section->field.name).s,
				     uci->section->field.line);
	return 0;
}

/* The Linux device of an interface, or "". */
static struct frd_text frd_uci_device(const struct frd_uci *uci, const char *name)
{
	struct frd_text text = {}, parent;

	for (int i = 0; i < FRD_UCI_ALIASES_MAX; i++) {
		const struct frd_uci_item *section = frd_uci_find(uci, NULL, name);
		const char *proto, *device;
		int len = strlen(name);

		/* PPP makes NAME_6 for its DHCPv6 client. */
		if (!section && len > 2 && !strcmp(name + len - 2, "_6")) {
			snprintf(parent.s, sizeof(parent.s), "%.*s", len - 2, name);
			section = frd_uci_find(uci, NULL, parent.s);
		}
		if (!section)
			break;
		proto = frd_uci_value(section, "proto");
		device = frd_uci_value(section, "device");
		device = *device ? device : frd_uci_value(section, "ifname");
		if (!strncmp(proto, "ppp", 3))
			snprintf(text.s, sizeof(text.s), "%s-%s", proto, section->field.name);
		else if (!strcmp(frd_uci_value(section, "type"), "bridge"))
			snprintf(text.s, sizeof(text.s), "br-%s", section->field.name);
		else if (*device != '@' && *device != '/')
			snprintf(text.s, sizeof(text.s), "%s", device);
		if (*text.s || *device != '@')
			break;
		name = device + 1;
	}
	return text;
}

static void frd_uci_uplink(struct frd_uci *uci)
{
	const struct frd_uci_item *client = frd_uci_find(uci, "proto", "dhcpv6");
	struct frd_field tunlink = frd_uci_take(uci, "tunlink");
	const char *name = tunlink.text ?: client ? client->field.name : "wan";
	struct frd_text device = frd_uci_device(uci, name);

	/* Without tunlink OpenWrt uses any interface, and so does a device without dev. */
	if (!tunlink.text && !uci->needs_dev)
		return;
	if (!*device.s && !uci->needs_dev) {
		frd_field_warn_omitted(uci->draft, &tunlink,
				       "the file does not give its device, so add dev IFACE");
		return;
	}
	frd_give_words(uci->draft, &tunlink, "dev", *device.s ? device.s : name);
	if (!*device.s || !tunlink.text)
		frd_file_warn(uci->draft, tunlink.line,
			      "dev %s is a guess, since the file does not give the device of tunlink",
			      frd_word_text(*device.s ? device.s : name).s);
}

static void frd_uci_tunnel(struct frd_uci *uci)
{
	struct frd_field mtu = frd_uci_take(uci, "mtu"), ttl = frd_uci_take(uci, "ttl");
	struct frd_field limit = frd_uci_take(uci, "encaplimit");
	struct frd_draft *draft = uci->draft;
	u32 value;

	if (!mtu.text)
		frd_file_warn(draft, 0,
			      "OpenWrt's default mtu is 1280; here it follows from path-mtu, by default the MTU of dev");
	else if (!frd_uci_number(draft, &mtu, UINT16_MAX, &value))
		frd_give_nearest(draft, FRD_A_SET_PATH_MTU, value + FRD_UCI_TUNNEL_HEADER, &mtu);
	/* To netifd, 0 is the default. */
	if (ttl.text && !frd_uci_number(draft, &ttl, UINT8_MAX, &value) && value)
		frd_give_nearest(draft, FRD_A_SET_HOPLIMIT, value, &ttl);
	if (limit.text && strcmp(limit.text, "ignore"))
		frd_field_warn_omitted(draft, &limit, "no encapsulation limit is sent");
}

static void frd_uci_route(struct frd_uci *uci)
{
	struct frd_field wanted = frd_uci_take(uci, "defaultroute");
	struct frd_field metric = frd_uci_take(uci, "metric");
	bool on = true;
	char text[16];
	u32 value;

	frd_uci_bool(uci->draft, &wanted, &on);
	if (!on) {
		frd_give_words(uci->draft, &wanted, "route", "none");
	} else if (metric.text && !frd_uci_number(uci->draft, &metric, UINT32_MAX, &value)) {
		sprintf(text, "%u", value);
		frd_give_words(uci->draft, &metric, "route", "0.0.0.0/0", "metric", text);
	}
}

static void frd_uci_convert(struct frd_uci *uci)
{
	struct frd_field lease = frd_uci_take(uci, "lease");
	struct frd_draft *draft = uci->draft;

	draft->has_content = true;
	if (frd_uci_true(lease.text ?: "")) {
		frd_file_stop(draft, lease.line,
			      "this interface is set up from its DHCPv6 lease; use 4rdctl dhcp");
		return;
	}
	frd_uci_take(uci, "proto");
	frd_uci_proto(uci->section)->read(uci);
	if (!draft->problem_count &&
	    !frd_translates(frd_settings_mode(&draft->change.cfg.settings)))
		frd_uci_tunnel(uci);
	/* What follows from a refused option would only add false errors. */
	draft->aborted = draft->problem_count;
	if (draft->aborted)
		return;
	frd_uci_uplink(uci);
	frd_uci_route(uci);

	for (struct frd_uci_item *item = uci->section + 1; frd_uci_in_section(item); item++) {
		const struct frd_field *field = &item->field;

		if (!item->used && strchr(field->text, '\n'))
			frd_draft_note(draft, field->line, 0,
				       "%s has several lines; is a quote missing?",
				       frd_word_text(field->name).s);
		else if (!item->used)
			frd_field_warn_omitted(draft, field, strcmp(field->name, "zone") ? NULL :
					       "add the device to the firewall's zone");
	}
}

void frd_uci_read(struct frd_draft *draft, struct frd_reader *reader)
{
	struct frd_uci uci = { .draft = draft };
	struct frd_uci_file file = {};

	if (!frd_uci_file_read(&file, draft, reader) && file.items.count > 1) {
		uci.file = file.items.items;
		if (!frd_uci_choose(&uci))
			frd_uci_convert(&uci);
	}
	frd_uci_file_free(&file);
}
