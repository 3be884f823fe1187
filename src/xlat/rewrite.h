/* SPDX-License-Identifier: GPL-2.0 */
/* Header translation (RFC 7915), for a packet's own headers and for those quoted in errors. */
#ifndef FRD_XLAT_REWRITE_H
#define FRD_XLAT_REWRITE_H

#include <linux/icmpv6.h>
#include <linux/udp.h>

#include "packet/packet6.h"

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
				     bool frag_hdr)
{
	u16 word = ntohs(iph->frag_off);

	ip6_flow_hdr(to, 0, flowinfo);
	to->payload_len = htons(payload_len + frd_header6_len(frag_hdr) - sizeof(*to));
	to->nexthdr = frd_next_header(iph->protocol);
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
	to->check = ip_fast_csum(to, sizeof(*to) / 4);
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

/*
 * The offset of the transport checksum that translation updates, or 0. Updating DCCP's and
 * UDP-Lite's is optional; left alone, they are valid after double translation only if the other
 * translator leaves them alone too.
 */
static inline unsigned int frd_checksum_at(u8 protocol)
{
	switch (protocol) {
	case IPPROTO_TCP:
		return offsetof(struct tcphdr, check);
	case IPPROTO_UDP:
		return offsetof(struct udphdr, check);
	case IPPROTO_ICMP:
		return offsetof(struct icmphdr, checksum);
	}
	return 0;
}

static inline __wsum frd_replace_word(__be16 *word, __be16 value)
{
	__wsum diff = csum_sub((__force __wsum)value, (__force __wsum)*word);

	*word = value;
	return diff;
}

/* Translates an echo's type between ICMP and ICMPv6. Returns the checksum difference. */
static inline __wsum frd_xlat_echo_type(struct icmphdr *icmp)
{
	u8 type = icmp->type == ICMP_ECHO ? ICMPV6_ECHO_REQUEST :
		  icmp->type == ICMP_ECHOREPLY ? ICMPV6_ECHO_REPLY :
		  icmp->type == ICMPV6_ECHO_REQUEST ? ICMP_ECHO : ICMP_ECHOREPLY;

	return frd_replace_word((__be16 *)icmp, htons(type << 8 | icmp->code));
}

enum frd_port_field {
	FRD_SOURCE_PORT,
	FRD_DESTINATION_PORT,
};

/*
 * RFC 7915 sections 4.5 and 5.5: rewrites a transport or echo header, of which @size bytes (at
 * least FRD_TRANSPORT_BYTES) are present. @diff is the change in the pseudo-header's sum.
 * @port, unless FRD_NO_PORT, is written to @field. @partial means CHECKSUM_PARTIAL, where the
 * checksum field holds only the pseudo-header's sum.
 */
static inline void frd_rewrite_transport(void *header, unsigned int size, u8 protocol,
					 __wsum diff, enum frd_port_field field, int port,
					 bool partial)
{
	unsigned int at = frd_checksum_at(protocol);
	__be16 *ports = (__be16 *)header + field;
	__sum16 *check = header + at;
	__wsum change = 0;

	if (unlikely(protocol == IPPROTO_ICMP)) {
		change = frd_xlat_echo_type(header);
		ports = &((struct icmphdr *)header)->un.echo.id;
	}
	if (port != FRD_NO_PORT)
		change = csum_add(change, frd_replace_word(ports, htons(port)));
	if (!at || at + sizeof(*check) > size)
		return;

	if (partial) {
		*check = ~csum_fold(csum_add(csum_unfold(*check), diff));
	} else if (*check || protocol != IPPROTO_UDP) {
		csum_replace_by_diff(check, csum_add(diff, change));
		if (!*check && protocol != IPPROTO_TCP)
			*check = CSUM_MANGLED_0;
	}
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

/*
 * Makes a parsed packet writable, with @headroom, and completes a checksum that cannot be
 * offloaded. Sets @partial if the transport header's checksum is still offloaded.
 */
static inline int frd_rewrite_begin(struct sk_buff *skb, const struct frd_packet *pkt,
				    unsigned int headroom, bool *partial)
{
	*partial = false;
	if (skb_cow(skb, headroom))
		return -ENOMEM;
	if (skb->ip_summed == CHECKSUM_COMPLETE)
		skb->ip_summed = CHECKSUM_NONE;
	if (skb->ip_summed != CHECKSUM_PARTIAL)
		return 0;
	if (unlikely(pkt->fragment || pkt->flow.protocol == IPPROTO_ICMP))
		return skb_checksum_help(skb);
	*partial = skb_checksum_start(skb) == skb_transport_header(skb);
	return 0;
}

#endif
