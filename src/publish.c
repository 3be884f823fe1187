// SPDX-License-Identifier: GPL-2.0
/*
 * Puts a configuration into service, and keeps what depends on it in step:
 * endpoints, NAT hooks, MTU and carrier. All that can fail comes before the one
 * pointer swap.
 */
#include "publish.h"

#include <net/addrconf.h>

#include "endpoint.h"
#include "fastpath.h"
#include "nat.h"
#include "netlink.h"

struct frd_owned_config {
	struct frd_config config;
	struct rcu_work free_work;
	bool shares_bindings;
};

static struct workqueue_struct *frd_workqueue;
static atomic_t frd_generations;

static struct frd_owned_config *frd_owned(struct frd_config *cfg)
{
	return container_of(cfg, struct frd_owned_config, config);
}

static void frd_config_free(struct work_struct *work)
{
	struct frd_owned_config *owned;

	owned = container_of(to_rcu_work(work), typeof(*owned), free_work);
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
	if (frd_ruleset_copy(&cfg->rules, &old->rules, &err)) {
		frd_config_retire(cfg);
		return NULL;
	}
	return cfg;
}

int frd_may_configure(const struct frd_dev *fd, struct frd_error *err)
{
	if (ns_capable(fd->underlay->user_ns, CAP_NET_ADMIN))
		return 0;
	err->what = "changing this device needs CAP_NET_ADMIN in its underlay's namespace";
	return -EPERM;
}

static struct net_device *frd_underlay_device(const struct frd_dev *fd,
					      const struct frd_config *cfg)
{
	if (!frd_given(&cfg->settings, FRD_A_SET_DEV))
		return NULL;
	return frd_foreign_device(fd->underlay, cfg->settings.dev);
}

/* An interface that has gone may come back, but a new name must exist. */
static int frd_check_names(const struct frd_dev *fd, const struct frd_config *cfg,
			   const struct frd_config *old, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_given(s, FRD_A_SET_DEV) && !frd_underlay_device(fd, cfg) &&
	    !(old && !strcmp(s->dev, old->settings.dev))) {
		err->what = "dev names no IPv6 interface in the underlay's namespace";
		return -ENODEV;
	}
	for (u32 i = 0; i < s->fastpath_count; i++) {
		const char *name = s->fastpaths[i];

		if (!frd_foreign_device(fd->underlay, name) &&
		    !frd_foreign_device(dev_net(fd->dev), name) &&
		    !(old && frd_settings_has_fastpath(&old->settings, name))) {
			err->what = "fastpath names no interface that packets could arrive on";
			return -ENODEV;
		}
	}
	return 0;
}

const char *frd_why_no_carrier(const struct frd_dev *fd)
{
	const char *missing = READ_ONCE(frd_config(fd)->missing.what);

	if (!missing && READ_ONCE(fd->link) == FRD_LINK_GONE)
		return "the dev interface does not exist";
	return missing;
}

static void frd_update_carrier(struct frd_dev *fd)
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
	u32 link_mtu = link && !netif_is_l3_master(link) ? link->mtu : 0;
	int none = frd_given(&cfg->settings, FRD_A_SET_DEV) ? FRD_LINK_GONE : 0;

	WRITE_ONCE(fd->link, link ? link->ifindex : none);
	WRITE_ONCE(fd->path_mtu, frd_config_path_mtu(cfg, link_mtu));
	return frd_config_mtu(cfg, fd->path_mtu);
}

void frd_follow_underlay(struct frd_dev *fd)
{
	u32 mtu = frd_update_link(fd, frd_config(fd));

	/* An MTU that was set by hand lasts until the path's changes. */
	if (mtu != fd->derived_mtu && fd->dev->reg_state == NETREG_REGISTERED) {
		fd->derived_mtu = mtu;
		if (!dev_set_mtu(fd->dev, mtu))
			netdev_state_change(fd->dev);
	}
	mutex_lock(&fd->lock);
	frd_update_carrier(fd);
	mutex_unlock(&fd->lock);
	frd_fastpath_sync(fd);
}

/* The host's own address towards the BR, or all zero. */
static struct in6_addr frd_host_address(const struct frd_dev *fd,
					const struct frd_config *cfg)
{
	struct net_device *link;
	struct in6_addr addr;

	rcu_read_lock();
	link = dev_get_by_name_rcu(fd->underlay, cfg->settings.dev);
	if (ipv6_dev_get_saddr(fd->underlay, link, &cfg->settings.br,
			       IPV6_PREFER_SRC_PUBLIC, &addr) ||
	    !frd_addr6_usable(&addr))
		addr = in6addr_any;
	rcu_read_unlock();
	return addr;
}

static void frd_borrow_address(struct frd_dev *fd, struct frd_config *cfg)
{
	if (!frd_config_borrows_address(cfg) || cfg->missing.what)
		return;
	cfg->self.ipv6 = frd_host_address(fd, cfg);
	if (ipv6_addr_any(&cfg->self.ipv6))
		cfg->missing.what = "local is not set, and the host has no global IPv6 address";
}

static void frd_borrow_schedule(struct frd_dev *fd)
{
	if (fd->running && frd_config_borrows_address(frd_config(fd)))
		queue_delayed_work(frd_workqueue, &fd->borrow_work, HZ / 2);
}

