// SPDX-License-Identifier: GPL-2.0
/*
 * A list is separated by spaces, and an entry's fields by commas:
 *
 *   PREFIXES=2001:db8:12:3400::/56,PREFERRED,VALID,...
 *   MAPE=fmr,type=map-e,ealen=16,prefix4len=24,ipv4prefix=192.0.2.0,...,br=2001:db8::1,
 *   MAPT=type=map-t,ealen=16,...,dmr=2001:db8:ffff::/64,
 */
#include "odhcp6c.h"

#include <stdint.h>

#include "dhcp_options.h"
#include "hex.h"
#include "util/scan.h"

enum frd_field {
	FRD_FIELD_EALEN,
	FRD_FIELD_PREFIX4LEN,
	FRD_FIELD_PREFIX6LEN,
	FRD_FIELD_IPV4PREFIX,
	FRD_FIELD_IPV6PREFIX,
	FRD_FIELD_OFFSET,	/* these three come together or not at all */
	FRD_FIELD_PSIDLEN,
	FRD_FIELD_PSID,
	FRD_FIELD_BR,		/* these two are the container's */
	FRD_FIELD_DMR,
	FRD_FIELDS
};

static const char *const frd_field_keys[FRD_FIELDS] = {
	"ealen=", "prefix4len=", "prefix6len=", "ipv4prefix=", "ipv6prefix=", "offset=",
	"psidlen=", "psid=", "br=", "dmr=",
};

/* One rule or binding being read. Bit N of @seen is field N. */
struct frd_fields {
	struct frd_rule rule;
	struct in6_addr br, dmr;
	u64 numbers[FRD_FIELDS];
	u64 seen;
};

bool frd_odhcp6c_present(void)
{
	return getenv("PREFIXES") || getenv("MAPE") || getenv("MAPT") || getenv("LW4O6") ||
	       getenv("AFTR") || getenv("OPTION_97");
}

static const char *frd_skip_spaces(const char *at)
{
	return at + strspn(at, " ");
}

static const char *frd_variable(const char *name)
{
	return frd_skip_spaces(getenv(name) ?: "");
}

static const char *frd_next_entry(const char *at)
{
	return frd_skip_spaces(at + strcspn(at, " "));
}

static bool frd_field_ends(const char *at)
{
	return at && (!*at || *at == ',' || *at == ' ');
}

static struct frd_text frd_quote_until(const char *at, const char *stops)
{
	struct frd_text text;

	snprintf(text.s, sizeof(text.s), "%.*s", (int)strcspn(at, stops), at);
	return frd_quote(text.s);
}

static bool frd_field_scan(struct frd_fields *entry, enum frd_field field, const char *at)
{
	switch (field) {
	case FRD_FIELD_IPV4PREFIX:
		return frd_field_ends(frd_scan_ipv4(at, &entry->rule.ipv4));
	case FRD_FIELD_IPV6PREFIX:
		return frd_field_ends(frd_scan_ipv6(at, &entry->rule.ipv6));
	case FRD_FIELD_BR:
		return frd_field_ends(frd_scan_ipv6(at, &entry->br));
	case FRD_FIELD_DMR:
		at = frd_scan_ipv6(at, &entry->dmr);
		if (!at || *at++ != '/')
			return false;
		return frd_field_ends(frd_scan_number(at, &entry->numbers[field])) &&
		       entry->numbers[field] <= 128;
	default:
		return frd_field_ends(frd_scan_number(at, &entry->numbers[field])) &&
		       entry->numbers[field] <= (field == FRD_FIELD_PSID ? UINT16_MAX : UINT8_MAX);
	}
}

/* Unknown fields are ignored, since a later odhcp6c may add some. */
static int frd_field_read(struct frd_offer *offer, unsigned int option, struct frd_fields *entry,
			  const char *at)
{
	if (!strncmp(at, "fmr", 3) && frd_field_ends(at + 3))
		entry->rule.mesh = true;
	for (int field = 0; field < FRD_FIELDS; field++) {
		size_t len = strlen(frd_field_keys[field]);

		if (strncmp(at, frd_field_keys[field], len))
			continue;
		if (entry->seen & BIT_ULL(field) || !frd_field_scan(entry, field, at + len))
			return frd_offer_refuse(offer, option, "odhcp6c's %s is invalid",
						frd_quote_until(at, ", ").s);
		if (field == FRD_FIELD_BR)
			return frd_offer_add_br(offer, &entry->br);
		if (field == FRD_FIELD_DMR)
			return frd_offer_add_dmr(offer, &entry->dmr, entry->numbers[field]);
		entry->seen |= BIT_ULL(field);
	}
	return 0;
}

/*
 * Released versions print the PSID field as it is on the wire, aligned left, and
 * a proposed change aligns it right. A value that could be either is taken as left.
 */
static int frd_entry_set_ports(struct frd_offer *offer, struct frd_fields *entry)
{
	u64 len = entry->numbers[FRD_FIELD_PSIDLEN], psid = entry->numbers[FRD_FIELD_PSID];

	if (len < 16 && frd_low_bits(psid, 16 - len) && !(psid >> len))
		psid <<= 16 - len;
	return frd_offer_set_ports(offer, &entry->rule, entry->numbers[FRD_FIELD_OFFSET], len,
				   psid);
}

