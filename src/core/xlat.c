// SPDX-License-Identifier: GPL-2.0
/*
 * Address mapping and source validation for the modes of RFC 7915. A packet's two addresses
 * are mapped independently. "Local" is the host on this device's IPv4 side, and "remote" is
 * the host across the IPv6 network.
 */
#include "xlat.h"

#include "pref64.h"

/* The number of bits to the right of the IPv4 address in a MAP interface ID. */
static unsigned int frd_iid_shift(const struct frd_config *cfg)
{
	return cfg->settings.iid == FRD_IID_DRAFT03 ? 24 : 16;
}

static __be32 frd_iid_ipv4(const struct frd_config *cfg, const struct in6_addr *addr)
{
	return htonl(frd_u128_from(addr).lo >> frd_iid_shift(cfg));
}

/* RFC 7599 section 6. Each address in a CE's IPv4 prefix maps to its own IPv6 address. */
static inline void frd_map_address(const struct frd_config *cfg, const struct frd_ce *ce,
				   __be32 addr, struct in6_addr *to)
{
	struct frd_u128 n;

	*to = ce->ipv6;
	if (ce->ipv4_len == 32)
		return;
	n = frd_u128_from(to);
	n.lo |= (u64)ntohl(addr ^ ce->ipv4) << frd_iid_shift(cfg);
	frd_u128_to(to, n);
}

/* RFC 6052 section 3.1, and section 8 of the 464XLAT draft. */
static inline bool frd_is_bogon(const struct frd_config *cfg, __be32 addr, bool filter)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_pref64_is_well_known(&s->pref64, s->pref64_len))
		return !frd_addr4_wkp_allowed(addr);
	return filter && frd_config_is_clat(cfg) && s->bogon_filter && !frd_addr4_global(addr);
}

static inline enum frd_counter frd_by_pref64(const struct frd_config *cfg, __be32 addr,
					     struct in6_addr *to, enum frd_counter unmapped)
{
	if (!cfg->settings.pref64_len)
		return unmapped;
	frd_pref64_embed(&cfg->settings.pref64, cfg->settings.pref64_len, addr, to);
	return frd_is_bogon(cfg, addr, true) ? FRD_C_DROP_BOGON : FRD_C_NONE;
}

static inline enum frd_counter frd_from_pref64(const struct frd_config *cfg,
					       const struct in6_addr *addr, __be32 *to,
					       bool filter, enum frd_counter unmapped)
{
	if (!frd_in_pref64(cfg, addr))
		return unmapped;
	*to = frd_pref64_extract(addr, cfg->settings.pref64_len);
	if (!frd_is_bogon(cfg, *to, filter))
		return FRD_C_NONE;
	return frd_addr4_unicast(*to) ? FRD_C_DROP_BOGON : FRD_C_DROP_NOT_UNICAST;
}

/* A stateless CLAT translates for a whole LAN, so any private address counts as its own. */
static inline enum frd_counter frd_check_local(const struct frd_config *cfg, __be32 addr, int port,
					       enum frd_counter reason)
{
	if (!frd_config_is_stateless_clat(cfg))
		return frd_check_own(&cfg->self, addr, port, reason);
	return cfg->settings.bogon_filter && !frd_addr4_private(addr) ?
	       FRD_C_DROP_BOGON : FRD_C_NONE;
}

static inline void frd_own_address(const struct frd_config *cfg, __be32 addr, struct in6_addr *to)
{
	if (frd_config_is_stateless_clat(cfg))
		frd_pref64_embed(&cfg->self.ipv6, cfg->settings.prefix_len, addr, to);
	else
		frd_map_address(cfg, &cfg->self, addr, to);
}

bool frd_xlat_is_own(const struct frd_config *cfg, const struct in6_addr *addr, __be32 *ipv4)
{
	const struct frd_ce *self = &cfg->self;
	struct in6_addr own;

	if (frd_config_is_stateless_clat(cfg))
		*ipv4 = frd_pref64_extract(addr, cfg->settings.prefix_len);
	else
		*ipv4 = self->ipv4 | (frd_iid_ipv4(cfg, addr) & ~frd_mask4(self->ipv4_len));
	frd_own_address(cfg, *ipv4, &own);
	return frd_addr6_equal(&own, addr);
}

bool frd_xlat_is_mapped(const struct frd_config *cfg, const struct in6_addr *addr)
{
	__be32 ipv4;

	return frd_in_pref64(cfg, addr) || frd_eams_to4(&cfg->eams, addr, &ipv4);
}

/*
 * With @hairpin, pref64 is preferred to an EAM, so that the reply also passes through the
 * translator: RFC 7757 section 4.2.1.
 */
