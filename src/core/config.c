// SPDX-License-Identifier: GPL-2.0
/* Resolves a configuration: checks it, derives its addresses and fills in defaults. */
#include "config.h"

#include "pref64.h"
#include "reversible.h"
#include "validate.h"
#include "xlat.h"

#define FRD_ETHERNET_MTU	1500
#define FRD_IPV6_MIN_MTU	1280

void frd_config_release(struct frd_config *cfg)
{
	frd_ruleset_free(&cfg->rules);
	frd_records_free(cfg);
	frd_bindings_free(cfg->bindings);
	cfg->bindings = NULL;
}

void frd_config_clear(struct frd_config *cfg, u64 tables)
{
	if (tables & BIT_ULL(FRD_A_RULES))
		frd_ruleset_free(&cfg->rules);
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		if (tables & BIT_ULL(frd_record_info[kind].add))
			frd_records_clear(cfg, kind);
}

static int frd_config_check_values(const struct frd_settings *s,
				   struct frd_error *err)
{
	if (frd_given(s, FRD_A_SET_PREFIX) != frd_given(s, FRD_A_SET_PREFIX_LEN))
		return frd_fail_setting(err, FRD_A_SET_PREFIX,
					"prefix and its length must be given together", "");
	if (frd_given(s, FRD_A_SET_PSID) != frd_given(s, FRD_A_SET_PSID_LEN))
		return frd_fail_setting(err, FRD_A_SET_PSID,
					"psid and its length must be given together", "");
	if (frd_given(s, FRD_A_SET_PREF64) != frd_given(s, FRD_A_SET_PREF64_LEN))
		return frd_fail_setting(err, FRD_A_SET_PREF64,
					"pref64 and its length must be given together", "");
	for (int id = 1; id <= FRD_A_SET_MAX; id++)
		if (frd_given(s, id) && frd_setting_check(s, id, err))
			return -EINVAL;
	return 0;
}

int frd_config_check_binding(const struct frd_config *cfg,
			     const struct frd_binding *binding, struct frd_error *err)
{
	if (!frd_config_is_lwaftr(cfg))
		frd_fail(err, "only an lwAFTR has bindings",
			 "expected mode lw4o6 with role br");
	else if (frd_addr6_any(&binding->br) &&
		 !frd_given(&cfg->settings, FRD_A_SET_BR))
		frd_fail(err, "neither the binding nor the device has a br address",
			 "add br IPV6 to one of them");
	else
		return 0;
	frd_error_set_tag(err, binding->tag);
	return -EINVAL;
}

static int frd_config_check_tables(struct frd_config *cfg, struct frd_error *err)
{
	struct frd_bindings_cursor cursor = {};
	const struct frd_bindings *table = cfg->bindings;
	struct frd_binding binding = {};

	if (table && table->count &&
	    (!frd_config_is_lwaftr(cfg) ||
	     (table->own_br_users && !frd_given(&cfg->settings, FRD_A_SET_BR)))) {
		/*
		 * Find the offending binding, for its tag. The tags of a live table mean
		 * nothing to the caller, so there an all-zero binding produces the error.
		 */
		while (!table->live && frd_bindings_next(table, &cursor, &binding) &&
		       !frd_config_check_binding(cfg, &binding, err))
			cond_resched();
		return frd_config_check_binding(cfg, &binding, err);
	}

	if (!table && frd_config_is_lwaftr(cfg)) {
		cfg->bindings = frd_bindings_new();
		if (!cfg->bindings)
			return frd_no_memory(err);
	}
	return frd_ruleset_index(&cfg->rules, cfg->mode, err) ?: frd_records_index(cfg, err) ?:
	       frd_deterministic_init(cfg, err);
}

/* RFC 7600's R-8: a CE whose prefix is inside the BR mapping rule has its IPv4 address there. */
static void frd_config_derive_by_br_rule(struct frd_config *cfg, const struct in6_addr *prefix,
					 u32 len)
{
	if (!frd_config_is_mesh(cfg)) {
		frd_fail_setting(&cfg->missing, FRD_A_SET_PREFIX,
				 "prefix is inside pref64, in a hub-and-spoke domain",
				 "expected a prefix that matches a rule, or mesh on");
		return;
	}
	if (len < FRD_4RD_CNP_AT || !frd_addr4_unicast(frd_4rd_ipv4(prefix))) {
		frd_fail_setting(&cfg->missing, FRD_A_SET_PREFIX,
				 "prefix is inside pref64, but holds no IPv4 address",
				 "expected a /112 that ends in a unicast IPv4 address");
		return;
	}
	cfg->self.ipv4 = frd_4rd_ipv4(prefix);
	cfg->self.ipv4_len = 32;
	frd_br_rule_address(cfg, cfg->self.ipv4, &cfg->self.ipv6);
}

