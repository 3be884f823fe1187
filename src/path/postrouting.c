// SPDX-License-Identifier: GPL-2.0
/*
 * An IPv4 POSTROUTING hook that stops the stack from doing three things against the
 * specifications: fragmenting before encapsulation, clearing header flags, and sending ICMP
 * errors regardless of the device's policy.
 */
#include "path/postrouting.h"

#include <linux/netfilter_ipv4.h>
#include <net/netfilter/nf_conntrack_core.h>
#include <net/netfilter/nf_conntrack_extend.h>
#include <net/route.h>

#include "dev/netns.h"
#include "dev/stats.h"
#include "packet/frag4.h"
#include "path/icmp_policy.h"

/* RFC 6333 section 5.3: fragment the IPv6 tunnel packet, not the IPv4 packet inside it. */
static void frd_prevent_fragmenting(struct frd_dev *fd, struct sk_buff *skb)
{
	struct dst_entry *nofrag = rcu_dereference(fd->nofrag_dst);
	const struct dst_entry *dst = skb_dst(skb);

	/* Let the stack undo conntrack's reassembly, if the fragments will fit. */
	if (IPCB(skb)->frag_max_size && frd_config_is_transparent(frd_config(fd)) &&
	    IPCB(skb)->frag_max_size + sizeof(struct frag_hdr) <= dst_mtu(dst))
		return;
	/* If the administrator has set an MTU on the route, let the stack enforce it. */
	if (!nofrag || dst_xfrm(dst) || dst->lwtstate || dst_metric_raw(dst, RTAX_MTU) ||
	    (!IPCB(skb)->frag_max_size && frd_fits_mtu(skb, dst_mtu(dst))))
		return;
	IPCB(skb)->frag_max_size = 0;
	skb_dst_drop(skb);
	skb_dst_set(skb, dst_clone(nofrag));
}

static bool frd_passes_device(const struct sk_buff *skb,
			      const struct nf_hook_state *state)
{
	const struct net_device *in;

	if (frd_is_device(state->out))
		return true;
	in = dev_get_by_index_rcu(state->net, IPCB(skb)->iif);
	return in && frd_is_device(in);
}

/*
 * ip_do_fragment() never copies the reserved flag. It also clears DF when it refragments a
 * packet that conntrack reassembled along the original boundaries.
 */
static bool frd_stack_would_lose_flags(const struct sk_buff *skb)
{
	return ip_hdr(skb)->frag_off & htons(FRD_IP_RESERVED) ||
	       IPCB(skb)->flags & IPSKB_FRAG_PMTU;
}

/*
 * Without CONFIG_4RD_NAT, nothing else makes the module depend on nf_conntrack. Calling through
 * nf_ct_hook avoids the dependency, but delays the connection's first event until its next
 * packet.
 */
static unsigned int frd_conntrack_confirm(struct sk_buff *skb)
{
	const struct nf_conn *ct = (const struct nf_conn *)skb_nfct(skb);
	const struct nf_ct_hook *hook;

	if (IS_ENABLED(CONFIG_4RD_NAT))
		return nf_conntrack_confirm(skb);
	hook = rcu_dereference(nf_ct_hook);
	return hook && ct && !nf_ct_is_confirmed(ct) ? frd_ct_hook_confirm(hook, skb) : NF_ACCEPT;
}

/* A helper runs in conntrack's last hook, and matters more than the flags. */
static bool frd_has_helper(const struct sk_buff *skb)
{
	const struct nf_conn *ct = (const struct nf_conn *)skb_nfct(skb);

	return ct && (nf_ct_ext_exist(ct, NF_CT_EXT_HELPER) || ct->status & IPS_SEQ_ADJUST);
}

