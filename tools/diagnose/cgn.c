// SPDX-License-Identifier: GPL-2.0
/* Checks of a PLAT or AFTR whose pool has addresses of the host, and of its use of the pool. */
#include "checks.h"
#include "grammar/capacity.h"
#include "host/pool_hosts.h"
#include "host/sysctl.h"
#include "netlink/rtnl.h"
#include "util/relay.h"

static void frd_check_local_ports(const struct frd_pools *set, struct frd_findings *list)
{
	struct frd_port_range local;

	if (frd_sysctl_local_ports(&local))
		return;
	for (const struct frd_pool_host *host = set->hosts; host < set->hosts + set->host_count;
	     host++) {
		const struct frd_pool *pool = frd_pools_first(set, host->ipv4);

		for (; pool; pool = frd_pools_next(set, pool)) {
			struct frd_port_range ports = frd_pool_ports(set, pool, host->ipv4);

			if (ports.first > local.last || ports.last < local.first)
				continue;
			frd_find(list, "local_ports",
				 "the pool has ports %u-%u of %s, and this host's own connections use %u-%u\n"
				 "one that takes a mapping's port cuts that mapping off\n"
				 "change the pool's ports, or net.ipv4.ip_local_port_range",
				 ports.first, ports.last, frd_ipv4_text(host->ipv4).s, local.first,
				 local.last);
			return;
		}
	}
}

static void frd_check_host_ranges(const struct frd_config *cfg, struct frd_findings *list)
{
	const struct frd_pools *set = &cfg->pools;

	for (u32 i = 0; cfg->settings.deterministic && i < set->host_count; i++) {
		if (frd_pools_first(set, set->hosts[i].ipv4)->has_ports)
			continue;
		frd_find(list, "deterministic_on_host",
			 "%s is this host's, so it keeps to ports %u-65535, but the deterministic ranges start at %u\n"
			 "give the pool ports A-B, or remove the address from the host",
			 frd_ipv4_text(set->hosts[i].ipv4).s, FRD_HOST_FIRST_PORT,
			 FRD_POOL_FIRST_PORT);
		return;
	}
}

static bool frd_lacks_ipv4_address(struct frd_kernel *k, const struct frd_link *link)
{
	struct frd_vec addresses = {};
	bool lacks = !frd_address_list(k, &addresses);
	const struct frd_address *all = addresses.items;

	for (size_t i = 0; i < addresses.count; i++)
		lacks &= all[i].family != AF_INET || all[i].ifindex != link->index;
	frd_vec_free(&addresses);
	return lacks;
}

/* The device's packets have a source of the host's, which the kernel takes for a martian. */
static void frd_check_own_source(struct frd_kernel *k, const struct frd_device *dev,
				 struct frd_findings *list)
{
	const char *name = dev->link.name;
	long filter = frd_sysctl_conf_max(name, "rp_filter");

	if (!frd_sysctl_conf_max(name, "accept_local"))
		frd_find(list, "accept_local_off",
			 "accept_local is off, so the kernel drops %s's packets from %s\n"
			 "run sysctl net/ipv4/conf/%s/accept_local=1", name,
			 frd_ipv4_text(dev->state.pool_host).s, name);
	else if (filter == 1)
		frd_find(list, "rp_filter",
			 "strict rp_filter drops %s's packets from %s\n"
			 "run sysctl net/ipv4/conf/%s/rp_filter=2", name,
			 frd_ipv4_text(dev->state.pool_host).s, name);
	else if (filter > 0 && frd_lacks_ipv4_address(k, &dev->link))
		frd_find(list, "rp_filter",
			 "rp_filter drops %s's packets from %s, since the device has no IPv4 address\n"
			 "run 4rdctl up, or ip address add 192.0.0.1/32 dev %s scope host", name,
			 frd_ipv4_text(dev->state.pool_host).s, name);
}

/* frd_check_forwarding() covers the device itself. */
static void frd_check_host_forwarding(struct frd_kernel *k, const struct frd_device *dev,
				      struct frd_findings *list)
{
	struct frd_route_answer answer;
	struct frd_link side;

	if (!frd_sysctl_conf("ipv4", dev->link.name, "forwarding") ||
	    frd_route_get4(k, htonl(FRD_NOWHERE_IPV4), dev->link.vrf, &answer) ||
	    frd_link_get(k, answer.oif, &side) || frd_sysctl_conf("ipv4", side.name, "forwarding"))
		return;
	frd_find(list, "forwarding_off",
		 "IPv4 forwarding is off on %s, so replies to %s do not reach %s\n"
		 "run sysctl net/ipv4/conf/%s/forwarding=1", side.name,
		 frd_ipv4_text(dev->state.pool_host).s, dev->link.name, side.name);
}

void frd_check_pools(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d)
{
	const struct frd_settings *s = &dev->cfg.settings;
	struct frd_findings *list = &d->problems;
	struct frd_device copy = *dev;
	__be32 extra;

	if (!FRD_WITH_RELAY || !(dev->state.pool_host || s->port_block || s->deterministic))
		return;
	if (dev->state.pool_host) {
		frd_check_own_source(k, dev, list);
		frd_check_host_forwarding(k, dev, list);
	}
	if (frd_device_get_pools(k, &copy, &extra))
		goto out;
	d->pool = (struct frd_pool_summary){
		.plan = copy.cfg.deterministic,
		.blocks = frd_pools_capacity(&copy.cfg, s->port_block),
		.hosts = copy.cfg.pools.host_count,
		.is_auto = frd_pools_are_auto(&copy.cfg.pools),
	};
	if (extra)
		frd_find(list, "pool_assigned",
			 "over %u of the pool's addresses are assigned to this host, which keeps the replies to the rest, such as %s\n"
			 "remove them there, or from the pool", FRD_POOL_HOSTS_MAX,
			 frd_ipv4_text(extra).s);
	frd_check_host_ranges(&copy.cfg, list);
	frd_check_local_ports(&copy.cfg.pools, list);
	if (s->port_block && !s->deterministic && copy.cfg.pools.count && !d->pool.blocks)
		frd_find(list, "no_blocks",
			 "port-block %u is more than any address has ports, so nobody gets one\n"
			 "lower it, or give the pool more ports", s->port_block);
out:
	frd_device_release(&copy);
}

/* A few strangers are normal, so they are a problem only if nobody else gets through. */
void frd_check_subscribers(const struct frd_device *dev, struct frd_diagnosis *d)
{
	u64 refused = dev->counters[FRD_C_DROP_SOURCE_UNOWNED];

	if (!FRD_WITH_RELAY || !dev->state.is_cgn || !refused || dev->counters[FRD_C_RX_PACKETS])
		return;
	frd_find(&d->problems, "nobody_served",
		 "no subscriber's packet has passed, and the source of %s was refused",
		 frd_count_text(refused, "packet").s);
	if (dev->cfg.settings.subscribers_count)
		frd_say(&d->problems, "\nsubscribers must hold their IPv6 addresses");
	if (frd_device_peers(dev) == FRD_PEERS_BR_ONLY)
		frd_say(&d->problems, "\na host behind a B4 needs a private address, or a static");
}
