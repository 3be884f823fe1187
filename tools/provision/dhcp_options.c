// SPDX-License-Identifier: GPL-2.0
#include "dhcp_options.h"

#include "dhcp_4rd.h"

#define FRD_RULE_FORWARDS	0x01
#define FRD_LABEL_POINTER	0xc0
#define FRD_DHCP_RELAY_MSG	9
/* IANA has assigned codes only up to about 150. */
#define FRD_DHCP_PLAUSIBLE_MAX	255

int frd_options_next(struct frd_offer *offer, unsigned int parent, struct frd_bytes *list,
		     u16 *option, struct frd_bytes *body)
{
	u16 len = 0;

	if (!frd_bytes_take_u16(list, option) || !frd_bytes_take_u16(list, &len)) {
		if (parent || *option)
			return frd_offer_refuse(offer, parent ?: *option,
						"it ends inside an option's header");
		sprintf(offer->message, "the options are malformed: they end inside a header");
		return -1;
	}
	*body = (struct frd_bytes){ list->at, len };
	if (!frd_bytes_take(list, NULL, len))
		return frd_offer_refuse(offer, *option, "its length is %u, but only %zu remain",
					len, list->left);
	return 0;
}

/* RFC 7598 section 4 defines these for use inside a container. */
static bool frd_option_is_part(unsigned int option)
{
	return option >= FRD_DHCP_RULE && option <= FRD_DHCP_PORTPARAMS;
}

static int frd_options_misplaced(struct frd_offer *offer, unsigned int parent,
				 unsigned int option)
{
	return frd_offer_refuse(offer, parent, "it may not contain %s",
				frd_dhcp_option_text(option).s);
}

static int frd_options_read_ports(struct frd_offer *offer, struct frd_bytes body,
				  struct frd_rule *rule)
{
	size_t len = body.left;
	u8 offset, psid_len;
	u16 psid;

	if (!frd_bytes_take(&body, &offset, 1) || !frd_bytes_take(&body, &psid_len, 1) ||
	    !frd_bytes_take_u16(&body, &psid) || body.left)
		return frd_offer_refuse(offer, FRD_DHCP_PORTPARAMS,
					"its length is %zu; expected 4", len);
	return frd_offer_set_ports(offer, rule, offset, psid_len, psid);
}

/* A rule and a binding end alike: an IPv4 field, an IPv6 prefix, and options. */
static int frd_options_read_mapping(struct frd_offer *offer, unsigned int parent,
				    struct frd_bytes body, struct frd_rule *rule)
{
	struct frd_bytes part;
	u16 option;

	if (!frd_bytes_take(&body, &rule->ipv4, sizeof(rule->ipv4)) ||
	    !frd_bytes_take(&body, &rule->ipv6_len, 1))
		return frd_offer_refuse(offer, parent, "it ends before its IPv6 prefix");
	if (rule->ipv6_len > 128)
		return frd_offer_refuse(offer, parent, "its IPv6 prefix has %u bits",
					rule->ipv6_len);
	if (!frd_bytes_take(&body, &rule->ipv6, (rule->ipv6_len + 7) / 8))
		return frd_offer_refuse(offer, parent, "it ends inside its IPv6 prefix");
	while (body.left) {
		if (frd_options_next(offer, parent, &body, &option, &part))
			return -1;
		if (option != FRD_DHCP_PORTPARAMS && frd_option_is_part(option))
			return frd_options_misplaced(offer, parent, option);
		if (option == FRD_DHCP_PORTPARAMS && frd_options_read_ports(offer, part, rule))
			return -1;
	}
	return 0;
}

static int frd_options_read_rule(struct frd_offer *offer, struct frd_bytes body)
{
	struct frd_rule rule = {};
	u8 flags;

	if (!frd_bytes_take(&body, &flags, 1) || !frd_bytes_take(&body, &rule.ea_len, 1) ||
	    !frd_bytes_take(&body, &rule.ipv4_len, 1))
		return frd_offer_refuse(offer, FRD_DHCP_RULE, "it ends before its IPv4 prefix");
	rule.mesh = flags & FRD_RULE_FORWARDS;
	return frd_options_read_mapping(offer, FRD_DHCP_RULE, body, &rule) ?:
	       frd_offer_add_rule(offer, rule);
}

static int frd_options_read_br(struct frd_offer *offer, struct frd_bytes body)
{
	size_t len = body.left;
	struct in6_addr br;

	if (!frd_bytes_take(&body, &br, sizeof(br)) || body.left)
		return frd_offer_refuse(offer, FRD_DHCP_BR, "its length is %zu; expected 16", len);
	return frd_offer_add_br(offer, &br);
}

