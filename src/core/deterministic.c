// SPDX-License-Identifier: GPL-2.0
/* Maps a subscriber to its address and ports, and back: RFC 7422 section 2. */
#include "deterministic.h"

#include "config.h"

static int frd_deterministic_fail(struct frd_error *err, const char *what, const char *hint)
{
	return frd_fail_setting(err, FRD_A_SET_DETERMINISTIC, what, hint);
}

/* The number of subscribers in item @i of `subscribers`, or 2^32 if there are more. */
static u64 frd_subscribers_in(const struct frd_settings *s, u32 i)
{
	u32 bits = s->quota_prefix - s->subscribers[i].len;

	return BIT_ULL(bits < 32 ? bits : 32);
}

static int frd_deterministic_check(const struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	const struct frd_pools *set = &cfg->pools;

	if (!s->subscribers_count)
		return frd_deterministic_fail(err, "deterministic needs subscribers",
					      "add subscribers IPV6/L, the prefix that holds them all");
	for (u32 i = 0; i < s->subscribers_count; i++)
		if (s->subscribers[i].len > s->quota_prefix)
			return frd_deterministic_fail(err,
						      "subscribers is longer than quota-prefix",
						      "set quota-prefix to the length of one subscriber's prefix");
	if (frd_pools_are_auto(set))
		return frd_deterministic_fail(err, "deterministic cannot work with pool auto",
					      "name the pool's address");
	for (u32 i = 1; i < set->count; i++)
		if (set->items[i].ports.first != set->items->ports.first ||
		    set->items[i].ports.last != set->items->ports.last)
			return frd_deterministic_fail(err,
						      "deterministic needs the same ports in every pool",
						      "give them all the same ports A-B, or none");
	return 0;
}

int frd_deterministic_init(struct frd_config *cfg, struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	struct frd_deterministic *plan = &cfg->deterministic;
	u32 addresses = frd_pools_size(&cfg->pools), ports, room;
	u64 total = 0;

	memset(plan, 0, sizeof(*plan));
	if (!s->deterministic)
		return 0;
	if (frd_deterministic_check(cfg, err))
		return -EINVAL;
	if (!addresses)
		return 0;

	for (u32 i = 0; i < s->subscribers_count; i++)
		total += frd_subscribers_in(s, i);
	ports = cfg->pools.items->ports.last - cfg->pools.items->ports.first + 1;
	room = addresses * (ports / (s->port_block ?: 1));
	if (total > room) {
		frd_fail(err, "the pool is too small for deterministic ranges",
			 "expected at most %u subscribers of length /%u%s", room, s->quota_prefix,
			 s->port_block ? ", or a smaller port-block" : "");
		err->setting = FRD_A_SET_DETERMINISTIC;
		return -EINVAL;
	}
	plan->subscribers = total;
	plan->ratio = (plan->subscribers - 1) / addresses + 1;
	plan->size = s->port_block ?: ports / plan->ratio;
	plan->overflow = cfg->pools.items->ports.first + plan->ratio * plan->size;
	return 0;
}

bool frd_deterministic_range(const struct frd_config *cfg, const struct in6_addr *host,
			     __be32 *ipv4, struct frd_port_range *ports)
{
	const struct frd_deterministic *plan = &cfg->deterministic;
	const struct frd_settings *s = &cfg->settings;
	u32 number = 0;

	for (u32 i = 0; plan->ratio && i < s->subscribers_count; i++) {
		const struct frd_ipv6_prefix *item = &s->subscribers[i];

		if (!frd_prefix6_has(&item->addr, item->len, host)) {
			number += frd_subscribers_in(s, i);
			continue;
		}
		number += frd_u128_get(frd_u128_from(host), s->quota_prefix - item->len,
				       s->quota_prefix);
		*ipv4 = frd_pools_nth(&cfg->pools, number / plan->ratio);
		ports->first = cfg->pools.items->ports.first + number % plan->ratio * plan->size;
		ports->last = ports->first + plan->size - 1;
		return true;
	}
	return false;
}

bool frd_deterministic_owner(const struct frd_config *cfg, __be32 ipv4, u16 port,
			     struct in6_addr *prefix)
{
	const struct frd_deterministic *plan = &cfg->deterministic;
	const struct frd_pool *pool = frd_pools_first(&cfg->pools, ipv4);
	const struct frd_settings *s = &cfg->settings;
	struct frd_u128 found;
	u32 number, i;

	if (!pool || port < pool->ports.first || port >= plan->overflow)
		return false;
	number = ntohl(ipv4) - ntohl(pool->ipv4);
	for (const struct frd_pool *before = cfg->pools.items; before < pool; before++)
		number += frd_pool_size(before);
	number = number * plan->ratio + (port - pool->ports.first) / plan->size;
	if (number >= plan->subscribers)
		return false;

	for (i = 0; number >= frd_subscribers_in(s, i); i++)
		number -= frd_subscribers_in(s, i);
	found = frd_u128_from(&s->subscribers[i].addr);
	frd_u128_put(&found, number, s->quota_prefix);
	frd_u128_to(prefix, found);
	return true;
}
