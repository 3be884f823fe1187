// SPDX-License-Identifier: GPL-2.0
/* Parses an IPv4 packet once, for its addresses and ports. */
#include "packet/packet.h"

static void frd_flow_init(struct frd_flow *flow, const struct iphdr *iph)
{
	flow->saddr = iph->saddr;
	flow->daddr = iph->daddr;
	flow->protocol = iph->protocol;
	flow->sport = FRD_NO_PORT;
	flow->dport = FRD_NO_PORT;
	flow->icmp_error = false;
}

enum frd_counter frd_parse_quote(const struct sk_buff *skb, unsigned int offset,
				 struct iphdr *iph, struct frd_flow *flow)
{
	u8 header[FRD_TRANSPORT_BYTES] __aligned(4);
	unsigned int hlen;

	if (skb_copy_bits(skb, offset, iph, sizeof(*iph)))
		return FRD_C_DROP_MALFORMED;
	hlen = iph->ihl * 4;
	if (iph->version != 4 || iph->ihl < 5 || offset + hlen > skb->len)
		return FRD_C_DROP_MALFORMED;

	frd_flow_init(flow, iph);
	if (!(iph->frag_off & htons(IP_OFFSET)) &&
	    !skb_copy_bits(skb, offset + hlen, header, sizeof(header)))
		frd_read_ports(flow, header);
	return FRD_C_NONE;
}

static bool frd_checksum_bad(const struct sk_buff *skb, unsigned int offset,
			     unsigned int len)
{
	return !!csum_fold(skb_checksum(skb, offset, len, 0));
}

/* RFC 5508 REQ-3, and RFC 7596 section 8.1. */
static noinline enum frd_counter frd_parse_icmp(const struct sk_buff *skb,
						unsigned int hlen, struct frd_flow *flow)
{
	unsigned int offset = hlen + sizeof(struct icmphdr);
	enum frd_counter reason;
	struct frd_flow quoted;
	struct iphdr iph;

	if (skb->ip_summed != CHECKSUM_PARTIAL &&
	    frd_checksum_bad(skb, hlen, skb->len - hlen))
		return FRD_C_DROP_CHECKSUM;
	if (!flow->icmp_error)
		return FRD_C_NONE;

	reason = frd_parse_quote(skb, offset, &iph, &quoted);
	if (reason)
		return reason;
	if (frd_checksum_bad(skb, offset, iph.ihl * 4))
		return FRD_C_DROP_CHECKSUM;
	if (quoted.saddr != flow->daddr)
		return FRD_C_DROP_ICMP_MISMATCH;
	flow->quoted_daddr = quoted.daddr;
	flow->quoted_protocol = quoted.protocol;
	flow->sport = quoted.dport;
	flow->dport = quoted.sport;
	return FRD_C_NONE;
}

enum frd_counter frd_parse(struct sk_buff *skb, struct frd_packet *pkt)
{
	const struct iphdr *iph;
	unsigned int hlen, len, headers;

	if (unlikely(!pskb_may_pull(skb, sizeof(*iph))))
		return FRD_C_DROP_MALFORMED;
	skb_reset_network_header(skb);
	iph = ip_hdr(skb);
	hlen = iph->ihl * 4;
	len = ntohs(iph->tot_len);
	if (unlikely(iph->version != 4 || hlen < sizeof(*iph) || len < hlen ||
		     len > skb->len))
		return FRD_C_DROP_MALFORMED;

	headers = hlen + frd_transport_bytes(iph->protocol);
	if (unlikely(pskb_trim_rcsum(skb, len) ||
		     !pskb_may_pull(skb, min(len, headers))))
		return FRD_C_DROP_NO_MEMORY;
	skb_set_transport_header(skb, hlen);
	iph = ip_hdr(skb);
	if (unlikely(frd_csum_offset_invalid(skb, iph->protocol)))
		return FRD_C_DROP_MALFORMED;
	frd_flow_init(&pkt->flow, iph);

	pkt->fragment = ip_is_fragment(iph);
	if (unlikely(pkt->fragment || len < hlen + FRD_TRANSPORT_BYTES))
		return skb_is_gso(skb) ? FRD_C_DROP_MALFORMED : FRD_C_NONE;
	frd_read_ports(&pkt->flow, skb_transport_header(skb));
	/* Translation updates an echo's checksum incrementally, so it need not be verified. */
	if (unlikely(iph->protocol == IPPROTO_ICMP) &&
	    (pkt->flow.icmp_error || !frd_translates(pkt->cfg->mode)))
		return frd_parse_icmp(skb, hlen, &pkt->flow);
	return FRD_C_NONE;
}
