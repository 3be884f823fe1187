// SPDX-License-Identifier: GPL-2.0
#include "lease.h"

#include "core/validate.h"
#include "core/pref64.h"
#include "grammar/syntax.h"
#include "util/scan.h"

/*
 * Without option 111: those that leave the NAT, and so port forwards, to the CE come first. Option
 * 88 alone does not say that there is an lwAFTR. 4rd is experimental, and so comes last.
 */
static const u16 frd_default_priority[FRD_MECHANISMS] = {
	FRD_DHCP_MAPE, FRD_DHCP_MAPT, FRD_DHCP_LW, FRD_DHCP_AFTR_NAME, FRD_DHCP_4O6, FRD_DHCP_4RD,
};

struct in6_addr frd_prefix_of(struct in6_addr addr, u32 len)
{
	for (u32 bit = len; bit < 128; bit++)
		addr.s6_addr[bit / 8] &= ~(0x80 >> bit % 8);
	return addr;
}

const char *frd_lease_add_prefix(struct frd_lease *lease, const char *text)
{
	struct in6_addr addr;
	u64 len;

	text = frd_scan_ipv6(text, &addr);
	if (!text || *text != '/')
		return NULL;
	text = frd_scan_number(text + 1, &len);
	if (!text || len > 128 || !frd_addr6_usable(&addr) || !frd_prefix6_masked(&addr, len))
		return NULL;
	if (lease->prefix_count < FRD_PREFIXES_MAX)
		lease->prefixes[lease->prefix_count++] = (struct frd_prefix){ addr, len };
	return text;
}

/* RFC 7600 R-8: such a prefix holds the CE's IPv4 address, and needs no other rule. */
static bool frd_under_br_rule(const struct frd_service *service, const struct frd_prefix *prefix)
{
	return service->option == FRD_DHCP_4RD && prefix->len >= service->dmr_len &&
	       frd_prefix6_has(&service->dmr, service->dmr_len, &prefix->addr);
}

/* The best prefix that has a basic rule in @service, or NULL. */
static const struct frd_prefix *frd_lease_mapped(const struct frd_lease *lease,
						 const struct frd_service *service)
{
	for (u32 i = 0; i < lease->prefix_count; i++)
		if (frd_ruleset_match6(&service->rules, &lease->prefixes[i].addr,
				       lease->prefixes[i].len) ||
		    frd_under_br_rule(service, &lease->prefixes[i]))
			return &lease->prefixes[i];
	return NULL;
}

/* Why @service cannot be used, or NULL. */
static const char *frd_lease_why_unusable(const struct frd_lease *lease,
					  const struct frd_service *service,
					  const struct frd_settings *local)
{
	const struct frd_prefix *prefix = frd_lease_mapped(lease, service);
	struct frd_error err;

	if (service->option == FRD_DHCP_4RD && !service->has_dmr)
		return "its rule for 0.0.0.0/0 lacks the 4rd tag, and NAT64+ is not supported";
	if (service->hub_and_spoke && prefix && frd_under_br_rule(service, prefix))
		return "it is hub-and-spoke, but the prefix is inside the BR mapping rule";
	if (service->option == FRD_DHCP_MAPT &&
	    frd_pref64_check(&service->dmr, service->dmr_len, &err))
		return "its default mapping rule is no RFC 6052 prefix";
	if (frd_service_is_4o6(service) && !lease->offer.has_dhcp4o6)
		return "it gives no IPv4 address, and there is no option 88 for DHCPv4 over DHCPv6";
	if (!frd_dhcp_has_rules(service->option))
		return NULL;
	if (!lease->prefix_count)
		return frd_given(local, FRD_A_SET_PREFIX) ? NULL : "no prefix was delegated";
	if (!prefix && service->has_nat64)
		return "no rule matches the prefix, and NAT64+ is not supported";
	return prefix ? NULL : "no rule matches the prefix";
}

