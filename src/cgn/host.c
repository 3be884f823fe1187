// SPDX-License-Identifier: GPL-2.0
/* Tells which ports the host itself uses, of an address that it shares with the NAT. */
#include "cgn/host.h"

#include <net/inet_hashtables.h>
#include <net/l3mdev.h>
#include <net/udp.h>

bool frd_host_has_socket(const struct frd_dev *fd, const struct frd_tuple4 *tuple, int ifindex)
{
	__be16 sport = htons(tuple->remote_port), dport = htons(tuple->outside.port);
	int vrf = l3mdev_master_ifindex_rcu(fd->dev), dif = vrf ?: ifindex;
	__be32 saddr = tuple->remote, daddr = tuple->outside.addr;
	struct net *net = dev_net(fd->dev);
	int sdif = vrf ? ifindex : 0;
	bool refcounted;
	struct sock *sk;

	if (tuple->outside.protocol == IPPROTO_UDP)
		return frd_udp4_lookup(net, saddr, sport, daddr, dport, dif, sdif);
	if (tuple->outside.protocol != IPPROTO_TCP)
		return false;
	sk = frd_inet_lookup(net, NULL, 0, saddr, sport, daddr, dport, dif, sdif, &refcounted);
	if (sk && refcounted)
		sock_gen_put(sk);
	return sk;
}

bool frd_host_uses_tuple(const struct frd_dev *fd, const struct frd_pools *pools,
			 const struct frd_tuple4 *tuple)
{
	const struct frd_pool_host *host = frd_pools_host(pools, tuple->outside.addr);

	return host && (inet_is_local_reserved_port(dev_net(fd->dev), tuple->outside.port) ||
			frd_host_has_socket(fd, tuple, host->ifindex));
}
