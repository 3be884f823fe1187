// SPDX-License-Identifier: GPL-2.0
#include "loss.h"

#include <sys/param.h>

#include "core/array.h"
#include "core/decide.h"
#include "core/pref64.h"
#include "util/vec.h"

enum frd_fate {
	FRD_FATE_UNSERVED,
	FRD_FATE_KEPT,
	FRD_FATE_LOST,
};

static void frd_loss_add(struct frd_loss *loss, enum frd_fate fate, u64 count)
{
	if (fate == FRD_FATE_UNSERVED)
		return;
	loss->subscribers += count;
	if (fate == FRD_FATE_LOST || loss->all)
		loss->lost += count;
}

static enum frd_fate frd_kept_if(bool kept)
{
	return kept ? FRD_FATE_KEPT : FRD_FATE_LOST;
}

/* Without a route statement, whatever the tables hold is routed. */
static bool frd_routed(const struct frd_settings *s, __be32 addr)
{
	return frd_settings_routes(s, addr) || !frd_given(s, FRD_A_SET_ROUTE);
}

static bool frd_unrouted(const struct frd_loss *loss, __be32 addr)
{
	return loss->managed && !frd_routed(&loss->new->settings, addr) &&
	       frd_routed(&loss->old->settings, addr) && !frd_pools_host(&loss->new->pools, addr);
}

static const struct in6_addr *frd_binding_br(const struct frd_config *cfg,
					     const struct frd_binding *binding)
{
	return frd_addr6_any(&binding->br) ? &cfg->settings.br : &binding->br;
}

/* In the port sets of @addr, each aligned run of this many ports has one owner. */
static u32 frd_shortest_run(const struct frd_directory *dir, __be32 addr)
{
	u32 run = 1 << 16;

	for (u32 at = frd_directory_hash(dir, addr); frd_group_at(dir, at)->addr; at++) {
		const struct frd_group *group = frd_group_at(dir, at);

		if (group->addr == addr)
			run = MIN(run, 1U << (16 - group->offset - group->len));
	}
	return run;
}

/* Whether other port sets give the B4 of @old all the ports that it has. */
static bool frd_keeps_ports(const struct frd_loss *loss, const struct frd_binding *old)
{
	const struct frd_bindings *table = loss->new->bindings;
	u32 run = frd_shortest_run(table->directory, old->ipv4);
	const struct frd_entry *entry;

	for (u32 i = 0; i < frd_portset_ranges(&old->ports); i++) {
		struct frd_port_range range = frd_portset_range(&old->ports, i);

		for (u32 port = range.first; port <= range.last; port += run)
			if (frd_bindings_find(table, old->ipv4, port, &entry) != FRD_OWNER_FOUND ||
			    !frd_addr6_equal(&entry->b4, &old->b4) ||
			    !frd_addr6_equal(frd_bindings_br(table, entry, &loss->new->settings.br),
					     frd_binding_br(loss->old, old)))
				return false;
	}
	return true;
}

void frd_loss_count_binding(struct frd_loss *loss, const struct frd_binding *old,
			    const struct frd_binding *same)
{
	bool kept;

	if (loss->last != old->ipv4)
		loss->last_unrouted = frd_unrouted(loss, old->ipv4);
	loss->last = old->ipv4;
	/* A whole address also has the protocols without ports, which no port set gives. */
	if (same)
		kept = frd_addr6_equal(&same->b4, &old->b4) &&
		       frd_addr6_equal(frd_binding_br(loss->new, same),
				       frd_binding_br(loss->old, old));
	else
		kept = !loss->all && old->ports.len && frd_keeps_ports(loss, old);
	frd_loss_add(loss, frd_kept_if(kept && !loss->last_unrouted), 1);
}

static bool frd_ce_equal(const struct frd_ce *a, const struct frd_ce *b)
{
	return frd_addr6_equal(&a->ipv6, &b->ipv6) && a->ipv4 == b->ipv4 &&
	       a->ipv4_len == b->ipv4_len && a->ports.psid == b->ports.psid &&
	       a->ports.len == b->ports.len &&
	       (!a->ports.len || a->ports.offset == b->ports.offset);
}

