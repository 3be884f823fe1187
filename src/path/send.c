// SPDX-License-Identifier: GPL-2.0
/* The transmit path, from IPv4 to IPv6. Start reading at frd_send(). */
#include "path/send.h"

#include <net/xfrm.h>

#include "ce/nat.h"
#include "cgn/napt.h"
#include "dev/stats.h"
#include "packet/frag4.h"
#include "packet/icmp.h"
#include "packet/mss.h"
#include "packet/uid.h"
#include "path/hairpin.h"
#include "path/method.h"
#include "path/xdp.h"
#include "xlat/receive.h"

/* The deepest nesting of dev_queue_xmit() that is accepted. This limit breaks routing loops. */
#define FRD_NESTING_MAX 4

static enum frd_origin frd_origin(const struct sk_buff *skb,
				  const struct net_device *dev)
{
	if (!skb->skb_iif)
		return FRD_FROM_HOST;
	/* A packet that IPsec decrypted did not itself come through the tunnel; its ESP did. */
	return skb->skb_iif == dev->ifindex && !secpath_exists(skb) ? FRD_FROM_TUNNEL :
								      FRD_FROM_OUTSIDE;
}

/* NAT hairpinning: a CE sends to its own address and port. */
static enum frd_counter frd_loopback(struct sk_buff *skb,
				     const struct frd_packet *pkt)
{
	if (frd_config_is_br(pkt->cfg))
		return FRD_C_DROP_LOOP;
	frd_count_passed(pkt->fd, FRD_TX, skb->len);
	skb_orphan(skb);
	skb_scrub_packet(skb, false);
	skb_reset_mac_header(skb);
	frd_count_passed(pkt->fd, FRD_RX, skb->len);
	/* Through a queue, since the sender may hold its socket's lock. */
	netif_rx(skb);
	return FRD_CONSUMED;
}

/* The Destination Unreachable code that the device answers with, or -1. */
static int frd_icmp_code(const struct frd_packet *pkt, enum frd_counter reason)
{
	const struct frd_config *cfg = pkt->cfg;
	int code;

	switch (reason) {
	case FRD_C_DROP_BOGON:
		/* RFC 7915 section 4.4. */
		return cfg->mode->method == FRD_METHOD_TRANSLATION ? ICMP_PKT_FILTERED : -1;
	case FRD_C_DROP_NO_OWNER:
	case FRD_C_DROP_NO_PORT:
	case FRD_C_DROP_SOURCE_UNOWNED:
		if (cfg->mode->peers == FRD_PEERS_EAMS)
			return ICMP_PKT_FILTERED;
		/* RFC 7596 section 6.2. */
		code = ICMP_HOST_UNREACH;
		break;
	case FRD_C_DROP_NAT_UNSOLICITED:
		code = ICMP_PORT_UNREACH;
		break;
	case FRD_C_DROP_UNTRANSLATABLE:
		/* RFC 6146 section 3.4. */
		if (!frd_config_is_cgn(cfg) || pkt->flow.protocol == IPPROTO_TCP ||
		    pkt->flow.protocol == IPPROTO_UDP)
			return -1;
		code = ICMP_PROT_UNREACH;
		break;
	default:
		return -1;
	}
	/* RFC 7596 section 8.1: ICMP is discarded silently. */
	return frd_config_is_br(cfg) && pkt->flow.protocol != IPPROTO_ICMP ? code : -1;
}

static void frd_send_drop(struct sk_buff *skb, const struct frd_packet *pkt,
			  enum frd_counter reason)
{
	int code = frd_icmp_code(pkt, reason);

	if (code >= 0)
		frd_icmp4_send(pkt, skb, 0, code, 0);
	if (IS_ENABLED(CONFIG_4RD_NAT) && reason == FRD_C_DROP_NOT_FROM_US &&
	    pkt->cfg->settings.nat)
		frd_nat_kill_ct(skb, pkt);
	frd_drop(pkt->fd, FRD_TX, skb, reason);
}

static enum frd_counter frd_send_segment(struct sk_buff *skb, struct frd_packet *pkt)
{
	frd_send_packet(skb, pkt);
	return FRD_CONSUMED;
}

static bool frd_is_hairpin(const struct frd_packet *pkt, enum frd_origin origin)
{
	return origin == FRD_FROM_TUNNEL && frd_config_is_br(pkt->cfg);
}

/* The stages that follow frd_decide_out(). */
static __always_inline enum frd_counter frd_send_decided(struct sk_buff *skb,
							 struct frd_packet *pkt, bool hairpin)
{
	enum frd_counter reason = FRD_C_NONE;

