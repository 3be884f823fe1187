// SPDX-License-Identifier: GPL-2.0
/* Refuses settings and records that conflict with the mode, the role or each other. */
#include "validate.h"

#include "pref64.h"

enum frd_scope {
	FRD_ON_CE,
	FRD_ON_LWB4,
	FRD_ON_LWB4_OR_CLAT,
	FRD_ON_TUNNEL,
	FRD_ON_TRANSLATOR,
	FRD_ON_IRREVERSIBLE,
	FRD_ON_CLAT,
	FRD_ON_CGN,
};

#define FRD_ONLY(setting, scope, sentence) { FRD_A_SET_##setting, FRD_ON_##scope, sentence }
#define FRD_TRANSLATOR_ONLY(setting, word) \
	FRD_ONLY(setting, TRANSLATOR, word " is only for a translator")
#define FRD_NOT_4RD_U(setting, word) FRD_ONLY(setting, IRREVERSIBLE, "mode 4rd-u has no " word)
#define FRD_CGN_ONLY(setting, word) FRD_ONLY(setting, CGN, word " is only for a PLAT or an AFTR")

/* Settings that only one kind of device accepts, whatever their value. */
static const struct frd_scoped_setting {
	enum frd_setting id;
	enum frd_scope scope;
	const char *what;
} frd_scoped[] = {
	FRD_ONLY(PREFIX, CE, "prefix is only for a CE"),
	FRD_ONLY(LOCAL, CE, "local is only for a CE"),
	FRD_ONLY(RESERVE, CE, "reserve is only for a CE"),
	FRD_ONLY(IPV4, LWB4_OR_CLAT, "ipv4 is only for an lwB4 or a CLAT"),
	FRD_ONLY(PSID, LWB4, "psid outside a rule or binding is only for an lwB4"),
	FRD_ONLY(OFFSET, LWB4, "offset outside a rule or binding is only for an lwB4"),
	FRD_ONLY(ICMP_REFUSALS, LWB4, "icmp-refusals is only for an lwB4"),
	FRD_ONLY(BR, TUNNEL, "br is only for a tunnel, and this mode translates"),
	FRD_ONLY(BR_NAME, TUNNEL, "br is only for a tunnel, and this mode translates"),
	FRD_ONLY(HOPLIMIT, TUNNEL, "hoplimit is only for a tunnel, and this mode translates"),
	FRD_TRANSLATOR_ONLY(PREF64, "pref64"),
	FRD_TRANSLATOR_ONLY(LOWEST_MTU, "lowest-ipv6-mtu"),
	FRD_TRANSLATOR_ONLY(FRAG_HEADER, "frag-header"),
	FRD_TRANSLATOR_ONLY(ZERO_CHECKSUM, "zero-checksum"),
	FRD_TRANSLATOR_ONLY(ICMP_SOURCE4, "icmp-source4"),
	FRD_TRANSLATOR_ONLY(ICMP_SOURCE6, "icmp-source6"),
	FRD_NOT_4RD_U(LOCAL, "local"),
	FRD_NOT_4RD_U(IID, "iid"),
	FRD_NOT_4RD_U(FLOWLABEL, "flowlabel"),
	FRD_NOT_4RD_U(LOWEST_MTU, "lowest-ipv6-mtu"),
	FRD_NOT_4RD_U(FRAG_HEADER, "frag-header"),
	FRD_NOT_4RD_U(ZERO_CHECKSUM, "zero-checksum"),
	FRD_NOT_4RD_U(ICMP_SOURCE6, "icmp-source6"),
	FRD_ONLY(BOGON_FILTER, CLAT, "bogon-filter is only for a CLAT"),
	FRD_CGN_ONLY(MAX_SESSIONS, "max-sessions"),
	FRD_CGN_ONLY(QUOTA, "quota"),
	FRD_CGN_ONLY(QUOTA_PREFIX, "quota-prefix"),
	FRD_CGN_ONLY(FILTERING, "filtering"),
	FRD_CGN_ONLY(UDP_TIMEOUT, "udp-timeout"),
	FRD_CGN_ONLY(TCP_TIMEOUT, "tcp-timeout"),
	FRD_CGN_ONLY(TCP_TRANS_TIMEOUT, "tcp-trans-timeout"),
	FRD_CGN_ONLY(ICMP_TIMEOUT, "icmp-timeout"),
	FRD_CGN_ONLY(PORT_BLOCK, "port-block"),
	FRD_CGN_ONLY(PORT_HOLD, "port-hold"),
	FRD_CGN_ONLY(MAX_HELD_PORTS, "max-held-ports"),
	FRD_CGN_ONLY(MAPPING_RATE, "mapping-rate"),
	FRD_CGN_ONLY(DETERMINISTIC, "deterministic"),
	FRD_CGN_ONLY(SUBSCRIBERS, "subscribers"),
};

