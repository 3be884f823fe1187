// SPDX-License-Identifier: GPL-2.0
/*
 * Two IPv6 PREROUTING hooks that select the packets for a 4rd device.
 *
 * The first runs before conntrack, and keeps those packets from using up the host's memory. It
 * reassembles tunnel packets within the device's own limit, and marks packets that will be
 * translated as untracked.
 *
 * The second runs after the firewall. It translates, or gives tunnel packets and ICMPv6 errors a
 * local route, so that the device's addresses need not be assigned. Those packets then go
 * through INPUT as usual, to tunnel/decap.c and tunnel/icmp_error.c.
 */
#include "path/prerouting.h"

#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter_ipv6.h>
#include <net/addrconf.h>
#include <net/dst_metadata.h>
#include <net/ip6_route.h>

#include "dev/endpoint.h"
#include "dev/netns.h"
#include "packet/frag6.h"
#include "path/classify.h"
#include "path/ndisc.h"
#include "xlat/receive.h"

static bool frd_is_for_tunnel(const struct sk_buff *skb, struct frd_header at)
{
	u8 type;

	if (at.type != NEXTHDR_ICMP)
		return at.type == IPPROTO_IPIP;
	return !skb_copy_bits(skb, at.offset, &type, sizeof(type)) &&
	       !(type & ICMPV6_INFOMSG_MASK);
}

static struct frd_dev *frd_tunnel_of(const struct sk_buff *skb)
{
	struct frd_dev *fd = frd_endpoint_find(skb, &ipv6_hdr(skb)->daddr, NULL, true);

	return fd && !frd_translates(frd_config(fd)->mode) ? fd : NULL;
}

/* Conntrack always enables nf_defrag_ipv6, so test for that. */
static bool frd_conntrack_is_on(const struct net *net)
{
#if IS_ENABLED(CONFIG_NF_DEFRAG_IPV6)
	return READ_ONCE(net->nf.defrag_ipv6_users);
#else
	return false;
#endif
}

static noinline bool frd_untrack_translated(struct sk_buff *skb)
{
	bool translated;

	local_bh_disable();
	translated = frd_find_translator(skb);
	local_bh_enable();
	if (translated) {
		nf_reset_ct(skb);
		skb_set_nfct(skb, IP_CT_UNTRACKED);
	}
	return translated;
}

static noinline unsigned int frd_prerouting_defrag(struct sk_buff *skb)
{
	struct frd_dev *fd = frd_tunnel_of(skb);
	struct frd_header at;
	bool taken;

	if (!fd || frd_is_in_bridge(skb))
		return NF_ACCEPT;
	at = frd_skip_extensions(skb);
	if (at.type != NEXTHDR_FRAGMENT)
		return NF_ACCEPT;
	local_bh_disable();
	taken = frd_defrag6_tunnel(fd, skb, &at);
	local_bh_enable();
	return taken ? NF_STOLEN : NF_ACCEPT;
}

static unsigned int frd_prerouting_first(void *priv, struct sk_buff *skb,
					 const struct nf_hook_state *state)
{
	u8 type = ipv6_hdr(skb)->nexthdr;

	if (frd_conntrack_is_on(state->net) && frd_untrack_translated(skb))
		return NF_ACCEPT;
	if (likely(type == IPPROTO_IPIP || type == NEXTHDR_TCP || type == NEXTHDR_UDP))
		return NF_ACCEPT;
	return frd_prerouting_defrag(skb);
}

/*
 * br_netfilter runs PREROUTING before the bridge's forwarding decision, and suppresses the later
 * run in the IPv6 stack. Re-enable that run for a packet that may be for a 4rd device.
 */
static noinline void frd_prerouting_bridged(struct sk_buff *skb)
{
#if IS_ENABLED(CONFIG_BRIDGE_NETFILTER)
	if (frd_ndisc_is_solicitation(skb) || frd_find_translator(skb) || frd_tunnel_of(skb))
		nf_bridge_info_get(skb)->sabotage_in_done = 1;
#endif
}

