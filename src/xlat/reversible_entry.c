// SPDX-License-Identifier: GPL-2.0
/* RFC 7600's domain entry, from IPv4 to IPv6. Start reading at frd_reversible_xmit(). */
#include "xlat/reversible.h"

#include "packet/frag4.h"
#include "packet/gso.h"
#include "packet/icmp.h"

/* */
static noinline enum frd_counter frd_refuse_options(const struct sk_buff *skb,
						    const struct frd_packet *pkt)
{
	struct icmphdr error = {
		.type = ICMP_PARAMETERPROB,
		.un.reserved = { sizeof(struct iphdr) },
	};

	frd_icmp4_send_as(pkt, skb, 0, error, 0);
	return FRD_C_DROP_UNTRANSLATABLE;
}

/*
 * The CNP keeps the pseudo-header's sum, so an offloaded checksum stays right. But a card is sure
 * to find only TCP's and UDP's, and only directly behind the IPv6 header.
 */
static __always_inline int frd_entry_prepare(struct sk_buff *skb, const struct frd_packet *pkt,
					     const struct dst_entry *dst, bool frag_hdr)
{
	if (skb->ip_summed == CHECKSUM_COMPLETE)
		skb->ip_summed = CHECKSUM_NONE;
	if (skb->ip_summed == CHECKSUM_PARTIAL &&
	    (frag_hdr || !frd_is_tcp_or_udp(pkt->flow.protocol)) && skb_checksum_help(skb))
		return -ENOMEM;
	return skb_cow_head(skb, frd_underlay_headroom(dst));
}

/* Replaces a prepared packet's IPv4 header, and sends it. Consumes @skb. */
static __always_inline bool frd_entry_output(struct sk_buff *skb, const struct frd_packet *pkt,
					     struct dst_entry *dst, bool frag_hdr)
{
	struct iphdr iph = *ip_hdr(skb);

	frd_entry_header(__skb_push(skb, frd_header6_len(frag_hdr) - sizeof(iph)), &iph, pkt,
			 frag_hdr);
	return frd_output_as_ipv6(skb, pkt, dst);
}

/* fragments in IPv4, to @size bytes, and then translates each fragment. */
static noinline enum frd_counter frd_entry_fragment(struct sk_buff *skb,
						    const struct frd_packet *pkt,
						    struct dst_entry *dst, unsigned int size)
{
	struct sk_buff *list = skb, *frag, *next;
	unsigned int len = skb->len;
	bool sent = true;

	if ((ntohs(ip_hdr(skb)->frag_off) & IP_OFFSET) * 8 + len > IP_MAX_MTU)
		return FRD_C_DROP_FRAG_INVALID;
	if (frd_entry_prepare(skb, pkt, dst, true))
		return FRD_C_DROP_NO_MEMORY;
	if (ip_hdr(skb)->frag_off & htons(IP_DF) ||
	    !frd_frag4_split_in_place(skb, size, frd_underlay_headroom(dst))) {
		list = frd_frag4_split(skb, size);
		if (!list)
			return FRD_C_DROP_NO_MEMORY;
		consume_skb(skb);
	}
	skb_list_walk_safe(list, frag, next) {
		skb_mark_not_on_list(frag);
		sent &= frd_entry_output(frag, pkt, dst, true);
	}
	frd_count(pkt->fd, FRD_C_FRAGMENTED);
	frd_underlay_count(pkt, len, sent);
	return FRD_CONSUMED;
}

enum frd_counter frd_reversible_xmit(struct sk_buff *skb, struct frd_packet *pkt)
{
	bool frag_hdr = pkt->refrag_size || frd_entry_needs_frag_hdr(pkt->cfg, ip_hdr(skb));
	unsigned int len = skb->len, mtu = frd_entry_mtu(IPV6_MIN_MTU, frag_hdr);
	enum frd_counter reason;
	struct dst_entry *dst;
	bool fits;

	if (unlikely(ip_hdrlen(skb) > sizeof(struct iphdr)))
		return frd_refuse_options(skb, pkt);
	/* Protocol 58 is not ICMPv6 here, though IPsec's selectors take it for that. */
	pkt->icmp6_type = 0;
	pkt->icmp6_code = 0;
	reason = frd_underlay_route(skb, pkt, pkt->flow.protocol, &dst);
	if (unlikely(reason))
		return reason;

	if (len > mtu)
		mtu = frd_entry_mtu(frd_underlay_mtu(pkt, dst), frag_hdr);
	fits = pkt->refrag_size ? pkt->refrag_size <= mtu : frd_fits_mtu(skb, mtu);
	if (unlikely(!fits) && ip_hdr(skb)->frag_off & htons(IP_DF)) {
		frd_icmp4_send(pkt, skb, 0, ICMP_FRAG_NEEDED, mtu);
		return FRD_C_DROP_TOO_BIG;
	}
	if (frag_hdr && skb_is_gso(skb))
		return frd_each_segment(skb, pkt, FRD_TX, frd_reversible_xmit);
	if (frag_hdr && frd_frag4_sets_ids(pkt->cfg) && frd_frag4_set_id(skb, pkt))
		return FRD_C_DROP_NO_MEMORY;
	if (unlikely(!fits || pkt->refrag_size))
		return frd_entry_fragment(skb, pkt, dst, fits ? pkt->refrag_size : mtu);

	if (unlikely(frd_entry_prepare(skb, pkt, dst, frag_hdr)))
		return FRD_C_DROP_NO_MEMORY;
	frd_underlay_count(pkt, len, frd_entry_output(skb, pkt, dst, frag_hdr));
	return FRD_CONSUMED;
}
