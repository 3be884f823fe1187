// SPDX-License-Identifier: GPL-2.0
/*
 * IP forwarding and output for the fast path. Handles only packets that need nothing but a
 * route and a neighbour, and skips the netfilter hooks.
 */
#include "packet/fast_forward.h"

#include <net/xfrm.h>

#include "packet/forward.h"
#include "packet/route.h"
#include "packet/route4.h"

static __always_inline bool frd_header_is_plain(struct sk_buff *skb)
{
	return pskb_may_pull(skb, sizeof(struct iphdr)) && frd_iph_is_plain(ip_hdr(skb), skb->len);
}

static __always_inline bool frd_route_plain(struct sk_buff *skb)
{
	const struct rtable *rt;

	if (!frd_iph_may_forward(ip_hdr(skb)) || secpath_exists(skb) ||
	    frd_ipsec_in_use(dev_net(skb->dev), XFRM_POLICY_FWD) ||
	    frd_ipsec_in_use(dev_net(skb->dev), XFRM_POLICY_OUT))
		return false;
	/* skb_gso_validate_network_len() reads the transport header. */
	skb_set_transport_header(skb, sizeof(struct iphdr));
	if (skb_is_gso(skb) &&
	    !pskb_may_pull(skb, sizeof(struct iphdr) + sizeof(struct tcphdr)))
		return false;

	memset(IPCB(skb), 0, sizeof(*IPCB(skb)));
	if (frd_route4_input(skb)) {
		rt = skb_rtable(skb);
		if (frd_route4_is_plain(rt) && !(IPCB(skb)->flags & IPSKB_DOREDIRECT) &&
		    frd_fits_mtu(skb, ip_dst_mtu_maybe_forward(&rt->dst, true)))
			return true;
	}
	skb_dst_drop(skb);
	return false;
}

bool frd_fast_forward_to(struct sk_buff *skb, struct net_device *dev)
{
	if (!frd_header_is_plain(skb) || !frd_route_plain(skb))
		return false;
	if (skb_dst(skb)->dev != dev || !frd_forward_prepare(skb)) {
		skb_dst_drop(skb);
		return false;
	}
	skb->dev = dev;
	return true;
}

bool frd_fast_forward(struct sk_buff *skb, bool wrote_header)
{
	struct neighbour *neigh = NULL;
	struct net_device *out;

	if (!(wrote_header ? ip_hdrlen(skb) == sizeof(struct iphdr) : frd_header_is_plain(skb)) ||
	    !frd_route_plain(skb))
		return false;
	out = skb_dst(skb)->dev;
	if (!frd_is_device(out) && !netif_is_l3_master(out))
		neigh = frd_neighbour4(skb_rtable(skb), ip_hdr(skb)->daddr);
	if (!neigh || !frd_forward_prepare(skb)) {
		skb_dst_drop(skb);
		return false;
	}
	skb->skb_iif = skb->dev->ifindex;
	skb->dev = out;
	/* An IPv6 neighbour's cached link-layer header has the wrong EtherType for IPv4. */
	neigh_output(neigh, skb, skb_rtable(skb)->rt_gw_family == AF_INET6);
	return true;
}

bool frd_fast_output6(struct sk_buff *skb, int *ret)
{
	struct neighbour *neigh = frd_neighbour6(skb_dst(skb), &ipv6_hdr(skb)->daddr);

	if (!neigh)
		return false;
	skb->protocol = htons(ETH_P_IPV6);
	*ret = neigh_output(neigh, skb, false);
	return true;
}
