/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ROUTE_H
#define FRD_PACKET_ROUTE_H

#include <linux/xfrm.h>

#include "packet/packet.h"

struct frd_routes *frd_routes_new(void);
void frd_routes_free(struct frd_routes *routes);

/* Lets go of every route. No packet may be on its way. */
void frd_routes_flush(struct frd_routes *routes);

/*
 * The route that the stack gives an IPv6 packet with @pkt's ends, flowinfo and mark,
 * or an error. If @protocol is the flow's, the packet has its ports too, and ICMPv6
 * has its type and code. The route is lent until the end of the RCU read section.
 * Needs bottom halves to be off.
 */
struct dst_entry *frd_route(const struct frd_packet *pkt, u8 protocol);

/*
 * Whether the host has a rule that drops an arriving IPv6 packet, or a route longer
 * than @len other than into the device. Needs bottom halves to be off.
 */
bool frd_has_other_route(const struct frd_dev *fd, struct sk_buff *skb, unsigned int len);

/* Says that the stack may now have a route for this one peer, such as its MTU. */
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
