/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_PACKET6_H
#define FRD_PACKET_PACKET6_H

#include <linux/ipv6.h>

#include "core/xlat.h"
#include "packet/packet.h"

/**
 * struct frd_headers6 - an IPv6 header and its extensions, in IPv4's terms
 * @len: their length
 * @payload_len: what follows them, by the header's word
 * @segleft_offset: the offset of a Segments Left field that is not 0, or 0
 * @frag_off: the offset and the MF flag
 * @id: the low half of the identification
 * @has_frag_hdr: whether there is a Fragment header, which is then the last
 * @protocol: the payload's, with ICMP for ICMPv6
 * @tos: the traffic class
 * @ttl: the hop limit
 */
struct frd_headers6 {
	unsigned int len, payload_len, segleft_offset;
	__be16 frag_off, id;
	bool has_frag_hdr;
	u8 protocol, tos, ttl;
};

/* A header's type and offset, and the offset of the field that names it. */
struct frd_header {
	unsigned int offset, nhoff;
	u8 type;
};

/*
 * For what may be a tunnel packet: finds the first header that is a payload, or that of
 * a true fragment. Its type is NEXTHDR_NONE if those before it are too many or cut short.
 */
struct frd_header frd_skip_extensions(const struct sk_buff *skb);

/*
 * Validates the IPv6 packet at skb->data, trims it and pulls in its headers.
 * Fills in @pkt but for the addresses of its flow. After any refusal but
 * FRD_C_DROP_MALFORMED and FRD_C_DROP_NO_MEMORY, an error can be sent about it.
 */
enum frd_counter frd_parse6(struct sk_buff *skb, struct frd_packet *pkt,
			    struct frd_headers6 *headers);

/* Reads the headers of the packet that an error quotes at @offset. */
enum frd_counter frd_parse6_quote(const struct sk_buff *skb, unsigned int offset,
				  struct ipv6hdr *header, struct frd_headers6 *headers);

#endif
