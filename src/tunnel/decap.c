// SPDX-License-Identifier: GPL-2.0
/* Decapsulation of IPv4 from IPv6: RFC 2473. Start reading at frd_tunnel_in(). */
#include "tunnel/decap.h"

#include <net/inet_ecn.h>
#include <net/ip_tunnels.h>
#include <net/xfrm.h>

#include "cgn/cgn.h"
#include "dev/endpoint.h"
#include "packet/deliver.h"
#include "packet/frag4.h"
#include "packet/gso.h"
#include "packet/icmp.h"
#include "tunnel/aftr.h"
#include "tunnel/encap.h"
#include "tunnel/icmp_error.h"

/* Ahead of ip6_tunnel, whose fallback device claims every address. */
#define FRD_TUNNEL_PRIORITY (-4)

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

/* RFC 7596 sections 5.2 and 6.2: the errors with which an lwB4 and an lwAFTR answer a drop. */
static noinline void frd_report_drop(const struct sk_buff *skb, const struct frd_packet *pkt,
				     enum frd_counter reason)
{
	const struct frd_config *cfg = pkt->cfg;

	if (reason == FRD_C_DROP_NOT_FOR_US && cfg->settings.icmp_refusals)
		frd_tunnel_refuse(skb, pkt, ICMP_PKT_FILTERED, cfg->self.ipv4);
	else if (frd_config_is_br(cfg) && cfg->mode->report_refusals &&
		 (reason == FRD_C_DROP_SOURCE_UNOWNED || reason == FRD_C_DROP_SOURCE_SPOOFED ||
		  reason == FRD_C_DROP_WRONG_BR))
		frd_icmp6_policy_fail(pkt, skb);
}

static enum frd_counter frd_verify_peer(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason = frd_decide_in(pkt->cfg, &pkt->flow, pkt->fragment, &pkt->ends);

	if (frd_needs_defrag(pkt, reason))
		reason = frd_defrag4_rx(skb, pkt) ?:
			 frd_decide_in(pkt->cfg, &pkt->flow, false, &pkt->ends);
	if (frd_uses_aftr(pkt->cfg))
		return frd_aftr_input(skb, pkt, reason);
	if (unlikely(reason))
		frd_report_drop(skb, pkt, reason);
	return reason;
}

static enum frd_counter frd_tunnel_input(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason = frd_parse(skb, pkt);

	if (unlikely(reason))
		return reason;
	/* Each packet of a GRO fraglist keeps its own header, which ECN or NAT would change. */
	if (skb_is_gso(skb) && skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST &&
	    (frd_ecn_differs(skb, pkt) || frd_uses_aftr(pkt->cfg)))
		return frd_each_segment(skb, pkt, FRD_RX, frd_tunnel_input);
	return frd_merge_ecn(skb, pkt) ?: frd_verify_peer(skb, pkt) ?: frd_deliver(skb, pkt);
}

static enum frd_counter frd_tunnel_in(struct sk_buff *skb, struct frd_packet *pkt)
{
	if (unlikely(READ_ONCE(pkt->cfg->missing.what) || frd_translates(pkt->cfg->mode)))
		return FRD_C_DROP_UNCONFIGURED;
	return frd_decapsulate(skb, pkt) ?: frd_tunnel_input(skb, pkt);
}

void frd_tunnel_receive(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason = frd_tunnel_in(skb, pkt);

	if (unlikely(reason != FRD_CONSUMED))
		frd_drop(pkt->fd, FRD_RX, skb, reason);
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
	frd_tunnel_receive(skb, &pkt);
	return 0;
}

static struct xfrm6_tunnel frd_tunnel __read_mostly = {
	.handler	= frd_tunnel_handler,
	.err_handler	= frd_tunnel_error,
	.priority	= FRD_TUNNEL_PRIORITY,
};

int frd_tunnel_register(void)
{
	return xfrm6_tunnel_register(&frd_tunnel, AF_INET);
}

void frd_tunnel_unregister(void)
{
	xfrm6_tunnel_deregister(&frd_tunnel, AF_INET);
}
