// SPDX-License-Identifier: GPL-2.0
/*
 * Address mapping and source validation for RFC 7600. As in xlat.c,
 * "local" is the host on this device's IPv4 side.
 */
#include "reversible.h"

#include "xlat.h"

/* No rule of this mode has a PSID of its own, so *@rule is set unless no rule covers @addr. */
static __always_inline enum frd_owner frd_find_ce(const struct frd_config *cfg, __be32 addr,
						  int port, const struct frd_rule **rule,
						  struct frd_ce *ce)
{
	return __frd_ruleset_find(&cfg->rules, FRD_IID_RFC7597, addr, port, rule, ce);
}

static inline void frd_ce_rule_address(const struct frd_ce *ce, __be32 addr, struct in6_addr *to)
{
	*to = ce->ipv6;
	frd_4rd_set_ipv4(to, addr);
	frd_4rd_set_cnp(to);
}

/* The address under which a CE knows @addr: by a CE mapping rule in a mesh, else by the BR's. */
static enum frd_counter frd_peer_address(const struct frd_config *cfg, __be32 addr, int port,
					 bool fragment, struct in6_addr *to)
{
	enum frd_owner owner = FRD_OWNER_NO_ADDR;
	const struct frd_rule *rule;
	struct frd_ce ce;

	if (frd_config_is_mesh(cfg))
		owner = frd_find_ce(cfg, addr, port, &rule, &ce);
	if (owner == FRD_OWNER_FOUND)
		frd_ce_rule_address(&ce, addr, to);
	else
		frd_br_rule_address(cfg, addr, to);
	return owner == FRD_OWNER_NO_PSID && fragment ? FRD_C_DROP_NO_PORT : FRD_C_NONE;
}

static enum frd_counter frd_br_entry(const struct frd_config *cfg, const struct frd_flow *flow,
				     bool fragment, enum frd_origin origin, struct frd_ends *ends)
{
	const struct frd_rule *rule;
	enum frd_owner owner;
	struct frd_ce ce;

	if (frd_icmp_is_blocked(cfg, flow, origin))
		return FRD_C_DROP_ICMP_POLICY;
	/* R-9 would give it a CE's own address, and so let any host pose as that CE. */
	if (origin != FRD_FROM_TUNNEL && frd_config_is_mesh(cfg) &&
	    frd_find_ce(cfg, flow->saddr, FRD_NO_PORT, &rule, &ce) != FRD_OWNER_NO_ADDR)
		return FRD_C_DROP_SOURCE_INSIDE;
	if (origin != FRD_FROM_TUNNEL)
		frd_br_rule_address(cfg, flow->saddr, &ends->local);
	else if (frd_peer_address(cfg, flow->saddr, flow->sport, fragment, &ends->local))
		return FRD_C_DROP_NO_PORT;

	owner = frd_find_ce(cfg, flow->daddr, flow->dport, &rule, &ce);
	if (owner == FRD_OWNER_FOUND)
		frd_ce_rule_address(&ce, flow->daddr, &ends->remote);
	else if (owner == FRD_OWNER_NO_ADDR && frd_settings_routes(&cfg->settings, flow->daddr))
		frd_br_rule_address(cfg, flow->daddr, &ends->remote);
	else
		return frd_miss_reason(owner, flow->dport, FRD_C_DROP_NO_OWNER);
	return FRD_C_NONE;
}

static noinline enum frd_counter frd_ce_entry(const struct frd_config *cfg,
					      const struct frd_flow *flow, bool fragment,
					      enum frd_origin origin, struct frd_ends *ends)
{
	enum frd_counter reason;

	if (frd_ce_is_loop(cfg, flow, origin))
		return FRD_C_DROP_LOOP;
	reason = frd_check_own(&cfg->self, flow->saddr, flow->sport, FRD_C_DROP_NOT_FROM_US);
	if (reason)
		return reason;
	frd_reversible_local(cfg, flow->saddr, &ends->local);
	return frd_peer_address(cfg, flow->daddr, flow->dport, fragment, &ends->remote);
}

enum frd_counter frd_reversible_out(const struct frd_config *cfg, const struct frd_flow *flow,
				    bool fragment, enum frd_origin origin, struct frd_ends *ends)
{
	enum frd_counter reason = frd_check_routable(flow->saddr);

	if (reason)
		return reason;
	return frd_config_is_br(cfg) ? frd_br_entry(cfg, flow, fragment, origin, ends) :
				       frd_ce_entry(cfg, flow, fragment, origin, ends);
}

