/* SPDX-License-Identifier: GPL-2.0 */
/* The forwarding decision: a packet's IPv6 addresses, and whether its source is valid. */
#ifndef FRD_CORE_DECIDE_H
#define FRD_CORE_DECIDE_H

#include "config.h"

/* Where a packet that is about to enter the tunnel came from. */
enum frd_origin {
	FRD_FROM_OUTSIDE,
	FRD_FROM_HOST,
	FRD_FROM_TUNNEL,	/* this device has already checked its source */
};

/**
 * struct frd_flow - what a decision reads of an IPv4 packet
 * @saddr: source address
 * @daddr: destination address
 * @quoted_daddr: in an ICMP error, the quoted packet's destination
 * @sport: the port that goes with @saddr, or FRD_NO_PORT
 * @dport: the port that goes with @daddr, or FRD_NO_PORT
 * @protocol: IP protocol number
 * @quoted_protocol: in an ICMP error, the quoted packet's protocol
 * @icmp_error: whether the packet is an ICMP error
 *
 * For an ICMP echo, both ports are the identifier. For an ICMP error, they are the
 * quoted packet's ports, swapped. A fragment has no ports: a decision that needs them
 * returns FRD_C_DROP_NO_PORT, and the caller repeats it after reassembly.
 */
struct frd_flow {
	__be32 saddr, daddr, quoted_daddr;
	int sport, dport;
	u8 protocol, quoted_protocol;
	bool icmp_error;
};

/* The flow of an ICMP error that the destination of @flow would send about it. */
static inline struct frd_flow frd_flow_of_error(const struct frd_flow *flow)
{
	return (struct frd_flow){
		.saddr = flow->daddr, .daddr = flow->saddr, .quoted_daddr = flow->daddr,
		.sport = flow->dport, .dport = flow->sport, .protocol = IPPROTO_ICMP,
		.quoted_protocol = flow->protocol, .icmp_error = true,
	};
}

/*
 * The addresses of the IPv6 packet. In a translated ICMP error, @quoted is the IPv6 form of
 * the flow's @quoted_daddr.
 */
struct frd_ends {
	struct in6_addr local, remote, quoted;
};

/* The drop reason for a failed lookup: @reason, unless it failed for lack of a port. */
static inline enum frd_counter frd_miss_reason(enum frd_owner owner, int port,
					       enum frd_counter reason)
{
	if (owner == FRD_OWNER_NO_PSID && port == FRD_NO_PORT)
		return FRD_C_DROP_NO_PORT;
	return reason;
}

/* Refuses an address that no router forwards to or from. */
static inline enum frd_counter frd_check_routable(__be32 addr)
{
	if (!frd_addr4_unicast(addr))
		return FRD_C_DROP_NOT_UNICAST;
	return frd_addr4_link_local(addr) ? FRD_C_DROP_BOGON : FRD_C_NONE;
}

/* A CE without a public address owns 0.0.0.0/0. */
static inline bool frd_ce_has_address(const struct frd_ce *ce, __be32 addr)
{
	return (addr & frd_mask4(ce->ipv4_len)) == ce->ipv4;
}

static inline enum frd_counter frd_check_own(const struct frd_ce *ce, __be32 addr,
					     int port, enum frd_counter reason)
{
	if (!frd_ce_has_address(ce, addr))
		return reason;
	if (!frd_portset_has(&ce->ports, port))
		return frd_miss_reason(FRD_OWNER_NO_PSID, port, reason);
	return FRD_C_NONE;
}

/*
 * Whether a packet that left the tunnel is entering it again, still addressed to this CE. One
 * with another destination was redirected by the firewall, and is not a loop.
 */
static inline bool frd_ce_is_loop(const struct frd_config *cfg, const struct frd_flow *flow,
				  enum frd_origin origin)
{
	return origin == FRD_FROM_TUNNEL && frd_ce_has_address(&cfg->self, flow->daddr);
}

