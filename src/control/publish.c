// SPDX-License-Identifier: GPL-2.0
/*
 * Applies a configuration to a device, and updates all that depends on it. Every step that can
 * fail comes before the RCU pointer swap.
 */
#include "control/publish.h"

#include "cgn/cgn.h"
#include "control/binding.h"
#include "control/config.h"
#include "control/event.h"
#include "control/feature.h"
#include "control/link_state.h"
#include "control/poll.h"
#include "control/pool_host.h"
#include "control/prefix_auto.h"
#include "dev/binding_stats.h"
#include "dev/endpoint.h"
#include "path/ndisc.h"

static int frd_publish_validate(const struct frd_dev *fd, struct frd_config *cfg, bool may_wait,
				struct frd_error *err)
{
	const struct frd_config *old = frd_config(fd);
	int ret = frd_resolve_with_host(fd, cfg, err) ?: frd_features_check(cfg, err) ?:
		  frd_check_ifnames(fd, cfg, old, may_wait, err);

	if (!ret && IS_ENABLED(CONFIG_4RD_CGN)) {
		frd_pools_find_hosts(fd, &cfg->pools);
		cfg->cgn_epoch = old ? old->cgn_epoch + !frd_sessions_survive(old, cfg) : 0;
	}
	return ret;
}

int frd_publish_first(struct frd_dev *fd, struct frd_config *cfg, struct frd_error *err)
{
	int ret = frd_publish_validate(fd, cfg, false, err);

	if (ret)
		return ret;
	fd->derived_mtu = frd_update_link(fd, cfg);
	frd_config_swap(fd, cfg);
	return 0;
}

/*
 * Acquires what @cfg needs. Returns the new endpoints, NULL if the device is down, or an
 * ERR_PTR.
 */
static struct frd_endpoints *frd_publish_prepare(struct frd_dev *fd, const struct frd_config *cfg,
						 struct frd_error *err)
{
	int ret = frd_features_start(fd, cfg, err);

	if (ret || !fd->running)
		return ERR_PTR(ret);
	return frd_endpoints_alloc(cfg) ?: ERR_PTR(frd_no_memory(err));
}

/* Does every step of a change that can fail. Returns as frd_publish_prepare() does. */
static struct frd_endpoints *frd_publish_check(struct frd_dev *fd, struct frd_config *cfg,
					       u32 generation, bool may_wait,
					       struct frd_error *err)
{
	int ret;

	if (generation && generation != fd->generation) {
		*err = (struct frd_error){ .what = "the configuration was changed meanwhile" };
		return ERR_PTR(-ESTALE);
	}
	ret = frd_publish_validate(fd, cfg, may_wait, err);
	return ret ? ERR_PTR(ret) : frd_publish_prepare(fd, cfg, err);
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
		/* Releases what was acquired for @cfg. */
		frd_features_reconfigure(fd, old);
		return PTR_ERR(set);
	}

	frd_config_swap(fd, cfg);
	frd_endpoints_install(fd, set);
	frd_update_link(fd, cfg);
	frd_update_carrier(fd);
	frd_poll_schedule(fd);
	frd_binding_expiry_schedule(fd);
	mutex_unlock(&fd->lock);

	frd_binding_stats_prune(fd);
	frd_sync_link_state(fd);
	frd_features_reconfigure(fd, old);
	frd_config_free_rcu(old);
	frd_notify(fd, FRD_EVENT_CONFIG);
	return 0;
}

void frd_publish_rtnl_unlock(struct frd_dev *changed)
{
	struct net_device *dev = changed ? changed->dev : NULL;

	dev_hold(dev);
	rtnl_unlock();
	if (IS_ENABLED(CONFIG_4RD_CGN) && changed)
		frd_cgn_wait(changed);
	dev_put(dev);
}

int frd_publish_start(struct frd_dev *fd)
{
	const struct frd_config *cfg = frd_config(fd);
	struct frd_endpoints *set;
	struct frd_error err;

	mutex_lock(&fd->lock);
	fd->running = true;
	set = frd_publish_prepare(fd, cfg, &err);
	if (IS_ERR(set)) {
		fd->running = false;
		mutex_unlock(&fd->lock);
		frd_features_stop(fd);
		return PTR_ERR(set);
	}
	frd_endpoints_install(fd, set);
	frd_poll_schedule(fd);
	mutex_unlock(&fd->lock);

	frd_ndisc_sync(fd);
	frd_features_reconfigure(fd, cfg);
	return 0;
}

void frd_publish_stop(struct frd_dev *fd)
{
	mutex_lock(&fd->lock);
	fd->running = false;
	frd_endpoints_install(fd, NULL);
	mutex_unlock(&fd->lock);

	frd_ndisc_sync(fd);
	cancel_delayed_work_sync(&fd->poll_work);
	/* The device may come up in another namespace or VRF. */
	fd->addr_genid = -1;
	frd_features_stop(fd);
}
