// SPDX-License-Identifier: GPL-2.0
/* Address mapping and source validation for the modes that encapsulate. */
#include "decide.h"

/* The result of looking a subscriber up in the rules or bindings. */
struct frd_peer {
	struct in6_addr addr;
	const struct in6_addr *br;
	bool mesh;
};

/* The inline form of frd_find_peer(), for the one look-up that every packet of a relay needs. */
static __always_inline enum frd_owner __frd_find_peer(const struct frd_config *cfg, __be32 addr,
						      int port, struct frd_peer *peer)
{
	const struct frd_entry *entry;
	const struct frd_rule *rule;
	enum frd_owner owner;
	struct frd_ce ce;

	if (frd_config_is_lwaftr(cfg)) {
		owner = __frd_bindings_find(cfg->bindings, addr, port, &entry);
		if (owner == FRD_OWNER_FOUND) {
			peer->addr = entry->b4;
			peer->br = frd_bindings_br(cfg->bindings, entry, &cfg->br);
			peer->mesh = false;
		}
		return owner;
	}
	owner = __frd_ruleset_find(&cfg->rules, cfg->settings.iid, addr, port, &rule, &ce);
	if (owner == FRD_OWNER_FOUND) {
		peer->addr = ce.ipv6;
		peer->br = &cfg->br;
		peer->mesh = rule->mesh;
	}
	return owner;
}

static enum frd_owner frd_find_peer(const struct frd_config *cfg, __be32 addr, int port,
				    struct frd_peer *peer)
{
	return __frd_find_peer(cfg, addr, port, peer);
}

/*
 * Whether @addr is in a route statement, an EAM or a pool. Route statements count because
 * nothing else lists a SIIT's hosts whose IPv6 addresses are inside pref64.
 */
static bool frd_translator_serves(const struct frd_config *cfg, __be32 addr)
{
	struct in6_addr mapped;

	return frd_settings_routes(&cfg->settings, addr) ||
	       frd_eams_to6(&cfg->eams, addr, &mapped) || frd_pools_first(&cfg->pools, addr);
}

bool frd_config_serves(const struct frd_config *cfg, __be32 addr)
{
	struct frd_peer peer;

	if (!frd_config_is_br(cfg))
		return frd_ce_has_address(&cfg->self, addr);
	if (frd_config_is_cgn(cfg) || cfg->mode->peers == FRD_PEERS_EAMS)
		return frd_translator_serves(cfg, addr);
	return frd_find_peer(cfg, addr, FRD_NO_PORT, &peer) != FRD_OWNER_NO_ADDR ||
	       (frd_is_reversible(cfg->mode) && frd_settings_routes(&cfg->settings, addr));
}

/* These two are out of line so that their callers keep no struct frd_peer on the stack. */
static noinline enum frd_owner frd_owner_of(const struct frd_config *cfg, __be32 addr, int port)
{
	struct frd_peer peer;

	return __frd_find_peer(cfg, addr, port, &peer);
}

static noinline bool frd_is_owner(const struct frd_config *cfg, const struct in6_addr *subscriber,
				  __be32 addr, int port)
{
	struct frd_peer peer;

	return frd_find_peer(cfg, addr, port, &peer) == FRD_OWNER_FOUND &&
	       frd_addr6_equal(&peer.addr, subscriber);
}

static noinline enum frd_counter frd_aftr_out(const struct frd_config *cfg,
					      const struct frd_flow *flow, enum frd_origin origin,
					      struct frd_ends *ends)
{
	ends->local = cfg->br;
	return frd_check_routable(flow->icmp_error ? flow->quoted_daddr : flow->saddr) ?:
	       frd_cgn_check_inbound(cfg, flow, origin);
}

/* 4rd section 6.2.1, RFC 7596 section 6.2. */
static __always_inline enum frd_counter frd_br_out(const struct frd_config *cfg,
						   const struct frd_flow *flow, bool fragment,
						   enum frd_origin origin, struct frd_ends *ends)
{
	enum frd_owner owner;
	struct frd_peer peer;

	if (frd_icmp_is_blocked(cfg, flow, origin))
		return FRD_C_DROP_ICMP_POLICY;
	if (cfg->is_aftr)
		return frd_aftr_out(cfg, flow, origin, ends);

	if (origin != FRD_FROM_TUNNEL && cfg->mode->strict_sources) {
		owner = frd_owner_of(cfg, flow->saddr, flow->sport);
		if (owner == FRD_OWNER_FOUND)
			return FRD_C_DROP_SOURCE_INSIDE;
		if (owner == FRD_OWNER_NO_PSID && fragment)
			return FRD_C_DROP_NO_PORT;
	}

	owner = __frd_find_peer(cfg, flow->daddr, flow->dport, &peer);
	if (owner != FRD_OWNER_FOUND)
		return frd_miss_reason(owner, flow->dport, FRD_C_DROP_NO_OWNER);
	ends->local = *peer.br;
	ends->remote = peer.addr;
	return FRD_C_NONE;
}

/* 4rd section 6.2.3, RFC 7597 section 5.3. */
static noinline enum frd_counter frd_ce_out(const struct frd_config *cfg,
					    const struct frd_flow *flow, bool fragment,
					    enum frd_origin origin, struct frd_ends *ends)
{
	enum frd_counter reason;
	enum frd_owner owner;
	struct frd_peer peer;

