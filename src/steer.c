// SPDX-License-Identifier: GPL-2.0
/*
 * A PREROUTING hook that picks out IPv6 packets for a device's addresses.
 *
 * What is to be translated, it takes at once.
 *
 * It reassembles tunnel packets itself, so that subscribers cannot use up the
 * host's reassembly memory. Then it gives them, and ICMPv6 errors, a local route.
 * That spares the route look-up, and the addresses need not be assigned. From
 * there they take the usual way, through INPUT, to tunnel_receive.c and
 * tunnel_error.c.
 */
#include "steer.h"

#include <linux/netfilter_ipv6.h>
#include <net/addrconf.h>
#include <net/dst_metadata.h>
#include <net/ip6_route.h>

#include "endpoint.h"
#include "frag6.h"
#include "ndisc.h"
#include "netns.h"
#include "xlat_receive.h"

static bool frd_is_for_tunnel(const struct sk_buff *skb, struct frd_header at)
{
	u8 type;

	if (at.type != NEXTHDR_ICMP)
		return at.type == IPPROTO_IPIP;
	return !skb_copy_bits(skb, at.offset, &type, sizeof(type)) &&
	       !(type & ICMPV6_INFOMSG_MASK);
}

static unsigned int frd_steer(void *priv, struct sk_buff *skb,
			      const struct nf_hook_state *state)
{
	u8 type = ipv6_hdr(skb)->nexthdr;
	struct dst_entry *dst;
	struct frd_header at;
	struct frd_dev *fd;

	if (type == NEXTHDR_ICMP && frd_ndisc_answer(skb))
		return NF_STOLEN;
	fd = frd_endpoint_translator(skb);
	if (fd) {
		struct frd_packet pkt;

		frd_packet_init(&pkt, fd);
		frd_xlat_receive(skb, &pkt);
		return NF_STOLEN;
	}

	if (type == NEXTHDR_TCP || type == NEXTHDR_UDP)
		return NF_ACCEPT;
	fd = frd_endpoint_find(skb, &ipv6_hdr(skb)->daddr, NULL, true);
	if (!fd || frd_config(fd)->mode->translates)
		return NF_ACCEPT;

	if (unlikely(type != IPPROTO_IPIP)) {
		at = frd_skip_extensions(skb);
		if (at.type == NEXTHDR_FRAGMENT && frd_frag6_join_tunnel(fd, skb, &at))
			return NF_STOLEN;
		if (!frd_is_for_tunnel(skb, at))
			return NF_ACCEPT;
	}

	frd_prefetch(frd_config(fd), skb, sizeof(struct ipv6hdr), true);
	dst = rcu_dereference(fd->local_dst);
	if (likely(dst && !skb_valid_dst(skb))) {
		skb_dst_drop(skb);
		skb_dst_set_noref(skb, dst);
	}
	return NF_ACCEPT;
}

static const struct nf_hook_ops frd_steer_hook = {
	.hook		= frd_steer,
	.pf		= NFPROTO_IPV6,
	.hooknum	= NF_INET_PRE_ROUTING,
	.priority	= NF_IP6_PRI_CONNTRACK_DEFRAG - 1,
};

int frd_steer_start(struct frd_dev *fd)
{
	struct net *net = fd->underlay;
	struct frd_net *fn = frd_net(net);
	struct rt6_info *rt;
	int ret;

	rt = ip6_dst_alloc(net, net->loopback_dev, 0);
	if (!rt)
		return -ENOMEM;
	rt->dst.input = ip6_input;
	rt->rt6i_idev = in6_dev_get(net->loopback_dev);
	rt->rt6i_flags = RTF_UP | RTF_LOCAL | RTF_NONEXTHOP;

	ret = fn->steer_users ? 0 : nf_register_net_hook(net, &frd_steer_hook);
	if (ret) {
		dst_release(&rt->dst);
		return ret;
	}
	fn->steer_users++;
	rcu_assign_pointer(fd->local_dst, &rt->dst);
	return 0;
}

void frd_steer_stop(struct frd_dev *fd)
{
	struct dst_entry *dst = rcu_replace_pointer(fd->local_dst, NULL,
						    lockdep_rtnl_is_held());

	if (!--frd_net(fd->underlay)->steer_users)
		nf_unregister_net_hook(fd->underlay, &frd_steer_hook);
	synchronize_net();
	dst_dev_put(dst);
	dst_release(dst);
}