static __always_inline enum frd_counter
frd_local_to6(const struct frd_config *cfg, __be32 addr, int port, bool hairpin,
	      struct in6_addr *to)
{
	if (!frd_config_is_br(cfg)) {
		frd_own_address(cfg, addr, to);
		return frd_check_local(cfg, addr, port, FRD_C_DROP_NOT_FROM_US);
	}
	if (cfg->eams.count && !(hairpin && cfg->settings.pref64_len) &&
	    frd_eams_to6(&cfg->eams, addr, to))
		return FRD_C_NONE;
	return frd_by_pref64(cfg, addr, to, FRD_C_DROP_SOURCE_UNOWNED);
}

/* RFC 7599 sections 8.1 and 8.4. */
static inline enum frd_counter frd_remote_to6(const struct frd_config *cfg, __be32 addr, int port,
					      bool fragment, struct in6_addr *to)
{
	const struct frd_rule *rule;
	enum frd_owner owner;
	struct frd_ce ce;

	if (cfg->mode->peers == FRD_PEERS_RULES) {
		owner = __frd_ruleset_find(&cfg->rules, cfg->settings.iid, addr, port, &rule, &ce);
		if (owner == FRD_OWNER_FOUND && (rule->mesh || frd_config_is_br(cfg))) {
			frd_map_address(cfg, &ce, addr, to);
			return FRD_C_NONE;
		}
		if (frd_config_is_br(cfg) || (owner == FRD_OWNER_NO_PSID && fragment))
			return frd_miss_reason(owner, port, FRD_C_DROP_NO_OWNER);
	}
	if (cfg->eams.count && frd_eams_to6(&cfg->eams, addr, to))
		return FRD_C_NONE;
	return frd_by_pref64(cfg, addr, to, FRD_C_DROP_NO_OWNER);
}

static inline enum frd_counter frd_local_to4(const struct frd_config *cfg,
					     const struct in6_addr *addr, int port, __be32 *to)
{
	if (!frd_config_is_br(cfg))
		return frd_xlat_is_own(cfg, addr, to) ?
		       frd_check_local(cfg, *to, port, FRD_C_DROP_NOT_FOR_US) :
		       FRD_C_DROP_NOT_FOR_US;
	if (cfg->eams.count && frd_eams_to4(&cfg->eams, addr, to))
		return FRD_C_NONE;
	return frd_from_pref64(cfg, addr, to, true, FRD_C_DROP_NO_OWNER);
}

/*
 * RFC 7599 sections 8.2 and 8.3. Takes the IPv4 source from the interface ID, then checks that
 * the rules map that address and @port back to the packet's IPv6 source.
 */
static enum frd_counter frd_map_sender(const struct frd_config *cfg,
				       const struct in6_addr *addr, int port, __be32 *to)
{
	const struct frd_rule *rule = NULL;
	struct in6_addr expected;
	enum frd_owner owner;
	struct frd_ce ce;

	*to = frd_iid_ipv4(cfg, addr);
	if (cfg->rules.ea_end_max > FRD_IID_IPV4_FROM)
		rule = frd_ruleset_match6(&cfg->rules, addr, 128);
	if (rule && rule->calc.ea_end > FRD_IID_IPV4_FROM) {
		frd_rule_ce_of_prefix(rule, cfg->settings.iid, addr, &ce);
		*to = ce.ipv4;
	}

	owner = __frd_ruleset_find(&cfg->rules, cfg->settings.iid, *to, port, &rule, &ce);
	if (owner != FRD_OWNER_FOUND)
		return frd_miss_reason(owner, port, FRD_C_DROP_SOURCE_UNOWNED);
	frd_map_address(cfg, &ce, *to, &expected);
	return frd_addr6_equal(&expected, addr) && (rule->mesh || frd_config_is_br(cfg)) ?
	       FRD_C_NONE : FRD_C_DROP_SOURCE_SPOOFED;
}

static __always_inline enum frd_counter
frd_remote_to4(const struct frd_config *cfg, const struct in6_addr *addr, int port, bool filter,
	       __be32 *to)
{
	enum frd_counter reason = FRD_C_DROP_SOURCE_SPOOFED;

	if (cfg->mode->peers == FRD_PEERS_RULES) {
		reason = frd_map_sender(cfg, addr, port, to);
		if (!reason || frd_config_is_br(cfg))
			return reason;
	} else if (cfg->mode->peers == FRD_PEERS_EAMS) {
		if (cfg->eams.count && frd_eams_to4(&cfg->eams, addr, to))
			return FRD_C_NONE;
		reason = FRD_C_DROP_SOURCE_UNOWNED;
	}
	return frd_from_pref64(cfg, addr, to, filter, reason);
}

/*
 * An IPv6 host would parse these protocol numbers as extension headers or ICMPv6, which the
 * translator has not checked. IGMP is never forwarded.
 */
static bool frd_is_untranslatable(u8 protocol)
{
	return frd_is_extension(protocol) || protocol == IPPROTO_ICMPV6 || protocol == IPPROTO_IGMP;
}

