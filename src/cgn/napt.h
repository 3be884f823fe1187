/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_NAPT_H
#define FRD_CGN_NAPT_H

#include "cgn/cgn.h"
#include "packet/packet.h"

/*
 * frd_napt_from_ipv6() and frd_napt_from_ipv4() take a parsed, unfragmented packet at
 * skb->data whose flow has ports. The fixed TCP header must be linear, as far as the packet has
 * it. Call under RCU, with bottom halves disabled. For an ICMP error they only look up the
 * quoted packet.
 */

/*
 * For a packet from a subscriber, before it is rewritten. Reads @pkt's ends, inner, flow.daddr and
 * ports, and sets flow.saddr and mapped_port. For an ICMP error, the subscriber is ends.quoted,
 * and flow.quoted_daddr is set too.
 */
enum frd_counter frd_napt_from_ipv6(struct sk_buff *skb, struct frd_packet *pkt);

/*
 * For an IPv4 packet to a subscriber, before it is rewritten. Reads @pkt's flow, and sets
 * ends.remote, inner and mapped_port.
 */
enum frd_counter frd_napt_from_ipv4(struct sk_buff *skb, struct frd_packet *pkt);

/*
 * The same two without an skb, for a TCP or UDP packet whose header is at @transport. Returns
 * false if the packet has no session yet. It does no harm to give a packet to this and then to
 * one of those.
 */
bool frd_napt_existing(struct frd_packet *pkt, const void *transport, bool from_ipv6);

/*
 * A dry run of frd_napt_from_ipv6() or frd_napt_from_ipv4(), which treats TCP as a SYN.
 * Changes no state, and needs only RCU. If the mapping does not exist yet, flow.saddr is the
 * address that would be tried first and mapped_port is FRD_NO_PORT.
 */
enum frd_counter frd_napt_peek(struct frd_packet *pkt, bool from_ipv6);

/* Whether a parsed packet to an address of both the pool and the host is for the NAT. */
bool frd_napt_owns(const struct frd_packet *pkt, const void *transport, int ifindex);

/* The drops that are reported to the subscriber: RFC 6146 section 3.5.1.1, RFC 6888 REQ-11. */
static inline bool frd_napt_hit_limit(enum frd_counter reason)
{
	return reason == FRD_C_DROP_NAT_EXHAUSTED || reason == FRD_C_DROP_NAT_QUOTA ||
	       reason == FRD_C_DROP_NAT_SESSION_QUOTA || reason == FRD_C_DROP_NAT_MAX_SESSIONS ||
	       reason == FRD_C_DROP_NAT_RATE;
}

#endif
