// SPDX-License-Identifier: GPL-2.0
/*
 * An IPv4 INPUT hook for a pool address that is also the host's, which no route can divide by port.
 * It forwards the NAT's packets into the device, and leaves the rest to the host.
 *
 * By then the stack has checked the source, reassembled, and undone the host's own NAT, so replies
 * to masqueraded connections never come here.
 */
#include "path/local_in.h"

#include <linux/inetdevice.h>
#include <linux/netfilter_ipv4.h>
#include <net/icmp.h>
#include <net/xfrm.h>

#include "cgn/napt.h"
#include "cgn/session.h"
#include "dev/stats.h"
#include "packet/forward.h"

#define FRD_RP_FILTER_STRICT	1
#define FRD_RP_FILTER_LOOSE	2

static void frd_route_to_device(struct sk_buff *skb, struct dst_entry *dst)
{
	/* Early demultiplexing may have found a socket. */
	skb_orphan(skb);
	skb_dst_drop(skb);
	skb_dst_set(skb, dst_clone(dst));
	/* A reassembled packet is split again only if it has DF, and then as it came. */
	if (IPCB(skb)->frag_max_size)
		skb->ignore_df = 1;
	if (!(ip_hdr(skb)->frag_off & htons(IP_DF)))
		IPCB(skb)->frag_max_size = 0;
}

static bool frd_exceeds_mtu(const struct sk_buff *skb, unsigned int mtu)
{
	if (!(ip_hdr(skb)->frag_off & htons(IP_DF)))
		return false;
	return IPCB(skb)->frag_max_size ? IPCB(skb)->frag_max_size > mtu : !frd_fits_mtu(skb, mtu);
}

/* What ip_forward() would do. */
static unsigned int frd_local_in_forward(struct sk_buff *skb, struct dst_entry *dst,
					 const struct nf_hook_state *state)
{
	unsigned int mtu = READ_ONCE(dst->dev->mtu);

	if (skb->pkt_type != PACKET_HOST || skb_warn_if_lro(skb) ||
	    !xfrm4_policy_check(NULL, XFRM_POLICY_FWD, skb))
		return NF_DROP;
	if (ip_hdr(skb)->ttl <= 1) {
		icmp_send(skb, ICMP_TIME_EXCEEDED, ICMP_EXC_TTL, 0);
		return NF_DROP;
	}
	if (frd_exceeds_mtu(skb, mtu)) {
		icmp_send(skb, ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED, htonl(mtu));
		return NF_DROP;
	}
	frd_route_to_device(skb, dst);
	if (!xfrm4_route_forward(skb) || !frd_forward_prepare(skb))
		return NF_DROP;
	IPCB(skb)->flags |= IPSKB_FORWARDED;
	NF_HOOK(NFPROTO_IPV4, NF_INET_FORWARD, state->net, NULL, skb, state->in, skb_dst(skb)->dev,
		dst_output);
	return NF_STOLEN;
}

/* For what the host has sent to its own address, such as an error about a subscriber's packet. */
static unsigned int frd_local_in_output(struct sk_buff *skb, struct dst_entry *dst,
					const struct nf_hook_state *state)
{
	skb->skb_iif = 0;
	skb_clear_tstamp(skb);
	frd_route_to_device(skb, dst);
	dst_output(state->net, NULL, skb);
	return NF_STOLEN;
}

static bool frd_is_forwarding(struct net *net, int ifindex)
{
	const struct net_device *dev = dev_get_by_index_rcu(net, ifindex);
	struct in_device *in = dev ? __in_dev_get_rcu(dev) : NULL;

	return in && IN_DEV_FORWARD(in);
}

/* A BIG TCP packet has no Total Length. The stack segments it on its way into the device. */
static bool frd_local_in_parse(struct sk_buff *skb, struct frd_packet *pkt)
{
	if (likely(ip_hdr(skb)->tot_len))
		return !frd_parse(skb, pkt);
	if (ip_hdr(skb)->protocol != IPPROTO_TCP ||
	    !pskb_may_pull(skb, ip_hdrlen(skb) + sizeof(struct tcphdr)))
		return false;
	skb_set_transport_header(skb, ip_hdrlen(skb));
	frd_flow_init(&pkt->flow, ip_hdr(skb));
	frd_read_ports(&pkt->flow, skb_transport_header(skb));
	pkt->fragment = false;
	return true;
}

