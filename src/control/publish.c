// SPDX-License-Identifier: GPL-2.0
/*
 * Puts a configuration into service, and keeps what depends on it in step:
 * endpoints, NAT hooks, MTU and carrier. All that can fail comes before the one
 * pointer swap.
 */
#include "control/publish.h"

#include "ce/nat.h"
#include "cgn/gc.h"
#include "control/binding.h"
#include "control/netlink.h"
#include "control/prefix_auto.h"
#include "dev/binding_stats.h"
#include "dev/endpoint.h"
#include "packet/uid.h"
#include "path/fastpath.h"
#include "path/ndisc.h"

struct frd_owned_config {
	struct frd_config config;
	struct rcu_work free_work;
	bool shares_bindings, holds_uid_key;
};

struct workqueue_struct *frd_workqueue;
static atomic_t frd_generations;

static struct frd_owned_config *frd_owned(struct frd_config *cfg)
{
	return container_of(cfg, struct frd_owned_config, config);
}

static void frd_config_free(struct work_struct *work)
{
	struct frd_owned_config *owned;

	owned = container_of(to_rcu_work(work), typeof(*owned), free_work);
	if (owned->holds_uid_key)
		static_branch_dec(&frd_uid_key);
	if (owned->shares_bindings)
		owned->config.bindings = NULL;
	frd_config_release(&owned->config);
	kfree(owned);
}

struct frd_config *frd_config_new(void)
{
	struct frd_owned_config *owned = kzalloc(sizeof(*owned),
						 GFP_KERNEL_ACCOUNT);

	if (!owned)
		return NULL;
	INIT_RCU_WORK(&owned->free_work, frd_config_free);
	return &owned->config;
}

void frd_config_retire(struct frd_config *cfg)
{
	if (cfg)
		queue_rcu_work(frd_workqueue, &frd_owned(cfg)->free_work);
}

struct frd_config *frd_config_edit(const struct frd_dev *fd)
{
	const struct frd_config *old = frd_config(fd);
	struct frd_config *cfg = frd_config_new();
	struct frd_error err;

	if (!cfg)
		return NULL;
	cfg->settings = old->settings;
	cfg->bindings = old->bindings;
	frd_owned(cfg)->shares_bindings = !!old->bindings;
	if (frd_ruleset_copy(&cfg->rules, &old->rules, &err) || frd_records_copy(cfg, old, &err)) {
		frd_config_retire(cfg);
		return NULL;
	}
	return cfg;
}

static struct net_device *frd_underlay_device(const struct frd_dev *fd,
					      const struct frd_config *cfg)
{
	if (!frd_given(&cfg->settings, FRD_A_SET_DEV))
		return NULL;
	return frd_foreign_device(fd->underlay, cfg->settings.dev);
}

/* With @may_wait, a name need not exist. It must never be a 4rd device's, or an altname. */
static bool frd_name_fits(struct net *net, struct net *other, const char *name, bool may_wait)
{
	return frd_foreign_device(net, name) || frd_foreign_device(other, name) ||
	       (may_wait && !__dev_get_by_name(net, name) && !__dev_get_by_name(other, name));
}

/* Only new names are checked, since an interface that has gone may come back. */
static int frd_check_names(const struct frd_dev *fd, const struct frd_config *cfg,
			   const struct frd_config *old, bool may_wait, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_given(s, FRD_A_SET_DEV) && !(old && !strcmp(s->dev, old->settings.dev)) &&
	    !frd_name_fits(fd->underlay, fd->underlay, s->dev, may_wait)) {
		err->what = "dev names no IPv6 interface in the underlay's namespace";
		return -ENODEV;
	}
	for (u32 i = 0; i < s->fastpath_count; i++) {
		const char *name = s->fastpaths[i];

		if (!(old && frd_settings_has_fastpath(&old->settings, name)) &&
		    !frd_name_fits(fd->underlay, dev_net(fd->dev), name, may_wait)) {
			err->what = "fastpath names no interface that packets could arrive on";
			return -ENODEV;
		}
	}
	return 0;
}

