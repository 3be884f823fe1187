// SPDX-License-Identifier: GPL-2.0
/*
 * Finds the address that a CE takes from the host: under `prefix auto`, or as a B4
 * with neither prefix nor local.
 */
#include "control/prefix_auto.h"

#include <net/addrconf.h>

#define FRD_SUBNET_LEN 64

struct frd_prefix {
	struct in6_addr addr;
	u8 len;
};

/*
 * Ranks a host address; 0 means unusable. Matching a rule counts most, then not being
 * deprecated, then not being a ULA.
 */
static int frd_prefix_rank(const struct frd_config *cfg,
			   const struct inet6_ifaddr *ifa, u8 len)
{
	if (!frd_addr6_usable(&ifa->addr) ||
	    READ_ONCE(ifa->flags) & (IFA_F_DADFAILED | IFA_F_TEMPORARY))
		return 0;
	/* A CLAT uses another address in the /64, which may lie outside a longer prefix. */
	if (frd_config_is_clat(cfg) && ifa->prefix_len > FRD_SUBNET_LEN && ifa->prefix_len < 128)
		return 0;
	return 1 + 4 * !!frd_ruleset_match6(&cfg->rules, &ifa->addr, len) +
	       2 * !(READ_ONCE(ifa->flags) & IFA_F_DEPRECATED) +
	       ((ifa->addr.s6_addr[0] & 0xfe) != 0xfc);
}

/*
 * addr_list has the newest address first, so the new prefix wins after renumbering. Within one
 * prefix the oldest address wins, so that adding an address does not change a CLAT's.
 */
static void frd_link_prefix(const struct frd_config *cfg, struct inet6_dev *idev,
			    struct frd_prefix *best)
{
	const struct inet6_ifaddr *ifa;
	struct in6_addr host = {};
	int best_rank = 0;

	read_lock_bh(&idev->lock);
	list_for_each_entry(ifa, &idev->addr_list, if_list) {
		u8 len = min_t(u32, ifa->prefix_len, FRD_SUBNET_LEN);
		int rank = frd_prefix_rank(cfg, ifa, len);

		if (rank > best_rank) {
			best_rank = rank;
			best->len = len;
			host = ifa->addr;
		} else if (rank && rank == best_rank &&
			   ipv6_prefix_equal(&host, &ifa->addr, FRD_SUBNET_LEN)) {
			host = ifa->addr;
		}
	}
	read_unlock_bh(&idev->lock);

	if (best_rank && frd_config_is_clat(cfg)) {
		frd_clat_address(&host, &best->addr);
		best->len = 128;
	} else if (best_rank) {
		ipv6_addr_prefix(&best->addr, &host, best->len);
	}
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
		struct inet6_dev *idev = link ? __in6_dev_get(link) : NULL;

		if (idev)
			frd_link_prefix(cfg, idev, &found);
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
