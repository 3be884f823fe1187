/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_ENDPOINT_H
#define FRD_DEV_ENDPOINT_H

#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/netfilter_bridge.h>
#include <net/l3mdev.h>

#include "dev/device.h"

/* A local IPv6 address of a device. In the list of translators, @addr is unused. */
struct frd_endpoint {
	struct hlist_node node;
	struct in6_addr addr;
	struct frd_dev *fd;
};

/* Whether br_netfilter, and not the IPv6 stack, is running PREROUTING for the packet. */
static inline bool frd_is_in_bridge(const struct sk_buff *skb)
{
#if IS_ENABLED(CONFIG_BRIDGE_NETFILTER)
	return nf_bridge_info_exists(skb) && nf_bridge_info_get(skb)->in_prerouting;
#else
	return false;
#endif
}

/*
 * Whether @skb arrived on the device's `dev` interface. Without `dev`, any interface in the
 * default VRF matches.
 */
static inline bool frd_link_matches(const struct frd_dev *fd, const struct sk_buff *skb)
{
	int link = READ_ONCE(fd->link), vrf = 0;

	if (unlikely(netif_is_l3_master(skb->dev) || netif_is_l3_slave(skb->dev)))
		vrf = l3mdev_master_ifindex_rcu(skb->dev);
	/* In a bridge the input interface is not final: it may yet be a VLAN on the bridge. */
	return link == vrf || link == IP6CB(skb)->iif || link == skb->dev->ifindex ||
	       frd_is_in_bridge(skb);
}

/* Allocates room for the local addresses of @cfg, plus the BR address of one more binding. */
struct frd_endpoints *frd_endpoints_alloc(const struct frd_config *cfg);

/*
 * Replaces the device's endpoints with the local addresses of its current configuration, stored
 * in @set. A NULL @set removes them all. Needs the device's lock.
 */
void frd_endpoints_install(struct frd_dev *fd, struct frd_endpoints *set);

/*
 * Finds the device that has the address @local on the interface where @skb arrived. If several
 * do, picks the one that serves the subscriber in the IPv4 header @inner, which may be NULL.
 * @inbound is true if @inner is leaving the tunnel.
 */
struct frd_dev *frd_endpoint_find(const struct sk_buff *skb,
				  const struct in6_addr *local,
				  const struct iphdr *inner, bool inbound);

/* Whether frd_endpoint_find() would give @fd, whatever the inner header. */
bool frd_endpoint_is_only(const struct frd_dev *fd, const struct sk_buff *skb,
			  const struct in6_addr *local);

#endif
