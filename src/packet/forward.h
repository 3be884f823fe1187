/* SPDX-License-Identifier: GPL-2.0 */
/* The steps of IP forwarding, for the fast path, XDP and path/local_in.c. */
#ifndef FRD_PACKET_FORWARD_H
#define FRD_PACKET_FORWARD_H

#include <net/arp.h>
#include <net/ip.h>
#include <net/ip6_route.h>
#include <net/ndisc.h>
#include <net/route.h>

#include "packet/packet.h"

/* The checks of ip_rcv_core(), with @len bytes received. A header with options fails. */
static __always_inline bool frd_iph_is_plain(const struct iphdr *iph, unsigned int len)
{
	return iph->version == 4 && iph->ihl == sizeof(*iph) / 4 && !frd_iph_checksum(iph) &&
	       ntohs(iph->tot_len) >= sizeof(*iph) && ntohs(iph->tot_len) <= len;
}

static __always_inline bool frd_iph_may_forward(const struct iphdr *iph)
{
	return iph->ttl > 1 && !ip_is_fragment(iph);
}

static __always_inline bool frd_route4_is_plain(const struct rtable *rt)
{
	return rt->rt_type == RTN_UNICAST && !rt->dst.lwtstate;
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

/* Returns NULL if there is no neighbour entry yet; the normal output path creates it. */
static __always_inline struct neighbour *frd_neighbour4(const struct rtable *rt, __be32 daddr)
{
	__be32 next = rt->rt_gw_family ? rt->rt_gw4 : daddr;

	if (rt->rt_gw_family == AF_INET6)
		return __ipv6_neigh_lookup_noref(rt->dst.dev, &rt->rt_gw6);
	return __ipv4_neigh_lookup_noref(rt->dst.dev, (__force u32)next);
}

/* The same for IPv6. It is also NULL if the route needs more than a neighbour. */
static __always_inline struct neighbour *frd_neighbour6(const struct dst_entry *dst,
							const struct in6_addr *daddr)
{
	const struct rt6_info *rt = (const struct rt6_info *)dst;

	if (dst_xfrm(dst) || dst->lwtstate || rt->rt6i_flags & (RTF_LOCAL | RTF_ANYCAST) ||
	    netif_is_l3_master(dst->dev))
		return NULL;
	return __ipv6_neigh_lookup_noref(dst->dev, rt6_nexthop(rt, daddr));
}

#endif
