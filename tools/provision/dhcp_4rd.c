// SPDX-License-Identifier: GPL-2.0
#include "dhcp_4rd.h"

#include "core/pref64.h"
#include "core/settings.h"
#include "dhcp_options.h"

#define FRD_WKPS_AUTHORIZED	0x80
#define FRD_HUB_AND_SPOKE	0x80
#define FRD_TCLASS_GIVEN	0x01
/* R-27's text gives option 98 this length, which is too short for the fields of its figure. */
#define FRD_MAP_RULE_LEN_IN_TEXT 20

/* Figure 8. */
struct frd_map_rule_option {
	u8 ipv4_len, ipv6_len, ea_len, flags;
	__be32 ipv4;
	struct in6_addr ipv6;
};

/* Figure 9. */
struct frd_domain_option {
	u8 flags, tclass;
	__be16 path_mtu;
};

/* A rule for 0.0.0.0/0 is the BR's or, without the tag, a NAT64+'s (appendix A). */
static int frd_4rd_add_default_rule(struct frd_offer *offer, struct frd_service *service,
				    const struct frd_rule *rule)
{
	struct frd_error err;

	if (rule->ea_len != 32 || rule->ipv6_len != FRD_4RD_IPV4_AT)
		return frd_offer_refuse(offer, FRD_DHCP_MAP_RULE,
					"the rule for 0.0.0.0/0 has a /%u and ea-len %u; expected a /%u and 32",
					rule->ipv6_len, rule->ea_len, FRD_4RD_IPV4_AT);
	if (!frd_4rd_has_tag(&rule->ipv6)) {
		service->has_nat64 = true;
		return 0;
	}
	if (frd_br_rule_check(&rule->ipv6, rule->ipv6_len, &err))
		return frd_offer_refuse(offer, FRD_DHCP_MAP_RULE, "%s", frd_error_text(&err).s);
	if (service->has_dmr && !frd_addr6_equal(&service->dmr, &rule->ipv6))
		return frd_offer_refuse(offer, FRD_DHCP_4RD, "it has two BR mapping rules");
	service->dmr = rule->ipv6;
	service->dmr_len = rule->ipv6_len;
	service->has_dmr = true;
	return 0;
}

static int frd_4rd_read_rule(struct frd_offer *offer, struct frd_service *service,
			     struct frd_bytes body)
{
	struct frd_map_rule_option fields;
	struct frd_rule rule, checked;
	size_t len = body.left;
	struct frd_error err;

	if (!frd_bytes_take(&body, &fields, sizeof(fields)) || body.left)
		return frd_offer_refuse(offer, FRD_DHCP_MAP_RULE,
					"its length is %zu; expected %zu%s", len, sizeof(fields),
					len != FRD_MAP_RULE_LEN_IN_TEXT ? "" :
					", as in RFC 7600's figure 8; the 20 in its text is a mistake");
	rule = (struct frd_rule){
		.ipv6 = fields.ipv6, .ipv6_len = fields.ipv6_len,
		.ipv4 = fields.ipv4, .ipv4_len = fields.ipv4_len,
		.ea_len = fields.ea_len, .has_offset = fields.flags & FRD_WKPS_AUTHORIZED,
	};
	if (frd_offer_mask(offer, FRD_DHCP_MAP_RULE, &rule))
		return -1;
	if (!rule.ipv4_len)
		return frd_4rd_add_default_rule(offer, service, &rule);
	checked = rule;
	if (frd_rule_prepare(&checked, &frd_modes[FRD_MODE_4RD_U], &err) ||
	    frd_ruleset_add(&service->rules, &rule, false, &err))
		return frd_offer_refuse(offer, FRD_DHCP_MAP_RULE, "%s", frd_error_text(&err).s);
	return 0;
}

static int frd_4rd_read_domain(struct frd_offer *offer, struct frd_service *service,
			       struct frd_bytes body)
{
	u32 least = frd_setting_info[FRD_A_SET_PATH_MTU].min;
	struct frd_domain_option fields;
	size_t len = body.left;

	if (service->path_mtu)
		return frd_offer_refuse(offer, FRD_DHCP_NON_MAP_RULE, "it comes twice");
	if (!frd_bytes_take(&body, &fields, sizeof(fields)) || body.left)
		return frd_offer_refuse(offer, FRD_DHCP_NON_MAP_RULE,
					"its length is %zu; expected %zu", len, sizeof(fields));
	if (ntohs(fields.path_mtu) < least)
		return frd_offer_refuse(offer, FRD_DHCP_NON_MAP_RULE,
					"the domain's PMTU is %u; expected at least %u",
					ntohs(fields.path_mtu), least);
	service->path_mtu = ntohs(fields.path_mtu);
	service->hub_and_spoke = fields.flags & FRD_HUB_AND_SPOKE;
	service->has_tclass = fields.flags & FRD_TCLASS_GIVEN;
	service->tclass = fields.tclass;
	return 0;
}

int frd_options_read_4rd(struct frd_offer *offer, struct frd_bytes body)
{
	struct frd_service *service = &offer->services[offer->count];
	struct frd_bytes part;
	u16 option;

	if (frd_offer_begin(offer, FRD_DHCP_4RD))
		return -1;
	while (body.left)
		if (frd_options_next(offer, FRD_DHCP_4RD, &body, &option, &part) ||
		    (option == FRD_DHCP_MAP_RULE && frd_4rd_read_rule(offer, service, part)) ||
		    (option == FRD_DHCP_NON_MAP_RULE && frd_4rd_read_domain(offer, service, part)))
			return -1;
	/* */
	if (!service->has_dmr && !service->has_nat64)
		return frd_offer_refuse(offer, FRD_DHCP_4RD,
					"it has no BR mapping rule, an %s for 0.0.0.0/0",
					frd_dhcp_option_text(FRD_DHCP_MAP_RULE).s);
	for (u32 i = 0; i < service->rules.count; i++)
		service->rules.rules[i].has_mesh = service->hub_and_spoke;
	return 0;
}
