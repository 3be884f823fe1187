// SPDX-License-Identifier: GPL-2.0
#include "prefixes.h"

#include "grammar/order.h"

/* Whether @low and @high are the two halves of one prefix. */
static bool frd_routes_are_siblings(const struct frd_route *low, const struct frd_route *high)
{
	return low->len && low->len == high->len &&
	       (ntohl(low->ipv4) ^ ntohl(high->ipv4)) == 1U << (32 - low->len);
}

void frd_routes_aggregate(struct frd_vec *vec)
{
	struct frd_route *routes = vec->items;
	__be32 previous = 0;
	size_t kept = 0;

	for (size_t i = 0; i < vec->count; i++) {
		if (routes[i].ipv4 == previous)
			continue;
		previous = routes[i].ipv4;
		routes[kept++] = routes[i];
		while (kept > 1 && frd_routes_are_siblings(&routes[kept - 2], &routes[kept - 1]))
			routes[--kept - 1].len--;
	}
	vec->count = kept;
}

int frd_bindings_addresses(const struct frd_bindings *table, struct frd_vec *routes)
{
	struct frd_bindings_cursor cursor = {};
	struct frd_route route = { .len = 32 };
	struct frd_binding binding;

	while (table && frd_bindings_next(table, &cursor, &binding)) {
		/* An address's bindings mostly come together. */
		if (binding.ipv4 == route.ipv4)
			continue;
		route.ipv4 = binding.ipv4;
		if (frd_vec_add(routes, &route))
			return -ENOMEM;
	}
	frd_vec_sort(routes, sizeof(route), frd_route_order);
	return 0;
}

static int frd_prefix_add(struct frd_vec *routes, __be32 ipv4, u8 len)
{
	struct frd_route route = { .ipv4 = ipv4, .len = len };

	return frd_vec_add(routes, &route);
}

int frd_tables_prefixes(const struct frd_config *cfg, struct frd_vec *routes)
{
	int ret = 0;

	for (u32 i = 0; i < cfg->rules.count && !ret; i++)
		ret = frd_prefix_add(routes, cfg->rules.rules[i].ipv4,
				     cfg->rules.rules[i].ipv4_len);
	for (u32 i = 0; i < cfg->eams.count && !ret; i++)
		ret = frd_prefix_add(routes, cfg->eams.items[i].ipv4, cfg->eams.items[i].ipv4_len);
	for (u32 i = 0; i < cfg->pools.count && !frd_pools_are_auto(&cfg->pools) && !ret; i++)
		ret = frd_prefix_add(routes, cfg->pools.items[i].ipv4, cfg->pools.items[i].len);
	return ret;
}

int frd_config_prefixes(const struct frd_config *cfg, struct frd_vec *routes)
{
	const struct frd_settings *s = &cfg->settings;
	int ret = 0;

	if (frd_given(s, FRD_A_SET_ROUTE)) {
		for (u32 i = 0; i < s->route_count && !ret; i++)
			ret = frd_vec_add(routes, &s->routes[i]);
	} else if (!frd_config_is_br(cfg)) {
		ret = frd_prefix_add(routes, 0, 0);
	} else if (frd_config_is_lwaftr(cfg)) {
		ret = frd_bindings_addresses(cfg->bindings, routes);
		frd_routes_aggregate(routes);
	} else {
		ret = frd_tables_prefixes(cfg, routes);
	}
	frd_vec_sort(routes, sizeof(struct frd_route), frd_route_order);
	return ret;
}
