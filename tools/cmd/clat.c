// SPDX-License-Identifier: GPL-2.0
/* clat: has a CLAT where there is a NAT64 and no other IPv4, and has none elsewhere. */
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <unistd.h>

#include "commands.h"
#include "grammar/equal.h"
#include "grammar/syntax.h"
#include "host/native.h"
#include "provision/discovery.h"
#include "up.h"
#include "util/ifname.h"
#include "util/json.h"
#include "util/lock.h"

/**
 * struct frd_clat - one run
 * @call: the command
 * @name: DEV
 * @path: its file
 * @local: the file's settings, with the defaults
 * @events: signals, and changes to interfaces, addresses and routes
 * @search: the search for pref64, while @searching
 * @searching: it runs only while the host needs a CLAT
 * @running: the device as it was last read; its index is 0 if there is none
 * @native: the host's other IPv4
 * @applied: what the device was last given
 * @said: the last line that was printed, or "" while there is no decision
 * @warned: the address of the last warning about a /128
 */
struct frd_clat {
	const struct frd_call *call;
	const char *name;
	char path[sizeof(FRD_CONFIG_DIR FRD_CONFIG_SUFFIX) + FRD_IFNAME_SIZE];
	struct frd_settings local;
	struct frd_events events;
	struct frd_discovery search;
	bool searching;
	struct frd_device running;
	struct frd_native native;
	struct frd_config applied;
	struct frd_message said;
	struct in6_addr warned;
};

static void frd_clat_give_defaults(struct frd_settings *s)
{
	if (!frd_given(s, FRD_A_SET_MODE))
		*(u32 *)frd_setting_give(s, FRD_A_SET_MODE) = FRD_MODE_464XLAT;
	if (!(s->given & frd_setting_mask(FRD_A_SET_PREF64)))
		frd_settings_set_pref64_auto(s, &(struct frd_pref64){});
	if (!frd_given(s, FRD_A_SET_PREFIX) && !frd_given(s, FRD_A_SET_LOCAL)) {
		/* That is auto. */
		frd_setting_give(s, FRD_A_SET_PREFIX);
		frd_setting_give(s, FRD_A_SET_PREFIX_LEN);
	}
}

/* After a failure the settings are as they were. */
static int frd_clat_read_file(struct frd_clat *c)
{
	struct frd_draft *draft = c->call->draft;
	struct frd_settings *s = &draft->change.cfg.settings, local;

	frd_draft_release(draft);
	*draft = (struct frd_draft){ .path = c->path, .has_content = true };
	if (!access(c->path, F_OK) || errno != ENOENT)
		frd_file_read(draft, c->path, &frd_format_conf);
	frd_clat_give_defaults(s);
	if (s->mode != FRD_MODE_464XLAT || s->role == FRD_ROLE_BR)
		return frd_complain("%s is not a CLAT's file; expected mode 464xlat and role ce",
				    c->path);
	local = *s;
	/* The uplink is not known yet, and prefix auto needs one. */
	if (!frd_given(s, FRD_A_SET_DEV))
		snprintf(frd_setting_give(s, FRD_A_SET_DEV), FRD_IFNAME_SIZE, "lo");
	frd_draft_resolve(draft);
	if (frd_draft_report(draft))
		return -1;
	c->local = local;
	return 0;
}

static int frd_clat_read_device(struct frd_clat *c)
{
	struct frd_device *dev = &c->running;
	struct frd_link link;
	int ret = frd_link_lookup(c->call->k, c->name, &link);

	if (!ret && link.mark == FRD_MARK_MADE)
		ret = frd_device_get(c->call->k, &link, dev);
	if (ret == -ENODEV) {
		memset(dev, 0, sizeof(*dev));
		dev->link.table = RT_TABLE_MAIN;
		return 0;
	}
	if (!ret && (link.mark != FRD_MARK_MADE || dev->cfg.settings.mode != FRD_MODE_464XLAT ||
		     frd_config_is_br(&dev->cfg)))
		return frd_complain("%s is not a CLAT that 4rdctl made; use another name",
				    c->name);
	return ret;
}

