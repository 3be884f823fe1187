// SPDX-License-Identifier: GPL-2.0
/* Finds the address of `pool auto`, or those addresses of other pools that the host has too. */
#include "control/pool_host.h"

#include <linux/inetdevice.h>
#include <net/route.h>

#include "core/decide.h"

/* The source that the host would use on its default route, or 0. */
static __be32 frd_default_source(const struct frd_dev *fd)
{
	struct flowi4 fl4 = {
		.flowi4_l3mdev = l3mdev_master_ifindex_rcu(fd->dev),
		.daddr = htonl(INADDR_DUMMY),
	};
	struct rtable *rt = ip_route_output_key(dev_net(fd->dev), &fl4);
	bool usable;

	if (IS_ERR(rt))
		return 0;
	usable = rt->rt_type == RTN_UNICAST && rt->dst.dev != fd->dev;
	ip_rt_put(rt);
	return usable && !frd_check_routable(fl4.saddr) ? fl4.saddr : 0;
}

/* Without a default route the address stays, so that a flapping link ends no sessions. */
static __be32 frd_auto_address(const struct frd_dev *fd)
{
	const struct frd_config *old = frd_config(fd);
	bool had = old && frd_pools_are_auto(&old->pools) && old->pools.host_count;

	return frd_default_source(fd) ?: had ? old->pools.hosts[0].ipv4 : 0;
}

static void frd_add_hosts_of(const struct net_device *dev, struct frd_pools *set, __be32 only)
{
	const struct in_device *in = __in_dev_get_rcu(dev);
	const struct in_ifaddr *ifa;

	if (!in)
		return;
	in_dev_for_each_ifa_rcu(ifa, in) {
		struct frd_pool_host host = { ifa->ifa_local, dev->ifindex };
		__be32 addr = host.ipv4;

		if ((only ? addr == only : !!frd_pools_first(set, addr)) &&
		    !frd_pools_host(set, addr) && set->host_count < FRD_POOL_HOSTS_MAX)
			set->hosts[set->host_count++] = host;
	}
}

void frd_pools_find_hosts(const struct frd_dev *fd, struct frd_pools *set)
{
	struct net_device *dev;
	__be32 only;

	set->host_count = 0;
	rcu_read_lock();
	only = frd_pools_are_auto(set) ? frd_auto_address(fd) : 0;
	if (only || (set->count && !frd_pools_are_auto(set)))
		for_each_netdev_rcu(dev_net(fd->dev), dev)
			if (l3mdev_master_ifindex_rcu(dev) == l3mdev_master_ifindex_rcu(fd->dev))
				frd_add_hosts_of(dev, set, only);
	rcu_read_unlock();
}

/* A host may have thousands of interfaces, so they are searched only after a change. */
bool frd_pool_hosts_changed(struct frd_dev *fd)
{
	int genid = atomic_read(&dev_net(fd->dev)->ipv4.dev_addr_genid);
	const struct frd_pools *set = &frd_config(fd)->pools;
	struct frd_pools now = *set;
	bool same = genid == fd->addr_genid;

	rcu_read_lock();
	if (frd_pools_are_auto(set))
		same &= frd_auto_address(fd) == (set->host_count ? set->hosts[0].ipv4 : 0);
	rcu_read_unlock();
	if (same)
		return false;
	frd_pools_find_hosts(fd, &now);
	if (!frd_same_hosts(&now, set))
		return true;
	fd->addr_genid = genid;
	return false;
}
