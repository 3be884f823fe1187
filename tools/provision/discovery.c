// SPDX-License-Identifier: GPL-2.0
#include "discovery.h"

#include "grammar/syntax.h"
#include "netlink/rtnl.h"

/* A router answers within half a second, unless it has just advertised. */
#define FRD_ROUTERS_GRACE	1000
#define FRD_DISCOVERY_LIMIT	5000
/* How often resolv.conf is checked while no router gives a prefix. */
#define FRD_RESOLV_CONF_CHECK	5000

int frd_discovery_uplink(struct frd_kernel *k, const struct frd_settings *s,
			 struct frd_link *uplink)
{
	/* RFC 3849, so that only a default route is likely to match it. */
	static const struct in6_addr far = { .s6_addr = { 0x20, 0x01, 0x0d, 0xb8, 0xdf, 0x17 } };
	struct frd_link dev = {};
	int ret = s->dev[0] ? frd_link_lookup(k, s->dev, &dev) : 0;
	u32 vrf = dev.vrf;

	if (!ret && dev.index == dev.vrf)
		ret = frd_link_get(k, frd_route_lookup(k, AF_INET6, &far, dev.vrf), &dev);
	*uplink = ret ? (struct frd_link){ .vrf = vrf } : dev;
	return ret == -ENODEV ? 0 : ret;
}

void frd_discovery_open(struct frd_discovery *d)
{
	memset(d, 0, sizeof(*d));
	d->keep_until = UINT64_MAX;
	frd_ra_open(&d->ra);
}

void frd_discovery_close(struct frd_discovery *d)
{
	frd_ra_close(&d->ra);
	frd_resolver_reset(&d->dns);
}

static void frd_discovery_restart_dns(struct frd_discovery *d, u64 now)
{
	frd_resolver_reset(&d->dns);
	d->started = now;
	d->complete = false;
}

/* Starts afresh on @uplink, keeping @d->keep_until. */
static void frd_discovery_restart(struct frd_discovery *d, const struct frd_link *uplink)
{
	frd_ra_restart(&d->ra, uplink);
	frd_discovery_restart_dns(d, frd_now_ms());
	d->advertised = false;
	d->refusals = 0;
}

void frd_discovery_follow(struct frd_discovery *d, struct frd_events *e,
			  const struct frd_link *uplink)
{
	frd_events_set_uplink(e, uplink);
	if (e->moved)
		d->keep_until = 0;
	if (!d->started || e->hangup || e->moved)
		frd_discovery_restart(d, uplink);
	e->hangup = false;
	e->moved = false;
}

void frd_discovery_wait(const struct frd_discovery *d, const struct pollfd *others)
{
	struct pollfd fds[3 + FRD_DNS_QUERIES] = {
		others[0], others[1], { d->ra.fd, POLLIN, 0 },
	};

	frd_poll_until(fds, 3 + frd_resolver_fds(&d->dns, fds + 3), d->due);
}

/* When the initial wait ends, if no router has given a prefix. */
static u64 frd_discovery_deadline(const struct frd_discovery *d)
{
	bool routers = d->ra.fd >= 0 && d->ra.link.index;

	if (!d->dns.answered && !d->dns.failures)
		return d->started + FRD_DISCOVERY_LIMIT;
	if (!routers)
		return d->started;
	return d->started + (d->dns.found.len || d->ra.received ? FRD_ROUTERS_GRACE :
								  FRD_DISCOVERY_LIMIT);
}

static void frd_discovery_due_by(struct frd_discovery *d, u64 time)
{
	if (time < d->due)
		d->due = time;
}

static bool frd_discovery_accepts(void *data, const struct frd_pref64 *found)
{
	struct frd_discovery *d = data;
	struct frd_config cfg = { .settings = *d->settings };
	struct frd_error err;
	int ret;

	frd_settings_set_pref64_auto(&cfg.settings, found);
	ret = frd_config_resolve(&cfg, &err);
	frd_config_release(&cfg);
	if (!ret)
		return true;
	for (u32 i = 0; i < d->refusals; i++)
		if (frd_pref64_equal(&d->refused[i], found))
			return false;
	if (d->refusals < FRD_REFUSED_MAX) {
		d->refused[d->refusals++] = *found;
		frd_warn("pref64 %s cannot be used: %s",
			 frd_prefix6_text(&found->prefix, found->len).s, err.what);
	}
	return false;
}