#define FRD_CGN_HINT "expected mode 464xlat or ds-lite, with role br"

/* NULL if @cfg is within @scope; otherwise the hint for the error. */
static const char *frd_scope_hint(const struct frd_config *cfg, enum frd_scope scope)
{
	bool ce = !frd_config_is_br(cfg), lwb4 = ce && cfg->mode->peers == FRD_PEERS_BINDINGS;

	switch (scope) {
	case FRD_ON_CE:
		return ce ? NULL : "expected role ce";
	case FRD_ON_LWB4:
		return lwb4 ? NULL : "expected mode lw4o6 with role ce";
	case FRD_ON_LWB4_OR_CLAT:
		return lwb4 || frd_config_is_clat(cfg) ? NULL :
		       "expected mode lw4o6 or 464xlat, with role ce";
	case FRD_ON_TUNNEL:
		return !frd_translates(cfg->mode) ? NULL : "leave it out, or set it to default";
	case FRD_ON_TRANSLATOR:
		return frd_translates(cfg->mode) ? NULL :
		       "expected mode map-t, 464xlat, siit or 4rd-u";
	case FRD_ON_IRREVERSIBLE:
		return !frd_is_reversible(cfg->mode) ? NULL :
		       "RFC 7600 leaves no choice; leave it out, or set it to default";
	case FRD_ON_CLAT:
		return frd_config_is_clat(cfg) ? NULL : "expected mode 464xlat with role ce";
	case FRD_ON_CGN:
		return frd_config_is_cgn(cfg) ? NULL : FRD_CGN_HINT;
	}
	return NULL;
}

u64 frd_unusable_settings(const struct frd_mode *mode)
{
	u64 mask = frd_translates(mode) ? 0 : BIT_ULL(FRD_A_SET_PREF64_LEN);

	if (mode->peers != FRD_PEERS_BINDINGS)
		mask |= BIT_ULL(FRD_A_SET_ICMP_REFUSALS);
	for (u32 i = 0; i < ARRAY_SIZE(frd_scoped); i++)
		if (frd_scoped[i].scope ==
		    (frd_translates(mode) ? FRD_ON_TUNNEL : FRD_ON_TRANSLATOR) ||
		    (frd_scoped[i].scope == FRD_ON_IRREVERSIBLE && frd_is_reversible(mode)))
			mask |= BIT_ULL(frd_scoped[i].id);
	return mask;
}

static int frd_validate_role(const struct frd_config *cfg, struct frd_error *err)
{
	if (!frd_config_is_br(cfg) && cfg->mode->peers == FRD_PEERS_EAMS)
		return frd_fail_setting(err, FRD_A_SET_ROLE, "mode siit has no role ce",
					"expected role br");
	return 0;
}

static int frd_validate_scopes(const struct frd_config *cfg, struct frd_error *err)
{
	for (u32 i = 0; i < ARRAY_SIZE(frd_scoped); i++) {
		const struct frd_scoped_setting *row = &frd_scoped[i];
		const char *hint = frd_scope_hint(cfg, row->scope);

		if (hint && frd_given(&cfg->settings, row->id))
			return frd_fail_setting(err, row->id, row->what, hint);
	}
	return 0;
}