static enum frd_counter frd_error_to6(const struct frd_config *cfg, const struct frd_flow *flow,
				      bool hairpin, struct frd_ends *ends)
{
	enum frd_counter reason;

	reason = frd_local_to6(cfg, flow->quoted_daddr, flow->sport, hairpin, &ends->quoted);
	if (flow->saddr == flow->quoted_daddr)
		ends->local = ends->quoted;
	else if (frd_addr4_link_local(flow->saddr) ||
		 frd_local_to6(cfg, flow->saddr, flow->sport, false, &ends->local))
		ends->local = frd_config_is_br(cfg) ? (struct in6_addr){} : ends->quoted;
	return reason;
}

enum frd_counter frd_xlat_out(const struct frd_config *cfg, const struct frd_flow *flow,
			      bool fragment, enum frd_origin origin, struct frd_ends *ends)
{
	bool hairpin = origin == FRD_FROM_TUNNEL;
	enum frd_counter reason;

	reason = frd_check_routable(flow->icmp_error ? flow->quoted_daddr : flow->saddr);
	if (reason)
		return reason;
	if (flow->protocol != IPPROTO_TCP && flow->protocol != IPPROTO_UDP &&
	    frd_is_untranslatable(flow->protocol))
		return FRD_C_DROP_UNTRANSLATABLE;
	if (!frd_config_is_br(cfg) && frd_ce_is_loop(cfg, flow, origin))
		return FRD_C_DROP_LOOP;
	if (frd_icmp_is_blocked(cfg, flow, origin))
		return FRD_C_DROP_ICMP_POLICY;

	reason = flow->icmp_error ?
		 frd_error_to6(cfg, flow, hairpin, ends) :
		 frd_local_to6(cfg, flow->saddr, flow->sport, hairpin, &ends->local);
	if (reason)
		return reason;
	if (frd_config_is_plat(cfg))
		return frd_cgn_check_inbound(cfg, flow, origin);
	return frd_remote_to6(cfg, flow->daddr, flow->dport, fragment, &ends->remote);
}

/*
 * Whether an ICMPv6 error comes from one CE's MAP address but quotes a packet to another CE.
 * Any other source may be a router, since ISPs number their links from the rules' prefixes.
 */
static bool frd_error_is_forged(const struct frd_config *cfg, const struct frd_ends *ends)
{
	const struct frd_rule *rule;
	struct frd_ce ce;

	if (frd_addr6_equal(&ends->remote, &ends->quoted) ||
	    frd_ruleset_find(&cfg->rules, cfg->settings.iid, frd_iid_ipv4(cfg, &ends->remote),
			     FRD_NO_PORT, &rule, &ce) == FRD_OWNER_NO_ADDR)
		return false;
	rule = frd_ruleset_match6(&cfg->rules, &ends->remote, 128);
	return rule && !frd_prefix6_has(&ends->remote, rule->calc.ea_end, &ends->quoted);
}

/* RFC 6791: any router may send an error, and few have an address that maps to IPv4. */
static enum frd_counter frd_error_to4(const struct frd_config *cfg, struct frd_flow *flow,
				      const struct frd_ends *ends)
{
	if (frd_error_is_forged(cfg, ends))
		return FRD_C_DROP_ICMP_MISMATCH;
	if (frd_remote_to4(cfg, &ends->remote, flow->sport, false, &flow->saddr) ||
	    frd_check_routable(flow->saddr))
		flow->saddr = cfg->settings.icmp_source4 ?: htonl(FRD_DUMMY_IPV4);
	return frd_remote_to4(cfg, &ends->quoted, flow->sport, true, &flow->quoted_daddr) ?
	       FRD_C_DROP_ICMP_MISMATCH : FRD_C_NONE;
}

enum frd_counter frd_xlat_in(const struct frd_config *cfg, struct frd_flow *flow,
			     bool fragment, const struct frd_ends *ends)
{
	enum frd_counter reason;

	/* ICMP is reassembled first: an error's source need not map to IPv4, but an echo's must. */
	reason = frd_check_icmp_frag(flow, fragment) ?:
		 frd_local_to4(cfg, &ends->local, flow->dport, &flow->daddr) ?:
		 frd_check_routable(flow->daddr);
	if (reason)
		return reason;

	if (frd_config_is_plat(cfg)) {
		/* RFC 6146 section 5.4: a source inside pref64 could cause a hairpin loop. */
		if (frd_in_pref64(cfg, &ends->remote))
			return FRD_C_DROP_SOURCE_INSIDE;
		return frd_cgn_check_flow(flow);
	}
	if (flow->icmp_error)
		return frd_error_to4(cfg, flow, ends);
	return frd_remote_to4(cfg, &ends->remote, flow->sport, true, &flow->saddr) ?:
	       frd_check_routable(flow->saddr);
}
