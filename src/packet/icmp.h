/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ICMP_H
#define FRD_PACKET_ICMP_H

#include "packet/packet.h"

/* Sends Destination Unreachable about @pkt, which is at @offset in @skb. */
void frd_icmp4_send(const struct frd_packet *pkt, const struct sk_buff *skb,
		    unsigned int offset, u8 code, u16 mtu);

/* Sends ICMPv6 1/5 about @pkt, which came out of the tunnel as @skb. */
void frd_icmp6_policy_fail(const struct frd_packet *pkt, const struct sk_buff *skb);

/* Sends an error about the IPv6 packet in @skb, which is not itself one. */
void frd_icmp6_send(const struct frd_packet *pkt, const struct sk_buff *skb, u8 type, u8 code,
		    u32 info);

/* RFC 6791: a translator's source for errors to @pkt's far end. */
struct in6_addr frd_icmp6_source(const struct frd_packet *pkt, const struct in6_addr *fallback);

#endif
