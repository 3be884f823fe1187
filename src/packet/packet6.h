/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_PACKET6_H
#define FRD_PACKET_PACKET6_H

#include <linux/ipv6.h>

#include "core/xlat.h"
#include "packet/packet.h"

/**
 * struct frd_headers6 - an IPv6 header and its extensions, in IPv4's terms
 * @len: the total length of the headers
 * @payload_len: the length after the headers, according to the Payload Length field
 * @segleft_offset: the offset of the first non-zero Segments Left field, or 0 if none
 * @frag_off: the fragment offset and the MF flag
 * @id: the low half of the identification
 * @has_frag_hdr: whether there is a Fragment header, which is then the last extension
 * @protocol: the upper-layer protocol, with IPPROTO_ICMP for ICMPv6
 * @tos: the traffic class
 * @ttl: the hop limit
 */
struct frd_headers6 {
	unsigned int len, payload_len, segleft_offset;
	__be16 frag_off, id;
	bool has_frag_hdr;
	u8 protocol, tos, ttl;
};

/* A header's type and offset. @nhoff is the offset of the Next Header field before it. */
struct frd_header {
	unsigned int offset, nhoff;
	u8 type;
};

/*
 * Finds the upper-layer header of a possible tunnel packet, or its Fragment header unless that
 * is atomic. The type is NEXTHDR_NONE if the extension headers are too many or truncated.
 */
struct frd_header frd_skip_extensions(const struct sk_buff *skb);

/* Validates the fixed header at skb->data, trims the packet, and fills in @pkt->ends. */
static __always_inline enum frd_counter frd_parse6_header(struct sk_buff *skb,
							  struct frd_packet *pkt)
{
	unsigned int len;

	if (unlikely(!pskb_may_pull(skb, sizeof(struct ipv6hdr))))
		return FRD_C_DROP_MALFORMED;
	skb_reset_network_header(skb);
	len = sizeof(struct ipv6hdr) + ntohs(ipv6_hdr(skb)->payload_len);
	if (unlikely(ipv6_hdr(skb)->version != 6 || len > skb->len))
		return FRD_C_DROP_MALFORMED;
	if (unlikely(pskb_trim_rcsum(skb, len)))
		return FRD_C_DROP_NO_MEMORY;
	pkt->ends.local = ipv6_hdr(skb)->daddr;
	pkt->ends.remote = ipv6_hdr(skb)->saddr;
	return FRD_C_NONE;
}

/*
 * Validates the IPv6 packet at skb->data, trims it and pulls its headers into the linear area.
 * Fills in @pkt, except for the IPv4 addresses of its flow. After any failure other than
 * FRD_C_DROP_MALFORMED and FRD_C_DROP_NO_MEMORY, the caller may send an ICMPv6 error.
 */
enum frd_counter frd_parse6(struct sk_buff *skb, struct frd_packet *pkt,
			    struct frd_headers6 *headers);

/* Reads the headers of the packet that an error quotes at @offset. */
enum frd_counter frd_parse6_quote(const struct sk_buff *skb, unsigned int offset,
				  struct ipv6hdr *header, struct frd_headers6 *headers);

#endif