/*
 * A rule may provide for 2^48 CEs, so they are judged in blocks. A key is an IPv4 address and
 * then 16 bits that start with the PSID. An edge is a key at which a rule, EAM or route of either
 * configuration starts or ends. Between two edges, each bit of a subscriber's IPv6 address is
 * fixed or is a bit of the key, so one subscriber for each bit stands for the block.
 *
 * Subscribers are numbered by @rule's EA bits, or without @rule by their address: SIIT's, and
 * those CEs of 4rd-u that are under the BR mapping rule, for which @unruled has the routes.
 */
struct frd_walk {
	struct frd_loss *loss;
	const struct frd_rule *rule;
	struct frd_vec edges;
	struct frd_settings unruled;
};

#define FRD_KEY_BITS 48

static u64 frd_key(__be32 addr, u16 psid, u8 psid_len)
{
	return (u64)ntohl(addr) << 16 | (u32)psid << (16 - psid_len);
}

static int frd_edges_add(struct frd_vec *edges, u64 key, unsigned int len)
{
	u64 end = key + BIT_ULL(FRD_KEY_BITS - len);

	return frd_vec_add(edges, &key) ?: frd_vec_add(edges, &end);
}

static int frd_edges_gather(struct frd_vec *edges, const struct frd_config *cfg)
{
	const struct frd_route *route = cfg->settings.routes;
	const struct frd_rule *rule = cfg->rules.rules;
	const struct frd_eam *eam = cfg->eams.items;
	int ret = 0;

	for (u32 i = 0; i < cfg->rules.count && !ret; i++, rule++) {
		u8 len = rule->ipv4_len == 32 ? rule->psid_len : 0;

		ret = frd_edges_add(edges, frd_key(rule->ipv4, len ? rule->psid : 0, len),
				    rule->ipv4_len + len);
	}
	for (u32 i = 0; i < cfg->eams.count && !ret; i++, eam++)
		ret = frd_edges_add(edges, frd_key(eam->ipv4, 0, 0), eam->ipv4_len);
	for (u32 i = 0; i < cfg->settings.route_count && !ret; i++, route++)
		ret = frd_edges_add(edges, frd_key(route->ipv4, 0, 0), route->len);
	return ret;
}

static int frd_edge_order(const void *a, const void *b)
{
	return frd_compare(*(const u64 *)a, *(const u64 *)b);
}

static u64 frd_edge_after(const struct frd_walk *walk, u64 key)
{
	const u64 *edges = walk->edges.items;
	size_t low = 0, high = walk->edges.count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (edges[middle] <= key)
			low = middle + 1;
		else
			high = middle;
	}
	return low < walk->edges.count ? edges[low] : ~0ULL;
}

/* The first key of subscriber @n, or with @last its last. */
static u64 frd_walk_key(const struct frd_walk *walk, u64 n, bool last)
{
	struct frd_u128 bits = {};
	struct in6_addr prefix;
	struct frd_ce ce = { .ipv4 = htonl(n), .ipv4_len = 32 };

	if (walk->rule) {
		frd_u128_put(&bits, n, walk->rule->calc.ea_end);
		frd_u128_to(&prefix, bits);
		frd_rule_ce_of_prefix(walk->rule, FRD_IID_RFC7597, &prefix, &ce);
	}
	return frd_key(ce.ipv4, ce.ports.psid, ce.ports.len) |
	       frd_low_bits(last ? ~0ULL : 0, FRD_KEY_BITS - ce.ipv4_len - ce.ports.len);
}

static enum frd_fate frd_ce_fate(const struct frd_walk *walk, __be32 addr, u16 bits)
{
	const struct frd_config *old = walk->loss->old, *new = walk->loss->new;
	u8 head = walk->rule->offset == FRD_OFFSET_4RD ? 1 : walk->rule->offset;
	u16 port = (BIT_ULL(16) | bits) >> head;
	const struct frd_rule *rule;
	struct frd_ce was, is;