static int frd_options_read_dmr(struct frd_offer *offer, struct frd_bytes body)
{
	struct in6_addr prefix = {};
	size_t size = body.left;
	u8 len;

	if (offer->services[offer->count - 1].has_dmr)
		return frd_offer_refuse(offer, FRD_DHCP_DMR, "it comes twice");
	if (!frd_bytes_take(&body, &len, 1) || len > 128 ||
	    !frd_bytes_take(&body, &prefix, (len + 7) / 8) || body.left)
		return frd_offer_refuse(offer, FRD_DHCP_DMR,
					"its length is %zu, which is not that of its prefix", size);
	return frd_offer_add_dmr(offer, &prefix, len);
}

/* RFC 7598 section 6. */
static int frd_options_read_container(struct frd_offer *offer, unsigned int parent,
				      struct frd_bytes body)
{
	int ret = frd_offer_begin(offer, parent);
	struct frd_bytes part;
	u16 option;

	while (!ret && body.left) {
		struct frd_rule bind = {};

		if (frd_options_next(offer, parent, &body, &option, &part))
			return -1;
		if (option == FRD_DHCP_BR && parent != FRD_DHCP_MAPT)
			ret = frd_options_read_br(offer, part);
		else if (option == FRD_DHCP_DMR && parent == FRD_DHCP_MAPT)
			ret = frd_options_read_dmr(offer, part);
		else if (option == FRD_DHCP_RULE && frd_dhcp_has_rules(parent))
			ret = frd_options_read_rule(offer, part);
		else if (option == FRD_DHCP_V4V6BIND && parent == FRD_DHCP_LW)
			ret = frd_options_read_mapping(offer, option, part, &bind) ?:
			      frd_offer_add_bind(offer, bind);
		else if (frd_option_is_part(option))
			ret = frd_options_misplaced(offer, parent, option);
	}
	return ret ?: frd_offer_end(offer);
}

/* RFC 6334 sections 3 and 5: only the first name of the first option counts. */
static int frd_options_read_name(struct frd_offer *offer, struct frd_bytes body)
{
	u8 len;

	if (offer->aftr_name[0])
		return 0;
	if (body.left <= 3)
		return frd_offer_refuse(offer, FRD_DHCP_AFTR_NAME,
					"its length is %zu; expected at least 4", body.left);
	while (frd_bytes_take(&body, &len, 1)) {
		const char *label = (const char *)body.at;

		if (!len && offer->aftr_name[0])
			return frd_offer_begin(offer, FRD_DHCP_AFTR_NAME);
		if (len >= FRD_LABEL_POINTER)
			return frd_offer_refuse(offer, FRD_DHCP_AFTR_NAME, "it is compressed");
		if (!frd_bytes_take(&body, NULL, len))
			break;
		if (frd_offer_add_label(offer, label, len))
			return -1;
	}
	return frd_offer_refuse(offer, FRD_DHCP_AFTR_NAME, "it ends inside the name");
}

/* RFC 7341 sections 7.2 and 12. */
static int frd_options_read_4o6(struct frd_offer *offer, struct frd_bytes body)
{
	struct in6_addr server;

	if (body.left % sizeof(server))
		return frd_offer_refuse(offer, FRD_DHCP_4O6,
					"its length is %zu; expected 0, 16, 32 and so on",
					body.left);
	if (offer->has_dhcp4o6)
		return frd_offer_refuse(offer, FRD_DHCP_4O6, "it comes twice");
	offer->dhcp4o6_count = 0;
	while (frd_bytes_take(&body, &server, sizeof(server))) {
		u32 i = 0;

		if (!frd_addr6_usable(&server) && !IN6_IS_ADDR_LINKLOCAL(&server) &&
		    !IN6_IS_ADDR_MULTICAST(&server))
			return frd_offer_refuse(offer, FRD_DHCP_4O6, "%s cannot be a server",
						frd_ipv6_text(&server).s);
		while (i < offer->dhcp4o6_count && !frd_addr6_equal(&offer->dhcp4o6[i], &server))
			i++;
		if (i == offer->dhcp4o6_count && i < FRD_4O6_SERVERS_MAX)
			offer->dhcp4o6[offer->dhcp4o6_count++] = server;
	}
	offer->has_dhcp4o6 = !frd_offer_begin(offer, FRD_DHCP_4O6);
	return offer->has_dhcp4o6 ? 0 : -1;
}

