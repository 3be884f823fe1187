// SPDX-License-Identifier: GPL-2.0
/* Parses an IPv6 packet: either just to find its payload, or fully, for translation. */
#include "packet/packet6.h"

#include <linux/icmpv6.h>
#include <net/dsfield.h>
#include <net/ip6_checksum.h>

/* RFC 8200 section 4.1 expects at most five of these extension headers. */
#define FRD_EXTENSIONS_MAX 8

union frd_extension {
	struct ipv6_opt_hdr opt;
	struct ipv6_rt_hdr route;
	struct frag_hdr frag;
};

/* Reads the start of an extension header. Returns the header's length, or 0 if truncated. */
static unsigned int frd_read_extension(const struct sk_buff *skb, unsigned int offset, u8 type,
				       union frd_extension *ext)
{
	if (skb_copy_bits(skb, offset, ext, sizeof(*ext)))
		return 0;
	return type == NEXTHDR_FRAGMENT ? sizeof(ext->frag) : ipv6_optlen(&ext->opt);
}

struct frd_header frd_skip_extensions(const struct sk_buff *skb)
{
	struct frd_header at = {
		.offset = sizeof(struct ipv6hdr),
		.nhoff = offsetof(struct ipv6hdr, nexthdr),
		.type = ipv6_hdr(skb)->nexthdr,
	};

	for (int i = 0; frd_is_extension(at.type); i++) {
		union frd_extension ext;
		unsigned int len = frd_read_extension(skb, at.offset, at.type, &ext);

		if (!len || i == FRD_EXTENSIONS_MAX)
			return (struct frd_header){ .type = NEXTHDR_NONE };
		if (at.type == NEXTHDR_FRAGMENT && ext.frag.frag_off & htons(IP6_OFFSET | IP6_MF))
			break;
		at.nhoff = at.offset;
		at.offset += len;
		at.type = ext.opt.nexthdr;
	}
	return at;
}

/* Skips extension headers as RFC 7915 section 5.1 requires, and records them in @h. */
static enum frd_counter frd_walk_extensions(const struct sk_buff *skb, unsigned int offset,
					    struct frd_headers6 *h)
{
	for (int i = 0; frd_is_extension(h->protocol); i++) {
		union frd_extension ext;
		unsigned int len;

		if (h->has_frag_hdr || i == FRD_EXTENSIONS_MAX)
			return FRD_C_DROP_UNTRANSLATABLE;
		len = frd_read_extension(skb, offset + h->len, h->protocol, &ext);
		if (!len || len > h->payload_len || offset + h->len + len > skb->len)
			return FRD_C_DROP_MALFORMED;
		if (h->protocol == NEXTHDR_FRAGMENT) {
			u16 word = ntohs(ext.frag.frag_off);

			h->has_frag_hdr = true;
			h->id = htons(ntohl(ext.frag.identification));
			h->frag_off = htons(word >> 3 | (word & IP6_MF ? IP_MF : 0));
		}
		if (h->protocol == NEXTHDR_ROUTING && ext.route.segments_left && !h->segleft_offset)
			h->segleft_offset = h->len + offsetof(struct ipv6_rt_hdr, segments_left);
		h->len += len;
		h->payload_len -= len;
		h->protocol = ext.opt.nexthdr;
	}

	/* ICMPv4 inside IPv6 would come out as if translated from ICMPv6, but unvalidated. */
	if (h->protocol == IPPROTO_ICMP || (h->has_frag_hdr && h->protocol == NEXTHDR_AUTH))
		return FRD_C_DROP_UNTRANSLATABLE;
	if (h->protocol == NEXTHDR_ICMP)
		h->protocol = IPPROTO_ICMP;
	return FRD_C_NONE;
}

static inline enum frd_counter frd_read_headers6(const struct sk_buff *skb, unsigned int offset,
						 const struct ipv6hdr *header,
						 struct frd_headers6 *h)
{
	*h = (struct frd_headers6){
		.len = sizeof(*header),
		.payload_len = ntohs(header->payload_len),
		.protocol = header->nexthdr,
		.tos = ipv6_get_dsfield(header),
		.ttl = header->hop_limit,
	};
	if (likely(h->protocol == IPPROTO_TCP || h->protocol == IPPROTO_UDP))
		return FRD_C_NONE;
	return frd_walk_extensions(skb, offset, h);
}