	if (frd_ruleset_find(&old->rules, old->settings.iid, addr, port, &rule, &was) ||
	    rule != walk->rule)
		return FRD_FATE_UNSERVED;
	return frd_kept_if(!frd_ruleset_find(&new->rules, new->settings.iid, addr, port, &rule,
					     &is) && frd_ce_equal(&was, &is));
}

static struct in6_addr frd_siit_address(const struct frd_config *cfg, __be32 addr)
{
	struct in6_addr to = {};

	if (!frd_eams_to6(&cfg->eams, addr, &to) && cfg->settings.pref64_len)
		frd_pref64_embed(&cfg->settings.pref64, cfg->settings.pref64_len, addr, &to);
	return to;
}

/* A wide route would make the loss of every EAM a small share, so it counts only without any. */
static enum frd_fate frd_siit_fate(const struct frd_loss *loss, __be32 addr)
{
	const struct frd_config *old = loss->old, *new = loss->new;
	struct in6_addr was = frd_siit_address(old, addr), is = frd_siit_address(new, addr), to;

	if (old->eams.count ? !frd_eams_to6(&old->eams, addr, &to) : !frd_config_serves(old, addr))
		return FRD_FATE_UNSERVED;
	return frd_kept_if(!loss->all && frd_addr6_equal(&was, &is) &&
			   frd_config_serves(new, addr));
}

/* A route around a rule may be far wider than what it serves, so it does not count. */
static void frd_gather_unruled(struct frd_settings *unruled, const struct frd_config *cfg)
{
	const struct frd_route *to = cfg->settings.routes;
	const struct frd_rule *rule = cfg->rules.rules;

	for (u32 i = 0; i < cfg->settings.route_count; i++, to++) {
		bool overlaps = false;

		for (u32 n = 0; n < cfg->rules.count && !overlaps; n++)
			overlaps = !((rule[n].ipv4 ^ to->ipv4) &
				     frd_mask4(MIN(rule[n].ipv4_len, to->len)));
		if (!overlaps)
			unruled->routes[unruled->route_count++] = *to;
	}
}

static enum frd_fate frd_unruled_fate(const struct frd_walk *walk, __be32 addr)
{
	const struct frd_config *new = walk->loss->new;
	const struct frd_rule *rule;
	struct frd_ce ce;

	if (!frd_settings_routes(&walk->unruled, addr))
		return FRD_FATE_UNSERVED;
	return frd_kept_if(frd_settings_routes(&new->settings, addr) &&
			   frd_ruleset_find(&new->rules, new->settings.iid, addr, FRD_NO_PORT,
					    &rule, &ce) == FRD_OWNER_NO_ADDR);
}

static enum frd_fate frd_key_fate(const struct frd_walk *walk, u64 key)
{
	__be32 addr = htonl(key >> 16);
	enum frd_fate fate = walk->rule ? frd_ce_fate(walk, addr, key) :
			     walk->unruled.route_count ? frd_unruled_fate(walk, addr) :
			     frd_siit_fate(walk->loss, addr);

	return fate == FRD_FATE_KEPT ? frd_kept_if(!frd_unrouted(walk->loss, addr)) : fate;
}

/* Counts the 2^@bits subscribers from @first on. */
static void frd_walk_block(const struct frd_walk *walk, u64 first, unsigned int bits)
{
	u64 key = frd_walk_key(walk, first, false);
	u64 last = frd_walk_key(walk, first + BIT_ULL(bits) - 1, true);
	enum frd_fate fate, part;

	if (bits && frd_edge_after(walk, key) <= last) {
		frd_walk_block(walk, first, bits - 1);
		frd_walk_block(walk, first + BIT_ULL(bits - 1), bits - 1);
		return;
	}
	/* An edge may cut one CE's addresses or ports in two. */
	for (fate = FRD_FATE_UNSERVED; key <= last; key = frd_edge_after(walk, key)) {
		part = frd_key_fate(walk, key);
		fate = MAX(fate, part);
	}
	for (unsigned int bit = 0; bit < bits && fate == FRD_FATE_KEPT; bit++)
		fate = frd_key_fate(walk, frd_walk_key(walk, first | BIT_ULL(bit), false));
	frd_loss_add(walk->loss, fate, BIT_ULL(bits));
}

