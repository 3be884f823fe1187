// SPDX-License-Identifier: GPL-2.0
/* IPv4 out of the tunnel. Start reading at frd_receive(). */
#include "receive.h"

#include <net/inet_ecn.h>
#include <net/ip_tunnels.h>
#include <net/xfrm.h>

#include "endpoint.h"
#include "frag4.h"
#include "icmp.h"
#include "mss.h"
#include "relay.h"
#include "shortcut.h"
#include "stats.h"
#include "uid.h"
#include "usage.h"

/* Ahead of ip6_tunnel, whose fallback device claims every address. */
#define FRD_TUNNEL_PRIORITY (-4)

static DEFINE_PER_CPU(unsigned int, frd_deliveries);

static __always_inline void frd_deliver(struct sk_buff *skb, const struct frd_packet *pkt)
{
	bool transmitting = skb->dev == pkt->fd->dev;

	skb->dev = pkt->fd->dev;
	skb_reset_mac_header(skb);
	frd_count_passed(pkt->fd, FRD_RX, skb->len);
	frd_usage_count(pkt, FRD_RX, skb->len);
	if (pkt->fast && frd_shortcut_forward(skb, pkt->cfg->mode->translates))
		return;

	/*
	 * Calling into the stack saves a queue, but it recurses. So only the
	 * outermost tunnel does that, and never from inside a transmit.
	 */
	if (likely(this_cpu_inc_return(frd_deliveries) == 1 &&
		   !transmitting && !dev_recursion_level()))
		netif_receive_skb(skb);
	else
		netif_rx(skb);
	this_cpu_dec(frd_deliveries);
}

static enum frd_counter frd_decapsulate(struct sk_buff *skb,
					struct frd_packet *pkt)
{
	const struct ipv6hdr *outer = ipv6_hdr(skb);

	pkt->ends.local = outer->daddr;
	pkt->ends.remote = outer->saddr;
	pkt->flowinfo = ip6_flowinfo(outer);
	pkt->hop_limit = outer->hop_limit;

	if (unlikely(!xfrm6_policy_check(NULL, XFRM_POLICY_IN, skb)))
		return FRD_C_DROP_IPSEC_POLICY;
	if (unlikely(iptunnel_pull_header(skb, 0, htons(ETH_P_IP),
					  frd_crosses_netns(pkt->fd))))
		return FRD_C_DROP_NO_MEMORY;
	return FRD_C_NONE;
}

static bool frd_ecn_differs(const struct sk_buff *skb,
			    const struct frd_packet *pkt)
{
	return (ip6_tclass(pkt->flowinfo) ^ ip_hdr(skb)->tos) & INET_ECN_MASK;
}

/* RFC 6040 section 4.2. */
static enum frd_counter frd_merge_ecn(struct sk_buff *skb,
				      const struct frd_packet *pkt)
{
	u8 outer = ip6_tclass(pkt->flowinfo), inner = ip_hdr(skb)->tos;

	if (likely(!frd_ecn_differs(skb, pkt)))
		return FRD_C_NONE;
	if (skb_ensure_writable(skb, sizeof(struct iphdr)))
		return FRD_C_DROP_NO_MEMORY;
	if (INET_ECN_decapsulate(skb, outer, inner) > 1)
		return FRD_C_DROP_ECN;
	return FRD_C_NONE;
}

static enum frd_counter frd_verify_far_end(struct sk_buff *skb,
					   struct frd_packet *pkt)
{
	enum frd_counter reason;

	do {
		reason = frd_decide_in(pkt->cfg, &pkt->flow, pkt->fragment,
				       &pkt->ends);
		if (!frd_awaits_whole(pkt, reason))
			break;
		reason = frd_frag4_join_in(skb, pkt);
	} while (!reason);
	return reason;
}

