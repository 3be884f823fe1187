// SPDX-License-Identifier: GPL-2.0
#include "offer.h"

#include <ctype.h>

#define FRD_LABEL_MAX	63
#define FRD_EA_LEN_MAX	48

void frd_offer_release(struct frd_offer *offer)
{
	while (offer->count)
		frd_ruleset_free(&offer->services[--offer->count].rules);
}

void frd_offer_ignore(struct frd_offer *offer, enum frd_dhcp_option container, u32 count)
{
	if (offer->count > count) {
		frd_ruleset_free(&offer->services[count].rules);
		memset(&offer->services[count], 0, sizeof(offer->services[count]));
	}
	offer->count = count;
	offer->ignored_option = container;
	memcpy(offer->ignored, offer->message, sizeof(offer->ignored));
	offer->message[0] = '\0';
}

struct frd_text frd_dhcp_option_text(unsigned int option)
{
	static const char *const names[] = {
		[FRD_DHCP_AFTR_NAME] = "AFTR_NAME",
		[FRD_DHCP_4O6] = "DHCP4_O_DHCP6_SERVER",
		[FRD_DHCP_RULE] = "S46_RULE",
		[FRD_DHCP_BR] = "S46_BR",
		[FRD_DHCP_DMR] = "S46_DMR",
		[FRD_DHCP_V4V6BIND] = "S46_V4V6BIND",
		[FRD_DHCP_PORTPARAMS] = "S46_PORTPARAMS",
		[FRD_DHCP_MAPE] = "S46_CONT_MAPE",
		[FRD_DHCP_MAPT] = "S46_CONT_MAPT",
		[FRD_DHCP_LW] = "S46_CONT_LW",
		[FRD_DHCP_4RD] = "4RD",
		[FRD_DHCP_MAP_RULE] = "4RD_MAP_RULE",
		[FRD_DHCP_NON_MAP_RULE] = "4RD_NON_MAP_RULE",
		[FRD_DHCP_PRIORITY] = "S46_PRIORITY",
	};
	struct frd_text text;

	if (option < ARRAY_SIZE(names) && names[option])
		sprintf(text.s, "option %u (%s)", option, names[option]);
	else
		sprintf(text.s, "option %u", option);
	return text;
}

int frd_offer_refuse(struct frd_offer *offer, unsigned int option, const char *format, ...)
{
	int len = sprintf(offer->message, "%s is malformed: ", frd_dhcp_option_text(option).s);
	va_list args;

	va_start(args, format);
	vsnprintf(offer->message + len, sizeof(offer->message) - len, format, args);
	va_end(args);
	return -1;
}

static struct frd_service *frd_offer_last(struct frd_offer *offer)
{
	return &offer->services[offer->count - 1];
}

int frd_offer_begin(struct frd_offer *offer, enum frd_dhcp_option option)
{
	if (offer->count == FRD_SERVICES_MAX)
		return frd_offer_refuse(offer, option, "it follows %u other containers",
					FRD_SERVICES_MAX);
	offer->services[offer->count++].option = option;
	return 0;
}

int frd_offer_add_br(struct frd_offer *offer, const struct in6_addr *br)
{
	struct frd_service *service = frd_offer_last(offer);

	if (!frd_addr6_usable(br))
		return frd_offer_refuse(offer, FRD_DHCP_BR, "%s is not a routable address",
					frd_ipv6_text(br).s);
	if (frd_addr6_any(&service->br))
		service->br = *br;
	return 0;
}

int frd_offer_set_ports(struct frd_offer *offer, struct frd_rule *rule, u8 offset, u8 psid_len,
			u16 psid)
{
	if (rule->has_offset)
		return frd_offer_refuse(offer, FRD_DHCP_PORTPARAMS, "it comes twice");
	if (offset > FRD_OFFSET_MAX)
		return frd_offer_refuse(offer, FRD_DHCP_PORTPARAMS,
					"the offset is %u; expected 0 to %u", offset,
					FRD_OFFSET_MAX);
	if (offset + psid_len > 16)
		return frd_offer_refuse(offer, FRD_DHCP_PORTPARAMS,
					"offset %u and PSID length %u exceed a 16-bit port",
					offset, psid_len);
	if (psid_len && frd_low_bits(psid, 16 - psid_len))
		return frd_offer_refuse(offer, FRD_DHCP_PORTPARAMS,
					"PSID 0x%04x has bits set after its first %u", psid,
					psid_len);
	rule->has_offset = true;
	rule->offset = offset;
	rule->psid_len = psid_len;
	rule->psid = psid >> (16 - psid_len);
	return 0;
}

/* RFC 7598 section 4.1 has the receiver ignore the bits past a prefix's length. */
int frd_offer_mask(struct frd_offer *offer, unsigned int option, struct frd_rule *rule)
{
	struct frd_u128 addr = frd_u128_from(&rule->ipv6), mask;

	if (rule->ipv4_len > 32 || rule->ipv6_len > 128)
		return frd_offer_refuse(offer, option, "a prefix is longer than its address");
	mask = frd_mask6(rule->ipv6_len);
	frd_u128_to(&rule->ipv6, (struct frd_u128){ addr.hi & mask.hi, addr.lo & mask.lo });
	rule->ipv4 &= frd_mask4(rule->ipv4_len);
	if (!frd_addr4_unicast(rule->ipv4) && rule->ipv4_len >= 8)
		return frd_offer_refuse(offer, option, "%s is not a unicast address",
					frd_ipv4_text(rule->ipv4).s);
	return 0;
}