const char *frd_why_no_carrier(const struct frd_dev *fd)
{
	const struct frd_config *cfg = frd_config(fd);
	const char *missing = READ_ONCE(cfg->missing.what);

	if (READ_ONCE(fd->link) == FRD_LINK_GONE)
		return FRD_NO_DEV;
	if (missing && !frd_config_is_dormant(cfg))
		return missing;
	/* So that a routing daemon does not draw traffic to it. */
	if (frd_config_is_br(cfg) && !cfg->rules.count && cfg->mode->peers != FRD_PEERS_EAMS &&
	    !cfg->pools.count &&
	    !(cfg->bindings && READ_ONCE(cfg->bindings->count)))
		return frd_config_is_plat(cfg) ? "the PLAT has no pool" :
						 "the relay has no rule or binding";
	return NULL;
}

void frd_update_carrier(struct frd_dev *fd)
{
	lockdep_assert_held(&fd->lock);
	if (frd_why_no_carrier(fd))
		netif_carrier_off(fd->dev);
	else
		netif_carrier_on(fd->dev);
}

/* Updates @link and @path_mtu, and returns the device's MTU. */
static u32 frd_update_link(struct frd_dev *fd, const struct frd_config *cfg)
{
	const struct net_device *link = frd_underlay_device(fd, cfg);
	int none = frd_given(&cfg->settings, FRD_A_SET_DEV) ? FRD_LINK_GONE : 0;

	WRITE_ONCE(fd->link, link ? link->ifindex : none);
	WRITE_ONCE(fd->path_mtu, frd_follow_path_mtu(cfg, link));
	return frd_config_mtu(cfg, fd->path_mtu);
}

void frd_follow_underlay(struct frd_dev *fd)
{
	int link = fd->link;
	u32 mtu = frd_update_link(fd, frd_config(fd));

	/* An MTU that was set by hand lasts until the path's changes. */
	if (mtu != fd->derived_mtu && fd->dev->reg_state == NETREG_REGISTERED) {
		fd->derived_mtu = mtu;
		if (!dev_set_mtu(fd->dev, mtu))
			netdev_state_change(fd->dev);
	}
	/* The lock may be held for as long as a large table takes to copy. */
	if (link != fd->link) {
		mutex_lock(&fd->lock);
		frd_update_carrier(fd);
		mutex_unlock(&fd->lock);
	}
	frd_fastpath_sync(fd);
	frd_ndisc_sync(fd);
}

void frd_next_generation(struct frd_dev *fd)
{
	WRITE_ONCE(fd->generation, atomic_add_return(2, &frd_generations) | 1);
}

static void frd_config_swap(struct frd_dev *fd, struct frd_config *cfg)
{
	if (cfg->bindings)
		cfg->bindings->live = true;
	frd_owned(cfg)->shares_bindings = false;
	frd_owned(cfg)->holds_uid_key = cfg->settings.uid_option != FRD_UID_KEEP;
	if (frd_owned(cfg)->holds_uid_key)
		static_branch_inc(&frd_uid_key);
	frd_next_generation(fd);
	rcu_assign_pointer(fd->config, cfg);
}

int frd_publish_first(struct frd_dev *fd, struct frd_config *cfg,
		      struct frd_error *err)
{
	int ret;

	ret = frd_follow_resolve(fd, cfg, err) ?: frd_check_names(fd, cfg, NULL, false, err);
	if (ret)
		return ret;
	fd->derived_mtu = frd_update_link(fd, cfg);
	frd_config_swap(fd, cfg);
	return 0;
}

