/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_NAT64_H
#define FRD_CGN_NAT64_H

#include "cgn/cgn.h"
#include "packet/packet.h"

/*
 * Both take a whole, parsed packet at skb->data whose flow has ports. Of a TCP
 * header, as much of the fixed part as the packet has is linear. They need RCU
 * and bottom halves off. For an ICMP error they only look the quoted packet up.
 */

/*
 * From a subscriber, still IPv6. Given @ends and the flow's @daddr and ports,
 * fills in its @saddr and @mapped_port. An error's subscriber is @ends.quoted,
 * and it gets @quoted_daddr too.
 */
enum frd_counter frd_nat64_from_ipv6(struct sk_buff *skb, struct frd_packet *pkt);

/* To a subscriber, still IPv4. Given the flow, fills in @ends.remote and @mapped_port. */
enum frd_counter frd_nat64_from_ipv4(struct sk_buff *skb, struct frd_packet *pkt);

/*
 * What one of those would do, with TCP taken to be a SYN. Changes nothing, and
 * needs only RCU. For a mapping that is yet to be made, @saddr is the address
 * that would be tried first and @mapped_port is FRD_NO_PORT.
 */
enum frd_counter frd_nat64_peek(struct frd_packet *pkt, bool from_ipv6);

/* The refusals that a subscriber is told of: RFC 6146 section 3.5.1.1. */
static inline bool frd_nat64_hit_limit(enum frd_counter reason)
{
	return reason == FRD_C_DROP_NAT_EXHAUSTED || reason == FRD_C_DROP_NAT_QUOTA ||
	       reason == FRD_C_DROP_NAT_SESSION_QUOTA || reason == FRD_C_DROP_NAT_MAX_SESSIONS;
}

#endif
