/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_ENDPOINT_H
#define FRD_DEV_ENDPOINT_H

#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/netfilter_bridge.h>
#include <net/l3mdev.h>

#include "dev/device.h"

/* An address of a device. In the list of translators, @addr is unused. */
struct frd_endpoint {
	struct hlist_node node;
	struct in6_addr addr;
	struct frd_dev *fd;
};

/* Whether it is br_netfilter that shows the packet to PREROUTING. */
static inline bool frd_is_in_bridge(const struct sk_buff *skb)
{
#if IS_ENABLED(CONFIG_BRIDGE_NETFILTER)
	return nf_bridge_info_exists(skb) && nf_bridge_info_get(skb)->in_prerouting;
#else
	return false;
#endif
}

/* Without `dev`, a device is in the default VRF and hears no other. */
static inline bool frd_link_matches(const struct frd_dev *fd, const struct sk_buff *skb)
{
	int link = READ_ONCE(fd->link), vrf = 0;

	if (unlikely(netif_is_l3_master(skb->dev) || netif_is_l3_slave(skb->dev)))
		vrf = l3mdev_master_ifindex_rcu(skb->dev);
	/* Inside a bridge, a packet may yet go up to a VLAN. */
	return link == vrf || link == IP6CB(skb)->iif || link == skb->dev->ifindex ||
	       frd_is_in_bridge(skb);
}

/* Room for the addresses of @cfg, and for one more binding's. */
struct frd_endpoints *frd_endpoints_alloc(const struct frd_config *cfg);

/*
 * Makes the device answer to the addresses of its current configuration, which
 * @set has room for, or to none if @set is NULL. Needs the device's lock.
 */
void frd_endpoints_install(struct frd_dev *fd, struct frd_endpoints *set);

/*
 * The device that answers to @local on the interface where @skb arrived. Where
 * several do, the one that serves @inner's subscriber; @inner may be NULL, and
 * @inbound says whether it is leaving the tunnel.
 */
struct frd_dev *frd_endpoint_find(const struct sk_buff *skb,
				  const struct in6_addr *local,
				  const struct iphdr *inner, bool inbound);

#endif