static bool frd_is_for_nat(struct sk_buff *skb, struct frd_packet *pkt,
			   const struct nf_hook_state *state)
{
	const struct net_device *dev = pkt->fd->dev;
	const struct rtable *rt = skb_rtable(skb);

	if (!rt || rt->rt_type != RTN_LOCAL || !netif_carrier_ok(dev) ||
	    !frd_pools_first(&pkt->cfg->pools, ip_hdr(skb)->daddr) ||
	    l3mdev_master_ifindex_rcu(state->in) != l3mdev_master_ifindex_rcu(dev) ||
	    (IPCB(skb)->iif == dev->ifindex && !pkt->cfg->settings.hairpin) ||
	    (!rt_is_output_route(rt) && !frd_is_forwarding(state->net, IPCB(skb)->iif)))
		return false;
	return frd_local_in_parse(skb, pkt) &&
	       frd_napt_owns(pkt, skb_transport_header(skb), inet_sdif(skb) ?: inet_iif(skb));
}

/* The host's services would take a subscriber for the host itself, which many of them trust. */
static bool frd_poses_as_host(const struct sk_buff *skb, const struct frd_packet *pkt)
{
	const struct net_device *dev = pkt->fd->dev;

	return IPCB(skb)->iif == dev->ifindex && ip_hdr(skb)->protocol != IPPROTO_ICMP &&
	       inet_addr_type_dev_table(dev_net(dev), dev, ip_hdr(skb)->saddr) == RTN_LOCAL;
}

static unsigned int frd_local_in(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	struct frd_dev *fd = priv;
	struct dst_entry *dst = rcu_dereference(fd->nofrag_dst);
	struct frd_packet pkt;

	frd_packet_init(&pkt, fd);
	if (dst && frd_is_for_nat(skb, &pkt, state))
		return rt_is_output_route(skb_rtable(skb)) ? frd_local_in_output(skb, dst, state) :
							     frd_local_in_forward(skb, dst, state);
	if (!frd_poses_as_host(skb, &pkt))
		return NF_ACCEPT;
	/* Bottom halves are on for a packet that is reinjected from NFQUEUE. */
	local_bh_disable();
	frd_drop(fd, FRD_RX, skb, FRD_C_DROP_SOURCE_INSIDE);
	local_bh_enable();
	return NF_STOLEN;
}

static int frd_local_in_start(struct frd_dev *fd, const struct frd_config *cfg)
{
	struct frd_cgn *cgn = rtnl_dereference(fd->cgn);
	int ret;

	if (!cfg->pools.host_count || cgn->local_in.priv)
		return 0;
	cgn->local_in = (struct nf_hook_ops){
		.hook		= frd_local_in,
		.priv		= fd,
		.pf		= NFPROTO_IPV4,
		.hooknum	= NF_INET_LOCAL_IN,
		.priority	= NF_IP_PRI_FIRST,
	};
	ret = nf_register_net_hook(dev_net(fd->dev), &cgn->local_in);
	if (ret)
		cgn->local_in.priv = NULL;
	return ret;
}

/* frd_postrouting_stop() waits for packets that are still in the hook. */
static void frd_local_in_stop(struct frd_dev *fd)
{
	struct in_device *in = __in_dev_get_rtnl(fd->dev);
	struct frd_cgn *cgn = rtnl_dereference(fd->cgn);

	if (!cgn || !cgn->local_in.priv)
		return;
	nf_unregister_net_hook(dev_net(fd->dev), &cgn->local_in);
	cgn->local_in.priv = NULL;
	if (in && cgn->set_accept_local)
		IN_DEV_CONF_SET(in, ACCEPT_LOCAL, 0);
	cgn->set_accept_local = false;
}

/* The stack would take the NAT's packets, with their local source, for martians. */
static void frd_local_in_reconfigure(struct frd_dev *fd, const struct frd_config *old)
{
	struct in_device *in = __in_dev_get_rtnl(fd->dev);

	if (!frd_config(fd)->pools.host_count) {
		frd_local_in_stop(fd);
		return;
	}
	if (in && !IN_DEV_CONF_GET(in, ACCEPT_LOCAL)) {
		IN_DEV_CONF_SET(in, ACCEPT_LOCAL, 1);
		rtnl_dereference(fd->cgn)->set_accept_local = true;
	}
	if (in && IN_DEV_RPFILTER(in) == FRD_RP_FILTER_STRICT)
		IN_DEV_CONF_SET(in, RP_FILTER, FRD_RP_FILTER_LOOSE);
}

const struct frd_feature_ops frd_local_in_ops = {
	.start		= frd_local_in_start,
	.reconfigure	= frd_local_in_reconfigure,
	.stop		= frd_local_in_stop,
};
