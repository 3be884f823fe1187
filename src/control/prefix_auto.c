// SPDX-License-Identifier: GPL-2.0
/*
 * What a CE takes from the host: the IPv6 MTU of its `dev`, and its address under
 * `prefix auto` or as a B4 with neither prefix nor local. This polls, since no
 * notifier tells when an address becomes usable or deprecated, or when a router
 * advertisement or a sysctl changes that MTU.
 */
#include "control/prefix_auto.h"

#include <net/addrconf.h>

#include "control/publish.h"
#include "dev/memcg.h"

#define FRD_FOLLOW_INTERVAL	(HZ / 2)
#define FRD_SUBNET_LEN		64

struct frd_prefix {
	struct in6_addr addr;
	u8 len;
};

/* Best is one that a rule matches, then one that is preferred, then a global one. */
static int frd_prefix_rank(const struct frd_config *cfg,
			   const struct inet6_ifaddr *ifa, u8 len)
{
	if (!frd_addr6_usable(&ifa->addr) ||
	    READ_ONCE(ifa->flags) & (IFA_F_DADFAILED | IFA_F_TEMPORARY))
		return 0;
	/* A CLAT takes another address of the /64, which a smaller subnet might not hold. */
	if (frd_config_is_clat(cfg) && ifa->prefix_len > FRD_SUBNET_LEN && ifa->prefix_len < 128)
		return 0;
	return 1 + 4 * !!frd_ruleset_match6(&cfg->rules, &ifa->addr, len) +
	       2 * !(READ_ONCE(ifa->flags) & IFA_F_DEPRECATED) +
	       ((ifa->addr.s6_addr[0] & 0xfe) != 0xfc);
}

/*
 * The list has the newest address first, so that wins a renumbering. Within one
 * prefix the oldest wins, so that a further address does not move a CLAT.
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

int frd_follow_resolve(const struct frd_dev *fd, struct frd_config *cfg,
		       struct frd_error *err)
{
	int ret = frd_config_resolve(cfg, err);
	struct frd_prefix found;

	if (ret || !frd_config_follows_host(cfg))
		return ret;
	found = frd_host_prefix(fd, cfg);
	cfg->followed = found.addr;
	cfg->followed_len = found.len;
	return frd_config_resolve(cfg, err);
}

u32 frd_follow_path_mtu(const struct frd_config *cfg, const struct net_device *link)
{
	const struct inet6_dev *idev = link ? __in6_dev_get(link) : NULL;
	u32 mtu = 0;

	if (idev && !netif_is_l3_master(link))
		mtu = min_t(u32, READ_ONCE(link->mtu), READ_ONCE(idev->cnf.mtu6));
	return frd_config_path_mtu(cfg, mtu);
}

void frd_follow_schedule(struct frd_dev *fd)
{
	const struct frd_config *cfg = frd_config(fd);

	if (fd->running && (frd_config_follows_host(cfg) || frd_config_follows_mtu(cfg)))
		queue_delayed_work(frd_workqueue, &fd->follow_work, FRD_FOLLOW_INTERVAL);
}

static bool frd_host_has_changed(const struct frd_dev *fd, const struct frd_config *cfg)
{
	struct frd_prefix found = frd_host_prefix(fd, cfg);

	return found.len != cfg->followed_len ||
	       !ipv6_addr_equal(&found.addr, &cfg->followed);
}

static bool frd_mtu_has_changed(const struct frd_dev *fd, const struct frd_config *cfg)
{
	u32 mtu;

	rcu_read_lock();
	mtu = frd_follow_path_mtu(cfg, dev_get_by_index_rcu(fd->underlay, READ_ONCE(fd->link)));
	rcu_read_unlock();
	return mtu != READ_ONCE(fd->path_mtu);
}

static void frd_follow_host(struct frd_dev *fd)
{
	struct mem_cgroup *outer = frd_charge_begin(fd);
	struct frd_config *cfg = frd_config_edit(fd);
	struct frd_error err;

	if (cfg && frd_publish_config(fd, cfg, 0, true, &err))
		frd_config_retire(cfg);
	frd_charge_end(outer);
}

static void frd_follow_work(struct work_struct *work)
{
	struct frd_dev *fd = container_of(work, typeof(*fd), follow_work.work);
	const struct frd_config *cfg;
	bool new_address, new_mtu;

	mutex_lock(&fd->lock);
	cfg = frd_config(fd);
	new_address = frd_config_follows_host(cfg) && frd_host_has_changed(fd, cfg);
	new_mtu = frd_mtu_has_changed(fd, cfg);
	frd_follow_schedule(fd);
	mutex_unlock(&fd->lock);

	/* ndo_stop waits for this work while it holds RTNL. */
	if (!(new_address || new_mtu) || !rtnl_trylock())
		return;
	if (new_address)
		frd_follow_host(fd);
	if (new_mtu)
		frd_follow_underlay(fd);
	rtnl_unlock();
}

void frd_follow_init(struct frd_dev *fd)
{
	INIT_DELAYED_WORK(&fd->follow_work, frd_follow_work);
}