/* Takes what a running device needs for @cfg, and returns its endpoints. */
static struct frd_endpoints *frd_prepare(struct frd_dev *fd,
					 const struct frd_config *cfg)
{
	struct frd_endpoints *set = frd_endpoints_alloc(cfg);
	int ret = -ENOMEM;

	if (set)
		ret = frd_demand_prepare(fd, cfg) ?: cfg->settings.nat ? frd_nat_hold(fd) : 0;
	if (!ret)
		return set;
	frd_demand_sync(fd);
	kvfree(set);
	return ERR_PTR(ret);
}

/* All of a change that can fail. Returns the endpoints, or NULL if the device is down. */
static struct frd_endpoints *frd_publish_check(struct frd_dev *fd, struct frd_config *cfg,
					       u32 generation, bool may_wait,
					       struct frd_error *err)
{
	int ret;

	if (generation && generation != fd->generation) {
		err->what = "the device was changed meanwhile";
		return ERR_PTR(-ESTALE);
	}
	ret = frd_follow_resolve(fd, cfg, err) ?:
	      frd_check_names(fd, cfg, frd_config(fd), may_wait, err);
	if (ret)
		return ERR_PTR(ret);
	ret = frd_plat_prepare(fd, cfg);
	if (ret) {
		err->what = "cannot allocate the session table";
		return ERR_PTR(ret);
	}
	err->what = "cannot allocate the device's addresses or NAT hooks";
	return fd->running ? frd_prepare(fd, cfg) : NULL;
}

int frd_publish_config(struct frd_dev *fd, struct frd_config *cfg, u32 generation,
		       bool may_wait, struct frd_error *err)
{
	struct frd_config *old = frd_config(fd);
	struct frd_endpoints *set;

	ASSERT_RTNL();
	mutex_lock(&fd->lock);
	set = frd_publish_check(fd, cfg, generation, may_wait, err);
	if (IS_ERR(set)) {
		mutex_unlock(&fd->lock);
		/* Frees a session table that was made for @cfg. */
		frd_plat_changed(fd, old, old);
		return PTR_ERR(set);
	}

	frd_owned(old)->shares_bindings = cfg->bindings == old->bindings;
	frd_config_swap(fd, cfg);
	frd_endpoints_install(fd, set);
	frd_update_link(fd, cfg);
	frd_update_carrier(fd);
	frd_follow_schedule(fd);
	frd_table_schedule(fd);
	mutex_unlock(&fd->lock);

	frd_usage_prune(fd);
	frd_follow_underlay(fd);
	frd_nat_changed(fd, old, cfg);
	frd_demand_sync(fd);
	frd_plat_changed(fd, old, cfg);
	frd_config_retire(old);
	frd_notify(fd, FRD_EVENT_CONFIG, NULL);
	return 0;
}

int frd_publish_start(struct frd_dev *fd)
{
	struct frd_endpoints *set;

	mutex_lock(&fd->lock);
	set = frd_prepare(fd, frd_config(fd));
	if (!IS_ERR(set)) {
		fd->running = true;
		frd_endpoints_install(fd, set);
		frd_follow_schedule(fd);
	}
	mutex_unlock(&fd->lock);
	frd_fastpath_sync(fd);
	frd_ndisc_sync(fd);
	frd_demand_sync(fd);
	return PTR_ERR_OR_ZERO(set);
}

void frd_publish_stop(struct frd_dev *fd)
{
	mutex_lock(&fd->lock);
	fd->running = false;
	frd_endpoints_install(fd, NULL);
	mutex_unlock(&fd->lock);
	frd_fastpath_sync(fd);
	frd_ndisc_sync(fd);
	cancel_delayed_work_sync(&fd->follow_work);
	frd_demand_sync(fd);
	frd_nat_changed(fd, frd_config(fd), NULL);
}

int frd_publish_register(void)
{
	frd_workqueue = alloc_workqueue("4rd", WQ_UNBOUND, 0);
	return frd_workqueue ? 0 : -ENOMEM;
}

void frd_publish_unregister(void)
{
	rcu_barrier();
	destroy_workqueue(frd_workqueue);
}
