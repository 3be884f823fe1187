// SPDX-License-Identifier: GPL-2.0
/* Parses an IPv4 packet once, for its addresses and ports. */
#include "packet/packet.h"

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
static enum frd_counter frd_parse_icmp(const struct sk_buff *skb, unsigned int hlen,
				       struct frd_flow *flow)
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

static void frd_read_first_words(const struct sk_buff *skb, unsigned int offset,
				 struct frd_flow *flow)
{
	__be16 words[FRD_TRANSPORT_BYTES / 2] __aligned(4);

	if (skb_copy_bits(skb, offset, words, sizeof(words)))
		return;
	if (flow->protocol == IPPROTO_ICMP) {
		frd_read_ports(flow, words);
	} else {
		flow->sport = ntohs(words[0]);
		flow->dport = ntohs(words[1]);
	}
}

void frd_read_any_ports(const struct sk_buff *skb, unsigned int offset, struct frd_flow *flow)
{
	struct frd_flow quoted;
	struct iphdr iph;

	frd_read_first_words(skb, offset, flow);
	offset += sizeof(struct icmphdr);
	if (!flow->icmp_error || frd_parse_quote(skb, offset, &iph, &quoted) ||
	    iph.frag_off & htons(IP_OFFSET))
		return;
	frd_read_first_words(skb, offset + iph.ihl * 4, &quoted);
	flow->sport = quoted.dport;
	flow->dport = quoted.sport;
}

static noinline enum frd_counter frd_parse_other(const struct sk_buff *skb, unsigned int hlen,
						 struct frd_packet *pkt)
{
	const struct frd_mode *mode = pkt->cfg->mode;

	if (frd_is_reversible(mode)) {
		frd_read_any_ports(skb, hlen, &pkt->flow);
		/* A guest can ask for any protocol to be segmented as TCP. */
		return skb_is_gso(skb) ? FRD_C_DROP_MALFORMED : FRD_C_NONE;
	}
	/* Translation updates an echo's checksum incrementally, so it need not be verified. */
	if (pkt->flow.protocol == IPPROTO_ICMP && (pkt->flow.icmp_error || !frd_translates(mode)))
		return frd_parse_icmp(skb, hlen, &pkt->flow);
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
	if (likely(frd_is_tcp_or_udp(iph->protocol)))
		return FRD_C_NONE;
	return frd_parse_other(skb, hlen, pkt);
}
