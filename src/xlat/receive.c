// SPDX-License-Identifier: GPL-2.0
/* Takes an IPv6 packet from the stack, for either kind of translation. */
#include "xlat/receive.h"

#include <net/addrconf.h>
#include <net/xfrm.h>

#include "packet/gso.h"
#include "xlat/reversible.h"
#include "xlat/to_ipv4.h"

/* The GSO types that have only one set of headers to translate. */
#define FRD_GSO_PLAIN (SKB_GSO_TCPV6 | SKB_GSO_TCP_ECN | SKB_GSO_UDP_L4 | SKB_GSO_DODGY)

/*
 * Whether @skb can be translated without segmenting it. Fraglist GRO packets, tunnel packets
 * and those too long for IPv4's Total Length cannot. GRO also looks past extension headers, which
 * to RFC 7600 are payload.
 */
static bool frd_xlat_gso_ok(const struct sk_buff *skb, const struct frd_config *cfg)
{
	if (likely(!skb_is_gso(skb)))
		return true;
	if (frd_is_reversible(cfg->mode) && !frd_is_tcp_or_udp(ipv6_hdr(skb)->nexthdr))
		return false;
	return !(skb_shinfo(skb)->gso_type & ~FRD_GSO_PLAIN) && !skb->encapsulation &&
	       skb->len <= IP_MAX_MTU + frd_mode_overhead(cfg->mode);
}

/* The IPsec policy check of ip6_forward(). */
static bool frd_ipsec_forwards(struct sk_buff *skb)
{
	struct net *net = dev_net(skb->dev);
	const struct net_device *in;
	const struct inet6_dev *idev;

	if (likely(!frd_ipsec_in_use(net, XFRM_POLICY_FWD) && !secpath_exists(skb)))
		return true;
	in = dev_get_by_index_rcu(net, IP6CB(skb)->iif);
	idev = in ? __in6_dev_get(in) : NULL;
	return READ_ONCE(net->ipv6.devconf_all->disable_policy) ||
	       (idev && READ_ONCE(idev->cnf.disable_policy)) ||
	       xfrm6_policy_check(NULL, XFRM_POLICY_FWD, skb);
}

static enum frd_counter frd_receive_one(struct sk_buff *skb, struct frd_packet *pkt)
{
	return frd_is_reversible(pkt->cfg->mode) ? frd_reversible_receive(skb, pkt) :
						   frd_translate_in(skb, pkt);
}

void frd_xlat_receive(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason;

	if (unlikely(READ_ONCE(pkt->cfg->missing.what) || !frd_translates(pkt->cfg->mode)))
		reason = FRD_C_DROP_UNCONFIGURED;
	else if (unlikely(skb->dev != pkt->fd->dev && !frd_ipsec_forwards(skb)))
		reason = FRD_C_DROP_IPSEC_POLICY;
	else if (likely(frd_xlat_gso_ok(skb, pkt->cfg)))
		reason = frd_receive_one(skb, pkt);
	else
		reason = frd_each_segment(skb, pkt, FRD_RX, frd_receive_one);
	if (unlikely(reason != FRD_CONSUMED))
		frd_drop(pkt->fd, FRD_RX, skb, reason);
}
