/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_UNDERLAY_H
#define FRD_PACKET_UNDERLAY_H

#include <linux/hash.h>
#include <net/inet_ecn.h>

#include "core/reversible.h"
#include "core/xlat.h"
#include "packet/fast_forward.h"
#include "packet/route.h"

#define FRD_LABEL_BITS 20

/* RFC 6438: one flow label for each inner flow, so that routers can balance them by ECMP. */
static inline u32 frd_flow_label(const struct frd_flow *flow, u64 secret)
{
	u64 hash = (u64)(__force u32)flow->saddr << 32 | (__force u32)flow->daddr;

	hash = (hash ^ secret) * GOLDEN_RATIO_64;
	hash ^= hash >> 32 ^ (u64)flow->protocol << 32 ^
		(u32)flow->sport << 16 ^ (u16)flow->dport;
	hash *= secret | 1;
	return hash_64(hash ^ hash >> 32, FRD_LABEL_BITS) ?: 1;
}

/* RFC 6040 section 4.1, normal mode: ECN is copied, CE included. */
static inline u8 frd_underlay_class(const struct frd_config *cfg, u8 tos)
{
	if (cfg->settings.tclass == FRD_TCLASS_INHERIT)
		return tos;
	return (cfg->settings.tclass & ~INET_ECN_MASK) | (tos & INET_ECN_MASK);
}

/* Chooses @pkt->flowinfo for an inner packet with this TOS byte. */
static inline void frd_underlay_label(struct frd_packet *pkt, u8 tos)
{
	const struct frd_settings *s = &pkt->cfg->settings;
	const struct frd_flow *flow = &pkt->flow;
	u32 label = s->flowlabel;

	if (frd_is_reversible(pkt->cfg->mode)) {
		/* */
		label = frd_addr_prot_cksm(flow->saddr, flow->daddr, flow->protocol);
		tos = s->tclass == FRD_TCLASS_INHERIT ? tos : s->tclass;
	} else {
		if (label == FRD_FLOWLABEL_AUTO)
			label = frd_flow_label(flow, pkt->fd->label_secret);
		tos = frd_underlay_class(pkt->cfg, tos);
	}
	pkt->flowinfo = htonl(tos << FRD_LABEL_BITS | label);
}

/* The Next Header of the IPv6 packet that carries @pkt. */
static inline u8 frd_underlay_protocol(const struct frd_packet *pkt)
{
	switch (pkt->cfg->mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		break;
	case FRD_METHOD_TRANSLATION:
		return frd_next_header(pkt->flow.protocol);
	case FRD_METHOD_REVERSIBLE:
		return pkt->flow.protocol;
	}
	return IPPROTO_IPIP;
}

/* Sets the flowinfo and mark of a packet whose @pkt->ends are set, then calls frd_route(). */
static __always_inline struct dst_entry *frd_underlay_lookup(const struct sk_buff *skb,
							     struct frd_packet *pkt, u8 protocol)
{
	frd_underlay_label(pkt, ip_hdr(skb)->tos);
	pkt->mark = frd_crosses_netns(pkt->fd) ? 0 : skb->mark;
	return frd_route(pkt, protocol);
}

/* The drop reason for a packet whose IPv6 route leads back into the device. */
static inline enum frd_counter frd_route_loop_reason(const struct frd_packet *pkt)
{
	const struct frd_config *cfg = pkt->cfg;

	/* Here the whole pref64 is routed into the device, except for its IPv6 hosts or CEs. */
	if (cfg->mode->peers == FRD_PEERS_EAMS ||
	    (frd_is_reversible(cfg->mode) && frd_config_is_br(cfg) &&
	     frd_in_pref64(cfg, &pkt->ends.remote)))
		return FRD_C_DROP_NO_OWNER;
	return FRD_C_DROP_LOOP;
}

/* Sends the ICMP error, if any, for the routing failure @err, and returns the drop reason. */
enum frd_counter frd_underlay_unreachable(const struct sk_buff *skb, const struct frd_packet *pkt,
					  int err);

static __always_inline enum frd_counter
frd_underlay_route(const struct sk_buff *skb, struct frd_packet *pkt, u8 protocol,
		   struct dst_entry **dst)
{
	*dst = frd_underlay_lookup(skb, pkt, protocol);
	if (IS_ERR(*dst))
		return frd_underlay_unreachable(skb, pkt, PTR_ERR(*dst));
	return unlikely((*dst)->dev == pkt->fd->dev) ? frd_route_loop_reason(pkt) : FRD_C_NONE;
}

/* The size of the largest IPv6 packet that may take @dst. */
static inline unsigned int frd_underlay_mtu(const struct frd_packet *pkt,
					    const struct dst_entry *dst)
{
	return clamp_t(u32, dst_mtu(dst), IPV6_MIN_MTU, READ_ONCE(pkt->fd->path_mtu));
}

static inline bool frd_may_fragment(const struct frd_packet *pkt, bool df)
{
	return !df || pkt->cfg->mode->hide_mtu;
}

/* Writes an IPv6 header for @pkt. */
static inline void frd_underlay_header(struct ipv6hdr *header, const struct frd_packet *pkt,
				       u8 protocol, unsigned int payload_len)
{
	ip6_flow_hdr(header, 0, pkt->flowinfo);
	header->payload_len = htons(payload_len);
	header->nexthdr = protocol;
	header->hop_limit = pkt->cfg->settings.hoplimit;
	header->saddr = pkt->ends.local;
	header->daddr = pkt->ends.remote;
}

/* The headroom to encapsulate an IPv4 packet and send it on @dst; translation needs less. */
static inline unsigned int frd_underlay_headroom(const struct dst_entry *dst)
{
	return LL_RESERVED_SPACE(dst->dev) + dst->header_len + sizeof(struct ipv6hdr);
}

/* Sends an IPv6 packet, fragmented to @fragment_at bytes unless that is 0. Consumes @skb. */
static inline bool frd_underlay_output(struct sk_buff *skb, const struct frd_packet *pkt,
				       struct dst_entry *dst, unsigned int fragment_at)
{
	int ret;

	memset(IP6CB(skb), 0, sizeof(*IP6CB(skb)));
	IP6CB(skb)->frag_max_size = fragment_at;
	if (unlikely(pkt->cfg->settings.fwmark))
		skb->mark = pkt->cfg->settings.fwmark;
	skb_dst_set_noref(skb, dst);
	skb->dev = dst->dev;
	if (!frd_on_fastpath(pkt) || fragment_at || !frd_fast_output6(skb, &ret))
		ret = ip6_local_out(pkt->fd->underlay, NULL, skb);
	return !net_xmit_eval(ret);
}

/* Counts an IPv4 packet of @len bytes. @sent is the result of frd_underlay_output(). */
static inline void frd_underlay_count(const struct frd_packet *pkt, unsigned int len, bool sent)
{
	if (likely(sent))
		frd_count_packet(pkt, FRD_TX, len);
	else
		frd_count_drop(pkt->fd, FRD_TX, NULL, FRD_C_DROP_UNDERLAY);
}

#endif