static enum frd_counter frd_check_destination(const struct frd_config *cfg,
					      const struct frd_flow *flow, bool first,
					      const struct in6_addr *local)
{
	const struct in6_addr *own = frd_config_is_br(cfg) ? &cfg->br_rule : &cfg->self.ipv6;

	if (frd_config_is_br(cfg) && !frd_in_pref64(cfg, local))
		return FRD_C_DROP_NO_OWNER;
	if (!frd_config_is_br(cfg) && !frd_reversible_is_own(cfg, local))
		return FRD_C_DROP_NOT_FOR_US;
	if (frd_4rd_cnp(local) != frd_4rd_cnp(own))
		return FRD_C_DROP_CHECKSUM;
	if (frd_config_is_br(cfg) || !first)
		return FRD_C_NONE;
	return frd_check_own(&cfg->self, flow->daddr, flow->dport, FRD_C_DROP_NOT_FOR_US);
}

/* A source under the BR mapping rule: to a CE, any host but a meshed CE; to a BR, a CE of R-8. */
static enum frd_counter frd_check_br_rule_source(const struct frd_config *cfg,
						 const struct frd_flow *flow,
						 const struct in6_addr *remote)
{
	const struct frd_rule *rule;
	enum frd_owner owner;
	struct frd_ce ce;

	if (frd_4rd_cnp(remote) != frd_4rd_cnp(&cfg->br_rule))
		return FRD_C_DROP_SOURCE_SPOOFED;
	owner = frd_find_ce(cfg, flow->saddr, flow->sport, &rule, &ce);
	if (!frd_config_is_br(cfg))
		return owner == FRD_OWNER_FOUND && frd_config_is_mesh(cfg) ?
		       FRD_C_DROP_SOURCE_SPOOFED : FRD_C_NONE;
	if (owner != FRD_OWNER_NO_ADDR)
		return FRD_C_DROP_SOURCE_SPOOFED;
	return frd_settings_routes(&cfg->settings, flow->saddr) ? FRD_C_NONE :
								  FRD_C_DROP_SOURCE_UNOWNED;
}

static enum frd_counter frd_check_ce_rule_source(const struct frd_config *cfg,
						 const struct frd_flow *flow, int id, bool first,
						 const struct in6_addr *remote)
{
	const struct frd_rule *rule = NULL;
	struct in6_addr expected;
	enum frd_owner owner;
	struct frd_ce ce;

	owner = frd_find_ce(cfg, flow->saddr, flow->sport, &rule, &ce);
	/* The ID has the PSID too, so a later fragment needs no state. */
	if (!first && owner == FRD_OWNER_NO_PSID && rule)
		frd_rule_ce(rule, FRD_IID_RFC7597, flow->saddr, id >> (16 - rule->calc.psid_len),
			    &ce);
	else if (owner != FRD_OWNER_FOUND)
		return frd_miss_reason(owner, flow->sport, frd_config_is_br(cfg) ?
				       FRD_C_DROP_SOURCE_UNOWNED : FRD_C_DROP_SOURCE_SPOOFED);

	frd_ce_rule_address(&ce, flow->saddr, &expected);
	if (!frd_addr6_equal(&expected, remote) || !(rule->mesh || frd_config_is_br(cfg)) ||
	    (id != FRD_NO_ID && id >> (16 - ce.ports.len) != ce.ports.psid))
		return FRD_C_DROP_SOURCE_SPOOFED;
	return FRD_C_NONE;
}

enum frd_counter frd_reversible_in(const struct frd_config *cfg, struct frd_flow *flow,
				   int id, bool first, const struct frd_ends *ends)
{
	enum frd_counter reason;

	flow->saddr = frd_4rd_ipv4(&ends->remote);
	flow->daddr = frd_4rd_ipv4(&ends->local);
	reason = frd_check_destination(cfg, flow, first, &ends->local);
	if (reason)
		return reason;
	reason = frd_in_pref64(cfg, &ends->remote) ?
		 frd_check_br_rule_source(cfg, flow, &ends->remote) :
		 frd_check_ce_rule_source(cfg, flow, id, first, &ends->remote);
	return reason ?: frd_check_routable(flow->daddr) ?: frd_check_routable(flow->saddr);
}
