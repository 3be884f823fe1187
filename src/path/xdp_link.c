// SPDX-License-Identifier: GPL-2.0
/* The link layer of the XDP path: cards, bonds, VLANs and neighbours. */
#include "path/xdp_link.h"

#include <linux/if_arp.h>
#include <net/bonding.h>
#include <net/neighbour.h>
#include <net/sch_generic.h>

#include "path/fastpath.h"
#include "path/xdp_port.h"

/* XDP must not take a frame past a filter. The fast path's own hook is none. */
static bool frd_filters_ingress(const struct net_device *dev)
{
#ifdef CONFIG_NETFILTER_INGRESS
	const struct nf_hook_entries *entries = rcu_dereference(dev->nf_hooks_ingress);

	for (int i = 0; entries && i < entries->num_hook_entries; i++)
		if (entries->hooks[i].hook != frd_fast_ingress)
			return true;
#endif
	return frd_has_tc(dev, ingress) || rcu_access_pointer(dev->xdp_prog);
}

/*
 * Nor past a shaper. The qdisc that an interface gets by default has no handle, and without one a
 * multiqueue root cannot be given children.
 */
static bool frd_filters_egress(const struct net_device *dev)
{
	const struct Qdisc *root = rcu_dereference(dev->qdisc);

	if (root->handle && (root->enqueue || root->flags & TCQ_F_MQROOT))
		return true;
#ifdef CONFIG_NETFILTER_EGRESS
	if (rcu_access_pointer(dev->nf_hooks_egress))
		return true;
#endif
	return frd_has_tc(dev, egress);
}

static struct net_device *frd_bond_or_self(struct net_device *dev)
{
	return netif_is_bond_slave(dev) ? netdev_master_upper_dev_get_rcu(dev) ?: dev : dev;
}

struct net_device *frd_xdp_rx_dev(const struct frd_dev *fd, int ifindex)
{
	struct net_device *rx = dev_get_by_index_rcu(dev_net(fd->dev), ifindex);

	return rx && (frd_xdp_port(fd, rx) || frd_xdp_port(fd, frd_bond_or_self(rx))) ? rx : NULL;
}

/* The bond on which a slave's frames are received, or NULL if the bond would not take them. */
static struct net_device *frd_receiving_bond(struct net_device *rx)
{
	struct slave *slave = rcu_access_pointer(rx->rx_handler) ? bond_slave_get_rcu(rx) : NULL;

	return slave && !bond_is_slave_inactive(slave) ? slave->bond->dev : NULL;
}

static bool frd_is_switch_port(struct net_device *dev)
{
	return netdev_master_upper_dev_get_rcu(dev) && !netif_is_l3_slave(dev);
}

/* Follows __netif_receive_skb_core() up from the card, as long as nothing else wants the frame. */
static struct net_device *frd_receiving_dev(struct net_device *dev, const struct ethhdr *eth,
					    int depth)
{
	const __be16 *tag = (const void *)eth + 2 * ETH_ALEN;

	if (netif_is_bond_slave(dev))
		dev = frd_filters_ingress(dev) ? NULL : frd_receiving_bond(dev);
	for (; dev && depth; depth--, tag += VLAN_HLEN / sizeof(*tag)) {
		u16 id = ntohs(tag[1]) & VLAN_VID_MASK;

		/* On a port of a bridge, the look-up would find the bridge's VLAN. */
		if (!id || frd_is_switch_port(dev) || frd_filters_ingress(dev))
			return NULL;
		dev = __vlan_find_dev_deep_rcu(dev, tag[0], id);
	}
	if (!dev || !(READ_ONCE(dev->flags) & IFF_UP) || rcu_access_pointer(dev->rx_handler) ||
	    frd_filters_ingress(dev))
		return NULL;
	return dev;
}

void frd_xdp_find_ingress(struct frd_xdp_bulk *bulk, u32 ifindex, const struct ethhdr *eth,
			  int depth)
{
	struct frd_xdp_ingress *ingress = &bulk->ingress;

	ingress->rx = frd_xdp_rx_dev(bulk->pkt.fd, ifindex);
	ingress->in = ingress->rx ? frd_receiving_dev(ingress->rx, eth, depth) : NULL;
}

