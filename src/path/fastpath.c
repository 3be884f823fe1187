// SPDX-License-Identifier: GPL-2.0
/*
 * The fast path: a netdev ingress hook that takes a device's ordinary packets before the IP
 * layer sees them. It replaces only the stack's input processing. The packet then runs through
 * the same stages as any other, and packet/fast_forward.c replaces the stack's forwarding. No
 * decision is cached, so a configuration change needs no invalidation.
 */
#include "path/fastpath.h"

#include <linux/if_vlan.h>
#include <linux/netfilter.h>
#include <net/addrconf.h>
#include <net/dst_metadata.h>

#include "dev/endpoint.h"
#include "dev/stats.h"
#include "packet/fast_forward.h"
#include "path/bypass.h"
#include "path/classify.h"
#include "path/send.h"
#include "tunnel/decap.h"
#include "xlat/receive.h"

struct frd_fast_hook {
	struct list_head node;
	struct nf_hook_ops ops;
	struct rcu_head rcu;
};

/*
 * Whether the stack would pass this frame to IP on the interface where it arrived. A frame with
 * a conntrack entry from br_netfilter or tc is left to the stack, which confirms the entry.
 */
static bool frd_frame_is_eligible(const struct sk_buff *skb)
{
	return skb->pkt_type == PACKET_HOST && !skb_vlan_tag_present(skb) &&
	       !rcu_access_pointer(skb->dev->rx_handler) && !skb_valid_dst(skb) &&
	       !skb_pfmemalloc(skb) && !skb_nfct(skb);
}

/* Whether the device supports this packet's offloads without a software fallback. */
static bool frd_offloads_supported(struct sk_buff *skb,
				   const struct net_device *dev)
{
	return !skb->encapsulation && !skb_csum_is_sctp(skb) &&
	       (!skb_is_gso(skb) ||
		net_gso_ok(dev->features | NETIF_F_GSO_ROBUST,
			   skb_shinfo(skb)->gso_type));
}

static bool frd_fast_rcv4(struct sk_buff *skb, struct frd_packet *pkt)
{
	struct net_device *dev = pkt->fd->dev;

	if (!frd_offloads_supported(skb, dev) || !frd_fast_forward_to(skb, dev))
		return false;
	frd_send_packet(skb, pkt);
	return true;
}

static bool frd_fast_rcv_xlat(struct sk_buff *skb, struct frd_packet *pkt)
{
	u8 type = ipv6_hdr(skb)->nexthdr;

	/* RFC 7600 gives a Fragment header to most packets without DF. */
	if ((!frd_is_tcp_or_udp(type) &&
	     !(type == NEXTHDR_FRAGMENT && frd_is_reversible(pkt->cfg->mode))) ||
	    frd_find_translator(skb) != pkt->fd)
		return false;
	skb_orphan(skb);
	skb_set_transport_header(skb, sizeof(struct ipv6hdr));
	frd_xlat_receive(skb, pkt);
	return true;
}

/* What ip6_rcv_core() checks, for a packet with no extension header. */
static bool frd_fast_rcv6(struct sk_buff *skb, struct frd_packet *pkt)
{
	const struct inet6_dev *idev = __in6_dev_get(skb->dev);
	const struct ipv6hdr *outer;

	if (!idev || READ_ONCE(idev->cnf.disable_ipv6) ||
	    !pskb_may_pull(skb, sizeof(*outer)))
		return false;
	outer = ipv6_hdr(skb);
	if (outer->version != 6 || ntohs(outer->payload_len) + sizeof(*outer) != skb->len ||
	    !frd_addr6_usable(&outer->saddr))
		return false;

	memset(IP6CB(skb), 0, sizeof(*IP6CB(skb)));
	IP6CB(skb)->iif = skb->dev->ifindex;
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	if (frd_translates(pkt->cfg->mode))
		return frd_fast_rcv_xlat(skb, pkt);
	if (outer->nexthdr != IPPROTO_IPIP ||
	    !pskb_may_pull(skb, sizeof(*outer) + sizeof(struct iphdr)))
		return false;
	outer = ipv6_hdr(skb);
	if (frd_endpoint_find(skb, &outer->daddr, (const struct iphdr *)(outer + 1),
			      true) != pkt->fd)
		return false;

	skb_orphan(skb);
	skb_pull_rcsum(skb, sizeof(*outer));
	skb_reset_transport_header(skb);
	frd_tunnel_receive(skb, pkt);
	return true;
}

