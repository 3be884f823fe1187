// SPDX-License-Identifier: GPL-2.0
#include "delegation.h"

#include "netlink/rtnl.h"

#define FRD_SUBNET_LEN		64
/* RFC 6177: a prefix that is shorter than this is a provider's, and not one customer's. */
#define FRD_CUSTOMER_LEN_MIN	48

/* The best of the host's addresses within a prefix. */
enum frd_prefix_use {
	FRD_USE_PREFERRED,
	FRD_USE_NONE,
	FRD_USE_DEPRECATED,
	FRD_USES
};

/*
 * Leaves out a subnet that is within an earlier one. A route that was left out would count as the
 * newest next time, and two with the same address would take turns.
 */
static void frd_delegations_add(struct frd_delegations *found, const struct in6_addr *addr, u8 len,
				enum frd_prefix_source source)
{
	for (u32 i = 0; i < found->count; i++)
		if ((source != FRD_SOURCE_ROUTE || found->items[i].len == len) &&
		    frd_prefix6_has(&found->items[i].addr, found->items[i].len, addr))
			return;
	if (found->count < FRD_PREFIXES_MAX && frd_addr6_usable(addr))
		found->items[found->count++] =
			(struct frd_delegation){ frd_prefix_of(*addr, len), len, source };
}

static enum frd_prefix_use frd_prefix_use(const struct frd_vec *addresses,
					  const struct frd_subnet *route)
{
	const struct frd_address *own = addresses->items;
	enum frd_prefix_use use = FRD_USE_NONE;

	for (size_t i = 0; i < addresses->count && use != FRD_USE_PREFERRED; i++, own++)
		if (own->family == AF_INET6 && !own->ours &&
		    frd_prefix6_has(&route->prefix, route->len, &own->addr))
			use = own->deprecated ? FRD_USE_DEPRECATED : FRD_USE_PREFERRED;
	return use;
}

/* Counts from 1; a route that is not in @old has 0. */
static u32 frd_delegations_place(const struct frd_delegations *old, const struct frd_subnet *route)
{
	for (u32 i = 0; i < old->count; i++)
		if (old->items[i].len == route->len &&
		    frd_addr6_equal(&old->items[i].addr, &route->prefix))
			return i + 1;
	return 0;
}

static void frd_delegations_add_subnets(struct frd_delegations *found,
					const struct frd_vec *addresses, u32 uplink,
					enum frd_prefix_source source, bool deprecated)
{
	const struct frd_address *own = addresses->items;

	for (size_t i = 0; i < addresses->count; i++, own++)
		if (own->family == AF_INET6 && !own->ours && own->len == FRD_SUBNET_LEN &&
		    own->deprecated == deprecated &&
		    source == (own->ifindex == uplink ? FRD_SOURCE_UPLINK : FRD_SOURCE_LAN))
			frd_delegations_add(found, &own->addr, own->len, source);
}

/*
 * systemd-networkd 252 keeps the route of a prefix that the server has withdrawn. So one that is
 * in use comes first, and among equals the newest.
 */
int frd_delegations_find(struct frd_kernel *k, const struct frd_link *uplink,
			 const struct frd_delegations *old, struct frd_delegations *found)
{
	struct frd_vec routes = {}, addresses = {};
	int ret = frd_dhcp_reject_list(k, &routes) ?: frd_address_list(k, &addresses);
	const struct frd_subnet *route = routes.items;

	memset(found, 0, sizeof(*found));
	for (enum frd_prefix_use use = 0; use < FRD_USES && !ret; use++) {
		bool deprecated = use == FRD_USE_DEPRECATED;

		for (u32 place = 0; place <= old->count; place++)
			for (size_t i = 0; i < routes.count; i++)
				if (frd_delegations_place(old, &route[i]) == place &&
				    frd_prefix_use(&addresses, &route[i]) == use)
					frd_delegations_add(found, &route[i].prefix, route[i].len,
							    FRD_SOURCE_ROUTE);
		if (use != FRD_USE_NONE)
			frd_delegations_add_subnets(found, &addresses, uplink->index,
						    FRD_SOURCE_LAN, deprecated);
		if (use != FRD_USE_PREFERRED)
			frd_delegations_add_subnets(found, &addresses, uplink->index,
						    FRD_SOURCE_UPLINK, deprecated);
	}
	frd_vec_free(&routes);
	frd_vec_free(&addresses);
	return ret;
}

/* The length of the delegation that @service takes a /64 to be in, or 0 if it is none of its. */
static u8 frd_delegation_len(const struct frd_delegation *subnet, const struct frd_service *service)
{
	const struct frd_rule *rule = &service->bind;
	u8 len;

	/* A longer prefix in a binding is the tunnel's own, and needs no delegation. */
	if (service->has_bind && rule->ipv6_len < FRD_CUSTOMER_LEN_MIN &&
	    frd_prefix6_has(&rule->ipv6, rule->ipv6_len, &subnet->addr))
		return subnet->len;
	rule = frd_ruleset_match6(&service->rules, &subnet->addr, subnet->len);
	if (!rule || rule->ipv6_len + rule->ea_len > subnet->len)
		return 0;
	len = rule->ipv6_len + rule->ea_len;
	if (subnet->source == FRD_SOURCE_LAN)
		return len;
	/* Only this /64 leads here, and a CE's address is in the first of its prefix. */
	return frd_prefix6_masked(&subnet->addr, len) ? subnet->len : 0;
}

void frd_delegations_give(const struct frd_delegations *found, struct frd_lease *lease)
{
	const struct frd_service *services = lease->offer.services;
	bool only_4rd = true;

	/* 4rd is the last choice, so its rules must not shape the prefix of another service. */
	for (u32 n = 0; n < lease->offer.count; n++)
		only_4rd &= services[n].option == FRD_DHCP_4RD;
	for (u32 i = 0; i < found->count; i++) {
		const struct frd_delegation *one = &found->items[i];
		u8 len = one->source == FRD_SOURCE_ROUTE ? one->len : 0;

		for (u32 n = 0; n < lease->offer.count && !len; n++)
			if (only_4rd || services[n].option != FRD_DHCP_4RD)
				len = frd_delegation_len(one, &services[n]);
		if (len)
			lease->prefixes[lease->prefix_count++] =
				(struct frd_prefix){ frd_prefix_of(one->addr, len), len };
	}
}