/* RFC 8026 sections 1.3 to 1.5. */
static int frd_options_read_priority(struct frd_offer *offer, struct frd_bytes body)
{
	u64 seen[(1 << 16) / 64] = {};
	u16 code;

	if (offer->has_priority)
		return frd_offer_refuse(offer, FRD_DHCP_PRIORITY, "it comes twice");
	if (!body.left || body.left % 2)
		return frd_offer_refuse(offer, FRD_DHCP_PRIORITY,
					"its length is %zu; expected 2, 4, 6 and so on",
					body.left);
	offer->has_priority = true;
	while (frd_bytes_take_u16(&body, &code)) {
		if (seen[code / 64] & BIT_ULL(code % 64))
			return frd_offer_refuse(offer, FRD_DHCP_PRIORITY, "it lists %u twice",
						code);
		seen[code / 64] |= BIT_ULL(code % 64);
		if (code == FRD_DHCP_AFTR_NAME || code == FRD_DHCP_4O6 ||
		    (code >= FRD_DHCP_MAPE && code <= FRD_DHCP_LW))
			offer->priority[offer->ranked++] = code;
	}
	/* RFC 8026 has no place for 4rd, so listing it allows it, but only as the last choice. */
	if (seen[FRD_DHCP_4RD / 64] & BIT_ULL(FRD_DHCP_4RD % 64))
		offer->priority[offer->ranked++] = FRD_DHCP_4RD;
	return 0;
}

int frd_options_read_one(struct frd_offer *offer, unsigned int option, const u8 *bytes,
			 size_t len)
{
	struct frd_bytes body = { bytes, len };
	u32 count = offer->count;
	struct in6_addr server;

	switch (option) {
	case FRD_DHCP_CLIENTID:
		if (len >= FRD_DUID_MIN && len <= FRD_DUID_MAX &&
		    frd_bytes_take(&body, offer->duid, len))
			offer->duid_len = len;
		return 0;
	case FRD_DHCP_4O6:
		if (frd_options_read_4o6(offer, body))
			frd_offer_ignore(offer, option, count);
		return 0;
	case FRD_DHCP_DNS_SERVERS:
		while (frd_bytes_take(&body, &server, sizeof(server)))
			frd_offer_add_dns(offer, &server);
		return 0;
	case FRD_DHCP_AFTR_NAME:
		return frd_options_read_name(offer, body);
	case FRD_DHCP_MAPE:
	case FRD_DHCP_LW:
		return frd_options_read_container(offer, option, body);
	case FRD_DHCP_MAPT:
		if (frd_options_read_container(offer, option, body))
			frd_offer_ignore(offer, option, count);
		return 0;
	case FRD_DHCP_4RD:
		if (frd_options_read_4rd(offer, body))
			frd_offer_ignore(offer, option, count);
		return 0;
	case FRD_DHCP_PRIORITY:
		return frd_options_read_priority(offer, body);
	}
	/* Others are ignored, even a container's options outside one (RFC 7598 section 3). */
	return 0;
}

/* Why @option cannot be among a reply's options, or NULL. */
static const char *frd_option_why_stray(unsigned int option)
{
	if (frd_option_is_part(option))
		return "belongs inside option 94, 95 or 96; give the container";
	if (option == FRD_DHCP_MAP_RULE || option == FRD_DHCP_NON_MAP_RULE)
		return "belongs inside option 97; give the container";
	if (!option || option == FRD_DHCP_RELAY_MSG || option > FRD_DHCP_PLAUSIBLE_MAX)
		return "cannot be in a DHCPv6 reply; expected whole options, each";
	return NULL;
}

int frd_options_read(struct frd_offer *offer, const u8 *bytes, size_t len)
{
	struct frd_bytes list = { bytes, len }, body;
	u16 option;

	while (list.left) {
		if (frd_options_next(offer, 0, &list, &option, &body) ||
		    frd_options_read_one(offer, option, body.at, body.left))
			return -1;
		if (!offer->has_stray && frd_option_why_stray(option)) {
			offer->stray = option;
			offer->has_stray = true;
		}
	}
	/* An offer of nothing takes the device down, so it must not come of the wrong bytes. */
	if (!offer->has_stray || offer->count)
		return 0;
	snprintf(offer->message, sizeof(offer->message), "%s %s with its code and length",
		 frd_dhcp_option_text(offer->stray).s, frd_option_why_stray(offer->stray));
	return -1;
}
