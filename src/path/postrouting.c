// SPDX-License-Identifier: GPL-2.0
/*
 * A POSTROUTING hook for what the IPv4 stack does on the device's behalf, and
 * would do against the specifications: fragmenting before the tunnel, clearing
 * header flags, and sending errors whatever the device's policy.
 */
#include "path/postrouting.h"

#include <linux/icmp.h>
#include <linux/netfilter_ipv4.h>
#include <net/netfilter/nf_conntrack_core.h>
#include <net/route.h>

#include "dev/netns.h"
#include "dev/stats.h"
#include "packet/frag4.h"
#include "packet/icmp_limit.h"

/* RFC 6333 section 5.3: it is the tunnel packet that gets fragmented. */
static void frd_keep_whole(struct frd_dev *fd, struct sk_buff *skb)
{
	struct dst_entry *wide = rcu_dereference(fd->wide_dst);
	const struct dst_entry *dst = skb_dst(skb);

	/* An MTU that the owner has given the route is for the stack to keep. */
	if (!wide || dst_xfrm(dst) || dst->lwtstate || dst_metric_raw(dst, RTAX_MTU) ||
	    (!IPCB(skb)->frag_max_size && frd_fits(skb, dst_mtu(dst))))
		return;
	IPCB(skb)->frag_max_size = 0;
	skb_dst_drop(skb);
	skb_dst_set(skb, dst_clone(wide));
}

static bool frd_is_ours(const struct sk_buff *skb,
			const struct nf_hook_state *state)
{
	const struct net_device *in;

	if (frd_is_device(state->out))
		return true;
	in = dev_get_by_index_rcu(state->net, IPCB(skb)->iif);
	return in && frd_is_device(in);
}

/*
 * The stack's fragments never have the reserved flag. They lose DF too when it
 * cuts what conntrack reassembled at the old seams.
 */
static bool frd_flags_at_risk(const struct sk_buff *skb)
{
	return ip_hdr(skb)->frag_off & htons(FRD_IP_RESERVED) ||
	       IPCB(skb)->flags & IPSKB_FRAG_PMTU;
}

/*
 * Without the CE's NAT, nothing else makes the module depend on nf_conntrack. Netfilter's
 * indirect call keeps it so, but leaves the connection's first event to its next packet.
 */
static unsigned int frd_conntrack_confirm(struct sk_buff *skb)
{
#if !IS_ENABLED(CONFIG_4RD_NAT) && defined(FRD_HAVE_CT_HOOK_CONFIRM)
	const struct nf_ct_hook *conntrack = rcu_dereference(nf_ct_hook);
	const struct nf_conn *ct = (const struct nf_conn *)skb_nfct(skb);

	return conntrack && ct && !nf_ct_is_confirmed(ct) ? conntrack->confirm(skb) : NF_ACCEPT;
#else
	return nf_conntrack_confirm(skb);
#endif
}

/* Fragments in the stack's place, if it is about to. */
static unsigned int frd_keep_flags(struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	unsigned int mtu = ip_skb_dst_mtu(state->sk, skb);
	unsigned int size = IPCB(skb)->frag_max_size ?: mtu;
	struct sk_buff *list, *piece, *next;
	unsigned int verdict;

	if (skb->len <= min(size, mtu) || skb_is_gso(skb) ||
	    dst_xfrm(skb_dst(skb)))
		return NF_ACCEPT;
	if (ip_hdr(skb)->frag_off & htons(IP_DF) && (!skb->ignore_df || size > mtu))
		return NF_ACCEPT;

	/* No hook can come after the one that would have done this. */
	verdict = frd_conntrack_confirm(skb);
	if (verdict != NF_ACCEPT)
		return verdict;
	list = frd_frag4_split(skb, min(size, mtu));
	if (!list)
		return NF_DROP;
	skb_list_walk_safe(list, piece, next) {
		skb_mark_not_on_list(piece);
		IPCB(piece)->flags = IPCB(skb)->flags;
		state->okfn(state->net, state->sk, piece);
	}
	consume_skb(skb);
	return NF_STOLEN;
}

