// SPDX-License-Identifier: GPL-2.0
/* Translation from IPv6 to IPv4: RFC 7915 section 5. Start reading at frd_translate_in(). */
#include "xlat/to_ipv4.h"

#include <net/inet_dscp.h>
#include <net/route.h>

#include "cgn/napt.h"
#include "core/xlat.h"
#include "packet/deliver.h"
#include "packet/frag6.h"
#include "packet/icmp.h"
#include "packet/random.h"
#include "packet/underlay.h"
#include "xlat/icmp_error.h"
#include "xlat/rewrite.h"

static enum frd_counter frd_map_addresses(struct frd_packet *pkt, const struct frd_headers6 *h)
{
	if (unlikely(h->segleft_offset))
		return FRD_C_DROP_UNTRANSLATABLE;
	return frd_xlat_in(pkt->cfg, &pkt->flow, pkt->fragment, &pkt->ends);
}

static enum frd_counter frd_find_ipv4_addrs(struct sk_buff *skb, struct frd_packet *pkt,
					    struct frd_headers6 *h)
{
	enum frd_counter reason;

	if (unlikely(!frd_addr6_usable(&pkt->ends.remote) && !pkt->flow.icmp_error))
		return FRD_C_DROP_NOT_UNICAST;
	reason = frd_map_addresses(pkt, h);
	if (frd_needs_defrag(pkt, reason))
		reason = frd_defrag6_xlat(skb, pkt, h) ?: frd_map_addresses(pkt, h);
	if (unlikely(reason))
		return reason;

	if (unlikely((ntohs(h->frag_off) & IP_OFFSET) * 8 + h->payload_len >
		     IP_MAX_MTU - sizeof(struct iphdr)))
		return FRD_C_DROP_TOO_BIG;
	if (likely(!pkt->flow.icmp_error && !(h->frag_off & htons(IP_OFFSET))))
		reason = frd_check_transport(pkt, h->payload_len);
	pkt->mapped_port = FRD_NO_PORT;
	if (reason || !frd_uses_cgn(pkt->cfg))
		return reason;
	return frd_napt_from_ipv6(skb, pkt);
}

/* Translates the transport header or ICMPv6 message that follows the IPv6 headers. */
static enum frd_counter frd_payload_to4(struct sk_buff *skb, const struct frd_packet *pkt,
					struct frd_headers6 *h)
{
	const struct frd_flow *flow = &pkt->flow;
	enum frd_counter reason;
	bool partial;

	if (unlikely(frd_rewrite_begin(skb, pkt, 0, &partial)))
		return FRD_C_DROP_NO_MEMORY;
	if (unlikely(flow->icmp_error)) {
		unsigned int mtu = READ_ONCE(pkt->fd->path_mtu);

		if (skb->dev != pkt->fd->dev)
			mtu = clamp_t(u32, READ_ONCE(skb->dev->mtu), IPV6_MIN_MTU, mtu);
		reason = frd_error_to_ipv4(skb, pkt, mtu);
		h->payload_len = skb->len - h->len;
		return reason;
	}
	if (likely(!(h->frag_off & htons(IP_OFFSET)) && h->payload_len >= FRD_TRANSPORT_BYTES))
		frd_rewrite_transport(skb_transport_header(skb), h->payload_len, flow->protocol,
				      ~frd_pseudo_diff(&pkt->ends.local, &pkt->ends.remote,
						       flow->saddr, flow->daddr, flow->protocol,
						       h->payload_len),
				      FRD_SOURCE_PORT, pkt->mapped_port, partial);
	return FRD_C_NONE;
}

static void frd_header_to4(struct sk_buff *skb, const struct frd_packet *pkt,
			   struct frd_headers6 *h)
{
	bool df;

	frd_make_ipv4(skb, pkt, h->len);

	/* A PLAT replaces fragment IDs: subscribers who share an address may pick the same. */
	df = !h->has_frag_hdr && !frd_fits_mtu(skb, FRD_DF_ABOVE);
	if (!df && (!h->has_frag_hdr || frd_config_is_plat(pkt->cfg)))
		h->id = frd_new_id();
	h->tos = frd_underlay_class(pkt->cfg, h->tos);
	frd_write_header4(ip_hdr(skb), h, pkt->flow.saddr, pkt->flow.daddr, df);
}