/* If the stack is about to fragment @skb, fragments it here instead, keeping the flags. */
static unsigned int frd_fragment_with_flags(struct sk_buff *skb,
					    const struct nf_hook_state *state)
{
	unsigned int mtu = ip_skb_dst_mtu(state->sk, skb);
	unsigned int size = IPCB(skb)->frag_max_size ?: mtu;
	struct sk_buff *list, *frag, *next;
	unsigned int verdict;

	if (skb->len <= min(size, mtu) || skb_is_gso(skb) || dst_xfrm(skb_dst(skb)) ||
	    frd_has_helper(skb))
		return NF_ACCEPT;
	if (ip_hdr(skb)->frag_off & htons(IP_DF) && (!skb->ignore_df || size > mtu))
		return NF_ACCEPT;

	/* The fragments skip the remaining hooks, so confirm the conntrack entry here. */
	verdict = frd_conntrack_confirm(skb);
	if (verdict != NF_ACCEPT)
		return verdict;
	list = frd_frag4_split(skb, min(size, mtu));
	if (!list)
		return NF_DROP;
	skb_list_walk_safe(list, frag, next) {
		skb_mark_not_on_list(frag);
		IPCB(frag)->flags = IPCB(skb)->flags;
		state->okfn(state->net, state->sk, frag);
	}
	consume_skb(skb);
	return NF_STOLEN;
}

static unsigned int frd_postrouting(void *priv, struct sk_buff *skb,
				    const struct nf_hook_state *state)
{
	const struct iphdr *iph = ip_hdr(skb);
	const struct sock *sk = state->sk;

	if (frd_is_device(state->out)) {
		frd_prefetch(frd_config(netdev_priv(state->out)), skb, 0, false);
		/* A VRF overwrites skb_iif, which frd_origin() needs to detect a hairpin. */
		if (IPCB(skb)->iif == state->out->ifindex &&
		    IPCB(skb)->flags & IPSKB_FORWARDED)
			skb->skb_iif = state->out->ifindex;
		/* An ESP packet is locally generated, wherever its payload came from. */
		else if (unlikely(IPCB(skb)->flags & IPSKB_XFRM_TRANSFORMED))
			skb->skb_iif = 0;
		if (!(iph->frag_off & htons(IP_DF)))
			frd_prevent_fragmenting(netdev_priv(state->out), skb);
	}
	if (unlikely(iph->protocol == IPPROTO_ICMP) && sk && sk_fullsock(sk) &&
	    sk->sk_kern_sock && !netif_is_l3_master(state->out) &&
	    !frd_stack_error_allowed(skb, state))
		return NF_DROP;
	if (unlikely(frd_stack_would_lose_flags(skb)) && frd_passes_device(skb, state))
		return frd_fragment_with_flags(skb, state);
	return NF_ACCEPT;
}

static const struct nf_hook_ops frd_postrouting_ops = {
	.hook		= frd_postrouting,
	.pf		= NFPROTO_IPV4,
	.hooknum	= NF_INET_POST_ROUTING,
	.priority	= NF_IP_PRI_CONNTRACK_CONFIRM - 1,
};

static struct dst_entry *frd_nofrag_dst_alloc(struct net_device *dev)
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

int frd_postrouting_start(struct frd_dev *fd)
{
	struct dst_entry *nofrag = frd_nofrag_dst_alloc(fd->dev);
	struct net *net = dev_net(fd->dev);
	struct frd_net *fn = frd_net(net);
	int ret = 0;

	if (!nofrag)
		return -ENOMEM;
	if (list_empty(&fn->running))
		ret = nf_register_net_hook(net, &frd_postrouting_ops);
	if (ret) {
		dst_release(nofrag);
		return ret;
	}
	rcu_assign_pointer(fd->nofrag_dst, nofrag);
	list_add_tail_rcu(&fd->running_node, &fn->running);
	return 0;
}

void frd_postrouting_stop(struct frd_dev *fd)
{
	struct dst_entry *nofrag = rcu_replace_pointer(fd->nofrag_dst, NULL,
						       lockdep_rtnl_is_held());
	struct net *net = dev_net(fd->dev);

	list_del_rcu(&fd->running_node);
	if (list_empty(&frd_net(net)->running))
		nf_unregister_net_hook(net, &frd_postrouting_ops);
	synchronize_net();
	dst_dev_put(nofrag);
	dst_release(nofrag);
}
