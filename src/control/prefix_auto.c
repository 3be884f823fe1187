// SPDX-License-Identifier: GPL-2.0
/*
 * Finds the address that a CE takes from the host: under `prefix auto`, or as a B4
 * with neither prefix nor local.
 */
#include "control/prefix_auto.h"

#include <net/addrconf.h>
#include <net/ip6_route.h>
#include <net/l3mdev.h>
#include <net/nexthop.h>

#define FRD_SUBNET_LEN		64
/* A shorter reject route is a filter of some other kind. */
#define FRD_DELEGATION_LEN_MIN	32

struct frd_prefix {
	struct in6_addr addr;
	u8 len;
};

/* What makes a host address better, in rising order of weight. */
enum frd_rank {
	FRD_RANK_USABLE		= BIT(0),
	FRD_RANK_GLOBAL		= BIT(1),	/* not a ULA */
	FRD_RANK_PREFERRED	= BIT(2),	/* not deprecated */
	FRD_RANK_MAPPED		= BIT(3),	/* it matches a rule */
};

/* A host address, and the length of the prefix that it stands for. */
struct frd_candidate {
	struct in6_addr addr;
	u8 len, rank;
	bool in_subnet;	/* the host has more of that prefix than /128 addresses */
};

static u8 frd_prefix_rank(const struct frd_config *cfg, const struct inet6_ifaddr *ifa, u8 len)
{
	if (!frd_addr6_usable(&ifa->addr) ||
	    READ_ONCE(ifa->flags) & (IFA_F_DADFAILED | IFA_F_TEMPORARY))
		return 0;
	/* A CLAT uses another address in the /64, which may lie outside a longer prefix. */
	if (frd_config_is_clat(cfg) && ifa->prefix_len > FRD_SUBNET_LEN && ifa->prefix_len < 128)
		return 0;
	return FRD_RANK_USABLE | ((ifa->addr.s6_addr[0] & 0xfe) != 0xfc ? FRD_RANK_GLOBAL : 0) |
	       (READ_ONCE(ifa->flags) & IFA_F_DEPRECATED ? 0 : FRD_RANK_PREFERRED) |
	       (frd_ruleset_match6(&cfg->rules, &ifa->addr, len) ? FRD_RANK_MAPPED : 0);
}

/* The length of the longest reject route that covers @addr, or 0. */
static u8 frd_reject_len(const struct fib6_table *table, const struct in6_addr *addr)
{
	const struct fib6_node *node = table ? &table->tb6_root : NULL;
	const struct fib6_info *route;
	u8 len = 0;

	while (node && node->fn_bit <= FRD_SUBNET_LEN) {
		route = node->fn_flags & RTN_RTINFO ? rcu_dereference(node->leaf) : NULL;
		for (; route; route = rcu_dereference(route->fib6_next))
			if (route->fib6_flags & RTF_REJECT &&
			    route->fib6_dst.plen == node->fn_bit &&
			    ipv6_prefix_equal(&route->fib6_dst.addr, addr, node->fn_bit))
				len = node->fn_bit;
		node = addr->s6_addr[node->fn_bit / 8] & 0x80 >> node->fn_bit % 8 ?
		       rcu_dereference(node->right) : rcu_dereference(node->left);
	}
	return len;
}

static struct fib6_table *frd_fib6_table(const struct net_device *dev)
{
	/* A kernel with one table does not export fib6_get_table(). */
	if (!IS_ENABLED(CONFIG_IPV6_MULTIPLE_TABLES))
		return dev_net(dev)->ipv6.fib6_main_tbl;
	return fib6_get_table(dev_net(dev), l3mdev_fib_table_rcu(dev) ?: RT6_TABLE_MAIN);
}

static bool frd_has_default_route(const struct fib6_table *table, const struct net_device *dev)
{
	const struct fib6_info *route = table ? rcu_dereference(table->tb6_root.leaf) : NULL;

	for (; route; route = rcu_dereference(route->fib6_next))
		if (!(route->fib6_flags & RTF_REJECT) &&
		    (route->nh ? nexthop_uses_dev(route->nh, dev) :
				 route->fib6_nh->fib_nh_dev == dev))
			return true;
	return false;
}

/*
 * The length of the delegated prefix that a LAN address was taken from, or 0. A DHCPv6 client
 * covers a delegation with a reject route (RFC 7084 WPD-5). Without one, only a rule can tell
 * the address from a VPN's.
 */