const struct frd_service *frd_lease_choose(const struct frd_lease *lease,
					   const struct frd_settings *local)
{
	const struct frd_offer *offer = &lease->offer;
	const u16 *order = offer->has_priority ? offer->priority : frd_default_priority;
	u32 ranked = offer->has_priority ? offer->ranked : FRD_MECHANISMS;
	bool listed = false;

	for (u32 rank = 0; rank < ranked; rank++) {
		for (u32 i = 0; i < offer->count; i++) {
			const struct frd_service *service = &offer->services[i];
			const char *reason;

			if (service->option != order[rank])
				continue;
			if (lease->skip_4o6 && frd_service_is_4o6(service)) {
				listed = true;
				continue;
			}
			reason = frd_lease_why_unusable(lease, service, local);
			if (!reason)
				return service;
			frd_warn("%s is skipped: %s", frd_dhcp_option_text(order[rank]).s,
				 reason);
			listed = true;
		}
	}
	/* RFC 8585 CONFIG-3: this is how a provider turns them all off. */
	if (offer->count && !listed)
		frd_warn("%s lists none of the services that are offered",
			 frd_dhcp_option_text(FRD_DHCP_PRIORITY).s);
	return NULL;
}

static void frd_give_number(struct frd_settings *s, enum frd_setting id, u32 value)
{
	*(u32 *)frd_setting_give(s, id) = value;
}

static void frd_give_address(struct frd_settings *s, enum frd_setting id,
			     const struct in6_addr *addr)
{
	*(struct in6_addr *)frd_setting_give(s, id) = *addr;
}

static void frd_give_prefix(struct frd_settings *s, const struct frd_prefix *prefix)
{
	frd_settings_reset(s, frd_setting_mask(FRD_A_SET_PREFIX));
	frd_give_address(s, FRD_A_SET_PREFIX, &prefix->addr);
	frd_give_number(s, FRD_A_SET_PREFIX_LEN, prefix->len);
}

/* The host may know of a link that is narrower than the domain, but every end has one tclass. */
static void frd_lease_4rd(const struct frd_service *service, struct frd_settings *s)
{
	if (service->has_nat64)
		frd_warn("%s: its NAT64+ rule is left out, since NAT64+ is not supported",
			 frd_dhcp_option_text(service->option).s);
	if (service->has_tclass)
		frd_give_number(s, FRD_A_SET_TCLASS, service->tclass);
	if (service->path_mtu &&
	    (!frd_given(s, FRD_A_SET_PATH_MTU) || service->path_mtu < s->path_mtu))
		frd_give_number(s, FRD_A_SET_PATH_MTU, service->path_mtu);
}

static int frd_lease_map(const struct frd_lease *lease, const struct frd_service *service,
			 struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_prefix *prefix = frd_lease_mapped(lease, service);

	frd_give_number(&cfg->settings, FRD_A_SET_MODE,
			service->option == FRD_DHCP_MAPE ? FRD_MODE_MAP_E :
			service->option == FRD_DHCP_MAPT ? FRD_MODE_MAP_T : FRD_MODE_4RD_U);
	if (service->option == FRD_DHCP_4RD)
		frd_lease_4rd(service, &cfg->settings);
	if (prefix)
		frd_give_prefix(&cfg->settings, prefix);
	if (frd_ruleset_copy(&cfg->rules, &service->rules, err))
		return -1;
	for (u32 i = 0; i < cfg->rules.count; i++)
		cfg->rules.rules[i] = frd_offer_device_rule(cfg->rules.rules[i]);
	return 0;
}

/*
 * RFC 7596 section 5.1: the binding's prefix picks the delegated prefix that it
 * holds. Otherwise it is the tunnel's own, within a delegation or on the uplink.
 */
static void frd_lease_lw4o6(const struct frd_lease *lease, const struct frd_rule *bind,
			    struct frd_settings *s)
{
	struct frd_prefix prefix = { bind->ipv6, bind->ipv6_len };

	frd_give_number(s, FRD_A_SET_MODE, FRD_MODE_LW4O6);
	*(__be32 *)frd_setting_give(s, FRD_A_SET_IPV4) = bind->ipv4;
	if (bind->psid_len) {
		frd_give_number(s, FRD_A_SET_PSID, bind->psid);
		frd_give_number(s, FRD_A_SET_PSID_LEN, bind->psid_len);
		frd_give_number(s, FRD_A_SET_OFFSET, bind->offset);
	}
	for (u32 i = 0; i < lease->prefix_count; i++) {
		if (lease->prefixes[i].len >= prefix.len &&
		    frd_prefix6_has(&prefix.addr, prefix.len, &lease->prefixes[i].addr)) {
			prefix = lease->prefixes[i];
			break;
		}
	}
	if (prefix.len == 128)
		frd_give_address(s, FRD_A_SET_LOCAL, &prefix.addr);
	else if (prefix.len)
		frd_give_prefix(s, &prefix);
}

