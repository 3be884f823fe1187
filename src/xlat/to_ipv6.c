// SPDX-License-Identifier: GPL-2.0
/* Translation from IPv4 to IPv6: RFC 7915 section 4. Start reading at frd_xlat_xmit(). */
#include "xlat/to_ipv6.h"

#include <net/ip6_checksum.h>

#include "packet/frag4.h"
#include "packet/gso.h"
#include "packet/icmp.h"
#include "packet/underlay.h"
#include "xlat/icmp_error.h"
#include "xlat/rewrite.h"

static bool frd_lacks_checksum(const struct sk_buff *skb)
{
	const struct iphdr *iph = ip_hdr(skb);

	return iph->protocol == IPPROTO_UDP && !(iph->frag_off & htons(IP_OFFSET)) &&
	       skb->len >= ip_hdrlen(skb) + sizeof(struct udphdr) && !udp_hdr(skb)->check;
}

bool frd_xlat_needs_defrag(const struct sk_buff *skb, const struct frd_packet *pkt,
			   enum frd_origin origin)
{
	return pkt->flow.protocol == IPPROTO_UDP &&
	       pkt->cfg->settings.zero_checksum == FRD_ZERO_CHECKSUM_FILL &&
	       (frd_lacks_checksum(skb) || frd_defrag4_pending(skb, pkt, origin));
}

/* Whether a source route has addresses left to visit. */
static bool frd_is_source_routed(const struct iphdr *iph)
{
	const u8 *opt = (const u8 *)(iph + 1), *end = (const u8 *)iph + iph->ihl * 4;

	for (int len; (len = frd_option_len(opt, end)) > 0; opt += len)
		if ((*opt == IPOPT_LSRR || *opt == IPOPT_SSRR) && len > 2 && opt[2] <= len)
			return true;
	return false;
}

/* Rejects untranslatable packets before any rewriting, so that an ICMP error can quote them. */
static enum frd_counter frd_check_translatable(const struct sk_buff *skb,
					       const struct frd_packet *pkt)
{
	const struct iphdr *iph = ip_hdr(skb);

	if (unlikely(iph->ihl > 5) && frd_is_source_routed(iph)) {
		frd_icmp4_send(pkt, skb, 0, ICMP_SR_FAILED, 0);
		return FRD_C_DROP_UNTRANSLATABLE;
	}

	if (unlikely(pkt->cfg->settings.zero_checksum == FRD_ZERO_CHECKSUM_DROP) &&
	    frd_lacks_checksum(skb)) {
		net_info_ratelimited("%s: no UDP checksum from %pI4:%u to %pI4:%u\n",
				     pkt->fd->dev->name, &iph->saddr, ntohs(udp_hdr(skb)->source),
				     &iph->daddr, ntohs(udp_hdr(skb)->dest));
		frd_icmp4_send(pkt, skb, 0, ICMP_PKT_FILTERED, 0);
		return FRD_C_DROP_ZERO_CHECKSUM;
	}
	if (unlikely(iph->frag_off & htons(IP_OFFSET)))
		return (ntohs(iph->frag_off) & IP_OFFSET) * 8 + skb->len > IP_MAX_MTU ?
		       FRD_C_DROP_FRAG_INVALID : FRD_C_NONE;
	if (unlikely(pkt->flow.icmp_error))
		return FRD_C_NONE;
	return frd_check_transport(pkt, skb->len - iph->ihl * 4);
}

/* Computes the UDP checksum that IPv4 omitted: RFC 7915 section 4.5. */
static enum frd_counter frd_fill_checksum(struct sk_buff *skb, const struct frd_packet *pkt)
{
	unsigned int at = skb_transport_offset(skb), len = ntohs(udp_hdr(skb)->len);

	if (len < sizeof(struct udphdr) || len > skb->len - at || skb_is_gso(skb))
		return FRD_C_DROP_MALFORMED;
	/* The UDP checksum covers any inner checksum, so complete that first. */
	if (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_help(skb))
		return FRD_C_DROP_NO_MEMORY;
	udp_hdr(skb)->check = udp_v6_check(len, &pkt->ends.local, &pkt->ends.remote,
					   skb_checksum(skb, at, len, 0)) ?: CSUM_MANGLED_0;
	return FRD_C_NONE;
}

