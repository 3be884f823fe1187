// SPDX-License-Identifier: GPL-2.0
#include "host.h"

#include "proxy.h"

int frd_host_prepare(struct frd_host *host, struct frd_kernel *k, const struct frd_link *link,
		     const struct frd_config *cfg)
{
	if (!link->mark)
		return 0;
	*host = (struct frd_host){ .routes = { .k = k, .link = link }, .whole = true };
	if (frd_addresses_load(&host->addresses, k, link) || frd_routes_load(&host->routes))
		return -1;
	if (!cfg)
		return 0;
	host->proxies = frd_config_is_aftr(cfg) ||
			(frd_config_is_br(cfg) && frd_translates(cfg->mode));
	return frd_addresses_add(&host->addresses, cfg) ?:
	       frd_routes_add(&host->routes, &host->addresses, cfg);
}

int frd_host_prepare_bindings(struct frd_host *host, struct frd_kernel *k,
			      const struct frd_link *link, const struct frd_settings *s,
			      const struct frd_bindings *table)
{
	if (!link->mark)
		return 0;
	*host = (struct frd_host){ .routes = { .k = k, .link = link } };
	if (table->br_slots &&
	    (frd_addresses_load(&host->addresses, k, link) ||
	     frd_addresses_add_brs(&host->addresses, s, table)))
		return -1;
	if (frd_given(s, FRD_A_SET_ROUTE))
		return 0;
	return frd_routes_add_bindings(&host->routes, s, table);
}

/* The steps that follow the device's change. Each runs even if another has failed. */
static int frd_host_commit(struct frd_host *host)
{
	struct frd_routes *r = &host->routes;
	int ret = frd_routes_prune(r);

	if (!host->whole)
		return ret;
	ret |= frd_addresses_prune(&host->addresses);
	ret |= frd_routes_sync_ipv6(r);
	ret |= frd_proxies_prune(&host->addresses);
	return host->proxies ? frd_proxies_add(&host->addresses, r->settings) | ret : ret;
}

int frd_host_finish(struct frd_host *host, int result)
{
	if (result) {
		frd_routes_undo(&host->routes);
		frd_addresses_undo(&host->addresses);
	} else if (frd_host_commit(host)) {
		/* The device has changed, so an error status would mislead. */
		frd_warn("%s has changed, but some addresses or routes were not updated",
			 host->routes.link->name);
	}
	frd_routes_release(&host->routes);
	frd_addresses_release(&host->addresses);
	return result;
}

int frd_host_remove_orphans(struct frd_kernel *k)
{
	static const struct frd_link none;
	struct frd_addresses addresses;
	int ret = frd_addresses_load(&addresses, k, &none) ?: frd_addresses_prune(&addresses) ?:
		  frd_proxies_prune(&addresses);

	frd_addresses_release(&addresses);
	return ret;
}

bool frd_host_has_lan(struct frd_kernel *k, const struct frd_link *link)
{
	struct frd_addresses addresses;
	bool has = !frd_addresses_load(&addresses, k, link) && frd_addresses_have_lan(&addresses);

	frd_addresses_release(&addresses);
	return has;
}