/*
 * The source that RFC 6791 substitutes in an error may be a local address, and has no route
 * into the device, so the stack would drop the error as a martian. A relay therefore routes the
 * error as if it came from the quoted packet's destination.
 */
static enum frd_counter frd_route_icmp_error(struct sk_buff *skb, const struct frd_packet *pkt)
{
	const struct frd_flow *flow = &pkt->flow;

	if (likely(!flow->icmp_error) || flow->saddr == flow->quoted_daddr ||
	    !frd_config_is_br(pkt->cfg))
		return FRD_C_NONE;
	return ip_route_input(skb, flow->daddr, flow->quoted_daddr,
			      inet_dsfield_to_dscp(ip_hdr(skb)->tos), pkt->fd->dev) ?
	       FRD_C_DROP_NO_ROUTE : FRD_C_NONE;
}

/* RFC 4443 section 2.4. Any ICMPv6 but an echo counts, after any number of extension headers. */
static bool frd_may_be_error(const struct sk_buff *skb, const struct frd_packet *pkt)
{
	u8 type = ipv6_hdr(skb)->nexthdr;
	__be16 frag_off;

	return ipv6_skip_exthdr(skb, sizeof(struct ipv6hdr), &type, &frag_off) < 0 ||
	       (type == NEXTHDR_ICMP && (pkt->flow.icmp_error || pkt->flow.sport == FRD_NO_PORT));
}

/*
 * Sends the ICMPv6 error, if any, for a drop: RFC 7915 sections 5.1 and 5.4, RFC 6146
 * section 3.5, and RFC 7599 sections 8.2 and 8.3.
 */
static noinline void frd_xlat_send_error(const struct sk_buff *skb, const struct frd_packet *pkt,
					 const struct frd_headers6 *h, enum frd_counter reason)
{
	const struct frd_config *cfg = pkt->cfg;
	u8 code = ICMPV6_ADM_PROHIBITED;

	switch (reason) {
	case FRD_C_DROP_UNTRANSLATABLE:
		if (frd_config_is_plat(cfg) && !frd_is_extension(h->protocol))
			code = ICMPV6_PORT_UNREACH;
		break;
	case FRD_C_DROP_BOGON:
	case FRD_C_DROP_NO_OWNER:
		break;
	case FRD_C_DROP_SOURCE_UNOWNED:
	case FRD_C_DROP_SOURCE_SPOOFED:
		if (cfg->mode->report_refusals &&
		    (frd_config_is_br(cfg) || reason == FRD_C_DROP_SOURCE_SPOOFED))
			code = ICMPV6_POLICY_FAIL;
		else if (!frd_config_is_br(cfg))
			return;
		break;
	default:
		if (!frd_napt_hit_limit(reason))
			return;
		code = ICMPV6_ADDR_UNREACH;
	}

	if (h->frag_off & htons(IP_OFFSET) || frd_may_be_error(skb, pkt))
		return;
	if (h->segleft_offset)
		frd_icmp6_send(pkt, skb, ICMPV6_PARAMPROB, ICMPV6_HDR_FIELD, h->segleft_offset);
	else
		frd_icmp6_send(pkt, skb, ICMPV6_DEST_UNREACH, code, 0);
}

enum frd_counter frd_translate_in(struct sk_buff *skb, struct frd_packet *pkt)
{
	struct frd_headers6 headers;
	enum frd_counter reason;

	reason = frd_parse6(skb, pkt, &headers) ?: frd_find_ipv4_addrs(skb, pkt, &headers);
	if (unlikely(reason)) {
		frd_xlat_send_error(skb, pkt, &headers, reason);
		return reason;
	}
	reason = frd_payload_to4(skb, pkt, &headers);
	if (unlikely(reason))
		return reason;
	frd_header_to4(skb, pkt, &headers);
	return frd_route_icmp_error(skb, pkt) ?: frd_deliver(skb, pkt);
}