static u8 frd_delegation_len(const struct frd_config *cfg, const struct inet6_ifaddr *ifa)
{
	const struct net_device *dev = ifa->idev->dev;
	const struct fib6_table *table = frd_fib6_table(dev);
	const struct frd_rule *rule;
	u8 len;

	/* That is another uplink's address. */
	if (ifa->ifa_proto == IFAPROT_KERNEL_RA || frd_has_default_route(table, dev))
		return 0;
	len = frd_reject_len(table, &ifa->addr);
	if (len >= FRD_DELEGATION_LEN_MIN)
		return len;
	rule = frd_ruleset_match6(&cfg->rules, &ifa->addr, FRD_SUBNET_LEN);
	return rule && rule->ipv6_len ? min_t(u8, rule->calc.ea_end, FRD_SUBNET_LEN) : 0;
}

/*
 * addr_list has the newest address first, so the new prefix wins after renumbering. Within one
 * prefix the oldest address wins, so that adding an address does not change a CLAT's.
 */
static void frd_rank_addresses(const struct frd_config *cfg, const struct net_device *dev,
			       bool delegated, struct frd_candidate *best)
{
	struct inet6_dev *idev = __in6_dev_get(dev);
	const struct inet6_ifaddr *ifa;

	if (!idev)
		return;
	read_lock_bh(&idev->lock);
	list_for_each_entry(ifa, &idev->addr_list, if_list) {
		u8 len = delegated ? frd_delegation_len(cfg, ifa) :
				     min_t(u32, ifa->prefix_len, FRD_SUBNET_LEN);
		u8 rank = frd_prefix_rank(cfg, ifa, len);

		if (delegated && !(len && rank & FRD_RANK_GLOBAL))
			continue;
		if (rank > best->rank)
			*best = (struct frd_candidate){ ifa->addr, len, rank, false };
		if (rank && rank == best->rank &&
		    ipv6_prefix_equal(&best->addr, &ifa->addr, FRD_SUBNET_LEN)) {
			best->addr = ifa->addr;
			best->in_subnet |= ifa->prefix_len < 128;
		}
	}
	read_unlock_bh(&idev->lock);
}

/*
 * A delegated prefix counts only if the uplink has no global address, or none under a rule. An
 * interface ID cannot be joined to a leased /128 either, since the rest of its /64 is not ours.
 */
static struct frd_prefix frd_auto_prefix(const struct frd_config *cfg,
					 const struct net_device *link)
{
	u8 enough = FRD_RANK_GLOBAL | (cfg->rules.count ? FRD_RANK_MAPPED : 0);
	struct frd_candidate best = {}, delegated = {};
	struct frd_prefix found = {};
	struct net_device *dev;

	frd_rank_addresses(cfg, link, false, &best);
	if (~best.rank & enough || (frd_local_is_iid(&cfg->settings) && !best.in_subnet)) {
		for_each_netdev_rcu(dev_net(link), dev)
			if (dev != link &&
			    l3mdev_master_dev_rcu(dev) == l3mdev_master_dev_rcu(link))
				frd_rank_addresses(cfg, dev, true, &delegated);
		if (!(~delegated.rank & enough) || !best.rank)
			best = delegated;
	}

	if (best.rank && frd_config_is_clat(cfg)) {
		frd_clat_address(&best.addr, &found.addr);
		found.len = 128;
	} else if (best.rank) {
		ipv6_addr_prefix(&found.addr, &best.addr, best.len);
		found.len = best.len;
	}
	return found;
}

static struct frd_prefix frd_host_prefix(const struct frd_dev *fd,
					 const struct frd_config *cfg)
{
	struct frd_prefix found = {};
	struct net_device *link;
	struct in6_addr addr;

	rcu_read_lock();
	link = dev_get_by_name_rcu(fd->underlay, cfg->settings.dev);
	if (frd_prefix_is_auto(&cfg->settings)) {
		if (link)
			found = frd_auto_prefix(cfg, link);
	} else if ((link || !frd_given(&cfg->settings, FRD_A_SET_DEV)) &&
		   !ipv6_dev_get_saddr(fd->underlay, link, &cfg->settings.br,
				       IPV6_PREFER_SRC_PUBLIC, &addr) &&
		   frd_addr6_usable(&addr) && !ipv6_addr_equal(&addr, &cfg->settings.br)) {
		found = (struct frd_prefix){ addr, 128 };
	}
	rcu_read_unlock();
	return found;
}

int frd_resolve_with_host(const struct frd_dev *fd, struct frd_config *cfg,
			  struct frd_error *err)
{
	int ret = frd_config_resolve(cfg, err);
	struct frd_prefix found;

	if (ret || !frd_config_needs_host_prefix(cfg))
		return ret;
	found = frd_host_prefix(fd, cfg);
	cfg->host_prefix = found.addr;
	cfg->host_prefix_len = found.len;
	return frd_config_resolve(cfg, err);
}

bool frd_host_prefix_changed(const struct frd_dev *fd, const struct frd_config *cfg)
{
	struct frd_prefix found = frd_host_prefix(fd, cfg);

	return found.len != cfg->host_prefix_len ||
	       !ipv6_addr_equal(&found.addr, &cfg->host_prefix);
}
