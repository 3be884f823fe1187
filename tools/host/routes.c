// SPDX-License-Identifier: GPL-2.0
#include "routes.h"

#include <net/if.h>

#include "grammar/order.h"
#include "prefixes.h"

/* Linux turns IPv6 off on an interface with less. */
#define FRD_IPV6_MIN_MTU 1280

int frd_fib_order(const void *a, const void *b)
{
	const struct frd_fib *x = a, *y = b;

	return frd_route_order(&x->to, &y->to);
}

int frd_routes_load(struct frd_routes *r)
{
	int ret = frd_fib_list(r->k, r->link, &r->found);

	frd_vec_sort(&r->found, sizeof(struct frd_fib), frd_fib_order);
	return ret;
}

void frd_routes_release(struct frd_routes *r)
{
	frd_vec_free(&r->found);
	frd_vec_free(&r->added);
}

/* A route of the same prefix and metric that is there already stays in front. */
static int frd_routes_add_one(struct frd_routes *r, struct frd_route to)
{
	struct frd_fib fib = { .to = to, .table = r->link->table };
	int ret;

	/* The kernel has no routes into a device that is down; `up` brings them back. */
	if (!(r->link->flags & IFF_UP))
		return 0;
	ret = frd_fib_add(r->k, r->link, &fib, false);
	if (ret == -EEXIST)
		ret = frd_fib_add(r->k, r->link, &fib, true);
	if (ret || !frd_vec_add(&r->added, &fib))
		return ret == -EEXIST ? 0 : ret;
	frd_fib_del(r->k, r->link, &fib);
	return frd_complain("out of memory");
}

/*
 * Marks the existing routes that match @to, and returns whether there is one. The operator's
 * route matches with any metric, unless one was given. Both lists are sorted, so *@at only grows.
 */
static bool frd_routes_keep(struct frd_routes *r, const struct frd_route *to, size_t *at)
{
	struct frd_fib *found = r->found.items;
	bool exists = false;

	for (; *at < r->found.count && frd_route_order(&found[*at].to, to) <= 0; ++*at) {
		struct frd_fib *fib = &found[*at];

		fib->wanted = !frd_route_order(&fib->to, to) && fib->table == r->link->table &&
			       (fib->to.metric == to->metric || !(fib->ours || to->has_metric));
		exists |= fib->wanted;
	}
	return exists;
}

/* Only the relay's own packets need a route to pref64; the module intercepts forwarded ones. */
static void frd_routes_choose_pref64(struct frd_routes *r, const struct frd_config *cfg)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_config_is_br(cfg) && !r->link->underlay_elsewhere &&
	    (s->route_count || !frd_given(s, FRD_A_SET_ROUTE)))
		r->pref64 = (struct frd_subnet){ .prefix = s->pref64, .len = s->pref64_len };
}

/* The module takes the packets for a pool that is one of the host's addresses. */
static bool frd_is_host_pool(const struct frd_addresses *a, const struct frd_config *cfg,
			     const struct frd_route *to)
{
	struct frd_pool pool = { .ipv4 = to->ipv4, .len = 32 };

	return to->len == 32 && cfg->pools.count && !frd_given(&cfg->settings, FRD_A_SET_ROUTE) &&
	       frd_addresses_in_pool(a, &(struct frd_pools){ .items = &pool, .count = 1 }, NULL);
}

int frd_routes_add(struct frd_routes *r, const struct frd_addresses *a,
		   const struct frd_config *cfg)
{
	struct frd_vec prefixes = {};
	int ret = frd_config_prefixes(cfg, &prefixes) ? frd_complain("out of memory") : 0;
	struct frd_route *to = prefixes.items;
	size_t at = 0;

	r->settings = &cfg->settings;
	frd_routes_choose_pref64(r, cfg);
	for (size_t i = 0; i < prefixes.count && !ret; i++, to++) {
		if ((i && !frd_route_order(to - 1, to)) || frd_is_host_pool(a, cfg, to))
			continue;
		if (!to->has_metric && (!frd_config_is_br(cfg) || !to->len))
			to->metric = FRD_FALLBACK_METRIC;
		if (!frd_routes_keep(r, to, &at))
			ret = frd_routes_add_one(r, *to);
	}
	frd_vec_free(&prefixes);
	return ret;
}

