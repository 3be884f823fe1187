/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ROUTE_H
#define FRD_PACKET_ROUTE_H

#include <linux/xfrm.h>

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

/*
 * Whether a policy rule drops this received IPv6 packet, or it matches a route with a prefix
 * longer than @len that does not lead into the device. Call with bottom halves disabled.
 */
bool frd_has_other_route(const struct frd_dev *fd, struct sk_buff *skb, unsigned int len);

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
