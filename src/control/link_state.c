// SPDX-License-Identifier: GPL-2.0
/* Looks up the interfaces that a configuration names, and derives the MTU and carrier. */
#include "control/link_state.h"

#include <net/addrconf.h>

#include "path/ndisc.h"

static struct net_device *frd_underlay_device(const struct frd_dev *fd,
					      const struct frd_config *cfg)
{
	if (!frd_given(&cfg->settings, FRD_A_SET_DEV))
		return NULL;
	return frd_other_dev_by_name(fd->underlay, cfg->settings.dev);
}

/* With @may_wait, the interface need not exist. 4rd devices and altnames are always refused. */
static bool frd_ifname_valid(struct net *net, struct net *other, const char *name, bool may_wait)
{
	return frd_other_dev_by_name(net, name) || frd_other_dev_by_name(other, name) ||
	       (may_wait && !__dev_get_by_name(net, name) && !__dev_get_by_name(other, name));
}

static int frd_check_list(const struct frd_dev *fd, const struct frd_config *cfg,
			  const struct frd_config *old, enum frd_setting id, bool may_wait,
			  struct frd_error *err)
{
	const struct frd_ifnames *list = frd_setting_ifnames(&cfg->settings, id);
	bool xdp = id == FRD_A_SET_XDP;
	/* A program can redirect a frame only within its interface's namespace. */
	struct net *other = xdp ? dev_net(fd->dev) : fd->underlay;

	for (u32 i = 0; i < list->count; i++) {
		const char *name = list->names[i];

		if ((old && frd_ifnames_has(frd_setting_ifnames(&old->settings, id), name)) ||
		    frd_ifname_valid(other, dev_net(fd->dev), name, may_wait))
			continue;
		frd_fail_setting(err, id, xdp ? "xdp names no interface that the device can use" :
				 "fastpath names no interface that the device can use", "");
		frd_error_set_tag(err, i + 1);
		return -ENODEV;
	}
	return 0;
}

/* Only new names are checked, since an interface that has gone may come back. */
int frd_check_ifnames(const struct frd_dev *fd, const struct frd_config *cfg,
		      const struct frd_config *old, bool may_wait, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_given(s, FRD_A_SET_DEV) && !(old && !strcmp(s->dev, old->settings.dev)) &&
	    !frd_ifname_valid(fd->underlay, fd->underlay, s->dev, may_wait)) {
		frd_fail_setting(err, FRD_A_SET_DEV,
				 "dev names no usable interface in the underlay namespace", "");
		return -ENODEV;
	}
	return frd_check_list(fd, cfg, old, FRD_A_SET_FASTPATH, may_wait, err) ?:
	       frd_check_list(fd, cfg, old, FRD_A_SET_XDP, may_wait, err);
}

static bool frd_has_subscribers(const struct frd_config *cfg)
{
	return cfg->rules.count || cfg->mode->peers == FRD_PEERS_EAMS || cfg->pools.count ||
	       (cfg->bindings && READ_ONCE(cfg->bindings->count)) ||
	       (frd_is_reversible(cfg->mode) && cfg->settings.route_count);
}

const char *frd_no_carrier_reason(const struct frd_dev *fd)
{
	const struct frd_config *cfg = frd_config(fd);
	const char *missing = READ_ONCE(cfg->missing.what);

	if (READ_ONCE(fd->link) == FRD_LINK_GONE)
		return "the dev interface does not exist";
	if (missing && !frd_config_is_dormant(cfg))
		return missing;
	if (frd_pools_are_auto(&cfg->pools) && !cfg->pools.host_count)
		return "pool is auto, and the host has no IPv4 default route with an address";
	/* So that a routing daemon does not announce it. */
	if (frd_config_is_br(cfg) && !frd_has_subscribers(cfg))
		return frd_config_is_plat(cfg) ? "the PLAT has no pool" :
		       frd_config_is_aftr(cfg) ? "the AFTR has no pool" :
						 "the relay has no rule or binding";
	return NULL;
}

enum frd_missing frd_missing_kind(const struct frd_dev *fd)
{
	if (READ_ONCE(fd->link) == FRD_LINK_GONE)
		return FRD_MISSING_DEV;
	return frd_config(fd)->no_rule ? FRD_MISSING_RULE : FRD_MISSING_OTHER;
}

void frd_update_carrier(struct frd_dev *fd)
{
	lockdep_assert_held(&fd->lock);
	if (frd_no_carrier_reason(fd))
		netif_carrier_off(fd->dev);
	else
		netif_carrier_on(fd->dev);
}

u32 frd_link_path_mtu(const struct frd_config *cfg, const struct net_device *link)
{
	const struct inet6_dev *idev = link ? __in6_dev_get(link) : NULL;
	u32 mtu = 0;

	if (idev && !netif_is_l3_master(link))
		mtu = min_t(u32, READ_ONCE(link->mtu), READ_ONCE(idev->cnf.mtu6));
	return frd_config_path_mtu(cfg, mtu);
}

u32 frd_update_link(struct frd_dev *fd, const struct frd_config *cfg)
{
	const struct net_device *link = frd_underlay_device(fd, cfg);
	int none = frd_given(&cfg->settings, FRD_A_SET_DEV) ? FRD_LINK_GONE : 0;

	WRITE_ONCE(fd->link, link ? link->ifindex : none);
	WRITE_ONCE(fd->path_mtu, frd_link_path_mtu(cfg, link));
	return frd_config_mtu(cfg, fd->path_mtu);
}

void frd_sync_link_state(struct frd_dev *fd)
{
	int link = fd->link;
	u32 mtu = frd_update_link(fd, frd_config(fd));

	/* An MTU that was set by hand is kept until the path MTU changes. */
	if (mtu != fd->derived_mtu && fd->dev->reg_state == NETREG_REGISTERED) {
		fd->derived_mtu = mtu;
		if (!dev_set_mtu(fd->dev, mtu))
			netdev_state_change(fd->dev);
	}
	/* Take the lock only if needed: a dump holds it while it copies the binding table. */
	if (link != fd->link) {
		mutex_lock(&fd->lock);
		frd_update_carrier(fd);
		mutex_unlock(&fd->lock);
	}
	frd_ndisc_sync(fd);
}