bool frd_fib_cover(const struct frd_vec *fibs, u32 table, __be32 addr)
{
	const struct frd_fib *fib = fibs->items;

	for (size_t i = 0; i < fibs->count; i++, fib++)
		if ((!table || fib->table == table) &&
		    (addr & frd_mask4(fib->to.len)) == fib->to.ipv4)
			return true;
	return false;
}

int frd_routes_add_bindings(struct frd_routes *r, const struct frd_settings *s,
			    const struct frd_bindings *table)
{
	struct frd_vec prefixes = {}, dead = {};
	int ret = frd_bindings_addresses(table, &prefixes) ? frd_complain("out of memory") : 0;
	struct frd_route *to = prefixes.items;
	u32 index = r->link->index;
	size_t missing = 0;

	r->settings = s;
	/* Without carrier, a route lookup skips the device's routes. */
	if (!ret && !(r->link->flags & IFF_RUNNING))
		ret = frd_fib_list(r->k, r->link, &dead);
	for (size_t i = 0; i < prefixes.count && !ret; i++)
		if (!frd_fib_cover(&dead, r->link->table, to[i].ipv4) &&
		    frd_route_lookup(r->k, AF_INET, &to[i].ipv4, index) != index)
			to[missing++] = to[i];
	frd_vec_free(&dead);
	prefixes.count = missing;
	frd_routes_aggregate(&prefixes);
	for (size_t i = 0; i < prefixes.count && !ret; i++)
		ret = frd_routes_add_one(r, to[i]);
	frd_vec_free(&prefixes);
	return ret;
}

void frd_routes_undo(struct frd_routes *r)
{
	const struct frd_fib *added = r->added.items;

	while (r->added.count)
		frd_fib_del(r->k, r->link, &added[--r->added.count]);
}

bool frd_route_is_shadowed(const struct frd_vec *table, const struct frd_link *link,
			   const struct frd_settings *s, const struct frd_route *to)
{
	const struct frd_route *given = frd_settings_find_route(s, to);
	bool chosen = given && given->has_metric;
	const struct frd_fib *fib = table->items, *winner = NULL;

	for (size_t i = 0; i < table->count; i++, fib++) {
		if (frd_route_order(&fib->to, to))
			continue;
		if (fib->ifindex != link->index) {
			if (!winner && !fib->dead)
				winner = fib;
			continue;
		}
		if (!winner || winner->broken)
			return winner;
		/* A CLAT is meant to yield, and so is a route that was given a higher metric. */
		if (chosen)
			return winner->to.metric == fib->to.metric;
		return s->mode != FRD_MODE_464XLAT || s->role != FRD_ROLE_CE;
	}
	return false;
}

int frd_routes_prune(struct frd_routes *r)
{
	const struct frd_fib *found = r->found.items;
	int ret = 0;

	for (size_t i = 0; i < r->found.count && !ret; i++)
		if (found[i].ours && !found[i].wanted)
			ret = frd_fib_del(r->k, r->link, &found[i]);
	return ret;
}

int frd_routes_sync_ipv6(struct frd_routes *r)
{
	const struct frd_subnet *want = &r->pref64, *subnet;
	struct frd_vec found = {};
	int ret = frd_subnet_list(r->k, r->link->index, &found);
	bool missing = want->len;
	struct frd_link now;

	subnet = found.items;
	for (size_t i = 0; i < found.count && !ret; i++, subnet++) {
		if (subnet->len == want->len && frd_addr6_equal(&subnet->prefix, &want->prefix))
			missing = false;
		else if (subnet->ours && subnet->ifindex == r->link->index)
			ret = frd_subnet_del(r->k, r->link, subnet);
	}
	frd_vec_free(&found);
	if (ret || !missing || frd_link_lookup(r->k, r->link->name, &now) ||
	    !(now.flags & IFF_UP) || now.mtu < FRD_IPV6_MIN_MTU)
		return ret;
	ret = frd_subnet_add(r->k, r->link, want);
	if (ret == -EEXIST)
		frd_warn("%s: another route to %s is there, so this host's own packets take that",
			 r->link->name, frd_prefix6_text(&want->prefix, want->len).s);
	return ret == -EEXIST ? 0 : ret;
}