static inline bool frd_icmp_is_blocked(const struct frd_config *cfg, const struct frd_flow *flow,
				       enum frd_origin origin)
{
	return flow->protocol == IPPROTO_ICMP && origin == FRD_FROM_OUTSIDE &&
	       frd_config_is_br(cfg) && !cfg->settings.icmp_inbound;
}

/*
 * An ICMP fragment does not show whether it is an error or what it quotes, so it needs
 * reassembly.
 */
static inline enum frd_counter frd_check_icmp_frag(const struct frd_flow *flow, bool fragment)
{
	return fragment && flow->protocol == IPPROTO_ICMP ? FRD_C_DROP_NO_PORT : FRD_C_NONE;
}

/* What a carrier NAT can map: RFC 6146 section 3.4. */
static inline enum frd_counter frd_cgn_check_flow(const struct frd_flow *flow)
{
	u8 protocol = flow->icmp_error ? flow->quoted_protocol : flow->protocol;

	if (protocol != IPPROTO_TCP && protocol != IPPROTO_UDP && protocol != IPPROTO_ICMP)
		return FRD_C_DROP_UNTRANSLATABLE;
	return flow->sport == FRD_NO_PORT ? FRD_C_DROP_NO_PORT : FRD_C_NONE;
}

/* A carrier NAT's checks of an IPv4 packet for a subscriber, before the session look-up. */
static inline enum frd_counter frd_cgn_check_inbound(const struct frd_config *cfg,
						     const struct frd_flow *flow,
						     enum frd_origin origin)
{
	enum frd_counter reason;

	/* A pool address as source would look like a packet hairpinned from a subscriber. */
	if (origin == FRD_FROM_OUTSIDE && frd_pools_first(&cfg->pools, flow->saddr))
		return FRD_C_DROP_SOURCE_INSIDE;
	reason = frd_cgn_check_flow(flow);
	return reason && !frd_pools_first(&cfg->pools, flow->daddr) ? FRD_C_DROP_NO_OWNER : reason;
}

/* The parts of frd_decide_out(), in decide.c, xlat.c and reversible.c. */
enum frd_counter frd_tunnel_out(const struct frd_config *cfg,
				const struct frd_flow *flow, bool fragment,
				enum frd_origin origin, struct frd_ends *ends);
enum frd_counter frd_xlat_out(const struct frd_config *cfg, const struct frd_flow *flow,
			      bool fragment, enum frd_origin origin, struct frd_ends *ends);
enum frd_counter frd_reversible_out(const struct frd_config *cfg, const struct frd_flow *flow,
				    bool fragment, enum frd_origin origin, struct frd_ends *ends);

/*
 * Decides on an IPv4 packet that is about to cross IPv6. Fills in @ends and returns
 * FRD_C_NONE, or returns the drop reason. On a carrier NAT, the session lookup sets
 * @ends->remote later. If the source of a translated ICMP error has no IPv6 form, @ends->local is
 * all zero.
 */
static inline enum frd_counter frd_decide_out(const struct frd_config *cfg,
					      const struct frd_flow *flow, bool fragment,
					      enum frd_origin origin, struct frd_ends *ends)
{
	enum frd_counter reason = frd_check_routable(flow->daddr);

	if (reason)
		return reason;
	switch (cfg->mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		reason = frd_tunnel_out(cfg, flow, fragment, origin, ends);
		break;
	case FRD_METHOD_TRANSLATION:
		reason = frd_xlat_out(cfg, flow, fragment, origin, ends);
		break;
	case FRD_METHOD_REVERSIBLE:
		return frd_reversible_out(cfg, flow, fragment, origin, ends);
	}
	return reason ?: frd_check_icmp_frag(flow, fragment);
}

/* Validates a decapsulated packet. Returns FRD_C_NONE, or the drop reason. */
enum frd_counter frd_decide_in(const struct frd_config *cfg,
			       const struct frd_flow *flow, bool fragment,
			       const struct frd_ends *ends);

/* Whether @addr is this CE's, or that of a subscriber of this BR. */
bool frd_config_serves(const struct frd_config *cfg, __be32 addr);

#endif