/* Applies a relay's policy to an error from the stack about its traffic. */
static bool frd_stack_error_allowed(const struct sk_buff *skb,
				    const struct nf_hook_state *state)
{
	unsigned int hlen = ip_hdrlen(skb);
	struct frd_packet quoted;
	struct icmphdr icmp;
	struct frd_dev *fd;
	struct iphdr iph;

	if (skb_copy_bits(skb, hlen, &icmp, sizeof(icmp)) ||
	    !icmp_is_err(icmp.type) ||
	    frd_parse_quote(skb, hlen + sizeof(icmp), &iph, &quoted.flow))
		return true;
	/* The stack takes a hairpin for a detour. */
	if (icmp.type == ICMP_REDIRECT)
		return !frd_is_device(state->out);

	list_for_each_entry_rcu(fd, &frd_net(state->net)->running, running_node) {
		bool allowed;

		frd_packet_init(&quoted, fd);
		if (!frd_config_is_br(quoted.cfg) ||
		    (state->out != fd->dev && !frd_config_serves(quoted.cfg, quoted.flow.daddr)))
			continue;
		local_bh_disable();
		allowed = frd_icmp4_allow(&quoted, skb,
					  icmp.type == ICMP_DEST_UNREACH &&
					  icmp.code == ICMP_FRAG_NEEDED);
		local_bh_enable();
		return allowed;
	}
	return true;
}

static unsigned int frd_egress(void *priv, struct sk_buff *skb,
			       const struct nf_hook_state *state)
{
	const struct iphdr *iph = ip_hdr(skb);
	const struct sock *sk = state->sk;

	if (frd_is_device(state->out)) {
		frd_prefetch(frd_config(netdev_priv(state->out)), skb, 0, false);
		/* A VRF hides from skb_iif that this came out of the tunnel. */
		if (IPCB(skb)->iif == state->out->ifindex &&
		    IPCB(skb)->flags & IPSKB_FORWARDED)
			skb->skb_iif = state->out->ifindex;
		/* ESP is the host's own, wherever its payload came from. */
		else if (unlikely(IPCB(skb)->flags & IPSKB_XFRM_TRANSFORMED))
			skb->skb_iif = 0;
		if (!(iph->frag_off & htons(IP_DF)))
			frd_keep_whole(netdev_priv(state->out), skb);
	}
	if (unlikely(iph->protocol == IPPROTO_ICMP) && sk && sk_fullsock(sk) &&
	    sk->sk_kern_sock && !netif_is_l3_master(state->out) &&
	    !frd_stack_error_allowed(skb, state))
		return NF_DROP;
	if (unlikely(frd_flags_at_risk(skb)) && frd_is_ours(skb, state))
		return frd_keep_flags(skb, state);
	return NF_ACCEPT;
}

static const struct nf_hook_ops frd_egress_hook = {
	.hook		= frd_egress,
	.pf		= NFPROTO_IPV4,
	.hooknum	= NF_INET_POST_ROUTING,
	.priority	= NF_IP_PRI_CONNTRACK_CONFIRM - 1,
};

static struct dst_entry *frd_wide_route(struct net_device *dev)
{
	struct dst_metrics *metrics = kzalloc(sizeof(*metrics), GFP_KERNEL);
	struct rtable *rt;

	rt = metrics ? rt_dst_alloc(dev, 0, RTN_UNICAST, false) : NULL;
	if (!rt) {
		kfree(metrics);
		return NULL;
	}
	metrics->metrics[RTAX_MTU - 1] = IP_MAX_MTU;
	refcount_set(&metrics->refcnt, 1);
	dst_init_metrics(&rt->dst, metrics->metrics, true);
	rt->dst._metrics |= DST_METRICS_REFCOUNTED;
	return &rt->dst;
}

int frd_egress_start(struct frd_dev *fd)
{
	struct dst_entry *wide = frd_wide_route(fd->dev);
	struct net *net = dev_net(fd->dev);
	struct frd_net *fn = frd_net(net);
	int ret = 0;

	if (!wide)
		return -ENOMEM;
	if (list_empty(&fn->running))
		ret = nf_register_net_hook(net, &frd_egress_hook);
	if (ret) {
		dst_release(wide);
		return ret;
	}
	rcu_assign_pointer(fd->wide_dst, wide);
	list_add_tail_rcu(&fd->running_node, &fn->running);
	return 0;
}

void frd_egress_stop(struct frd_dev *fd)
{
	struct dst_entry *wide = rcu_replace_pointer(fd->wide_dst, NULL,
						     lockdep_rtnl_is_held());
	struct net *net = dev_net(fd->dev);

	list_del_rcu(&fd->running_node);
	if (list_empty(&frd_net(net)->running))
		nf_unregister_net_hook(net, &frd_egress_hook);
	synchronize_net();
	dst_dev_put(wide);
	dst_release(wide);
}