static void frd_config_derive_by_rule(struct frd_config *cfg,
				      const struct in6_addr *prefix, u32 len)
{
	const struct frd_settings *s = &cfg->settings;
	struct frd_error *missing = &cfg->missing;
	const struct frd_rule *rule;
	struct frd_ce ce;

	if (!frd_given(s, FRD_A_SET_PREFIX)) {
		frd_fail_setting(missing, FRD_A_SET_PREFIX, "prefix is not set",
				 "add prefix IPV6/L, the CE's delegated prefix");
		return;
	}
	if (frd_is_reversible(cfg->mode) && len >= FRD_4RD_IPV4_AT && frd_in_pref64(cfg, prefix)) {
		frd_config_derive_by_br_rule(cfg, prefix, len);
		return;
	}
	rule = frd_ruleset_match6(&cfg->rules, prefix, len);
	if (!rule) {
		cfg->no_rule = true;
		frd_fail_setting(missing, FRD_A_SET_PREFIX, "no rule matches the prefix",
				 "expected a rule whose IPv6 prefix contains it");
		return;
	}
	if (len < rule->ipv6_len + rule->ea_len) {
		frd_fail(missing, "prefix is too short for its rule's ea-len",
			 "expected /%u or longer, got /%u", rule->ipv6_len + rule->ea_len, len);
		missing->setting = FRD_A_SET_PREFIX;
		return;
	}
	frd_rule_ce_of_prefix(rule, s->iid, prefix, &ce);
	if (!frd_given(s, FRD_A_SET_LOCAL) && !frd_prefix6_has(prefix, len, &ce.ipv6)) {
		frd_fail(missing, "prefix does not hold the address that its rule gives this CE",
			 "expected the enclosing /%u", rule->ipv6_len + rule->ea_len);
		missing->setting = FRD_A_SET_PREFIX;
		return;
	}
	cfg->self = ce;
	if (!frd_addr6_any(&rule->br))
		cfg->br = rule->br;
}

/* Builds a B4's or lwB4's IPv6 address from its prefix: RFC 7596 section 5.1. */
static void frd_config_construct_address(struct frd_config *cfg, u32 ipv4,
					 const struct in6_addr *prefix, u32 len)
{
	const struct frd_settings *s = &cfg->settings;
	struct frd_u128 addr = frd_u128_from(prefix);

	if (frd_addr6_any(prefix))
		return;
	frd_add_iid(&addr, len, s->iid, ipv4, s->psid);
	frd_u128_to(&cfg->self.ipv6, addr);
}

static int frd_config_derive_lwb4(struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	struct frd_portset ports = { s->psid, s->psid_len, s->offset };

	if (frd_portset_check(&ports, err)) {
		err->setting = FRD_A_SET_PSID;
		return -EINVAL;
	}
	if (!frd_given(s, FRD_A_SET_IPV4)) {
		frd_fail_setting(&cfg->missing, FRD_A_SET_IPV4, "ipv4 is not set",
				 "add ipv4 IPV4, the lwB4's public address");
		return 0;
	}
	if (!frd_given(s, FRD_A_SET_PREFIX) && !frd_given(s, FRD_A_SET_LOCAL))
		frd_fail_setting(&cfg->missing, FRD_A_SET_PREFIX,
				 "neither prefix nor local is set",
				 "add prefix IPV6/L or local IPV6");
	cfg->self.ipv4 = s->ipv4;
	cfg->self.ipv4_len = 32;
	cfg->self.ports = ports;
	return 0;
}

static void frd_config_derive_clat(struct frd_config *cfg)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_config_has_clat_prefix(cfg)) {
		cfg->self.ipv6 = s->prefix;
	} else if (frd_given(s, FRD_A_SET_LOCAL) || frd_prefix_is_auto(s)) {
		cfg->self.ipv6 = cfg->host_prefix;
		cfg->self.ipv4 = s->ipv4 ?: htonl(FRD_CLAT_IPV4);
		cfg->self.ipv4_len = 32;
	} else {
		frd_fail_setting(&cfg->missing, FRD_A_SET_PREFIX, "neither prefix nor local is set",
				 "add prefix IPV6/L, prefix auto or local IPV6");
	}
}

static void frd_config_use_local(struct frd_config *cfg, const struct in6_addr *prefix, u32 len)
{
	const struct frd_settings *s = &cfg->settings;
	/* A CLAT's host_prefix is a whole address, of which an interface ID replaces half. */
	struct in6_addr addr = frd_local_address(s, prefix,
						 frd_prefix_is_auto(s) && len > 64 ? 64 : len);

	if (frd_addr6_usable(&addr))
		cfg->self.ipv6 = addr;
	else if (!cfg->missing.what)
		frd_fail_setting(&cfg->missing, FRD_A_SET_LOCAL, "local is not a routable address",
				 "expected a global unicast address, or a prefix to join it to");
}