void frd_xdp_note_refusal(struct frd_dev *fd, const struct net_device *out)
{
	WRITE_ONCE(fd->xdp_refused_at, jiffies);
	WRITE_ONCE(fd->xdp_refused_by, out->ifindex);
}

static bool frd_card_takes_frames(const struct frd_dev *fd, const struct net_device *out)
{
	return out->netdev_ops->ndo_xdp_xmit && !frd_filters_egress(out) &&
	       (READ_ONCE(fd->xdp_refused_by) != out->ifindex ||
		jiffies - READ_ONCE(fd->xdp_refused_at) >= HZ);
}

static bool frd_takes_frames(const struct frd_dev *fd, struct net_device *out)
{
	const struct frd_xdp_port *port;
	struct list_head *iter;
	struct slave *slave;

	if (out->type != ARPHRD_ETHER || !frd_xdp_xmit_is_on(out) || !netif_running(out) ||
	    !netif_carrier_ok(out) || !frd_card_takes_frames(fd, out))
		return false;
	if (!netif_is_bond_master(out))
		return true;
	netdev_for_each_lower_private_rcu(out, slave, iter)
		if (!frd_card_takes_frames(fd, slave->dev))
			return false;
	/* Only while it has a program does a bond make sure that its mode and slaves are fit. */
	port = frd_xdp_port(fd, out);
	return port && frd_xdp_is_attached(port);
}

struct net_device *frd_xdp_write_tagged(const struct frd_xdp_hop *hop, void *l3, unsigned int len)
{
	struct xdp_buff untagged = { .data = l3 - ETH_HLEN, .data_end = l3 + len };
	struct net_device *out = hop->out, *slave = NULL;
	struct ethhdr *eth = untagged.data;

	/* A bond's hash stops at a tag in the frame, so the bond is asked before there is one. */
	if (netif_is_bond_master(out)) {
		memcpy(eth, hop->header, 2 * ETH_ALEN);
		memcpy(&eth->h_proto, hop->header + hop->len - ETH_TLEN, ETH_TLEN);
		slave = out->netdev_ops->ndo_xdp_get_xmit_slave(out, &untagged);
	}
	memcpy(l3 - hop->len, hop->header, min_t(unsigned int, hop->len, sizeof(hop->header)));
	return slave && slave->netdev_ops->ndo_xdp_xmit ? slave : out;
}

/* Writes all of @hop's header but the destination. Returns the card, or NULL. */
static struct net_device *frd_build_header(const struct frd_dev *fd, struct frd_xdp_hop *hop,
					   struct net_device *dev, __be16 protocol)
{
	__be16 types[2 * FRD_XDP_VLANS + 1], *first = &types[2 * FRD_XDP_VLANS];
	unsigned int len;

	if (dev->type != ARPHRD_ETHER)
		return NULL;
	memcpy(hop->header + ETH_ALEN, dev->dev_addr, ETH_ALEN);
	*first = protocol;
#if IS_ENABLED(CONFIG_VLAN_8021Q)
	while (is_vlan_dev(dev)) {
		const struct vlan_dev_priv *vlan = vlan_dev_priv(dev);

		if (first == types || vlan->nr_egress_mappings || !netif_running(dev) ||
		    frd_filters_egress(dev))
			return NULL;
		*--first = htons(vlan->vlan_id);
		*--first = vlan->vlan_proto;
		dev = vlan->real_dev;
	}
#endif
	len = (types + ARRAY_SIZE(types) - first) * sizeof(*first);
	memcpy(hop->header + 2 * ETH_ALEN, first, len);
	hop->len = 2 * ETH_ALEN + len;
	return frd_takes_frames(fd, dev) ? dev : NULL;
}

bool frd_xdp_find_hop(const struct frd_dev *fd, struct frd_xdp_hop *hop, struct neighbour *neigh,
		      __be16 protocol)
{
	if (!neigh || !(READ_ONCE(neigh->nud_state) & NUD_VALID))
		return false;
	if (hop->dev != neigh->dev) {
		hop->dev = neigh->dev;
		hop->out = frd_build_header(fd, hop, neigh->dev, protocol);
	}
	/* As neigh_resolve_output() does: a stale entry is used, and is then probed. */
	if (!hop->out || neigh_event_send(neigh, NULL))
		return false;
	neigh_ha_snapshot(hop->header, neigh, neigh->dev);
	return true;
}
