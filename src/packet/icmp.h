/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ICMP_H
#define FRD_PACKET_ICMP_H

#include "packet/packet.h"

/* RFC 1812 section 4.3.2.7: whether the IPv4 packet at @offset may get an error. */
bool frd_may_report(const struct sk_buff *skb, unsigned int offset);

/* Builds an error with the header @icmp about that packet. Returns NULL if memory is short. */
struct sk_buff *frd_icmp4_error(const struct sk_buff *skb, unsigned int offset, struct icmphdr icmp,
				__be32 saddr, __be32 daddr, u8 ttl);

/* Sends that error about @pkt, which is at @offset in @skb. @saddr is 0 for one of the host's. */
void frd_icmp4_send_as(const struct frd_packet *pkt, const struct sk_buff *skb,
		       unsigned int offset, struct icmphdr icmp, __be32 saddr);

/* Sends Destination Unreachable. */
void frd_icmp4_send(const struct frd_packet *pkt, const struct sk_buff *skb,
		    unsigned int offset, u8 code, u16 mtu);

/* Sends ICMPv6 type 1, code 5 (source address failed policy) about the decapsulated @skb. */
void frd_icmp6_policy_fail(const struct frd_packet *pkt, const struct sk_buff *skb);

/* Sends an ICMPv6 error about the IPv6 packet in @skb, which must not be an error itself. */
void frd_icmp6_send(const struct frd_packet *pkt, const struct sk_buff *skb, u8 type, u8 code,
		    u32 info);

/* RFC 6791: the source address of a translator's errors to @pkt->ends.remote. */
struct in6_addr frd_icmp6_source(const struct frd_packet *pkt, const struct in6_addr *fallback);

#endif
