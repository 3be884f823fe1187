/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PLAT_H
#define FRD_PLAT_H

#include "packet.h"

/*
 * Both take a whole, parsed packet at skb->data whose flow has ports. Of a TCP
 * header, as much of the fixed part as the packet has is linear. They may take
 * @skb. For an ICMP error they only look the quoted packet's session up.
 */

/*
 * From a subscriber, still IPv6. Given @ends and the flow's @daddr and ports,
 * fills in its @saddr and @mapped_port. An error's subscriber is @ends.quoted,
 * and it gets @quoted_daddr too.
 */
static inline enum frd_counter frd_plat_from_ipv6(struct sk_buff *skb, struct frd_packet *pkt)
{
	return FRD_C_DROP_NAT_EXHAUSTED;
}

/* To a subscriber, still IPv4. Given the flow, fills in @ends.remote and @mapped_port. */
static inline enum frd_counter frd_plat_from_ipv4(struct sk_buff *skb, struct frd_packet *pkt)
{
	return FRD_C_DROP_NAT_UNSOLICITED;
}

#endif