/* The oldest advertised prefix that the device accepts, or NULL. */
static const struct frd_ra_entry *frd_discovery_advertised(struct frd_discovery *d, u64 now)
{
	const struct frd_ra_entry *entries = frd_ra_oldest(&d->ra.table, now);

	for (u32 i = 0; i < d->ra.table.count; i++)
		if (frd_discovery_accepts(d, &entries[i].found))
			return &entries[i];
	return NULL;
}

static void frd_discovery_run_dns(struct frd_discovery *d, u64 now)
{
	struct frd_pref64_filter filter = {
		frd_settings_pref64(d->settings), frd_discovery_accepts, d,
	};

	if (frd_resolver_outdated(&d->dns) ||
	    (d->dns.found.len && !frd_discovery_accepts(d, &d->dns.found)))
		frd_discovery_restart_dns(d, now);
	frd_discovery_due_by(d, frd_resolver_run(&d->dns, &filter, d->ra.link.vrf, now));
	frd_discovery_due_by(d, now + FRD_RESOLV_CONF_CHECK);
	d->found = d->dns.found;
	d->source = "dns";
	if (d->found.len)
		d->keep_until = UINT64_MAX;
	d->complete |= now >= frd_discovery_deadline(d);
	if (!d->complete)
		frd_discovery_due_by(d, frd_discovery_deadline(d));
}

static struct frd_text frd_discovery_why_none(const struct frd_discovery *d)
{
	struct frd_text text;

	snprintf(text.s, sizeof(text.s), "%s%s, and %s",
		 !d->ra.link.index ? "there is no IPv6 uplink" :
		 d->ra.table.count ? "the routers advertise no usable prefix on " :
		 d->ra.received ? "the routers advertise none on " : "no router was heard on ",
		 d->ra.link.name,
		 !d->dns.answered ? "no name server answers" :
		 d->refusals ? "the name server gives no usable prefix" :
			       "the name server is no DNS64");
	return text;
}

void frd_discovery_run(struct frd_discovery *d, const struct frd_settings *s)
{
	const struct frd_ra_entry *entry;
	u64 now = frd_now_ms();

	d->settings = s;
	d->due = frd_ra_run(&d->ra, now);
	entry = frd_discovery_advertised(d, now);
	if (entry) {
		frd_resolver_reset(&d->dns);
		frd_discovery_due_by(d, entry->expires);
		d->keep_until = entry->expires;
		d->found = entry->found;
		d->source = "ra";
		d->complete = true;
	} else {
		/* The advertised prefix has expired, or was withdrawn. */
		if (d->advertised)
			d->keep_until = 0;
		frd_discovery_run_dns(d, now);
	}
	d->advertised = entry;
	d->no_reply = !d->found.len && !d->dns.answered && now < d->keep_until;
	d->why_none = frd_discovery_why_none(d);
}

int frd_discovery_once(struct frd_discovery *d, struct frd_kernel *k, const struct frd_settings *s)
{
	static const struct pollfd none[] = { { .fd = -1 }, { .fd = -1 } };
	struct frd_link uplink;

	if (frd_discovery_uplink(k, s, &uplink))
		return -1;
	frd_discovery_open(d);
	frd_discovery_restart(d, &uplink);
	for (frd_discovery_run(d, s); !d->complete; frd_discovery_run(d, s))
		frd_discovery_wait(d, none);
	frd_discovery_close(d);
	return 0;
}

void frd_settings_set_pref64_auto(struct frd_settings *s, const struct frd_pref64 *found)
{
	frd_settings_reset(s, frd_setting_mask(FRD_A_SET_PREF64));
	*(u32 *)frd_setting_give(s, FRD_A_SET_PREF64_AUTO) = 1;
	if (!found->len)
		return;
	*(struct in6_addr *)frd_setting_give(s, FRD_A_SET_PREF64) = found->prefix;
	*(u32 *)frd_setting_give(s, FRD_A_SET_PREF64_LEN) = found->len;
}
