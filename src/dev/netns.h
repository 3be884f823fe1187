/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_NETNS_H
#define FRD_DEV_NETNS_H

#include <linux/hashtable.h>
#include <linux/mutex.h>
#include <net/net_namespace.h>
#include <net/netns/generic.h>

/**
 * struct frd_net - what the devices of one namespace share
 * @endpoints: the local IPv6 addresses of the devices whose underlay is this namespace
 * @translators: an endpoint for each device that translates
 * @endpoint_lock: serializes changes to @endpoints and @translators
 * @devices: the devices whose underlay is this namespace; RTNL
 * @running: the devices that are in this namespace and up; RTNL and RCU
 * @prerouting_users: the number of running devices whose underlay is this namespace; RTNL
 * @nat_users: the number of devices in @running that have NAT on; RTNL
 */
struct frd_net {
	DECLARE_HASHTABLE(endpoints, 8);
	struct hlist_head translators;
	struct mutex endpoint_lock; /* writers of endpoints and translators */
	struct list_head devices, running;
	unsigned int prerouting_users, nat_users;
};

extern unsigned int frd_net_id;

static inline struct frd_net *frd_net(const struct net *net)
{
	return net_generic(net, frd_net_id);
}

int frd_netns_register(void);
void frd_netns_unregister(void);

#endif