int frd_offer_add_dmr(struct frd_offer *offer, const struct in6_addr *prefix, u8 len)
{
	struct frd_service *service = frd_offer_last(offer);
	struct frd_rule dmr = { .ipv6 = *prefix, .ipv6_len = len };

	if (frd_offer_mask(offer, FRD_DHCP_DMR, &dmr))
		return -1;
	/* odhcp6c repeats it with each rule. */
	if (service->has_dmr &&
	    (service->dmr_len != len || !frd_addr6_equal(&service->dmr, &dmr.ipv6)))
		return frd_offer_refuse(offer, FRD_DHCP_DMR, "it comes twice");
	service->dmr = dmr.ipv6;
	service->dmr_len = len;
	service->has_dmr = true;
	return 0;
}

/* A server may send one rule twice: as the basic rule, and for forwarding. */
static bool frd_offer_merge_rule(struct frd_ruleset *set, struct frd_rule rule)
{
	bool mesh = rule.mesh;

	for (u32 i = 0; i < set->count; i++) {
		struct frd_rule *old = &set->rules[i];

		rule.mesh = old->mesh;
		rule.has_mesh = old->has_mesh;
		if (frd_rule_equal(old, &rule)) {
			old->mesh |= mesh;
			old->has_mesh |= mesh;
			return true;
		}
	}
	return false;
}

int frd_offer_add_rule(struct frd_offer *offer, struct frd_rule rule)
{
	struct frd_ruleset *set = &frd_offer_last(offer)->rules;
	int ea_psid_len = rule.ipv4_len + rule.ea_len - 32;
	struct frd_rule checked;
	struct frd_error err;

	if (frd_offer_mask(offer, FRD_DHCP_RULE, &rule))
		return -1;
	if (rule.ea_len > FRD_EA_LEN_MAX)
		return frd_offer_refuse(offer, FRD_DHCP_RULE, "ea-len is %u; expected 0 to %u",
					rule.ea_len, FRD_EA_LEN_MAX);
	if (ea_psid_len > 0 && rule.psid_len && rule.psid_len != ea_psid_len)
		return frd_offer_refuse(offer, FRD_DHCP_PORTPARAMS,
					"the PSID has %u bits, but %d in the rule's EA bits",
					rule.psid_len, ea_psid_len);
	rule.has_mesh = rule.mesh;

	checked = frd_offer_device_rule(rule);
	if (frd_rule_prepare(&checked, &frd_modes[FRD_MODE_MAP_E], &err) ||
	    (!frd_offer_merge_rule(set, rule) && frd_ruleset_add(set, &rule, false, &err)))
		return frd_offer_refuse(offer, FRD_DHCP_RULE, "%s", frd_error_text(&err).s);
	return 0;
}

int frd_offer_add_bind(struct frd_offer *offer, struct frd_rule bind)
{
	struct frd_service *service = frd_offer_last(offer);

	if (service->has_bind)
		return frd_offer_refuse(offer, FRD_DHCP_V4V6BIND, "it comes twice");
	bind.ipv4_len = 32;
	if (frd_offer_mask(offer, FRD_DHCP_V4V6BIND, &bind))
		return -1;
	if (bind.ipv6_len && !frd_addr6_usable(&bind.ipv6))
		return frd_offer_refuse(offer, FRD_DHCP_V4V6BIND, "%s is not routable",
					frd_prefix6_text(&bind.ipv6, bind.ipv6_len).s);
	service->bind = bind;
	service->has_bind = true;
	return 0;
}

int frd_offer_end(struct frd_offer *offer)
{
	const struct frd_service *service = frd_offer_last(offer);
	bool map_t = service->option == FRD_DHCP_MAPT;

	if (frd_dhcp_has_rules(service->option) && !service->rules.count)
		return frd_offer_refuse(offer, service->option, "it has no %s",
					frd_dhcp_option_text(FRD_DHCP_RULE).s);
	if (map_t ? !service->has_dmr : frd_addr6_any(&service->br))
		return frd_offer_refuse(offer, service->option, "it has no %s",
					frd_dhcp_option_text(map_t ? FRD_DHCP_DMR : FRD_DHCP_BR).s);
	return 0;
}

int frd_offer_add_label(struct frd_offer *offer, const char *label, size_t len)
{
	size_t used = strlen(offer->aftr_name);

	if (!len || len > FRD_LABEL_MAX)
		return frd_offer_refuse(offer, FRD_DHCP_AFTR_NAME,
					"a label has %zu bytes; expected 1 to %u", len,
					FRD_LABEL_MAX);
	if (used + !!used + len >= sizeof(offer->aftr_name))
		return frd_offer_refuse(offer, FRD_DHCP_AFTR_NAME, "the name is too long");
	for (size_t i = 0; i < len; i++)
		if (!isalnum((u8)label[i]) && label[i] != '-' && label[i] != '_')
			return frd_offer_refuse(offer, FRD_DHCP_AFTR_NAME,
						"a host name cannot contain byte 0x%02x",
						(u8)label[i]);
	if (used)
		offer->aftr_name[used++] = '.';
	memcpy(offer->aftr_name + used, label, len);
	return 0;
}

void frd_offer_add_dns(struct frd_offer *offer, const struct in6_addr *server)
{
	if ((frd_addr6_usable(server) || IN6_IS_ADDR_LINKLOCAL(server)) &&
	    offer->dns_count < FRD_DNS_SERVERS_MAX)
		offer->dns[offer->dns_count++] = *server;
}