/* Prints the state if it is new. @cause is NULL while the CLAT is on. */
static void frd_clat_report(struct frd_clat *c, const char *cause, const char *why)
{
	const struct frd_settings *s = &c->running.cfg.settings;
	struct frd_text pref64 = frd_prefix6_text(&s->pref64, s->pref64_len);
	struct frd_message line;

	if (cause)
		snprintf(line.s, sizeof(line.s), "off: %s", why);
	else
		snprintf(line.s, sizeof(line.s), "on: pref64 %s, dev %s", pref64.s, s->dev);
	if (!strcmp(line.s, c->said.s))
		return;
	c->said = line;
	if (c->call->json) {
		frd_json_object(NULL);
		frd_json_string("ifname", c->name);
		frd_json_string("state", cause ? "off" : "on");
		frd_json_string(cause ? "cause" : "pref64", cause ?: pref64.s);
		frd_json_string(cause ? "message" : "dev", cause ? why : s->dev);
		frd_json_object_end();
	} else {
		printf("%s: %s\n", c->name, line.s);
	}
	fflush(stdout);
}

static int frd_clat_off(struct frd_clat *c, const char *cause, const char *why)
{
	if (c->running.link.index && frd_down(c->call->k, &c->running.link))
		return -1;
	frd_clat_report(c, cause, why);
	return 0;
}

static void frd_clat_warn(struct frd_clat *c)
{
	const struct frd_device *dev = &c->running;
	const struct in6_addr *self = &dev->state.self.ipv6;
	struct in6_addr host;

	if (frd_addr6_equal(self, &c->warned) ||
	    !frd_clat_beside_128(c->call->k, &dev->link, &dev->cfg.settings, self, &host))
		return;
	c->warned = *self;
	frd_warn(FRD_ONLY_128 "; if nothing comes back, see 4rdctl show %s", dev->cfg.settings.dev,
		 frd_ipv6_text(&host).s, frd_ipv6_text(self).s, c->name);
}

/* What `4rdctl set` has changed stays, until the network or the file gives other settings. */
static int frd_clat_on(struct frd_clat *c, const struct frd_settings *s)
{
	struct frd_route route = { .has_metric = true, .metric = c->native.metric };
	struct frd_config cfg = { .settings = *s };
	struct frd_link *link = &c->running.link;
	struct frd_error err;
	int ret = 0;

	if (!frd_given(s, FRD_A_SET_ROUTE))
		ret = frd_settings_add_route(&cfg.settings, route, &err);
	if (ret || frd_config_resolve(&cfg, &err))
		ret = frd_complain("%s: %s", c->name, frd_error_text(&err).s);
	else if (!(link->flags & IFF_UP) || !frd_config_same(&cfg, &c->applied))
		ret = frd_up(c->call->k, c->name, link, &cfg) ?: frd_clat_read_device(c);
	c->applied.settings = cfg.settings;
	frd_config_release(&cfg);
	if (ret)
		return ret;
	/* The device stays, since the module takes an address as soon as the uplink has one. */
	if (c->running.state.missing[0]) {
		frd_clat_report(c, "incomplete", c->running.state.missing);
		return 0;
	}
	frd_clat_warn(c);
	frd_clat_report(c, NULL, NULL);
	return 0;
}

static void frd_clat_set_searching(struct frd_clat *c, bool searching)
{
	if (searching && !c->searching)
		frd_discovery_open(&c->search);
	else if (!searching && c->searching)
		frd_discovery_close(&c->search);
	c->searching = searching;
}

