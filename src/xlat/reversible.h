/* SPDX-License-Identifier: GPL-2.0 */
/* Reversible header translation: RFC 7600 section 4.3. The payload is never touched. */
#ifndef FRD_XLAT_REVERSIBLE_H
#define FRD_XLAT_REVERSIBLE_H

#include <net/dsfield.h>

#include "core/reversible.h"
#include "xlat/rewrite.h"

/* The Fragment header's Identification: figure 3. Its low half is the IPv4 ID. */
#define FRD_ID_DF		BIT(31)
#define FRD_ID_TTL_1		BIT(30)
#define FRD_ID_TTL_255		BIT(29)
#define FRD_ID_TOS_SHIFT	16

#define FRD_TTL_STAND_IN	254

static inline bool frd_ttl_is_kept(u8 ttl)
{
	return ttl == 1 || ttl == MAXTTL;
}

/* It overlooks that IPv6 would take protocols 0 and 44 for headers of its own. */
static inline bool frd_entry_needs_frag_hdr(const struct frd_config *cfg, const struct iphdr *iph)
{
	return cfg->settings.tclass != FRD_TCLASS_INHERIT || frd_ttl_is_kept(iph->ttl) ||
	       ip_is_fragment(iph) ||
	       (!(iph->frag_off & htons(IP_DF)) && ntohs(iph->tot_len) > IPV4_MIN_MTU) ||
	       iph->protocol == NEXTHDR_HOP || iph->protocol == NEXTHDR_FRAGMENT;
}

/* The largest IPv4 packet whose tunnel packet fits in @mtu bytes. */
static inline unsigned int frd_entry_mtu(unsigned int mtu, bool frag_hdr)
{
	return mtu - frd_header6_len(frag_hdr) + sizeof(struct iphdr);
}

/* Tables 1 and 2. @iph has no options, and must not overlap @to. */
static __always_inline void frd_entry_header(struct ipv6hdr *to, const struct iphdr *iph,
					     const struct frd_packet *pkt, bool frag_hdr)
{
	frd_write_header6(to, iph, ntohs(iph->tot_len) - sizeof(*iph), pkt->flowinfo,
			  &pkt->ends.local, &pkt->ends.remote, iph->protocol, frag_hdr);
	if (!frag_hdr)
		return;
	((struct frag_hdr *)(to + 1))->identification |=
		htonl((iph->frag_off & htons(IP_DF) ? FRD_ID_DF : 0) |
		      (iph->ttl == 1 ? FRD_ID_TTL_1 : 0) |
		      (iph->ttl == MAXTTL ? FRD_ID_TTL_255 : 0) | iph->tos << FRD_ID_TOS_SHIFT);
	if (frd_ttl_is_kept(iph->ttl))
		to->hop_limit = FRD_TTL_STAND_IN;
}

static inline bool frd_has_frag_hdr(const struct ipv6hdr *header)
{
	return header->nexthdr == NEXTHDR_FRAGMENT;
}

/* Table 4, where it differs from table 3. */
static __always_inline void frd_exit_frag_hdr(struct iphdr *iph, const struct frd_config *cfg,
					      const struct frag_hdr *frag)
{
	u32 id = ntohl(frag->identification);
	u16 word = ntohs(frag->frag_off);

	if (cfg->settings.tclass != FRD_TCLASS_INHERIT)
		iph->tos = id >> FRD_ID_TOS_SHIFT;
	iph->id = htons(id);
	iph->frag_off = htons((id & FRD_ID_DF ? IP_DF : 0) | (word & IP6_MF ? IP_MF : 0) |
			      word >> 3);
	if (id & (FRD_ID_TTL_1 | FRD_ID_TTL_255))
		iph->ttl = id & FRD_ID_TTL_255 ? MAXTTL : 1;
	iph->protocol = frag->nexthdr;
}

/*
 * Tables 3 and 4, but for the header checksum. Any Fragment header must follow @header in memory.
 * Returns the reason, if this is no tunnel packet.
 */
static __always_inline enum frd_counter
frd_exit_header(struct iphdr *iph, const struct frd_config *cfg, const struct ipv6hdr *header)
{
	int len = sizeof(*header) + ntohs(header->payload_len) -
		  frd_header6_len(frd_has_frag_hdr(header));

	*iph = (struct iphdr){
		.version = 4,
		.ihl = sizeof(*iph) / 4,
		.tos = ipv6_get_dsfield(header),
		.tot_len = htons(sizeof(*iph) + len),
		.frag_off = htons(IP_DF),
		.ttl = header->hop_limit,
		.protocol = header->nexthdr,
	};
	iph->saddr = frd_4rd_ipv4(&header->saddr);
	iph->daddr = frd_4rd_ipv4(&header->daddr);
	if (frd_has_frag_hdr(header))
		frd_exit_frag_hdr(iph, cfg, (const struct frag_hdr *)(header + 1));

	if (unlikely(len < 0 || len > IP_MAX_MTU - sizeof(*iph)))
		return len < 0 ? FRD_C_DROP_MALFORMED : FRD_C_DROP_TOO_BIG;
	return (u16)ntohl(ip6_flowlabel(header)) ==
	       frd_addr_prot_cksm(iph->saddr, iph->daddr, iph->protocol) ?
	       FRD_C_NONE : FRD_C_DROP_CHECKSUM;
}

/* Sends an IPv4 packet into the domain, using the addresses in @pkt->ends. */
enum frd_counter frd_reversible_xmit(struct sk_buff *skb, struct frd_packet *pkt);

/* Takes an IPv6 packet out of the domain. */
enum frd_counter frd_reversible_receive(struct sk_buff *skb, struct frd_packet *pkt);

/* Takes an ICMPv6 message whose IPv6 header has been parsed. */
enum frd_counter frd_reversible_error(struct sk_buff *skb, struct frd_packet *pkt);

#endif
