/* SPDX-License-Identifier: GPL-2.0 */
/* Header translation (RFC 7915), for a packet's own headers and for those quoted in errors. */
#ifndef FRD_XLAT_REWRITE_H
#define FRD_XLAT_REWRITE_H

#include <linux/icmpv6.h>
#include <linux/netfilter/nf_conntrack_common.h>

#include "packet/packet6.h"
#include "packet/transport.h"
#include "packet/underlay.h"

/* RFC 7915 section 5.1: DF is set above this size, which is 1280 bytes as IPv6. */
#define FRD_DF_ABOVE 1260

static inline unsigned int frd_header6_len(bool frag_hdr)
{
	return sizeof(struct ipv6hdr) + (frag_hdr ? sizeof(struct frag_hdr) : 0);
}

/* RFC 7915 section 4.1. @iph must not overlap @to. */
static inline void frd_write_header6(struct ipv6hdr *to, const struct iphdr *iph,
				     unsigned int payload_len, __be32 flowinfo,
				     const struct in6_addr *saddr, const struct in6_addr *daddr,
				     u8 next_header, bool frag_hdr)
{
	u16 word = ntohs(iph->frag_off);

	ip6_flow_hdr(to, 0, flowinfo);
	to->payload_len = htons(payload_len + frd_header6_len(frag_hdr) - sizeof(*to));
	to->nexthdr = next_header;
	to->hop_limit = iph->ttl;
	to->saddr = *saddr;
	to->daddr = *daddr;
	if (likely(!frag_hdr))
		return;
	*(struct frag_hdr *)(to + 1) = (struct frag_hdr){
		.nexthdr = to->nexthdr,
		.frag_off = htons((word & IP_OFFSET) << 3 | (word & IP_MF ? IP6_MF : 0)),
		.identification = htonl(ntohs(iph->id)),
	};
	to->nexthdr = NEXTHDR_FRAGMENT;
}

/* RFC 7915 sections 5.1 and 5.1.1. */
static inline void frd_write_header4(struct iphdr *to, const struct frd_headers6 *h,
				     __be32 saddr, __be32 daddr, bool df)
{
	*to = (struct iphdr){
		.version = 4,
		.ihl = sizeof(*to) / 4,
		.tos = h->tos,
		.tot_len = htons(sizeof(*to) + h->payload_len),
		.id = h->id,
		.frag_off = df ? htons(IP_DF) : h->frag_off,
		.ttl = h->ttl,
		.protocol = h->protocol,
	};
	to->saddr = saddr;
	to->daddr = daddr;
	to->check = frd_iph_checksum(to);
}

/* Sends a packet whose IPv4 header has been replaced by the IPv6 one at skb->data. Consumes it. */
static __always_inline bool frd_output_as_ipv6(struct sk_buff *skb, const struct frd_packet *pkt,
					       struct dst_entry *dst)
{
	struct skb_shared_info *info = skb_shinfo(skb);

	if (info->gso_type & SKB_GSO_TCPV4)
		info->gso_type = (info->gso_type & ~(SKB_GSO_TCPV4 | SKB_GSO_TCP_FIXEDID)) |
				 SKB_GSO_TCPV6;
	skb_reset_network_header(skb);
	skb_scrub_packet(skb, frd_crosses_netns(pkt->fd));
	/* IPv6 conntrack would never see the replies. */
	skb_set_nfct(skb, IP_CT_UNTRACKED);
	return frd_underlay_output(skb, pkt, dst, 0);
}

/* Replaces @hlen bytes of IPv6 headers with room for an IPv4 header, which the caller writes. */
static __always_inline void frd_make_ipv4(struct sk_buff *skb, const struct frd_packet *pkt,
					  unsigned int hlen)
{
	struct skb_shared_info *info = skb_shinfo(skb);

	__skb_pull(skb, hlen - sizeof(struct iphdr));
	skb_reset_network_header(skb);
	skb->protocol = htons(ETH_P_IP);
	skb_clear_hash_if_not_l4(skb);
	skb_set_queue_mapping(skb, 0);
	skb_scrub_packet(skb, frd_crosses_netns(pkt->fd));
	if (info->gso_type & SKB_GSO_TCPV6)
		info->gso_type ^= SKB_GSO_TCPV6 | SKB_GSO_TCPV4;
}

static inline u64 frd_address_sum(const struct in6_addr *addr)
{
	const u32 *words = (__force const u32 *)addr->s6_addr32;

	return (u64)words[0] + words[1] + words[2] + words[3];
}

/*
 * The sum of the IPv6 pseudo-header minus that of the IPv4 one, for a payload of @len bytes.
 * ICMPv4 has no pseudo-header.
 */
static inline __wsum frd_pseudo_diff(const struct in6_addr *one, const struct in6_addr *other,
				     __be32 saddr, __be32 daddr, u8 protocol, u32 len)
{
	u64 sum = (u64)~(__force u32)saddr + ~(__force u32)daddr;

	if (unlikely(protocol == IPPROTO_ICMP))
		sum = (__force u32)htonl(len + IPPROTO_ICMPV6);
	sum += frd_address_sum(one) + frd_address_sum(other);
	return csum_add((__force __wsum)sum, (__force __wsum)(sum >> 32));
}

/* Translates an echo's type between ICMP and ICMPv6. Returns the checksum difference. */
static inline __wsum frd_xlat_echo_type(struct icmphdr *icmp)
{
	u8 type = icmp->type == ICMP_ECHO ? ICMPV6_ECHO_REQUEST :
		  icmp->type == ICMP_ECHOREPLY ? ICMPV6_ECHO_REPLY :
		  icmp->type == ICMPV6_ECHO_REQUEST ? ICMP_ECHO : ICMP_ECHOREPLY;

	return frd_replace_word((__be16 *)icmp, htons(type << 8 | icmp->code));
}

/*
 * RFC 7915 sections 4.5 and 5.5: translates a transport or echo header. The arguments are those of
 * frd_rewrite_port().
 */
static inline void frd_rewrite_transport(void *header, unsigned int size, u8 protocol,
					 __wsum diff, enum frd_port_field field, int port,
					 bool partial)
{
	__wsum change = unlikely(protocol == IPPROTO_ICMP) ? frd_xlat_echo_type(header) : 0;

	frd_rewrite_port(header, size, protocol, diff, change, field, port, partial);
}

/* Checks that the transport header of a packet other than an ICMP error can be translated. */
static inline enum frd_counter frd_check_transport(const struct frd_packet *pkt,
						   unsigned int size)
{
	u8 protocol = pkt->flow.protocol;

	if (unlikely(size < frd_transport_bytes(protocol)) && frd_checksum_at(protocol))
		return FRD_C_DROP_MALFORMED;
	if (unlikely(protocol == IPPROTO_ICMP) && pkt->flow.sport == FRD_NO_PORT)
		return FRD_C_DROP_UNTRANSLATABLE;
	return FRD_C_NONE;
}

#endif