unsigned int frd_fast_ingress(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	bool ipv4 = skb->protocol == htons(ETH_P_IP);
	struct sk_buff *own = skb;
	struct frd_packet pkt;
	bool taken;

	frd_packet_init(&pkt, priv);
	pkt.fast = true;
	if ((!ipv4 && skb->protocol != htons(ETH_P_IPV6)) ||
	    !frd_frame_is_eligible(skb) || !frd_device_is_eligible(&pkt))
		return NF_ACCEPT;

	frd_prefetch(pkt.cfg, skb, ipv4 ? 0 : sizeof(struct ipv6hdr), !ipv4);

	/* A hook cannot replace the skb, so use a clone and keep the original for NF_ACCEPT. */
	if (unlikely(skb_shared(skb)))
		own = skb_clone(skb, GFP_ATOMIC);
	if (unlikely(!own))
		return NF_ACCEPT;
	taken = ipv4 ? frd_fast_rcv4(own, &pkt) : frd_fast_rcv6(own, &pkt);
	if (unlikely(own != skb))
		consume_skb(taken ? skb : own);

	if (!taken)
		return NF_ACCEPT;
	frd_count(pkt.fd, FRD_C_FAST_PACKETS);
	return NF_STOLEN;
}

/* A `fastpath` name may match an interface in the device's namespace or in its underlay. */
static bool frd_fastpath_wants(const struct frd_dev *fd, struct net_device *dev)
{
	/* With on-demand, packets must pass POSTROUTING, where they may be queued. */
	return fd->running && !frd_config(fd)->settings.on_demand &&
	       frd_ifnames_has(&frd_config(fd)->settings.fastpath, dev->name) &&
	       frd_other_dev_by_name(dev_net(dev), dev->name) == dev;
}

static void frd_fastpath_hook(struct frd_dev *fd, struct net_device *dev)
{
	struct frd_fast_hook *hook;

	if (!dev || !frd_fastpath_wants(fd, dev))
		return;
	list_for_each_entry(hook, &fd->fast_hooks, node)
		if (hook->ops.dev == dev)
			return;

	hook = kzalloc(sizeof(*hook), GFP_KERNEL_ACCOUNT);
	if (hook) {
		/* Run last, so that the interface's own ingress filters still apply. */
		hook->ops = (struct nf_hook_ops){
			.hook = frd_fast_ingress,
			.priv = fd,
			.dev = dev,
			.pf = NFPROTO_NETDEV,
			.hooknum = NF_NETDEV_INGRESS,
			.priority = INT_MAX,
		};
		if (!nf_register_net_hook(dev_net(dev), &hook->ops)) {
			list_add(&hook->node, &fd->fast_hooks);
			return;
		}
	}
	kfree(hook);
	net_warn_ratelimited("%s: cannot register the ingress hook on %s; no fast path there\n",
			     fd->dev->name, dev->name);
}

void frd_fastpath_sync(struct frd_dev *fd)
{
	const struct frd_settings *s = &frd_config(fd)->settings;
	struct frd_fast_hook *hook, *next;

	ASSERT_RTNL();
	list_for_each_entry_safe(hook, next, &fd->fast_hooks, node) {
		if (frd_fastpath_wants(fd, hook->ops.dev))
			continue;
		nf_unregister_net_hook(dev_net(hook->ops.dev), &hook->ops);
		list_del(&hook->node);
		kfree_rcu(hook, rcu);
	}
	for (u32 i = 0; i < s->fastpath.count; i++) {
		frd_fastpath_hook(fd, __dev_get_by_name(dev_net(fd->dev), s->fastpath.names[i]));
		frd_fastpath_hook(fd, __dev_get_by_name(fd->underlay, s->fastpath.names[i]));
	}
}

static void frd_fastpath_reconfigure(struct frd_dev *fd, const struct frd_config *old)
{
	frd_fastpath_sync(fd);
}

/* Once the device is not running, frd_fastpath_sync() removes every hook. */
const struct frd_feature_ops frd_fastpath_ops = {
	.reconfigure	= frd_fastpath_reconfigure,
	.stop		= frd_fastpath_sync,
};
