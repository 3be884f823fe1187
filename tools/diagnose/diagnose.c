// SPDX-License-Identifier: GPL-2.0
#include "diagnose.h"

#include <net/if.h>

#include "checks.h"

static void frd_check_complete(const struct frd_device *dev, struct frd_diagnosis *d)
{
	const struct frd_settings *s = &dev->cfg.settings;
	struct frd_findings *list = &d->problems;
	const char *missing = dev->state.missing;

	if (dev->state.missing_kind == FRD_MISSING_DEV) {
		frd_find(list, "incomplete",
			 "dev %s does not exist, so %s waits for it without carrier",
			 s->dev, dev->link.name);
	} else if (dev->state.missing_kind == FRD_MISSING_RULE) {
		frd_find(list, "no_rule", "no rule matches the prefix");
		if (!frd_addr6_any(&s->prefix))
			frd_say(list, " %s", frd_prefix6_text(&s->prefix, s->prefix_len).s);
		frd_say(list, "\ncompare it with 4rdctl rule list %s", dev->link.name);
	} else if (s->pref64_auto && !s->pref64_len) {
		frd_find(list, "no_pref64",
			 "no NAT64 prefix has been found\n"
			 "run 4rdctl discover %s, or set pref64 IPV6/L", dev->link.name);
	} else if (missing[0]) {
		frd_find(list, "incomplete", "no traffic can pass: %s", missing);
	}
}

/* The checks that need no traffic. */
static void frd_check_setup(struct frd_kernel *k, const struct frd_device *dev,
			    const struct frd_config *tables, struct frd_diagnosis *d)
{
	const struct frd_link *link = &dev->link;

	frd_check_complete(dev, d);
	if (!(link->flags & IFF_UP))
		frd_find(&d->problems, "device_down",
			 "%s is down\nrun 4rdctl up, or ip link set %s up", link->name, link->name);
	frd_check_routes(k, dev, tables, d);
	frd_check_underlay(k, dev, d);
}

/* The same, for what cannot be the reason for a lack of replies. */
static void frd_check_statements(struct frd_kernel *k, const struct frd_device *dev,
				 struct frd_diagnosis *d)
{
	frd_check_pools(k, dev, d);
	frd_check_xdp(k, dev, d);
	frd_check_fastpaths(k, dev, d);
	frd_check_reserves(&dev->cfg.settings, &dev->state.self, &d->advice);
}

void frd_diagnose(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d)
{
	memset(d, 0, sizeof(*d));
	/* Without NAT, a dump would load conntrack on a host that may not want it. */
	if (dev->state.nat && dev->state.self.ipv4_len)
		frd_port_usage_read(&dev->state.self, &d->usage);

	frd_check_setup(k, dev, NULL, d);
	frd_check_flow_labels(dev, d);
	/* Any problem above already explains a lack of replies. */
	if (!d->problems.count)
		frd_check_replies(dev, d);
	frd_check_bogons(dev, d);
	frd_check_subscribers(dev, d);
	frd_check_forwarding(k, dev, d);
	frd_check_ports(dev, d);
	frd_check_demand(dev, d);
	frd_check_statements(k, dev, d);
	frd_check_udp_timers(dev, d);
	frd_check_128(k, dev, d);
}

/* Ends a command's warnings. Of the advice, only that about a statement is worth one. */
static void frd_warn_found(struct frd_kernel *k, const struct frd_device *dev,
			   struct frd_diagnosis *d)
{
	d->advice.count = 0;
	frd_check_statements(k, dev, d);
	frd_findings_warn(&d->problems, NULL);
	frd_findings_warn(&d->advice, NULL);
}

void frd_warn_problems(struct frd_kernel *k, const struct frd_link *link,
		       const struct frd_config *cfg)
{
	struct frd_diagnosis d = {};
	struct frd_device dev;

	if (frd_device_lookup(k, link->name, &dev))
		return;
	frd_check_setup(k, &dev, cfg, &d);
	frd_check_forwarding(k, &dev, &d);
	frd_warn_found(k, &dev, &d);
}

void frd_warn_mistakes(struct frd_kernel *k, const struct frd_link *link,
		       const struct frd_config *cfg)
{
	struct frd_diagnosis d = {};
	struct frd_device dev;

	if (frd_device_get(k, link, &dev))
		return;
	if (dev.state.missing_kind == FRD_MISSING_DEV)
		frd_check_complete(&dev, &d);
	if (cfg && link->mark && !dev.state.missing[0])
		frd_check_routes(k, &dev, cfg, &d);
	frd_warn_found(k, &dev, &d);
}

void frd_warn_unrouted(struct frd_kernel *k, const struct frd_link *link,
		       const struct frd_config *added)
{
	struct frd_diagnosis d = {};
	struct frd_device dev;

	if (link->mark && link->flags & IFF_UP && !frd_device_get(k, link, &dev))
		frd_check_unrouted(k, &dev, added, &d);
	frd_findings_warn(&d.problems, NULL);
}

void frd_warn_file(const struct frd_config *cfg, const char *path)
{
	struct frd_findings list = {};

	frd_check_route_statements(cfg, &list);
	frd_check_reserves(&cfg->settings, &cfg->self, &list);
	frd_findings_warn(&list, path);
}