static int frd_clat_search(struct frd_clat *c, struct frd_settings *s,
			   const struct frd_link *uplink)
{
	const struct frd_settings *running = &c->running.cfg.settings;
	struct frd_pref64 has = {};
	struct frd_discovery *d = &c->search;
	struct frd_message why;

	if (running->pref64_auto && !strcmp(s->dev, running->dev))
		has = frd_settings_pref64(running);
	frd_settings_set_pref64_auto(s, &has);
	frd_discovery_follow(d, &c->events, uplink);
	frd_discovery_run(d, s);
	if (!d->complete)
		return 0;
	if (d->found.len)
		frd_settings_set_pref64_auto(s, &d->found);
	if (d->found.len || (has.len && d->no_reply))
		return frd_clat_on(c, s);
	snprintf(why.s, sizeof(why.s), "no NAT64 was found: %s", d->why_none.s);
	return frd_clat_off(c, "no_pref64", why.s);
}

/* The caller holds the lock, so of two such commands only one finds that there is no IPv4. */
static int frd_clat_decide(struct frd_clat *c)
{
	struct frd_kernel *k = c->call->k;
	struct frd_settings s = c->local;
	struct frd_link uplink;
	struct frd_text why;

	if (frd_clat_read_device(c) || frd_discovery_uplink(k, &s, &uplink) ||
	    (!frd_given(&s, FRD_A_SET_DEV) && frd_uplink_under_vpn(k, &uplink)) ||
	    (c->events.changed && frd_native_find(k, &c->running.link, uplink.index, &c->native)))
		return -1;
	c->events.changed = false;
	frd_clat_set_searching(c, s.pref64_auto && !c->native.found && uplink.flags & IFF_RUNNING);
	if (c->native.found) {
		snprintf(why.s, sizeof(why.s), "the host has IPv4 through %s",
			 c->native.through[0] ? c->native.through : "several routers");
		return frd_clat_off(c, "has_ipv4", why.s);
	}
	if (!(uplink.flags & IFF_RUNNING))
		return frd_clat_off(c, "no_uplink", "there is no IPv6 uplink");
	if (!frd_given(&s, FRD_A_SET_DEV))
		memcpy(frd_setting_give(&s, FRD_A_SET_DEV), uplink.name, sizeof(uplink.name));
	return c->searching ? frd_clat_search(c, &s, &uplink) : frd_clat_on(c, &s);
}

static int frd_clat_loop(struct frd_clat *c)
{
	for (;;) {
		int ret;

		frd_lock();
		ret = frd_clat_decide(c);
		frd_unlock();
		if (ret || (!c->call->follow && c->said.s[0]))
			return ret;
		c->events.hangup = false;
		if (c->searching)
			frd_discovery_wait(&c->search, c->events.fds);
		else
			frd_poll_until(c->events.fds, ARRAY_SIZE(c->events.fds), UINT64_MAX);
		if (!frd_events_read(&c->events))
			break;
		if (c->events.hangup)
			frd_clat_read_file(c);
	}
	if (!c->call->follow)
		return frd_complain("%s: interrupted before the search ended", c->name);
	/* Nothing would turn it off again. */
	frd_lock();
	return frd_clat_read_device(c) ?: frd_clat_off(c, "stopped", "the command has ended");
}

int frd_cmd_clat(const struct frd_call *call)
{
	const u64 groups = BIT_ULL(RTNLGRP_IPV4_IFADDR) | BIT_ULL(RTNLGRP_IPV4_ROUTE) |
			   BIT_ULL(RTNLGRP_IPV6_IFADDR) | BIT_ULL(RTNLGRP_IPV6_ROUTE);
	static struct frd_clat c;
	int ret;

	c.call = call;
	c.name = call->args[0];
	if (!frd_ifname_valid(c.name)) {
		frd_complain("DEV cannot be %s; expected %s", frd_quote(c.name).s,
			     FRD_IFNAME_EXPECTED);
		return FRD_WRONG_USAGE;
	}
	snprintf(c.path, sizeof(c.path), FRD_CONFIG_DIR "%s" FRD_CONFIG_SUFFIX, c.name);
	ret = frd_clat_read_file(&c) ?: frd_events_open(&c.events, groups) ?: frd_clat_loop(&c);
	frd_clat_set_searching(&c, false);
	frd_events_close(&c.events);
	return ret;
}