/* Settings for which only some values depend on the mode and role. */
static int frd_validate_features(const struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	bool br = frd_config_is_br(cfg);
	bool nat = frd_given(s, FRD_A_SET_NAT) ? s->nat : frd_config_can_nat(cfg);

	if (frd_prefix_is_auto(s) && !frd_given(s, FRD_A_SET_DEV))
		return frd_fail_setting(err, FRD_A_SET_PREFIX, "prefix auto needs dev",
					"add dev IFACE, the interface to take the prefix from");
	if (frd_given(s, FRD_A_SET_BR_NAME) && br)
		return frd_fail_setting(err, FRD_A_SET_BR_NAME, "a relay's br cannot be a name",
					"expected its own IPv6 address");
	if (s->pref64_auto && !frd_config_is_clat(cfg))
		return frd_fail_setting(err, FRD_A_SET_PREF64, "pref64 auto is only for a CLAT",
					"expected pref64 IPV6/L, or mode 464xlat with role ce");
	if (frd_is_br_rule(&s->pref64, s->pref64_len) && !frd_is_reversible(cfg->mode))
		return frd_fail_setting(err, FRD_A_SET_PREF64,
					"pref64 is a BR mapping rule of RFC 7600",
					"expected mode 4rd-u, or a prefix of RFC 6052");
	if (s->binding_counters && !frd_config_is_lwaftr(cfg))
		return frd_fail_setting(err, FRD_A_SET_BINDING_COUNTERS,
					"binding-counters is only for an lwAFTR",
					"expected mode lw4o6 with role br");
	if (nat && frd_config_has_clat_prefix(cfg))
		return frd_fail_setting(err, FRD_A_SET_NAT,
					"a CLAT with a prefix is stateless, and cannot do nat",
					"expected nat off, or local IPV6");
	if (nat && !frd_config_can_nat(cfg))
		return frd_fail_setting(err, FRD_A_SET_NAT, "nat needs a CE with a public address",
					"expected nat off");
	/* RFC 7915 section 4.1: translation discards IPv4 options. */
	if (s->uid_option == FRD_UID_ADD && !br && frd_translates(cfg->mode))
		return frd_fail_setting(err, FRD_A_SET_UID_OPTION,
					"uid-option add cannot work on a CE that translates, since IPv6 has no IPv4 options",
					"use a mode that encapsulates, or set it on the PLAT");
	if (s->uid_option == FRD_UID_ADD && !nat && !frd_config_is_cgn(cfg))
		return frd_fail_setting(err, FRD_A_SET_UID_OPTION, "uid-option add needs a NAT",
					"expected a CE with nat on, a PLAT or an AFTR");
	if (s->uid_option == FRD_UID_STRIP && !br)
		return frd_fail_setting(err, FRD_A_SET_UID_OPTION,
					"uid-option strip is only for a relay", "expected role br");
	if (s->on_demand && br)
		return frd_fail_setting(err, FRD_A_SET_ON_DEMAND, "on-demand is only for a CE",
					"expected role ce");
	if (s->xdp.count && !br)
		return frd_fail_setting(err, FRD_A_SET_XDP, "xdp is only for a relay",
					"expected role br; a CE can use fastpath");
	return 0;
}

/* Whether pref64 contains @prefix, or @prefix contains pref64. */
static bool frd_overlaps_pref64(const struct frd_settings *s, const struct in6_addr *prefix,
				u32 len)
{
	return s->pref64_len &&
	       frd_prefix6_has(&s->pref64, len < s->pref64_len ? len : s->pref64_len, prefix);
}

/* A CLAT's addresses must be outside pref64, or the PLAT would take them for IPv4 hosts. */
static int frd_validate_clat(const struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	struct in6_addr local = frd_local_address(s, &s->prefix, s->prefix_len);

	if (frd_given(s, FRD_A_SET_LOCAL) && frd_overlaps_pref64(s, &local, 128))
		return frd_fail_setting(err, FRD_A_SET_LOCAL, "local is inside pref64",
					"expected an address from this site's own prefix");
	if (!frd_config_has_clat_prefix(cfg))
		return 0;
	if (!frd_pref64_length_ok(s->prefix_len))
		return frd_fail_setting(err, FRD_A_SET_PREFIX,
					"a CLAT's prefix has a length that RFC 6052 does not allow",
					"expected /32, /40, /48, /56, /64 or /96, or local IPV6");
	if (frd_overlaps_pref64(s, &s->prefix, s->prefix_len))
		return frd_fail_setting(err, FRD_A_SET_PREFIX, "a CLAT's prefix overlaps pref64",
					"expected a part of this site's own prefix");
	return 0;
}

int frd_validate_settings(const struct frd_config *cfg, struct frd_error *err)
{
	return frd_validate_role(cfg, err) ?: frd_validate_scopes(cfg, err) ?:
	       frd_validate_features(cfg, err) ?:
	       frd_config_is_clat(cfg) ? frd_validate_clat(cfg, err) : 0;
}