static int frd_loss_count_mapped(struct frd_loss *loss)
{
	const struct frd_config *old = loss->old;
	struct frd_walk walk = { .loss = loss };
	int ret = frd_edges_gather(&walk.edges, old) ?: frd_edges_gather(&walk.edges, loss->new);

	frd_vec_sort(&walk.edges, sizeof(u64), frd_edge_order);
	if (frd_is_reversible(old->mode))
		frd_gather_unruled(&walk.unruled, old);
	if (!ret && (old->mode->peers == FRD_PEERS_EAMS || walk.unruled.route_count))
		frd_walk_block(&walk, 0, 32);
	for (u32 i = 0; i < old->rules.count && !ret; i++) {
		walk.rule = &old->rules.rules[i];
		frd_walk_block(&walk, 0, walk.rule->ea_len);
	}
	frd_vec_free(&walk.edges);
	return ret;
}

static bool frd_keeps_pool_address(const struct frd_loss *loss, __be32 addr)
{
	const struct frd_pools *old = &loss->old->pools;
	const struct frd_pool *was, *is;

	for (was = frd_pools_first(old, addr); was; was = frd_pools_next(old, was)) {
		for (u32 port = frd_pool_ports(old, was, addr).first; port <= was->ports.last;) {
			is = frd_pools_find(&loss->new->pools, addr, port);
			if (!is)
				return false;
			port = is->ports.last + 1;
		}
	}
	return !frd_unrouted(loss, addr);
}

/* Returns how many addresses the old pools have, and how many of those are @lost. */
static u32 frd_count_pool_addresses(const struct frd_loss *loss, u32 *lost)
{
	const struct frd_pools *old = &loss->old->pools;
	const struct frd_pool *pool = old->items;
	u32 count = 0;

	for (u32 i = 0; i < old->count; i++, pool++) {
		for (u32 n = 0; n < frd_pool_size(pool); n++) {
			__be32 addr = pool->ipv4 ? pool->ipv4 | htonl(n) : old->hosts[0].ipv4;

			/* Pools with different ports may share an address. */
			if (frd_pools_first(old, addr) != pool)
				continue;
			count++;
			*lost += !frd_keeps_pool_address(loss, addr);
		}
	}
	return count;
}

/* So that the sum of all prefixes fits in 64 bits. */
#define FRD_SUBSCRIBER_BITS_MAX 48

/* How many prefixes of length @unit lie wholly in both. */
static u64 frd_prefixes_in_both(const struct frd_ipv6_prefix *a, const struct frd_ipv6_prefix *b,
				u32 unit)
{
	u32 len = MAX(a->len, b->len);

	return len <= unit && frd_prefix6_has(&a->addr, MIN(a->len, b->len), &b->addr) ?
	       BIT_ULL(unit - len) : 0;
}

/* Returns how many subscribers @prefix has, and adds those that @new serves to *@kept. */
static u64 frd_count_prefix(const struct frd_ipv6_prefix *prefix, u32 quota_prefix,
			    const struct frd_settings *new, u64 *kept)
{
	u32 unit = MIN(MAX(quota_prefix, prefix->len), prefix->len + FRD_SUBSCRIBER_BITS_MAX + 0U);
	u64 count = BIT_ULL(unit - prefix->len);

	for (u32 i = 0; i < new->subscribers_count; i++)
		*kept += frd_prefixes_in_both(prefix, &new->subscribers[i], unit);
	*kept += new->subscribers_count ? 0 : count;
	return count;
}