	if (frd_ce_is_loop(cfg, flow, origin))
		return FRD_C_DROP_LOOP;
	reason = frd_check_own(&cfg->self, flow->saddr, flow->sport,
			       FRD_C_DROP_NOT_FROM_US);
	if (reason)
		return reason;

	owner = frd_find_peer(cfg, flow->daddr, flow->dport, &peer);
	if (owner == FRD_OWNER_NO_PSID && fragment)
		return FRD_C_DROP_NO_PORT;
	ends->local = cfg->self.ipv6;
	ends->remote = owner == FRD_OWNER_FOUND && peer.mesh ? peer.addr : cfg->br;
	return FRD_C_NONE;
}

enum frd_counter frd_tunnel_out(const struct frd_config *cfg,
				const struct frd_flow *flow, bool fragment,
				enum frd_origin origin, struct frd_ends *ends)
{
	/*
	 * Drop link-local sources, except in the host's own ICMP errors: if its links have
	 * only link-local addresses, it has no other source to use.
	 */
	if (frd_addr4_link_local(flow->saddr) && !(flow->icmp_error && origin == FRD_FROM_HOST))
		return FRD_C_DROP_BOGON;
	return frd_config_is_br(cfg) ? frd_br_out(cfg, flow, fragment, origin, ends) :
				       frd_ce_out(cfg, flow, fragment, origin, ends);
}

/* Checks that the subscriber at @ends->remote owns the packet's source. */
static __always_inline enum frd_counter frd_check_sender(const struct frd_config *cfg,
							 const struct frd_flow *flow,
							 const struct frd_ends *ends)
{
	enum frd_owner owner;
	struct frd_peer peer;

	owner = __frd_find_peer(cfg, flow->saddr, flow->sport, &peer);
	if (owner != FRD_OWNER_FOUND)
		return frd_miss_reason(owner, flow->sport, FRD_C_DROP_SOURCE_UNOWNED);
	if (!frd_addr6_equal(&peer.addr, &ends->remote))
		return FRD_C_DROP_SOURCE_SPOOFED;
	if (frd_config_is_br(cfg) && !frd_addr6_equal(peer.br, &ends->local))
		return FRD_C_DROP_WRONG_BR;

	/* A subscriber may send an ICMP error only about a packet addressed to that subscriber. */
	if (flow->icmp_error && flow->quoted_daddr != flow->saddr &&
	    !frd_is_owner(cfg, &ends->remote, flow->quoted_daddr, flow->sport))
		return FRD_C_DROP_ICMP_MISMATCH;
	return FRD_C_NONE;
}

/* 4rd section 6.2.4, RFC 7596 section 5.2, RFC 7597 section 8.1. */
static noinline enum frd_counter frd_ce_in(const struct frd_config *cfg,
					   const struct frd_flow *flow, bool fragment,
					   const struct frd_ends *ends)
{
	bool from_br = frd_addr6_equal(&ends->remote, &cfg->br);
	enum frd_counter reason;
	enum frd_owner owner;
	struct frd_peer peer;

	if (!from_br && !cfg->rules.count)
		return FRD_C_DROP_SOURCE_SPOOFED;
	reason = frd_check_own(&cfg->self, flow->daddr, flow->dport,
			       FRD_C_DROP_NOT_FOR_US);
	if (reason || (from_br && !cfg->mode->strict_sources))
		return reason;
	if (!from_br)
		return frd_check_sender(cfg, flow, ends);

	owner = frd_find_peer(cfg, flow->saddr, flow->sport, &peer);
	if (owner == FRD_OWNER_NO_PSID && fragment)
		return FRD_C_DROP_NO_PORT;
	if (owner == FRD_OWNER_FOUND && peer.mesh)
		return FRD_C_DROP_SOURCE_INSIDE;
	return FRD_C_NONE;
}

/*
 * A new session checks `subscribers` by itself. It is checked here so that a stranger gets neither
 * reassembly nor an ICMP error.
 */
static noinline enum frd_counter frd_aftr_in(const struct frd_config *cfg,
					     const struct frd_flow *flow,
					     const struct frd_ends *ends)
{
	enum frd_counter reason = frd_cgn_check_flow(flow);

	if (!frd_addr6_usable(&ends->remote))
		return FRD_C_DROP_NOT_UNICAST;
	if (reason && !frd_settings_serves(&cfg->settings, &ends->remote) &&
	    !frd_static_of_host(&cfg->pools, &ends->remote))
		return FRD_C_DROP_SOURCE_UNOWNED;
	return reason;
}

enum frd_counter frd_decide_in(const struct frd_config *cfg,
			       const struct frd_flow *flow, bool fragment,
			       const struct frd_ends *ends)
{
	enum frd_counter reason;

	/*
	 * 4rd sections 6.2.2 and 7: the sender is this device, or a BR with the same anycast
	 * address.
	 */
	if (frd_addr6_equal(&ends->remote, &ends->local))
		return FRD_C_DROP_LOOP;
	reason = frd_check_routable(flow->daddr) ?: frd_check_routable(flow->saddr);
	if (reason)
		return reason;
	if (!frd_config_is_br(cfg))
		reason = frd_ce_in(cfg, flow, fragment, ends);
	else if (cfg->is_aftr)
		reason = frd_aftr_in(cfg, flow, ends);
	else
		reason = frd_check_sender(cfg, flow, ends);
	return reason ?: frd_check_icmp_frag(flow, fragment);
}