static int frd_fail_record(struct frd_error *err, u32 tag, const char *what, const char *hint)
{
	frd_fail(err, what, "%s", hint);
	frd_error_set_tag(err, tag);
	return -EINVAL;
}

static int frd_validate_pools(const struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	const struct frd_pools *set = &cfg->pools;

	/*
	 * RFC 6052 section 3.1. The first address is enough to check: a pool that overlaps a
	 * private block starts inside it.
	 */
	for (u32 i = 0; i < set->count; i++)
		if (frd_pref64_is_well_known(&s->pref64, s->pref64_len) &&
		    !frd_pool_is_auto(&set->items[i]) && !frd_addr4_global(set->items[i].ipv4))
			return frd_fail_record(err, set->items[i].tag,
					       "64:ff9b::/96 cannot be used with a private pool",
					       "expected a global pool, or a pref64 of your own");
	return 0;
}

static int frd_validate_statics(const struct frd_config *cfg, struct frd_error *err)
{
	for (u32 i = 0; i < cfg->pools.static_count; i++) {
		const struct frd_static *entry = &cfg->pools.statics[i];

		/* RFC 6146 section 3.5 drops IPv6 packets whose source is inside pref64. */
		if (frd_overlaps_pref64(&cfg->settings, &entry->ipv6, 128))
			return frd_fail_record(err, entry->tag,
					       "static's IPv6 address is inside pref64",
					       "expected an IPv6 host's address");
		if (frd_config_is_aftr(cfg) && !entry->inner)
			return frd_fail_record(err, entry->tag, "an AFTR's static needs inner",
					       "add inner IPV4, the host behind the B4");
		if (!frd_config_is_aftr(cfg) && entry->inner)
			return frd_fail_record(err, entry->tag, "inner is only for an AFTR",
					       "leave it out");
	}
	return 0;
}

/* RFC 7600's R-2. Under a mix, one CE would send directly to another that refuses it. */
static int frd_validate_topology(const struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_rule *rules = cfg->rules.rules;

	for (u32 i = 1; frd_is_reversible(cfg->mode) && i < cfg->rules.count; i++)
		if ((rules[i].has_mesh && !rules[i].mesh) != (rules[0].has_mesh && !rules[0].mesh))
			return frd_fail_record(err, rules[i].tag,
					       "in mode 4rd-u, the rules must agree on mesh",
					       "expected mesh off on all of them, or on none");
	return 0;
}

int frd_validate_records(const struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	const struct frd_pools *set = &cfg->pools;

	if (cfg->rules.count && cfg->mode->peers != FRD_PEERS_RULES)
		return frd_fail_record(err, cfg->rules.rules[0].tag, "this mode has no rules",
				       "expected mode 4rd, 4rd-u, map-e or map-t, or rule none");
	for (u32 i = 0; frd_config_is_br(cfg) && i < cfg->rules.count; i++)
		if (!frd_addr6_any(&cfg->rules.rules[i].br) && !frd_translates(cfg->mode) &&
		    !frd_addr6_equal(&cfg->rules.rules[i].br, &s->br))
			return frd_fail_record(err, cfg->rules.rules[i].tag,
					       "the rule's br is not this relay's br",
					       frd_given(s, FRD_A_SET_BR) ?
					       "give each br address a device of its own" :
					       "add the same br as a setting");
	if (cfg->eams.count && cfg->mode->peers != FRD_PEERS_EAMS)
		return frd_fail_record(err, cfg->eams.items[0].tag, "this mode has no eams",
				       "expected mode siit, or eam none");
	if (set->count && !frd_config_is_cgn(cfg))
		return frd_fail_record(err, set->items[0].tag,
				       "only a PLAT or an AFTR has a pool",
				       FRD_CGN_HINT ", or pool none");
	if (set->static_count && !frd_config_is_cgn(cfg))
		return frd_fail_record(err, set->statics[0].tag,
				       "only a PLAT or an AFTR has statics",
				       FRD_CGN_HINT ", or static none");
	return frd_validate_topology(cfg, err) ?: frd_validate_pools(cfg, err) ?:
	       frd_validate_statics(cfg, err);
}
