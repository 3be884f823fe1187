// SPDX-License-Identifier: GPL-2.0
#include "pool_hosts.h"

#include "addresses.h"

int frd_pools_find_hosts(struct frd_kernel *k, const struct frd_device *dev,
			 struct frd_pools *pools, __be32 *extra)
{
	const struct frd_address *own = NULL;
	struct frd_addresses addresses = {};
	int ret = pools->count ? frd_addresses_load(&addresses, k, &dev->link) : 0;

	pools->host_count = 0;
	while (!ret && (own = frd_addresses_in_pool(&addresses, pools, own))) {
		struct frd_pool_host host = { own->addr.s6_addr32[0], own->ifindex };

		if (frd_pools_host(pools, host.ipv4))
			continue;
		if (pools->host_count == FRD_POOL_HOSTS_MAX)
			break;
		pools->hosts[pools->host_count++] = host;
	}
	if (extra)
		*extra = own ? own->addr.s6_addr32[0] : 0;
	frd_addresses_release(&addresses);

	/* Only the module knows which address it has chosen. */
	if (frd_pools_are_auto(pools) && frd_pools_are_auto(&dev->cfg.pools) &&
	    dev->state.pool_host)
		pools->hosts[pools->host_count++].ipv4 = dev->state.pool_host;
	return ret;
}

int frd_device_get_pools(struct frd_kernel *k, struct frd_device *dev, __be32 *extra)
{
	struct frd_error err;

	if (frd_device_get_records(k, dev))
		return -1;
	if (frd_config_resolve(&dev->cfg, &err))
		return frd_complain("%s: cannot read its configuration: %s", dev->link.name,
				    err.what);
	return frd_pools_find_hosts(k, dev, &dev->cfg.pools, extra);
}
