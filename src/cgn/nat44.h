/* SPDX-License-Identifier: GPL-2.0 */
/* An AFTR's rewriting of IPv4 packets: RFC 3022 section 4, and RFC 5508 for ICMP. */
#ifndef FRD_CGN_NAT44_H
#define FRD_CGN_NAT44_H

#include "packet/random.h"
#include "packet/transport.h"

/*
 * Writes @addr and @port to one end of a packet. @transport has @size bytes, and @partial is as for
 * frd_rewrite_port().
 */
static __always_inline void frd_nat44_headers(struct iphdr *iph, void *transport, unsigned int size,
					      enum frd_port_field field, __be32 addr, int port,
					      bool partial)
{
	__be32 *old = field == FRD_SOURCE_PORT ? &iph->saddr : &iph->daddr;
	__wsum diff = csum_sub((__force __wsum)addr, (__force __wsum)*old);

	*old = addr;
	csum_replace_by_diff(&iph->check, diff);
	/* ICMP has no pseudo-header. */
	frd_rewrite_port(transport, size, iph->protocol, iph->protocol == IPPROTO_ICMP ? 0 : diff,
			 0, field, port, partial);
}

/* RFC 6864 section 5.3.1: subscribers who share an address may pick the same ID. */
static __always_inline void frd_nat44_new_id(struct iphdr *iph)
{
	__be16 id = frd_new_id();

	csum_replace2(&iph->check, iph->id, id);
	iph->id = id;
}

/* The same for a parsed packet with ports. In an ICMP error, the quoted packet changes too. */
enum frd_counter frd_nat44(struct sk_buff *skb, const struct frd_packet *pkt,
			   enum frd_port_field field, __be32 addr, int port);

/* The same for only the packet quoted at @offset, whose ports frd_parse_quote() has found. */
enum frd_counter frd_nat44_quote(struct sk_buff *skb, unsigned int offset,
				 enum frd_port_field field, __be32 addr, int port);

#endif
