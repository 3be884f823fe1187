// SPDX-License-Identifier: GPL-2.0
/*
 * IP forwarding and output for the fast path. Handles only packets that need nothing but a
 * route and a neighbour, and skips the netfilter hooks.
 */
#include "packet/fast_forward.h"

#include <net/arp.h>
#include <net/ip6_route.h>
#include <net/ndisc.h>
#include <net/route.h>
#include <net/xfrm.h>

#include "packet/route.h"
#include "packet/route4.h"

/* The checks of ip_rcv_core(). A header with options fails. */
static __always_inline bool frd_header_is_plain(struct sk_buff *skb)
{
	const struct iphdr *iph;

	if (!pskb_may_pull(skb, sizeof(*iph)))
		return false;
	iph = ip_hdr(skb);
	return iph->version == 4 && iph->ihl == sizeof(*iph) / 4 &&
	       !ip_fast_csum(iph, sizeof(*iph) / 4) &&
	       ntohs(iph->tot_len) >= sizeof(*iph) && ntohs(iph->tot_len) <= skb->len;
}

static __always_inline bool frd_route_plain(struct sk_buff *skb)
{
	const struct rtable *rt;

	if (ip_hdr(skb)->ttl <= 1 || ip_is_fragment(ip_hdr(skb)) || secpath_exists(skb) ||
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
		if (rt->rt_type == RTN_UNICAST && !rt->dst.lwtstate &&
		    !(IPCB(skb)->flags & IPSKB_DOREDIRECT) &&
		    frd_fits_mtu(skb, ip_dst_mtu_maybe_forward(&rt->dst, true)))
			return true;
	}
	skb_dst_drop(skb);
	return false;
}

/* Modifies a routed packet as ip_forward() does. */
static __always_inline bool frd_forward_prepare(struct sk_buff *skb)
{
	const struct net_device *out = skb_dst(skb)->dev;

	if (skb_cow(skb, LL_RESERVED_SPACE(out)))
		return false;
	ip_decrease_ttl(ip_hdr(skb));
	if (READ_ONCE(dev_net(out)->ipv4.sysctl_ip_fwd_update_priority))
		skb->priority = rt_tos2priority(ip_hdr(skb)->tos);
	skb_orphan(skb);
	skb_forward_csum(skb);
	skb_clear_tstamp(skb);
	return true;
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

/* Returns NULL if there is no neighbour entry yet; the normal output path creates it. */
static struct neighbour *frd_neighbour4(const struct sk_buff *skb)
{
	const struct rtable *rt = skb_rtable(skb);
	__be32 next = rt->rt_gw_family ? rt->rt_gw4 : ip_hdr(skb)->daddr;

	if (rt->rt_gw_family == AF_INET6)
		return __ipv6_neigh_lookup_noref(rt->dst.dev, &rt->rt_gw6);
	return __ipv4_neigh_lookup_noref(rt->dst.dev, (__force u32)next);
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
		neigh = frd_neighbour4(skb);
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
	struct rt6_info *rt = (struct rt6_info *)skb_dst(skb);
	struct neighbour *neigh;

	if (dst_xfrm(&rt->dst) || rt->dst.lwtstate ||
	    rt->rt6i_flags & (RTF_LOCAL | RTF_ANYCAST) ||
	    netif_is_l3_master(skb->dev))
		return false;
	neigh = __ipv6_neigh_lookup_noref(skb->dev,
					  rt6_nexthop(rt, &ipv6_hdr(skb)->daddr));
	if (!neigh)
		return false;
	skb->protocol = htons(ETH_P_IPV6);
	*ret = neigh_output(neigh, skb, false);
	return true;
}