/* Before a CE knows its prefix, any of its rules may turn out to be its own. */
static bool frd_config_has_br(const struct frd_config *cfg)
{
	for (u32 i = 0; cfg->waiting && i < cfg->rules.count; i++)
		if (!frd_addr6_any(&cfg->rules.rules[i].br))
			return true;
	return !frd_addr6_any(&cfg->br) || frd_given(&cfg->settings, FRD_A_SET_BR_NAME) ||
	       (cfg->bindings && cfg->bindings->count);
}

static void frd_config_check_far_end(struct frd_config *cfg)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_translates(cfg->mode) && !s->pref64_len && !s->pref64_auto && !cfg->eams.count)
		frd_fail_setting(&cfg->missing, FRD_A_SET_PREF64, FRD_NO_PREF64,
				 frd_is_reversible(cfg->mode) ?
				 "add pref64 IPV6/80, the BR mapping rule" :
				 "add pref64 IPV6/L, the prefix that embeds IPv4 addresses");
	if (!frd_translates(cfg->mode) && !frd_config_has_br(cfg))
		frd_fail_setting(&cfg->missing, FRD_A_SET_BR, FRD_NO_BR,
				 "add br IPV6, the relay's address");
}

/* For a configuration that is complete, but for what only the network can supply. */
static void frd_config_check_waiting(struct frd_config *cfg)
{
	const struct frd_settings *s = &cfg->settings;

	if (cfg->waiting && frd_prefix_is_auto(s))
		frd_fail_setting(&cfg->missing, FRD_A_SET_PREFIX,
				 "prefix is auto, and dev has no global IPv6 prefix", "");
	else if (frd_given(s, FRD_A_SET_BR_NAME) && frd_addr6_any(&cfg->br))
		frd_fail_setting(&cfg->missing, FRD_A_SET_BR,
				 "br is a name, and no address has been found", "");
	else if (cfg->waiting)
		frd_fail_setting(&cfg->missing, FRD_A_SET_PREFIX,
				 "local is not set, and the host has no global IPv6 address", "");
	else if (s->pref64_auto && !s->pref64_len)
		frd_fail_setting(&cfg->missing, FRD_A_SET_PREF64,
				 "pref64 is auto, and no prefix has been found", "");
	cfg->waiting = cfg->missing.what;
}

static int frd_config_derive(struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	bool follows = frd_config_needs_host_prefix(cfg);
	const struct in6_addr *prefix = follows ? &cfg->host_prefix : &s->prefix;
	u32 len = follows ? cfg->host_prefix_len : s->prefix_len;
	bool whole_local = frd_given(s, FRD_A_SET_LOCAL) && !frd_local_is_iid(s);

	cfg->waiting = follows && frd_addr6_any(prefix) &&
		       !(frd_config_is_clat(cfg) && whole_local);
	memset(&cfg->self, 0, sizeof(cfg->self));
	memset(&cfg->missing, 0, sizeof(cfg->missing));
	cfg->no_rule = false;
	cfg->br = s->br;
	cfg->br_rule = s->pref64;
	frd_4rd_set_cnp(&cfg->br_rule);

	if (frd_config_is_br(cfg))
		cfg->self.ipv6 = s->br;
	else if (frd_config_is_clat(cfg))
		frd_config_derive_clat(cfg);
	else if (cfg->mode->peers == FRD_PEERS_BR_ONLY)
		frd_config_construct_address(cfg, FRD_B4_IPV4, prefix, len);
	else if (cfg->mode->peers == FRD_PEERS_RULES && !(cfg->waiting && cfg->rules.count))
		frd_config_derive_by_rule(cfg, prefix, len);
	else if (cfg->mode->peers == FRD_PEERS_BINDINGS && frd_config_derive_lwb4(cfg, err))
		return -EINVAL;
	else if (cfg->mode->peers == FRD_PEERS_BINDINGS && cfg->self.ipv4)
		frd_config_construct_address(cfg, ntohl(s->ipv4), prefix, len);

	if (whole_local || (frd_local_is_iid(s) && !cfg->waiting))
		frd_config_use_local(cfg, prefix, len);
	if (!frd_config_is_br(cfg) && !frd_addr6_any(&cfg->br) &&
	    frd_addr6_equal(&cfg->self.ipv6, &cfg->br))
		return frd_fail_setting(err, FRD_A_SET_BR, "br is this CE's own address",
					"expected the relay's address");

	/* These checks come last, so that @self is derived even without br or pref64. */
	if (!cfg->missing.what)
		frd_config_check_far_end(cfg);
	if (cfg->missing.what)
		cfg->waiting = false;
	else
		frd_config_check_waiting(cfg);
	return 0;
}