	pkt->mapped_port = FRD_NO_PORT;
	if (frd_uses_cgn(pkt->cfg))
		reason = frd_napt_from_ipv4(skb, pkt);
	reason = reason ?: frd_mss_clamp(skb, pkt, FRD_TX);
	if (unlikely(reason))
		return reason;
	if (unlikely(ipv6_addr_equal(&pkt->ends.remote, &pkt->ends.local)))
		return frd_loopback(skb, pkt);
	if (unlikely(hairpin))
		frd_count(pkt->fd, FRD_C_HAIRPINNED);
	return frd_method_xmit(skb, pkt);
}

/*
 * @reason is the result of frd_decide_out() for a fragment. If the ports or the method need the
 * whole datagram, reassembles it and decides again. The datagram may be in another skb, so it is
 * dropped here and not by the caller.
 */
static noinline enum frd_counter frd_send_fragment(struct sk_buff *skb, struct frd_packet *pkt,
						   enum frd_origin origin, enum frd_counter reason)
{
	if (reason == FRD_C_DROP_NO_PORT && frd_method_passes_fragments(pkt) &&
	    frd_frag4_find_ports(skb, pkt, origin))
		reason = frd_decide_out(pkt->cfg, &pkt->flow, false, origin, &pkt->ends);
	else if (reason == FRD_C_DROP_NO_PORT ||
		 (!reason && frd_method_needs_defrag(skb, pkt, origin)))
		reason = frd_defrag4_tx(&skb, pkt, origin) ?:
			 frd_decide_out(pkt->cfg, &pkt->flow, false, origin, &pkt->ends);
	reason = reason ?: frd_send_decided(skb, pkt, frd_is_hairpin(pkt, origin));
	if (reason != FRD_CONSUMED)
		frd_send_drop(skb, pkt, reason);
	return FRD_CONSUMED;
}

static enum frd_counter frd_send(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_origin origin = frd_origin(skb, pkt->fd->dev);
	bool hairpin = frd_is_hairpin(pkt, origin);
	enum frd_counter reason;

	if (unlikely(skb->protocol != htons(ETH_P_IP)))
		return frd_is_xdp_skb(skb) ? frd_xdp_return_skb(skb, pkt->fd) : FRD_C_DROP_NOT_IPV4;
	if (unlikely(READ_ONCE(pkt->cfg->missing.what)))
		return FRD_C_DROP_UNCONFIGURED;
	if (unlikely(dev_recursion_level() > FRD_NESTING_MAX))
		return FRD_C_DROP_LOOP;

	reason = frd_parse(skb, pkt) ?: frd_uid(skb, pkt, FRD_TX, frd_send_segment);
	if (unlikely(reason))
		return reason;
	if (unlikely(hairpin && !pkt->cfg->settings.hairpin))
		return frd_hairpin_bypass(skb, pkt);

	reason = frd_decide_out(pkt->cfg, &pkt->flow, pkt->fragment, origin, &pkt->ends);
	if (unlikely(pkt->fragment))
		return frd_send_fragment(skb, pkt, origin, reason);
	return reason ?: frd_send_decided(skb, pkt, hairpin);
}

void frd_send_packet(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason = frd_send(skb, pkt);

	if (unlikely(reason != FRD_CONSUMED))
		frd_send_drop(skb, pkt, reason);
}

/*
 * Locally generated IPv6 reaches a translating BR by a route into the device. Received IPv6 is
 * translated in PREROUTING instead.
 */
static bool frd_is_routed_ipv6(struct sk_buff *skb, const struct frd_packet *pkt)
{
	return skb->protocol == htons(ETH_P_IPV6) && frd_translates(pkt->cfg->mode) &&
	       frd_config_is_br(pkt->cfg) && !skb->skb_iif &&
	       pskb_may_pull(skb, sizeof(struct ipv6hdr)) &&
	       !ipv6_addr_is_multicast(&((struct ipv6hdr *)skb->data)->daddr);
}

netdev_tx_t frd_start_xmit(struct sk_buff *skb, struct net_device *dev)
{
	struct frd_packet pkt;

	rcu_read_lock();
	frd_packet_init(&pkt, netdev_priv(dev));
	if (unlikely(frd_is_routed_ipv6(skb, &pkt))) {
		skb_orphan(skb);
		skb_reset_network_header(skb);
		frd_xlat_receive(skb, &pkt);
	} else {
		frd_send_packet(skb, &pkt);
	}
	rcu_read_unlock();
	return NETDEV_TX_OK;
}
