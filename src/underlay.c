// SPDX-License-Identifier: GPL-2.0
/* The IPv6 side of sending: the outer header and its fragments. */
#include "underlay.h"

#include <linux/hash.h>
#include <net/ip6_route.h>
#include <net/ip_tunnels.h>

u32 frd_flow_label(const struct frd_flow *flow, u64 secret)
{
	u64 hash = (u64)(__force u32)flow->saddr << 32 | (__force u32)flow->daddr;

	hash = (hash ^ secret) * GOLDEN_RATIO_64;
	hash ^= hash >> 32 ^ (u64)flow->protocol << 32 ^
		(u32)flow->sport << 16 ^ (u16)flow->dport;
	hash *= secret | 1;
	return hash_64(hash ^ hash >> 32, FRD_LABEL_BITS) ?: 1;
}

void frd_underlay_header(struct ipv6hdr *header, const struct frd_packet *pkt,
			 u8 protocol, unsigned int payload_len)
{
	ip6_flow_hdr(header, 0, pkt->flowinfo);
	header->payload_len = htons(payload_len);
	header->nexthdr = protocol;
	header->hop_limit = pkt->cfg->settings.hoplimit;
	header->saddr = pkt->ends.local;
	header->daddr = pkt->ends.remote;
}

static int frd_encapsulate(struct sk_buff *skb, const struct frd_packet *pkt,
			   const struct dst_entry *dst)
{
	unsigned int len = skb->len;

	if (skb_cow_head(skb, frd_underlay_headroom(dst)) ||
	    iptunnel_handle_offloads(skb, SKB_GSO_IPXIP6))
		return -ENOMEM;
	skb_set_inner_ipproto(skb, IPPROTO_IPIP);
	skb_scrub_packet(skb, frd_crosses_netns(pkt->fd));

	frd_underlay_header(__skb_push(skb, sizeof(struct ipv6hdr)), pkt,
			    IPPROTO_IPIP, len);
	skb_reset_network_header(skb);
	return 0;
}

/* Lets the stack fragment @skb. Returns NULL if memory is short. */
static struct sk_buff *frd_ask_for_fragments(struct sk_buff *skb)
{
	if (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_help(skb))
		return NULL;
	skb->encapsulation = 0;
	skb->ignore_df = 1;

	/*
	 * Given sole use of a reassembled packet, ip6_fragment() would cut it at
	 * the old seams. The 4rd draft's section 6.1 wants full-sized pieces.
	 */
	return skb_clone(skb, GFP_ATOMIC);
}

void frd_underlay_send(struct sk_buff *skb, const struct frd_packet *pkt,
		       struct dst_entry *dst, unsigned int fragment_at)
{
	unsigned int len = skb->len;
	struct sk_buff *out = skb;

	if (unlikely(frd_encapsulate(skb, pkt, dst)))
		out = NULL;
	else if (unlikely(fragment_at))
		out = frd_ask_for_fragments(skb);
	if (unlikely(!out)) {
		frd_drop(pkt->fd, FRD_TX, skb, FRD_C_DROP_NO_MEMORY);
		return;
	}
	frd_underlay_count(pkt, len, frd_underlay_output(out, pkt, dst, fragment_at));

	if (unlikely(fragment_at)) {
		frd_count(pkt->fd, FRD_C_FRAGMENTED);
		consume_skb(skb);
	}
}