static void frd_config_defaults(struct frd_config *cfg)
{
	struct frd_settings *s = &cfg->settings;
	bool br = frd_config_is_br(cfg);

	if (!frd_given(s, FRD_A_SET_NAT))
		s->nat = frd_config_can_nat(cfg) && !frd_config_is_stateless_clat(cfg);
	/* RFC 7915 section 4.1: a translated packet's flow label is zero. */
	if (!frd_given(s, FRD_A_SET_FLOWLABEL) && cfg->mode->method == FRD_METHOD_TRANSLATION)
		s->flowlabel = 0;
	if (!frd_given(s, FRD_A_SET_MSS_CLAMP))
		s->mss_clamp = !br;
	if (!frd_given(s, FRD_A_SET_FRAG_ID) && cfg->self.ports.len)
		s->frag_id = FRD_FRAG_ID_PORTSET;
	if (!frd_given(s, FRD_A_SET_FRAG_MEMORY) && br)
		s->frag_memory = 64 << 20;
	if (!frd_given(s, FRD_A_SET_PATH_MTU) &&
	    (frd_config_is_lwaftr(cfg) || frd_config_is_aftr(cfg)))
		s->path_mtu = FRD_ETHERNET_MTU;
}

int frd_config_resolve(struct frd_config *cfg, struct frd_error *err)
{
	struct frd_settings *s = &cfg->settings;
	int ret;

	frd_settings_fill(s);
	ret = frd_config_check_values(s, err);
	if (ret)
		return ret;
	cfg->mode = &frd_modes[s->mode];
	frd_settings_default_role(s);
	cfg->is_cgn = frd_config_is_cgn(cfg);
	cfg->is_aftr = frd_config_is_aftr(cfg);

	ret = frd_validate_settings(cfg, err) ?: frd_validate_records(cfg, err) ?:
	      frd_config_check_tables(cfg, err) ?: frd_config_derive(cfg, err);
	if (!ret)
		frd_config_defaults(cfg);
	return ret;
}

struct in6_addr frd_host_address(const struct frd_settings *s, const struct frd_ce *self)
{
	struct in6_addr addr = self->ipv6;

	if (s->mode == FRD_MODE_464XLAT && !self->ipv4_len && frd_pref64_length_ok(s->prefix_len))
		frd_pref64_embed(&s->prefix, s->prefix_len, s->ipv4 ?: htonl(FRD_CLAT_IPV4), &addr);
	return addr;
}

u32 frd_config_path_mtu(const struct frd_config *cfg, u32 underlay_mtu)
{
	const struct frd_setting_info *limit = &frd_setting_info[FRD_A_SET_PATH_MTU];

	if (frd_given(&cfg->settings, FRD_A_SET_PATH_MTU) ||
	    frd_config_is_br(cfg) || underlay_mtu < limit->min)
		return cfg->settings.path_mtu;
	return underlay_mtu < limit->max ? underlay_mtu : limit->max;
}

u32 frd_config_mtu(const struct frd_config *cfg, u32 path_mtu)
{
	u32 mtu = path_mtu - frd_config_overhead(cfg);

	if (!frd_config_is_br(cfg))
		mtu -= frd_config_uid_growth(cfg);
	/* With a lower MTU, the stack would refuse DF packets that this mode must fragment. */
	if (cfg->mode->hide_mtu && mtu < FRD_ETHERNET_MTU)
		return FRD_ETHERNET_MTU;
	/* With a lower MTU, the host could not route its own IPv6 packets into the device. */
	if (frd_translates(cfg->mode) && frd_config_is_br(cfg) && mtu < FRD_IPV6_MIN_MTU)
		return FRD_IPV6_MIN_MTU;
	return mtu;
}

static bool frd_same_pools(const struct frd_pools *a, const struct frd_pools *b)
{
	if (a->count != b->count)
		return false;
	for (u32 i = 0; i < a->count; i++)
		if (frd_pool_order(&a->items[i], &b->items[i]))
			return false;
	return true;
}

bool frd_sessions_survive(const struct frd_config *old, const struct frd_config *cfg)
{
	const struct frd_settings *a = &old->settings, *b = &cfg->settings;

	if (!frd_config_is_cgn(old) || !frd_config_is_cgn(cfg) || a->mode != b->mode ||
	    a->pref64_len != b->pref64_len || !frd_addr6_equal(&a->pref64, &b->pref64) ||
	    a->port_block != b->port_block || a->deterministic != b->deterministic)
		return false;
	if ((a->port_block || a->deterministic) && a->quota_prefix != b->quota_prefix)
		return false;
	return !a->deterministic ||
	       (frd_same_subscribers(a, b) && frd_same_pools(&old->pools, &cfg->pools));
}
