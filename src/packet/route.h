/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ROUTE_H
#define FRD_PACKET_ROUTE_H

#include <linux/xfrm.h>
#include <net/ipv6.h>

#include "packet/packet.h"

struct frd_routes *frd_routes_new(void);
void frd_routes_free(struct frd_routes *routes);

/* Releases every cached route. Must not run concurrently with packet processing. */
void frd_routes_flush(struct frd_routes *routes);

/*
 * Returns the route for an IPv6 packet with @pkt's ends, flowinfo and mark, or an ERR_PTR().
 * The lookup also uses the ports if @protocol is the flow's, and the type and code for ICMPv6.
 * The caller gets no reference: the route is valid until the end of the RCU read section. Call
 * with bottom halves disabled.
 */
struct dst_entry *frd_route(const struct frd_packet *pkt, u8 protocol);

/* The addresses that one look-up has answered for. */
struct frd_prefix6 {
	struct in6_addr addr, mask;
};

static __always_inline bool frd_prefix6_covers(const struct frd_prefix6 *prefix,
					       const struct in6_addr *addr)
{
	return !ipv6_masked_addr_cmp(&prefix->addr, &prefix->mask, addr);
}

/* The routes that a batch of packets has used, within one RCU section. @count starts at 0. */
struct frd_route_hints {
	unsigned int count;
	struct frd_route_hint {
		struct frd_prefix6 peers;
		struct dst_entry *dst;
	} items[4];
};

/* The route to @peer, or NULL if that takes frd_route_and_hint(). */
static __always_inline struct dst_entry *frd_route_hinted(const struct frd_route_hints *hints,
							  const struct in6_addr *peer)
{
	for (unsigned int i = 0; i < hints->count; i++)
		if (frd_prefix6_covers(&hints->items[i].peers, peer))
			return hints->items[i].dst;
	return NULL;
}

/* frd_route(), which also adds to @hints if other peers are sure to share the route. */
struct dst_entry *frd_route_and_hint(struct frd_route_hints *hints, const struct frd_packet *pkt,
				     u8 protocol);

/*
 * Whether a policy rule drops this received IPv6 packet, or it matches a route with a prefix
 * longer than @len that does not lead into the device. Call with bottom halves disabled.
 */
bool frd_has_other_route(const struct frd_dev *fd, struct sk_buff *skb, unsigned int len);

/*
 * After frd_has_other_route() was false for a packet to @addr: finds the @prefix for all of which
 * it is false. Returns false if the answer depends on more than the destination.
 */
bool frd_unrouted_prefix(const struct frd_dev *fd, const struct in6_addr *addr, unsigned int len,
			 struct frd_prefix6 *prefix);

/* Bypasses the cache for @peer, which may have a route exception (path MTU or redirect). */
void frd_route_mark_exception(const struct frd_dev *fd, const struct in6_addr *peer);

/* Whether @net has IPsec policy for packets in this XFRM_POLICY_* direction. */
static inline bool frd_ipsec_in_use(const struct net *net, int dir)
{
#ifdef CONFIG_XFRM
	return net->xfrm.policy_count[dir] ||
	       net->xfrm.policy_default[dir] != XFRM_USERPOLICY_ACCEPT;
#else
	return false;
#endif
}

#endif