/* Subscribers are spread over the pool, so they are lost in the same share as its addresses. */
static void frd_loss_count_pools(struct frd_loss *loss)
{
	const struct frd_settings *old = &loss->old->settings, *new = &loss->new->settings;
	u32 gone = 0, addresses = frd_count_pool_addresses(loss, &gone);
	u64 count = 0, kept = 0;

	if (!addresses)
		return;
	for (u32 i = 0; i < old->subscribers_count; i++)
		count += frd_count_prefix(&old->subscribers[i], old->quota_prefix, new, &kept);
	/* Anybody may have been served. */
	if (!old->subscribers_count) {
		count = addresses;
		kept = new->subscribers_count && new->subscribers->len ? 0 : count;
	}
	kept = kept / addresses * (addresses - gone) +
	       kept % addresses * (addresses - gone) / addresses;
	frd_loss_add(loss, FRD_FATE_KEPT, kept);
	frd_loss_add(loss, FRD_FATE_LOST, count - kept);
}

static void frd_loss_count_statics(struct frd_loss *loss)
{
	const struct frd_pools *old = &loss->old->pools;
	const struct frd_static *was = old->statics, *is;

	for (u32 i = 0; i < old->static_count; i++, was++) {
		__be32 addr = frd_static_ipv4(old, was);

		is = frd_static_by4(&loss->new->pools, was->protocol, addr, was->port4);
		frd_loss_add(loss, frd_kept_if(is && frd_addr6_equal(&is->ipv6, &was->ipv6) &&
					       is->inner == was->inner && is->port6 == was->port6 &&
					       !frd_unrouted(loss, addr)), 1);
	}
}

/* Resolves a CE as the module would on the host where @loss->old runs. */
static int frd_resolve_here(const struct frd_loss *loss, const struct frd_config *cfg,
			    struct frd_config *here)
{
	const struct frd_settings *old = &loss->old->settings, *s = &cfg->settings;
	struct frd_error err;

	here->settings = *s;
	if (frd_config_needs_host_prefix(loss->old) && !strcmp(s->dev, old->dev) &&
	    frd_prefix_is_auto(s) == frd_prefix_is_auto(old) &&
	    frd_addr6_equal(&s->local, &old->local)) {
		here->host_prefix = loss->self;
		here->host_prefix_len = 128;
		/* Except on a CLAT, the settings and not the host give the interface ID. */
		if (frd_prefix_is_auto(s) && !frd_config_is_clat(cfg)) {
			memset(&here->host_prefix.s6_addr[8], 0, 8);
			here->host_prefix_len = 64;
		}
	}
	return frd_ruleset_copy(&here->rules, &cfg->rules, &err) ?: frd_config_resolve(here, &err);
}

static int frd_loss_count_ce(struct frd_loss *loss)
{
	struct frd_config was = {}, is = {};
	int ret = frd_resolve_here(loss, loss->old, &was);

	if (!ret && !was.missing.what)
		frd_loss_add(loss, frd_kept_if(!loss->all &&
					       !frd_resolve_here(loss, loss->new, &is) &&
					       !is.missing.what &&
					       frd_ce_equal(&was.self, &is.self) &&
					       frd_addr6_equal(&was.br, &is.br)), 1);
	frd_config_release(&was);
	frd_config_release(&is);
	return ret == -ENOMEM ? ret : 0;
}

/* Whether something that all subscribers depend on is not the same. */
static bool frd_cuts_everyone_off(const struct frd_config *old, const struct frd_config *new)
{
	const struct frd_settings *a = &old->settings, *b = &new->settings;

	if (a->mode != b->mode || a->role != b->role || (new->missing.what && !new->waiting))
		return true;
	if (a->pref64_len &&
	    (a->pref64_len != b->pref64_len || !frd_addr6_equal(&a->pref64, &b->pref64)))
		return true;
	return frd_config_is_br(old) && !frd_config_is_lwaftr(old) &&
	       !frd_addr6_equal(&a->br, &b->br);
}

int frd_loss_count(struct frd_loss *loss)
{
	const struct frd_config *old = loss->old;

	loss->all |= frd_cuts_everyone_off(old, loss->new);
	if (!frd_config_is_br(old))
		return frd_loss_count_ce(loss);
	if (frd_config_is_lwaftr(old) || old->missing.what)
		return 0;
	if (!frd_config_is_cgn(old))
		return frd_loss_count_mapped(loss);
	loss->all |= !frd_sessions_survive(old, loss->new);
	frd_loss_count_pools(loss);
	frd_loss_count_statics(loss);
	return 0;
}
