// SPDX-License-Identifier: GPL-2.0
/*
 * discover: gives a device with `pref64 auto` the network's prefix, once or continuously.
 * follow_br.c does the same for `br NAME`.
 */
#include <linux/rtnetlink.h>

#include "diagnose/diagnose.h"
#include "follow_br.h"
#include "grammar/syntax.h"
#include "host/host.h"
#include "provision/discovery.h"
#include "util/json.h"
#include "util/lock.h"

/* The device was deleted, or its pref64 is not auto. */
#define FRD_NOT_AUTO 1

/**
 * struct frd_follower - the state of --follow
 * @search: the search
 * @events: signals, and changes to interfaces and IPv6 routes
 * @keeping: the device keeps its prefix without any reply, and the warning has been printed
 * @last_source: the last source that was printed, or NULL for none
 * @last: the last prefix that was printed
 */
struct frd_follower {
	struct frd_discovery search;
	struct frd_events events;
	bool keeping;
	const char *last_source;
	struct frd_pref64 last;
};

static void frd_discover_print(const struct frd_call *call, const char *name,
			       const struct frd_discovery *d)
{
	struct frd_text prefix = frd_prefix6_text(&d->found.prefix, d->found.len);

	if (call->json) {
		frd_json_object(NULL);
		frd_json_string("ifname", name);
		if (d->found.len) {
			frd_json_string("pref64", prefix.s);
			frd_json_string("source", d->source);
			frd_json_number("lifetime", d->found.lifetime);
		}
		frd_json_object_end();
	} else if (d->found.len) {
		printf("%s: pref64 %s from %s, lifetime %u\n", name, prefix.s, d->source,
		       d->found.lifetime);
	} else {
		printf("%s: no pref64\n", name);
	}
	fflush(stdout);
}

/* Reads @dev afresh. */
static int frd_discover_refresh(struct frd_kernel *k, struct frd_device *dev)
{
	struct frd_link link;
	int ret = frd_link_get(k, dev->link.index, &link) ?: frd_device_get(k, &link, dev);

	return ret == -ENODEV || (!ret && !dev->cfg.settings.pref64_auto) ? FRD_NOT_AUTO : ret;
}

static int frd_discover_change(struct frd_kernel *k, struct frd_device *dev,
			       const struct frd_pref64 *found)
{
	struct frd_change change = { .reset = frd_setting_mask(FRD_A_SET_PREF64) };
	struct frd_host host = {};
	struct frd_error err;

	frd_settings_set_pref64_auto(&change.cfg.settings, found);
	if (frd_change_apply(&change, &dev->cfg, &err))
		return frd_complain("%s: %s cannot be used: %s", dev->link.name,
				    frd_prefix6_text(&found->prefix, found->len).s, err.what);
	return frd_host_finish(&host, frd_host_prepare(&host, k, &dev->link, &dev->cfg) ?:
				      frd_device_set(k, &dev->link, &change));
}

static int frd_discover_apply(struct frd_kernel *k, struct frd_device *dev,
			      const struct frd_pref64 *found)
{
	struct frd_pref64 old;
	int ret;

	frd_lock();
	ret = frd_discover_refresh(k, dev);
	old = frd_settings_pref64(&dev->cfg.settings);
	if (!ret && !frd_pref64_equal(&old, found)) {
		ret = frd_discover_change(k, dev, found);
		if (!ret && found->len && dev->link.mark)
			frd_warn_problems(k, &dev->link, NULL);
	}
	frd_unlock();
	return ret;
}

static int frd_discover_once(const struct frd_call *call, struct frd_device *dev)
{
	struct frd_discovery d;
	int ret;

	if (frd_discovery_once(&d, call->k, &dev->cfg.settings))
		return -1;
	if (!d.found.len)
		return frd_complain("%s: no pref64 was found: %s", dev->link.name, d.why_none.s);
	ret = frd_discover_apply(call->k, dev, &d.found);
	if (ret == FRD_NOT_AUTO)
		return frd_complain("%s: it was deleted or changed meanwhile", dev->link.name);
	if (!ret)
		frd_discover_print(call, dev->link.name, &d);
	return ret;
}

static int frd_follower_report(const struct frd_call *call, struct frd_follower *f,
			       struct frd_device *dev)
{
	const struct frd_discovery *d = &f->search;
	struct frd_pref64 has = frd_settings_pref64(&dev->cfg.settings);
	bool changed = !f->last_source || !frd_pref64_equal(&f->last, &d->found) ||
		       (d->found.len && strcmp(f->last_source, d->source));
	bool keep = has.len && d->no_reply;
	int ret;

	if (keep && !f->keeping)
		frd_warn("%s keeps pref64 %s, though %s", dev->link.name,
			 frd_prefix6_text(&has.prefix, has.len).s, d->why_none.s);
	f->keeping = keep;
	if (keep)
		return 0;
	ret = frd_pref64_equal(&has, &d->found) ? 0 : frd_discover_apply(call->k, dev, &d->found);
	if (!ret && changed)
		frd_discover_print(call, dev->link.name, d);
	f->last_source = d->source;
	f->last = d->found;
	return ret;
}

static int frd_discover_follow(const struct frd_call *call, struct frd_device *dev)
{
	static struct frd_follower f;
	struct frd_link uplink;
	int ret = frd_events_open(&f.events, BIT_ULL(RTNLGRP_IPV6_ROUTE));

	frd_discovery_open(&f.search);
	while (!ret) {
		ret = frd_discover_refresh(call->k, dev) ?:
		      frd_discovery_uplink(call->k, &dev->cfg.settings, &uplink);
		if (ret)
			break;
		frd_discovery_follow(&f.search, &f.events, &uplink);
		frd_discovery_run(&f.search, &dev->cfg.settings);
		if (f.search.complete)
			ret = frd_follower_report(call, &f, dev);
		if (ret)
			break;
		frd_discovery_wait(&f.search, f.events.fds);
		if (!frd_events_read(&f.events))
			break;
	}
	frd_discovery_close(&f.search);
	frd_events_close(&f.events);
	return ret == FRD_NOT_AUTO ? 0 : ret;
}

int frd_cmd_discover(const struct frd_call *call)
{
	struct frd_device dev;

	if (frd_device_find(call->k, call->args[0], &dev))
		return -1;
	if (dev.cfg.settings.br_name[0])
		return frd_br_name_discover(call, &dev);
	/* A failure would have its unit restart it for ever. */
	if (!dev.cfg.settings.pref64_auto && call->follow) {
		frd_warn("%s: pref64 is not auto, so there is nothing to follow", dev.link.name);
		return 0;
	}
	if (!dev.cfg.settings.pref64_auto)
		return frd_complain("%s: pref64 is not auto; try 4rdctl set %s pref64 auto",
				    dev.link.name, dev.link.name);
	if (dev.link.underlay_elsewhere)
		return frd_complain("%s: its underlay is in another namespace; give pref64 IPV6/L",
				    dev.link.name);
	return call->follow ? frd_discover_follow(call, &dev) : frd_discover_once(call, &dev);
}
