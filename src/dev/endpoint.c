// SPDX-License-Identifier: GPL-2.0
/* The hash table that maps a local IPv6 address to its 4rd device. */
#include "dev/endpoint.h"

#include <linux/ip.h>
#include <net/ipv6.h>

#include "core/decide.h"
#include "dev/netns.h"

struct frd_endpoints {
	struct rcu_head rcu;
	unsigned int count;
	struct frd_endpoint items[];
};

static struct hlist_head *frd_endpoint_bucket(const struct net *net,
					      const struct in6_addr *addr)
{
	struct frd_net *fn = frd_net(net);

	return &fn->endpoints[hash_32(ipv6_addr_hash(addr),
				      HASH_BITS(fn->endpoints))];
}

struct frd_endpoints *frd_endpoints_alloc(const struct frd_config *cfg)
{
	unsigned int room = 2 + (cfg->bindings ? cfg->bindings->br_slots : 0);
	struct frd_endpoints *set;

	return kvzalloc(struct_size(set, items, room), GFP_KERNEL_ACCOUNT);
}

/* A NULL @addr adds the device to the list of translators, which match whole prefixes. */
static void frd_endpoint_add(struct frd_dev *fd, struct frd_endpoints *set,
			     const struct in6_addr *addr)
{
	struct hlist_head *list = addr ? frd_endpoint_bucket(fd->underlay, addr) :
					 &frd_net(fd->underlay)->translators;
	struct frd_endpoint *item = &set->items[set->count++];

	item->addr = addr ? *addr : in6addr_any;
	item->fd = fd;
	/* Add at the tail, so that an RCU reader that misses the old entry finds the new. */
	hlist_add_tail_rcu(&item->node, list);
}

void frd_endpoints_install(struct frd_dev *fd, struct frd_endpoints *set)
{
	const struct frd_config *cfg = frd_config(fd);
	struct in6_addr self = frd_host_address(&cfg->settings, &cfg->self);
	const struct frd_bindings *table = cfg->bindings;
	struct frd_net *fn = frd_net(fd->underlay);
	struct frd_endpoints *old = fd->endpoints;

	lockdep_assert_held(&fd->lock);
	mutex_lock(&fn->endpoint_lock);
	if (set && !ipv6_addr_any(&self))
		frd_endpoint_add(fd, set, &self);
	if (set && frd_translates(cfg->mode))
		frd_endpoint_add(fd, set, NULL);
	for (u32 i = 0; set && table && i < table->br_slots; i++)
		if (table->brs[i].users &&
		    !ipv6_addr_equal(&table->brs[i].addr, &cfg->self.ipv6))
			frd_endpoint_add(fd, set, &table->brs[i].addr);
	for (u32 i = 0; old && i < old->count; i++)
		hlist_del_rcu(&old->items[i].node);
	mutex_unlock(&fn->endpoint_lock);

	fd->endpoints = set;
	if (old)
		kvfree_rcu(old, rcu);
}

static bool frd_serves(const struct frd_dev *fd, const struct iphdr *inner,
		       bool inbound)
{
	const struct frd_config *cfg = frd_config(fd);

	return frd_config_serves(cfg, frd_config_is_br(cfg) == inbound ?
				      inner->saddr : inner->daddr);
}

struct frd_dev *frd_endpoint_find(const struct sk_buff *skb,
				  const struct in6_addr *local,
				  const struct iphdr *inner, bool inbound)
{
	struct hlist_head *bucket = frd_endpoint_bucket(dev_net(skb->dev), local);
	const struct frd_endpoint *item;
	struct frd_dev *found = NULL;

	hlist_for_each_entry_rcu(item, bucket, node) {
		if (!ipv6_addr_equal(&item->addr, local) ||
		    !frd_link_matches(item->fd, skb))
			continue;
		if (found && (!inner || frd_serves(found, inner, inbound)))
			break;
		found = item->fd;
	}
	return found;
}

bool frd_endpoint_is_only(const struct frd_dev *fd, const struct sk_buff *skb,
			  const struct in6_addr *local)
{
	const struct frd_endpoint *item;
	bool found = false;

	hlist_for_each_entry_rcu(item, frd_endpoint_bucket(dev_net(skb->dev), local), node) {
		if (!ipv6_addr_equal(&item->addr, local) || !frd_link_matches(item->fd, skb))
			continue;
		if (item->fd != fd)
			return false;
		found = true;
	}
	return found;
}