static enum frd_counter frd_deliver_fragments(struct sk_buff *skb,
					      const struct frd_packet *pkt)
{
	struct sk_buff *list = skb, *piece, *next;

	frd_frag4_mark_sender(skb, pkt);
	if (pkt->df_piece) {
		list = frd_frag4_split(skb, pkt->df_piece);
		if (!list)
			return FRD_C_DROP_NO_MEMORY;
		consume_skb(skb);
	}
	skb_list_walk_safe(list, piece, next) {
		skb_mark_not_on_list(piece);
		frd_deliver(piece, pkt);
	}
	return FRD_TAKEN;
}

static void frd_receive_refused(struct sk_buff *skb,
				const struct frd_packet *pkt,
				enum frd_counter reason)
{
	switch (reason) {
	case FRD_C_DROP_SOURCE_UNOWNED:
	case FRD_C_DROP_SOURCE_SPOOFED:
	case FRD_C_DROP_WRONG_BR:
		if (frd_config_is_br(pkt->cfg) && pkt->cfg->mode->report_refusals)
			frd_icmp6_refuse(pkt, skb);
		break;
	default:
		break;
	}
	frd_drop(pkt->fd, FRD_RX, skb, reason);
}

enum frd_counter frd_hand_over(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason = frd_uid(skb, pkt, false) ?: frd_mss_clamp(skb, pkt);

	if (unlikely(reason))
		return reason;
	if (unlikely(pkt->fragment || pkt->df_piece))
		return frd_deliver_fragments(skb, pkt);
	frd_deliver(skb, pkt);
	return FRD_TAKEN;
}

static enum frd_counter frd_admit(struct sk_buff *skb, struct frd_packet *pkt)
{
	return frd_merge_ecn(skb, pkt) ?: frd_verify_far_end(skb, pkt) ?: frd_hand_over(skb, pkt);
}

/* The packets of a GRO fraglist keep their own headers, so each needs the mark. */
static enum frd_counter frd_admit_each(struct sk_buff *skb,
				       struct frd_packet *pkt)
{
	struct sk_buff *list = frd_segment(skb, false), *piece, *next;
	enum frd_counter reason;

	if (!list)
		return FRD_C_DROP_NO_MEMORY;
	skb_list_walk_safe(list, piece, next) {
		skb_mark_not_on_list(piece);
		reason = frd_parse(piece, pkt) ?: frd_admit(piece, pkt);
		if (reason != FRD_TAKEN)
			frd_receive_refused(piece, pkt, reason);
	}
	return FRD_TAKEN;
}

static enum frd_counter frd_receive(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason;

	if (unlikely(READ_ONCE(pkt->cfg->missing.what) || pkt->cfg->mode->translates))
		return FRD_C_DROP_UNCONFIGURED;

	reason = frd_decapsulate(skb, pkt) ?: frd_parse(skb, pkt);
	if (unlikely(reason))
		return reason;
	if (unlikely(frd_ecn_differs(skb, pkt) &&
		     skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST))
		return frd_admit_each(skb, pkt);
	return frd_admit(skb, pkt);
}

void frd_receive_packet(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason = frd_receive(skb, pkt);

	if (unlikely(reason != FRD_TAKEN))
		frd_receive_refused(skb, pkt, reason);
}

/* The stack has pulled the outer headers, and 20 bytes after them are linear. */
static int frd_tunnel_handler(struct sk_buff *skb)
{
	struct frd_packet pkt;
	struct frd_dev *fd;

	fd = frd_endpoint_find(skb, &ipv6_hdr(skb)->daddr,
			       (const struct iphdr *)skb->data, true);
	if (!fd)
		return -ENOENT;

	frd_packet_init(&pkt, fd);
	frd_receive_packet(skb, &pkt);
	return 0;
}

static struct xfrm6_tunnel frd_tunnel __read_mostly = {
	.handler	= frd_tunnel_handler,
	.err_handler	= frd_relay_error,
	.priority	= FRD_TUNNEL_PRIORITY,
};

int frd_receive_register(void)
{
	return xfrm6_tunnel_register(&frd_tunnel, AF_INET);
}

void frd_receive_unregister(void)
{
	xfrm6_tunnel_deregister(&frd_tunnel, AF_INET);
}