/* Translates the transport header or ICMP message that follows the IPv4 header. */
static __always_inline enum frd_counter
frd_payload_to6(struct sk_buff *skb, const struct frd_packet *pkt, const struct dst_entry *dst)
{
	unsigned int len = skb->len - skb_transport_offset(skb);
	const struct frd_flow *flow = &pkt->flow;
	bool partial;

	if (unlikely(frd_rewrite_begin(skb, pkt, frd_underlay_headroom(dst), &partial)))
		return FRD_C_DROP_NO_MEMORY;
	if (unlikely(flow->icmp_error))
		return frd_error_to_ipv6(skb, pkt, frd_underlay_mtu(pkt, dst));
	if (unlikely(ip_hdr(skb)->frag_off & htons(IP_OFFSET) || len < FRD_TRANSPORT_BYTES))
		return FRD_C_NONE;

	frd_rewrite_transport(skb_transport_header(skb), len, flow->protocol,
			      frd_pseudo_diff(&pkt->ends.local, &pkt->ends.remote, flow->saddr,
					      flow->daddr, flow->protocol, len),
			      FRD_DESTINATION_PORT, pkt->mapped_port, partial);
	if (unlikely(flow->protocol == IPPROTO_UDP && !udp_hdr(skb)->check))
		return frd_fill_checksum(skb, pkt);
	return FRD_C_NONE;
}

/* Replaces a writable packet's IPv4 header with an IPv6 one, and sends it. Consumes @skb. */
static __always_inline bool frd_output_translated(struct sk_buff *skb, const struct frd_packet *pkt,
						  struct dst_entry *dst, bool frag_hdr)
{
	struct iphdr iph = *ip_hdr(skb);
	unsigned int len = skb->len - iph.ihl * 4;

	__skb_pull(skb, iph.ihl * 4);
	frd_write_header6(__skb_push(skb, frd_header6_len(frag_hdr)), &iph, len, pkt->flowinfo,
			  &pkt->ends.local, &pkt->ends.remote, frd_next_header(iph.protocol),
			  frag_hdr);
	return frd_output_as_ipv6(skb, pkt, dst);
}

/* Whether a packet needs a Fragment header even within the MTU: 464XLAT draft, section 6.3. */
static inline bool frd_needs_frag_hdr(const struct sk_buff *skb, const struct frd_packet *pkt)
{
	return pkt->fragment || (pkt->cfg->settings.frag_header && !pkt->flow.icmp_error &&
				 !(ip_hdr(skb)->frag_off & htons(IP_DF)));
}

static inline bool frd_fits_translated(const struct sk_buff *skb, unsigned int mtu, bool frag_hdr)
{
	return frd_fits_mtu(skb, mtu - frd_header6_len(frag_hdr) + skb_transport_offset(skb));
}

/* Translates and sends a non-GSO packet, fragmenting it to @mtu bytes if necessary. */
static enum frd_counter frd_xlat_fragment(struct sk_buff *skb, const struct frd_packet *pkt,
					  struct dst_entry *dst, unsigned int mtu)
{
	bool frag_hdr = frd_needs_frag_hdr(skb, pkt), sent = true;
	struct sk_buff *list = skb, *frag, *next;
	unsigned int len = skb->len;
	enum frd_counter reason;

	reason = frd_payload_to6(skb, pkt, dst);
	if (!reason && frd_frag4_needs_id(skb, pkt))
		reason = frd_frag4_set_id(skb, pkt);
	if (reason)
		return reason;

	if (!frd_fits_translated(skb, mtu, frag_hdr)) {
		unsigned int size = mtu - frd_header6_len(true) + ip_hdrlen(skb);

		frag_hdr = true;
		if (!frd_frag4_split_in_place(skb, size, frd_underlay_headroom(dst))) {
			list = frd_frag4_split(skb, size);
			if (!list)
				return FRD_C_DROP_NO_MEMORY;
			consume_skb(skb);
		}
		frd_count(pkt->fd, FRD_C_FRAGMENTED);
	}
	skb_list_walk_safe(list, frag, next) {
		skb_mark_not_on_list(frag);
		sent &= frd_output_translated(frag, pkt, dst, frag_hdr);
	}
	frd_underlay_count(pkt, len, sent);
	return FRD_CONSUMED;
}

