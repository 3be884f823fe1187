// SPDX-License-Identifier: GPL-2.0
/* Checks of the host's routes and addresses, on both sides of the device. */
#include <net/if.h>

#include "checks.h"
#include "host/host.h"
#include "host/native.h"
#include "host/sysctl.h"

/* Whether another route to the prefix of one of @fibs wins. */
static void frd_check_shadowed(struct frd_kernel *k, const struct frd_device *dev,
			       const struct frd_vec *fibs, struct frd_findings *list)
{
	const struct frd_settings *s = &dev->cfg.settings;
	const struct frd_link *link = &dev->link;
	const struct frd_fib *fib = fibs->items;
	bool has_default = false, started = false;
	struct frd_vec table = {};

	for (size_t i = 0; i < fibs->count; i++)
		has_default |= !fib[i].to.len && fib[i].table == link->table;
	if (has_default || s->route_count)
		frd_fib_list_table(k, link->table, &table);
	if (frd_route_is_shadowed(&table, link, s, &(struct frd_route){}))
		frd_find(list, "other_default_route",
			 "another default route wins over %s's\n"
			 "see ip route show default; route 0.0.0.0/0 metric N chooses", link->name);
	for (u32 i = 0; i < s->route_count; i++) {
		if (!s->routes[i].len || !frd_route_is_shadowed(&table, link, s, &s->routes[i]))
			continue;
		if (!started)
			frd_find(list, "other_route", "another route wins over %s's to",
				 link->name);
		frd_say(list, "%s %s", started ? "," : "",
			frd_prefix4_text(s->routes[i].ipv4, s->routes[i].len).s);
		started = true;
	}
	frd_vec_free(&table);
}

void frd_check_routes(struct frd_kernel *k, const struct frd_device *dev,
		      const struct frd_config *tables, struct frd_diagnosis *d)
{
	bool is_br = frd_config_is_br(&dev->cfg), surveyed;
	const struct frd_link *link = &dev->link;
	u32 before = d->problems.count;
	struct frd_vec fibs = {};

	if (!(link->flags & IFF_UP))
		return;
	surveyed = !before && frd_check_unrouted(k, dev, tables, d);
	/* `pool auto` needs no route, whether it has an address or waits for one. */
	surveyed |= dev->state.pool_host ||
		    (dev->state.records[FRD_RECORD_POOL] && dev->state.missing[0]);
	if (d->problems.count > before || frd_fib_list(k, link, &fibs))
		goto out;
	if (!fibs.count && !surveyed)
		frd_find(&d->problems, "no_ipv4_route",
			 "no IPv4 route leads into %s\n%srun 4rdctl up, or ip route add %s dev %s",
			 link->name, is_br ? "add route IPV4/L and " : "",
			 is_br ? "IPV4/L" : "default", link->name);
	else if (!dev->state.missing[0])
		frd_check_shadowed(k, dev, &fibs, &d->problems);
	else if (is_br)
		frd_find(&d->advice, "may_loop",
			 "without carrier, the routes into %s are skipped\n"
			 "unless unreachable routes are behind them, a default route may loop",
			 link->name);
out:
	frd_vec_free(&fibs);
}

void frd_check_underlay(struct frd_kernel *k, const struct frd_device *dev,
			struct frd_diagnosis *d)
{
	const struct frd_settings *s = &dev->cfg.settings;
	struct in6_addr self = frd_host_address(s, &dev->state.self);
	bool translates = frd_settings_translate(s);
	struct frd_findings *list = &d->problems;
	struct frd_link underlay = {};
	struct in6_addr far;
	u32 found;

	/* The BR may be a rule's. */
	far = frd_addr6_any(&dev->state.br) ? frd_remote_address(s) : dev->state.br;
	if (frd_config_is_br(&dev->cfg) ||
	    (frd_addr6_any(&dev->state.br) &&
	     !frd_given(s, translates ? FRD_A_SET_PREF64 : FRD_A_SET_BR)) ||
	    dev->link.underlay_elsewhere || (s->dev[0] && frd_link_lookup(k, s->dev, &underlay)))
		return;
	/* Routers often have a default route only for their delegated prefix. */
	found = frd_route_lookup_from(k, AF_INET6, &far, frd_addr6_any(&self) ? NULL : &self,
				      underlay.index);
	/* With a source, the kernel takes the interface only as a hint. */
	if (found && underlay.index != underlay.vrf && found != underlay.index)
		found = frd_route_lookup(k, AF_INET6, &far, underlay.index);
	if (!found)
		frd_find(list, "no_route_to_br",
			 "there is no route to %s %s%s%s\n"
			 "check the IPv6 uplink\n"
			 "a router learns its default route only with accept_ra=2",
			 translates ? "pref64" : "the BR",
			 translates ? frd_prefix6_text(&s->pref64, s->pref64_len).s :
				      frd_ipv6_text(&far).s,
			 s->dev[0] ? " through " : "", s->dev);
}

void frd_check_128(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d)
{
	const struct in6_addr *self = &dev->state.self.ipv6;
	struct in6_addr host;

	if (frd_clat_beside_128(k, &dev->link, &dev->cfg.settings, self, &host))
		frd_find(&d->advice, "only_128",
			 FRD_ONLY_128 "\n"
			 "if nothing comes back, set local to a second address that is routed here\n"
			 "without DNS64, local may be the host's own address",
			 dev->cfg.settings.dev, frd_ipv6_text(&host).s, frd_ipv6_text(self).s);
}

void frd_check_forwarding(struct frd_kernel *k, const struct frd_device *dev,
			  struct frd_diagnosis *d)
{
	const struct frd_link *link = &dev->link;

	if (frd_sysctl_conf("ipv4", link->name, "forwarding"))
		return;
	/* A CLAT may serve only its own host. */
	if (frd_device_peers(dev) != FRD_PEERS_SESSIONS || frd_config_is_br(&dev->cfg) ||
	    frd_host_has_lan(k, link))
		frd_find(&d->problems, "forwarding_off",
			 "IPv4 forwarding is off, so only this host can use %s\n"
			 "run sysctl net.ipv4.ip_forward=1", link->name);
}
