// SPDX-License-Identifier: GPL-2.0
/* RFC 7600's domain exit, from IPv6 to IPv4. Start reading at frd_reversible_receive(). */
#include "xlat/reversible.h"

#include "packet/deliver.h"
#include "packet/frag4.h"

/* Replaces the IPv6 headers with the IPv4 one. Sets *@id to IPv4_ID, or to FRD_NO_ID. */
static enum frd_counter frd_exit_translate(struct sk_buff *skb, const struct frd_packet *pkt,
					   int *id)
{
	bool frag_hdr = frd_has_frag_hdr(ipv6_hdr(skb));
	unsigned int hlen = frd_header6_len(frag_hdr);
	enum frd_counter reason;
	struct iphdr iph;

	/* Segmentation would count the ID up, and out of its sender's share. */
	if (frag_hdr && unlikely(skb_is_gso(skb) || !pskb_may_pull(skb, hlen)))
		return FRD_C_DROP_MALFORMED;
	reason = frd_exit_header(&iph, pkt->cfg, ipv6_hdr(skb));
	if (unlikely(reason))
		return reason;
	if (unlikely(skb_cow_head(skb, 0)))
		return FRD_C_DROP_NO_MEMORY;
	if (skb->ip_summed == CHECKSUM_COMPLETE)
		skb->ip_summed = CHECKSUM_NONE;

	frd_make_ipv4(skb, pkt, hlen);
	iph.check = frd_iph_checksum(&iph);
	*ip_hdr(skb) = iph;
	*id = frag_hdr ? ntohs(iph.id) : FRD_NO_ID;
	return FRD_C_NONE;
}

static enum frd_counter frd_exit_verify(struct sk_buff *skb, struct frd_packet *pkt, int id)
{
	bool first = !(ip_hdr(skb)->frag_off & htons(IP_OFFSET));
	enum frd_counter reason;

	if (unlikely(pkt->fragment) && first)
		frd_read_any_ports(skb, sizeof(struct iphdr), &pkt->flow);
	reason = frd_reversible_in(pkt->cfg, &pkt->flow, id, first, &pkt->ends);
	if (unlikely(reason))
		return reason;
	return frd_needs_defrag(pkt, reason) ? frd_defrag4_rx(skb, pkt) : FRD_C_NONE;
}

enum frd_counter frd_reversible_receive(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason = frd_parse6_header(skb, pkt);
	int id;

	if (unlikely(reason))
		return reason;
	/* With the tag, it is a tunnel packet whose IPv4 protocol happens to be 58. */
	if (unlikely(ipv6_hdr(skb)->nexthdr == NEXTHDR_ICMP) && !frd_4rd_has_tag(&pkt->ends.remote))
		return frd_reversible_error(skb, pkt);
	return frd_exit_translate(skb, pkt, &id) ?: frd_parse(skb, pkt) ?:
	       frd_exit_verify(skb, pkt, id) ?: frd_deliver(skb, pkt);
}