static unsigned int frd_xlat_mtu6(const struct frd_packet *pkt, const struct dst_entry *dst,
				  bool df)
{
	unsigned int mtu = frd_underlay_mtu(pkt, dst);

	return df ? mtu : min(mtu, pkt->cfg->settings.lowest_mtu);
}

unsigned int frd_xlat_mtu4(const struct frd_packet *pkt, const struct dst_entry *dst, bool df)
{
	return frd_xlat_mtu6(pkt, dst, df) + sizeof(struct iphdr) -
	       frd_header6_len(!df && pkt->cfg->settings.frag_header);
}

/* The slow path: packets that exceed the MTU, need a Fragment header, or are ICMP errors. */
static noinline enum frd_counter frd_xlat_xmit_slow(struct sk_buff *skb,
						    const struct frd_packet *pkt,
						    struct dst_entry *dst)
{
	bool df = ip_hdr(skb)->frag_off & htons(IP_DF);
	bool frag_hdr = pkt->refrag_size || frd_needs_frag_hdr(skb, pkt);
	unsigned int growth = frd_header6_len(frag_hdr) - sizeof(struct iphdr);
	unsigned int mtu = frd_xlat_mtu6(pkt, dst, df);

	/* An ICMP error is truncated to IPV6_MIN_MTU, so it is never too big. */
	if (pkt->flow.icmp_error)
		return frd_xlat_fragment(skb, pkt, dst, mtu);

	if (df && (pkt->refrag_size ? pkt->refrag_size + growth > mtu :
				   !frd_fits_translated(skb, mtu, frag_hdr))) {
		frd_icmp4_send(pkt, skb, 0, ICMP_FRAG_NEEDED, mtu - growth);
		return FRD_C_DROP_TOO_BIG;
	}
	if (skb_is_gso(skb))
		return frd_each_segment(skb, pkt, FRD_TX, frd_xlat_xmit);
	return frd_xlat_fragment(skb, pkt, dst,
				 pkt->refrag_size ? pkt->refrag_size + growth : mtu);
}

/* Every path carries IPV6_MIN_MTU bytes, so a small packet skips the MTU check. */
static bool frd_xlat_is_simple(const struct sk_buff *skb, const struct frd_packet *pkt,
			       const struct dst_entry *dst)
{
	bool df = ip_hdr(skb)->frag_off & htons(IP_DF);

	return !pkt->flow.icmp_error && !pkt->refrag_size && !frd_needs_frag_hdr(skb, pkt) &&
	       (skb->len <= FRD_DF_ABOVE ||
		frd_fits_translated(skb, frd_xlat_mtu6(pkt, dst, df), false));
}

enum frd_counter frd_xlat_xmit(struct sk_buff *skb, struct frd_packet *pkt)
{
	unsigned int len = skb->len;
	enum frd_counter reason;
	struct dst_entry *dst;

	reason = frd_check_translatable(skb, pkt);
	if (unlikely(reason))
		return reason;
	if (unlikely(pkt->flow.protocol == IPPROTO_ICMP)) {
		frd_set_icmp6_type(skb, pkt);
		if (pkt->flow.icmp_error && ipv6_addr_any(&pkt->ends.local))
			pkt->ends.local = frd_icmp6_source(pkt, &pkt->ends.quoted);
	}
	reason = frd_underlay_route(skb, pkt, frd_next_header(pkt->flow.protocol), &dst);
	if (unlikely(reason))
		return reason;
	if (unlikely(!frd_xlat_is_simple(skb, pkt, dst)))
		return frd_xlat_xmit_slow(skb, pkt, dst);

	reason = frd_payload_to6(skb, pkt, dst);
	if (unlikely(reason))
		return reason;
	frd_underlay_count(pkt, len, frd_output_translated(skb, pkt, dst, false));
	return FRD_CONSUMED;
}
