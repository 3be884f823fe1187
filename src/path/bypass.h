/* SPDX-License-Identifier: GPL-2.0 */
/* When the fast path or XDP may take a packet past the 4rd device itself. */
#ifndef FRD_PATH_BYPASS_H
#define FRD_PATH_BYPASS_H

#include <net/sch_generic.h>

#include "packet/packet.h"

static inline bool frd_has_filters(const struct net_device *dev)
{
	bool found = false;

#ifdef CONFIG_NET_CLS_ACT
	found |= !!rcu_access_pointer(dev->ingress_queue);
#endif
#ifdef CONFIG_NET_XGRESS
	found |= rcu_access_pointer(dev->tcx_ingress) || rcu_access_pointer(dev->tcx_egress);
#endif
#ifdef CONFIG_NETFILTER_INGRESS
	found |= !!rcu_access_pointer(dev->nf_hooks_ingress);
#endif
#ifdef CONFIG_NETFILTER_EGRESS
	found |= !!rcu_access_pointer(dev->nf_hooks_egress);
#endif
	return found;
}

/* NAT needs conntrack, and a packet tap, filter or qdisc on the device must see every packet. */
static inline bool frd_device_is_eligible(const struct frd_packet *pkt)
{
	const struct net_device *dev = pkt->fd->dev;

	return !pkt->cfg->settings.nat && netif_carrier_ok(dev) &&
	       list_empty(&dev->ptype_all) && !frd_has_filters(dev) &&
	       !rcu_dereference_bh(netdev_get_tx_queue(dev, 0)->qdisc)->enqueue;
}

#endif