/* This polls, since no notifier tells when an address becomes usable. */
static void frd_borrow_work(struct work_struct *work)
{
	struct frd_dev *fd = container_of(work, typeof(*fd), borrow_work.work);
	struct frd_config *cfg;
	struct frd_error err;
	struct in6_addr addr;
	bool stale;

	mutex_lock(&fd->lock);
	cfg = frd_config(fd);
	addr = frd_host_address(fd, cfg);
	stale = frd_config_borrows_address(cfg) &&
		frd_given(&cfg->settings, FRD_A_SET_BR) &&
		!ipv6_addr_equal(&addr, &cfg->self.ipv6);
	frd_borrow_schedule(fd);
	mutex_unlock(&fd->lock);

	/* ndo_stop waits for this work while it holds RTNL. */
	if (!stale || !rtnl_trylock())
		return;
	cfg = frd_config_edit(fd);
	if (cfg && frd_publish_config(fd, cfg, &err))
		frd_config_retire(cfg);
	rtnl_unlock();
}

static void frd_next_generation(struct frd_dev *fd)
{
	fd->generation = atomic_add_return(2, &frd_generations) | 1;
}

static void frd_config_swap(struct frd_dev *fd, struct frd_config *cfg)
{
	if (cfg->bindings)
		cfg->bindings->live = true;
	frd_owned(cfg)->shares_bindings = false;
	frd_next_generation(fd);
	rcu_assign_pointer(fd->config, cfg);
}

int frd_publish_first(struct frd_dev *fd, struct frd_config *cfg,
		      struct frd_error *err)
{
	int ret;

	ret = frd_config_resolve(cfg, err) ?: frd_check_names(fd, cfg, NULL, err);
	if (ret)
		return ret;
	frd_borrow_address(fd, cfg);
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
		ret = cfg->settings.nat ? frd_nat_hold(fd) : 0;
	if (!ret)
		return set;
	kvfree(set);
	return ERR_PTR(ret);
}

int frd_publish_config(struct frd_dev *fd, struct frd_config *cfg,
		       struct frd_error *err)
{
	struct frd_config *old = frd_config(fd);
	struct frd_endpoints *set = NULL;
	int ret;

	ASSERT_RTNL();
	mutex_lock(&fd->lock);
	ret = frd_config_resolve(cfg, err) ?: frd_check_names(fd, cfg, old, err);
	if (!ret && fd->running) {
		set = frd_prepare(fd, cfg);
		ret = PTR_ERR_OR_ZERO(set);
		err->what = "cannot allocate the device's addresses or NAT hooks";
	}
	if (ret) {
		mutex_unlock(&fd->lock);
		return ret;
	}

	frd_borrow_address(fd, cfg);
	frd_owned(old)->shares_bindings = cfg->bindings == old->bindings;
	frd_config_swap(fd, cfg);
	frd_endpoints_install(fd, set);
	frd_borrow_schedule(fd);
	mutex_unlock(&fd->lock);

	frd_follow_underlay(fd);
	frd_nat_changed(fd, old, cfg);
	frd_config_retire(old);
	frd_notify(fd, FRD_EVENT_CONFIG, NULL, GFP_KERNEL);
	return 0;
}

static int frd_change_binding(struct frd_config *cfg,
			      struct frd_binding *binding, bool add,
			      struct frd_error *err)
{
	if (add)
		return frd_config_admits(cfg, binding, err) ?:
		       frd_bindings_add(cfg->bindings, binding, err);
	return frd_bindings_del(cfg->bindings, binding, err);
}

int frd_publish_binding(struct frd_dev *fd, struct frd_binding *binding,
			bool add, struct frd_error *err)
{
	struct frd_config *cfg = frd_config(fd);
	struct frd_bindings *table = cfg->bindings;
	struct frd_endpoints *set = NULL;
	u32 br_changes, count;
	int ret;

	if (!frd_config_is_lwaftr(cfg))
		return frd_config_admits(cfg, binding, err);
	if (fd->running && table->br_slots + !ipv6_addr_any(&binding->br)) {
		set = frd_endpoints_alloc(cfg);
		if (!set)
			return frd_no_memory(err);
	}

	br_changes = table->br_changes;
	count = table->count;
	ret = frd_change_binding(cfg, binding, add, err);
	if (set && table->br_changes != br_changes)
		frd_endpoints_install(fd, set);
	else
		kvfree(set);
	if (table->count == count)
		return ret;

	/* Without a br of its own, an lwAFTR lives on those of its bindings. */
	if (!frd_given(&cfg->settings, FRD_A_SET_BR)) {
		WRITE_ONCE(cfg->missing.what, table->count ? NULL : FRD_NO_BR);
		frd_update_carrier(fd);
	}
	frd_next_generation(fd);
	frd_notify(fd, add ? FRD_EVENT_BINDING_ADD : FRD_EVENT_BINDING_DEL,
		   binding, GFP_KERNEL);
	return 0;
}

void frd_publish_init(struct frd_dev *fd)
{
	INIT_DELAYED_WORK(&fd->borrow_work, frd_borrow_work);
}

int frd_publish_start(struct frd_dev *fd)
{
	struct frd_endpoints *set;

	mutex_lock(&fd->lock);
	set = frd_prepare(fd, frd_config(fd));
	if (!IS_ERR(set)) {
		fd->running = true;
		frd_endpoints_install(fd, set);
		frd_borrow_schedule(fd);
	}
	mutex_unlock(&fd->lock);
	frd_fastpath_sync(fd);
	return PTR_ERR_OR_ZERO(set);
}

void frd_publish_stop(struct frd_dev *fd)
{
	mutex_lock(&fd->lock);
	fd->running = false;
	frd_endpoints_install(fd, NULL);
	mutex_unlock(&fd->lock);
	frd_fastpath_sync(fd);
	cancel_delayed_work_sync(&fd->borrow_work);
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