static int frd_entry_read(struct frd_offer *offer, unsigned int option, const char *at)
{
	bool is_rule = frd_dhcp_has_rules(option), has_ports;
	struct frd_fields entry = {};

	for (; *at && *at != ' '; at += *at == ',') {
		if (frd_field_read(offer, option, &entry, at))
			return -1;
		at += strcspn(at, ", ");
	}
	has_ports = entry.seen >> FRD_FIELD_OFFSET;
	for (int field = is_rule ? FRD_FIELD_EALEN : FRD_FIELD_PREFIX6LEN;
	     field <= (has_ports ? FRD_FIELD_PSID : FRD_FIELD_IPV6PREFIX); field++)
		if (!(entry.seen & BIT_ULL(field)))
			return frd_offer_refuse(offer, option, "odhcp6c gives no %s",
						frd_field_keys[field]);
	if (has_ports && frd_entry_set_ports(offer, &entry))
		return -1;
	entry.rule.ea_len = entry.numbers[FRD_FIELD_EALEN];
	entry.rule.ipv4_len = entry.numbers[FRD_FIELD_PREFIX4LEN];
	entry.rule.ipv6_len = entry.numbers[FRD_FIELD_PREFIX6LEN];
	if (is_rule)
		return frd_offer_add_rule(offer, entry.rule);
	return frd_offer_add_bind(offer, entry.rule);
}

/* MAPE and MAPT hold the rules of one container, and LW4O6 an entry for each container. */
static int frd_odhcp6c_containers(struct frd_offer *offer, const char *name, unsigned int option)
{
	const char *at = frd_variable(name);

	while (*at) {
		if (frd_offer_begin(offer, option))
			return -1;
		do {
			if (frd_entry_read(offer, option, at))
				return -1;
			at = frd_next_entry(at);
		} while (*at && frd_dhcp_has_rules(option));
		if (frd_offer_end(offer))
			return -1;
	}
	return 0;
}

static int frd_odhcp6c_name(struct frd_offer *offer)
{
	const char *at = frd_variable("AFTR");

	if (!*at)
		return 0;
	for (; *at && *at != ' '; at += *at == '.') {
		size_t len = strcspn(at, ". ");

		if (frd_offer_add_label(offer, at, len))
			return -1;
		at += len;
	}
	return frd_offer_begin(offer, FRD_DHCP_AFTR_NAME);
}

static void frd_odhcp6c_dns(struct frd_offer *offer)
{
	struct in6_addr server;

	for (const char *at = frd_variable("RDNSS"); *at; at = frd_next_entry(at))
		if (frd_field_ends(frd_scan_ipv6(at, &server)))
			frd_offer_add_dns(offer, &server);
}

/* odhcp6c passes the body of an option that it does not know in hex. */
static int frd_odhcp6c_option(struct frd_offer *offer, const char *text, unsigned int option)
{
	u8 bytes[FRD_HEX_MAX];
	int len;

	if (!text)
		return 0;
	len = frd_hex_read(text, bytes);
	if (len < 0)
		return frd_offer_refuse(offer, option, "%s is not hex", frd_quote(text).s);
	return frd_options_read_one(offer, option, bytes, len);
}

/* Steps over ",N". Returns NULL if @at is, or if something else follows the comma. */
static const char *frd_scan_lifetime(const char *at, u64 *seconds)
{
	*seconds = UINT32_MAX;
	return at && *at == ',' ? frd_scan_number(at + 1, seconds) : at;
}

/* Adds the prefixes that are still valid: those that are @preferred, or the others. */
static int frd_odhcp6c_prefixes(struct frd_lease *lease, bool preferred)
{
	for (const char *at = frd_variable("PREFIXES"); *at; at = frd_next_entry(at)) {
		u32 count = lease->prefix_count;
		const char *end = frd_lease_add_prefix(lease, at);
		u64 preferred_for, valid_for;

		end = frd_scan_lifetime(frd_scan_lifetime(end, &preferred_for), &valid_for);
		if (!frd_field_ends(end)) {
			sprintf(lease->offer.message, "PREFIXES is malformed: %s is invalid",
				frd_quote_until(at, " ").s);
			return -1;
		}
		if (!valid_for || preferred != !!preferred_for)
			lease->prefix_count = count;
	}
	return 0;
}

int frd_odhcp6c_read(struct frd_lease *lease)
{
	struct frd_offer *offer = &lease->offer;
	u32 count;

	frd_odhcp6c_dns(offer);
	if (frd_odhcp6c_containers(offer, "MAPE", FRD_DHCP_MAPE))
		return -1;
	count = offer->count;
	if (frd_odhcp6c_containers(offer, "MAPT", FRD_DHCP_MAPT))
		frd_offer_ignore(offer, FRD_DHCP_MAPT, count);
	/* OpenWrt's scripts export it even when the lease has none. */
	if (*frd_variable("OPTION_97") &&
	    frd_odhcp6c_option(offer, getenv("OPTION_97"), FRD_DHCP_4RD))
		frd_offer_ignore(offer, FRD_DHCP_4RD, offer->count);
	return frd_odhcp6c_containers(offer, "LW4O6", FRD_DHCP_LW) ?: frd_odhcp6c_name(offer) ?:
	       frd_odhcp6c_option(offer, getenv("OPTION_111"), FRD_DHCP_PRIORITY) ?:
	       frd_odhcp6c_option(offer, getenv("OPTION_88"), FRD_DHCP_4O6) ?:
	       frd_odhcp6c_option(offer, getenv("OPTION_1"), FRD_DHCP_CLIENTID) ?:
	       frd_odhcp6c_prefixes(lease, true) ?: frd_odhcp6c_prefixes(lease, false);
}
