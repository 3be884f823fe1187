// SPDX-License-Identifier: GPL-2.0
/* Rewrites an address and a port in an sk_buff, whatever its checksum offload. */
#include "cgn/nat44.h"

enum frd_counter frd_nat44_quote(struct sk_buff *skb, unsigned int offset,
				 enum frd_port_field field, __be32 addr, int port)
{
	unsigned int len = min_t(u32, skb->len - offset,
				 sizeof(struct iphdr) + MAX_IPOPTLEN + sizeof(struct tcphdr));
	struct iphdr *iph;

	if (skb_ensure_writable(skb, offset + len))
		return FRD_C_DROP_NO_MEMORY;
	iph = (struct iphdr *)(skb->data + offset);
	frd_nat44_headers(iph, (void *)iph + iph->ihl * 4, len - iph->ihl * 4, field, addr, port,
			  false);
	return FRD_C_NONE;
}

/* frd_parse() has verified the ICMP checksum, so it can be computed afresh. */
static noinline enum frd_counter frd_nat44_error(struct sk_buff *skb, enum frd_port_field field,
						 __be32 addr, int port)
{
	unsigned int hlen = ip_hdrlen(skb);
	struct iphdr *iph;
	__be32 *old;

	if (frd_nat44_quote(skb, hlen + sizeof(struct icmphdr),
			    field == FRD_SOURCE_PORT ? FRD_DESTINATION_PORT : FRD_SOURCE_PORT,
			    addr, port))
		return FRD_C_DROP_NO_MEMORY;
	iph = ip_hdr(skb);
	old = field == FRD_SOURCE_PORT ? &iph->saddr : &iph->daddr;
	csum_replace4(&iph->check, *old, addr);
	*old = addr;

	icmp_hdr(skb)->checksum = 0;
	icmp_hdr(skb)->checksum = csum_fold(skb_checksum(skb, hlen, skb->len - hlen, 0));
	skb->ip_summed = CHECKSUM_NONE;
	return FRD_C_NONE;
}

enum frd_counter frd_nat44(struct sk_buff *skb, const struct frd_packet *pkt,
			   enum frd_port_field field, __be32 addr, int port)
{
	unsigned int size = frd_transport_bytes(pkt->flow.protocol);
	bool partial;

	if (unlikely(pkt->flow.icmp_error))
		return frd_nat44_error(skb, field, addr, port);
	if (unlikely(frd_rewrite_begin(skb, pkt, 0, &partial)))
		return FRD_C_DROP_NO_MEMORY;
	frd_nat44_headers(ip_hdr(skb), skb_transport_header(skb), size, field, addr, port, partial);
	return FRD_C_NONE;
}