static void frd_lease_ds_lite(const struct frd_lease *lease, struct frd_settings *s)
{
	frd_give_number(s, FRD_A_SET_MODE, FRD_MODE_DS_LITE);
	/* RFC 8585 DSLITE-4; the local settings must suit whichever service comes. */
	frd_settings_reset(s, BIT_ULL(FRD_A_SET_NAT));
	if (lease->prefix_count)
		frd_give_prefix(s, &lease->prefixes[0]);
}

/*
 * The BR reads the PSID from the EA bits, so no other could work. A server that
 * sends everyone the same option gives the length, and leaves the PSID zero.
 */
static int frd_lease_check_psid(const struct frd_service *service, const struct frd_config *cfg)
{
	const struct frd_settings *s = &cfg->settings;
	const struct frd_rule *basic;

	basic = frd_ruleset_match6(&service->rules, &s->prefix, s->prefix_len);
	if (!basic || !basic->psid || !cfg->self.ports.len || basic->psid == cfg->self.ports.psid)
		return 0;
	return frd_complain("%s gives PSID %u, but the prefix gives %u",
			    frd_dhcp_option_text(FRD_DHCP_PORTPARAMS).s, basic->psid,
			    cfg->self.ports.psid);
}

void frd_lease_reset_settings(struct frd_settings *s)
{
	frd_settings_reset(s, BIT_ULL(FRD_A_SET_IPV4) | frd_setting_mask(FRD_A_SET_PSID) |
			   BIT_ULL(FRD_A_SET_OFFSET) | BIT_ULL(FRD_A_SET_BR) |
			   frd_setting_mask(FRD_A_SET_PREF64));
}

int frd_lease_configure(const struct frd_lease *lease, const struct frd_service *service,
			const struct in6_addr *br, struct frd_config *cfg)
{
	struct frd_settings *s = &cfg->settings;
	struct frd_error err;
	int ret = 0;

	frd_config_release(cfg);
	frd_lease_reset_settings(s);
	if (service->has_dmr) {
		frd_give_address(s, FRD_A_SET_PREF64, &service->dmr);
		frd_give_number(s, FRD_A_SET_PREF64_LEN, service->dmr_len);
	} else if (frd_addr6_any(br)) {
		snprintf(frd_setting_give(s, FRD_A_SET_BR_NAME), FRD_BR_NAME_SIZE, "%.*s",
			 FRD_BR_NAME_MAX, lease->offer.aftr_name);
	} else {
		frd_give_address(s, FRD_A_SET_BR, br);
	}
	if (frd_dhcp_has_rules(service->option))
		ret = frd_lease_map(lease, service, cfg, &err);
	else if (service->option == FRD_DHCP_LW || service->option == FRD_DHCP_4O6)
		frd_lease_lw4o6(lease, &service->bind, s);
	else
		frd_lease_ds_lite(lease, s);
	/* The local settings must suit a tunnel and a translator alike. */
	frd_settings_reset(s, frd_unusable_settings(&frd_modes[s->mode]));
	if (s->uid_option == FRD_UID_ADD &&
	    (frd_translates(&frd_modes[s->mode]) || s->mode == FRD_MODE_DS_LITE)) {
		frd_warn("uid-option add is left out, since mode %s cannot do it",
			 frd_modes[s->mode].name);
		frd_settings_reset(s, BIT_ULL(FRD_A_SET_UID_OPTION));
	}

	if (!ret && !frd_config_resolve(cfg, &err)) {
		if (!cfg->missing.what || cfg->waiting)
			return frd_lease_check_psid(service, cfg);
		err = cfg->missing;
	}
	return frd_complain("%s cannot be used: %s", frd_dhcp_option_text(service->option).s,
			    frd_error_text(&err).s);
}