static unsigned int frd_prerouting_tunnel(struct sk_buff *skb, const struct nf_hook_state *state)
{
	struct frd_dev *fd = frd_tunnel_of(skb);
	struct dst_entry *dst;

	if (!fd || skb_valid_dst(skb) ||
	    (unlikely(ipv6_hdr(skb)->nexthdr != IPPROTO_IPIP) &&
	     !frd_is_for_tunnel(skb, frd_skip_extensions(skb))))
		return NF_ACCEPT;
	dst = rcu_dereference(fd->local_dst);
	if (unlikely(!dst))
		return NF_ACCEPT;

	frd_prefetch(frd_config(fd), skb, sizeof(struct ipv6hdr), true);
	skb_dst_drop(skb);
	skb_dst_set_noref(skb, dst);
	/* A VRF runs PREROUTING on one packet at a time, and its okfn does not deliver it. */
	if (unlikely(netif_is_l3_master(skb->dev)))
		return NF_ACCEPT;
	/*
	 * Deliver the packet here. In a receive list, ip6_list_rcv_finish() would use its route
	 * as a hint for the next packet to the same address.
	 */
	state->okfn(state->net, state->sk, skb);
	return NF_STOLEN;
}

static unsigned int frd_prerouting(struct sk_buff *skb, const struct nf_hook_state *state)
{
	u8 type = ipv6_hdr(skb)->nexthdr;
	struct frd_packet pkt;
	struct frd_dev *fd;

	if (unlikely(frd_is_in_bridge(skb))) {
		frd_prerouting_bridged(skb);
		return NF_ACCEPT;
	}
	if (type == NEXTHDR_ICMP && frd_ndisc_reply(skb))
		return NF_STOLEN;
	fd = frd_find_translator(skb);
	if (fd) {
		/* PREROUTING runs again on the VRF device. Wait, so that its rules apply too. */
		if (unlikely(netif_is_l3_slave(skb->dev)))
			return NF_ACCEPT;
		frd_packet_init(&pkt, fd);
		frd_xlat_receive(skb, &pkt);
		return NF_STOLEN;
	}
	if (type == NEXTHDR_TCP || type == NEXTHDR_UDP)
		return NF_ACCEPT;
	return frd_prerouting_tunnel(skb, state);
}

static unsigned int frd_prerouting_last(void *priv, struct sk_buff *skb,
					const struct nf_hook_state *state)
{
	unsigned int verdict;

	/* Bottom halves are on for a packet that is reinjected from NFQUEUE. */
	local_bh_disable();
	verdict = frd_prerouting(skb, state);
	local_bh_enable();
	return verdict;
}

static const struct nf_hook_ops frd_prerouting_ops[] = {
	{
		.hook		= frd_prerouting_first,
		.pf		= NFPROTO_IPV6,
		.hooknum	= NF_INET_PRE_ROUTING,
		.priority	= NF_IP6_PRI_CONNTRACK_DEFRAG - 1,
	}, {
		.hook		= frd_prerouting_last,
		.pf		= NFPROTO_IPV6,
		.hooknum	= NF_INET_PRE_ROUTING,
		.priority	= NF_IP6_PRI_LAST,
	},
};

int frd_prerouting_start(struct frd_dev *fd)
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

	ret = fn->prerouting_users ? 0 :
	      nf_register_net_hooks(net, frd_prerouting_ops, ARRAY_SIZE(frd_prerouting_ops));
	if (ret) {
		dst_release(&rt->dst);
		return ret;
	}
	fn->prerouting_users++;
	rcu_assign_pointer(fd->local_dst, &rt->dst);
	return 0;
}

void frd_prerouting_stop(struct frd_dev *fd)
{
	struct dst_entry *dst = rcu_replace_pointer(fd->local_dst, NULL,
						    lockdep_rtnl_is_held());

	if (!--frd_net(fd->underlay)->prerouting_users)
		nf_unregister_net_hooks(fd->underlay, frd_prerouting_ops,
					ARRAY_SIZE(frd_prerouting_ops));
	synchronize_net();
	dst_dev_put(dst);
	dst_release(dst);
}
