// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps a device up to date with the host's addresses and with the IPv6 MTU of its `dev`.
 * This polls, since no notifier tells when an address becomes usable or deprecated, or
 * when a router advertisement or a sysctl changes that MTU.
 */
#include "control/poll.h"

#include "cgn/cgn.h"
#include "control/config.h"
#include "control/link_state.h"
#include "control/pool_host.h"
#include "control/prefix_auto.h"
#include "control/publish.h"
#include "dev/memcg.h"

#define FRD_POLL_INTERVAL (HZ / 2)

void frd_poll_schedule(struct frd_dev *fd)
{
	const struct frd_config *cfg = frd_config(fd);

	if (fd->running && (frd_config_needs_host_prefix(cfg) || frd_config_uses_dev_mtu(cfg) ||
			    frd_uses_cgn(cfg)))
		queue_delayed_work(frd_workqueue, &fd->poll_work, FRD_POLL_INTERVAL);
}

static bool frd_mtu_has_changed(const struct frd_dev *fd, const struct frd_config *cfg)
{
	u32 mtu;

	rcu_read_lock();
	mtu = frd_link_path_mtu(cfg, dev_get_by_index_rcu(fd->underlay, READ_ONCE(fd->link)));
	rcu_read_unlock();
	return mtu != READ_ONCE(fd->path_mtu);
}

static void frd_apply_new_address(struct frd_dev *fd)
{
	struct mem_cgroup *outer = frd_memcg_enter(fd);
	struct frd_config *cfg = frd_config_dup(fd);
	struct frd_error err;

	if (cfg && frd_publish_config(fd, cfg, 0, true, &err))
		frd_config_free_rcu(cfg);
	frd_memcg_leave(outer);
}

static void frd_poll_work(struct work_struct *work)
{
	struct frd_dev *fd = container_of(work, typeof(*fd), poll_work.work);
	const struct frd_config *cfg;
	bool new_address, new_mtu;

	mutex_lock(&fd->lock);
	cfg = frd_config(fd);
	new_address = frd_uses_cgn(cfg) ? frd_pool_hosts_changed(fd) :
		      frd_config_needs_host_prefix(cfg) && frd_host_prefix_changed(fd, cfg);
	new_mtu = frd_mtu_has_changed(fd, cfg);
	frd_poll_schedule(fd);
	mutex_unlock(&fd->lock);

	/* Only try for RTNL, since ndo_stop holds it while waiting for this work. */
	if (!(new_address || new_mtu) || !rtnl_trylock())
		return;
	if (new_address)
		frd_apply_new_address(fd);
	if (new_mtu)
		frd_sync_link_state(fd);
	rtnl_unlock();
}

void frd_poll_init(struct frd_dev *fd)
{
	INIT_DELAYED_WORK(&fd->poll_work, frd_poll_work);
}