enum frd_counter frd_parse6_quote(const struct sk_buff *skb, unsigned int offset,
				  struct ipv6hdr *header, struct frd_headers6 *headers)
{
	if (skb_copy_bits(skb, offset, header, sizeof(*header)) || header->version != 6)
		return FRD_C_DROP_MALFORMED;
	return frd_read_headers6(skb, offset, header, headers);
}

/* @header has FRD_TRANSPORT_BYTES bytes. */
static inline void frd_read_ports6(struct frd_flow *flow, const void *header)
{
	const struct icmp6hdr *icmp = header;

	if (likely(flow->protocol != IPPROTO_ICMP)) {
		frd_read_ports(flow, header);
		return;
	}
	flow->icmp_error = !(icmp->icmp6_type & ICMPV6_INFOMSG_MASK);
	if (icmp->icmp6_type == ICMPV6_ECHO_REQUEST || icmp->icmp6_type == ICMPV6_ECHO_REPLY) {
		flow->sport = ntohs(icmp->icmp6_identifier);
		flow->dport = flow->sport;
	}
}

/* RFC 5508 REQ-3: translation recomputes an error's checksum, so verify the original. */
static noinline enum frd_counter frd_parse6_error(const struct sk_buff *skb, struct frd_packet *pkt,
						  const struct frd_headers6 *outer)
{
	struct frd_flow quoted = { .sport = FRD_NO_PORT, .dport = FRD_NO_PORT };
	unsigned int offset = outer->len + sizeof(struct icmp6hdr);
	u8 transport[FRD_TRANSPORT_BYTES] __aligned(4);
	struct frd_headers6 inner;
	enum frd_counter reason;
	struct ipv6hdr header;

	if (skb->ip_summed != CHECKSUM_PARTIAL &&
	    csum_ipv6_magic(&pkt->ends.remote, &pkt->ends.local, outer->payload_len,
			    IPPROTO_ICMPV6, skb_checksum(skb, outer->len, outer->payload_len, 0)))
		return FRD_C_DROP_CHECKSUM;
	reason = frd_parse6_quote(skb, offset, &header, &inner);
	if (reason)
		return reason;
	if (!ipv6_addr_equal(&header.saddr, &pkt->ends.local))
		return FRD_C_DROP_ICMP_MISMATCH;

	quoted.protocol = inner.protocol;
	if (!(inner.frag_off & htons(IP_OFFSET)) &&
	    !skb_copy_bits(skb, offset + inner.len, transport, sizeof(transport)))
		frd_read_ports6(&quoted, transport);
	pkt->ends.quoted = header.daddr;
	pkt->flow.quoted_protocol = quoted.protocol;
	pkt->flow.sport = quoted.dport;
	pkt->flow.dport = quoted.sport;
	return FRD_C_NONE;
}

enum frd_counter frd_parse6(struct sk_buff *skb, struct frd_packet *pkt,
			    struct frd_headers6 *h)
{
	struct frd_flow *flow = &pkt->flow;
	enum frd_counter reason = frd_parse6_header(skb, pkt);

	if (unlikely(reason))
		return reason;
	reason = frd_read_headers6(skb, 0, ipv6_hdr(skb), h);
	*flow = (struct frd_flow){
		.sport = FRD_NO_PORT, .dport = FRD_NO_PORT, .protocol = h->protocol,
	};
	pkt->fragment = !!h->frag_off;
	if (unlikely(reason))
		return reason;

	if (unlikely(!pskb_may_pull(skb, min(skb->len,
					     h->len + frd_transport_bytes(h->protocol)))))
		return FRD_C_DROP_NO_MEMORY;
	skb_set_transport_header(skb, h->len);
	if (unlikely(frd_csum_offset_invalid(skb, h->protocol)))
		return FRD_C_DROP_MALFORMED;
	if (unlikely(pkt->fragment || h->payload_len < FRD_TRANSPORT_BYTES))
		return skb_is_gso(skb) ? FRD_C_DROP_MALFORMED : FRD_C_NONE;
	frd_read_ports6(flow, skb_transport_header(skb));
	return unlikely(flow->icmp_error) ? frd_parse6_error(skb, pkt, h) : FRD_C_NONE;
}
