// SPDX-License-Identifier: GPL-2.0
#include "map.h"

#include <sys/mman.h>

#include "util/ifname.h"

#define FRD_KEA_REPEATS_SHOWN 10

static int frd_kea_parse_lease(struct frd_words *words, struct frd_kea_entry *entry)
{
	u8 len;

	if (frd_take_net6(words, "the lease", &entry->addr, &len))
		return -1;
	if (len > 128)
		return frd_words_fail(words, "the lease's prefix is too long; expected /0 to /128");
	if (!frd_prefix6_masked(&entry->addr, len))
		return frd_words_fail(words,
				      "the lease has bits set past its length; clear all but the first %u bits",
				      len);
	entry->len = len;
	return frd_parse_binding(words, &entry->binding, true) ?:
	       frd_parse_end(words, FRD_STATEMENT_BINDING);
}

static int frd_kea_parse_4o6(struct frd_words *words, struct frd_kea_entry *entry)
{
	struct frd_portset *ports = &entry->binding.ports;
	struct frd_error err;
	u32 b4_len;
	__be32 net;
	u8 len;

	if (frd_take_net4(words, "dhcp4o6", &net, &len))
		return -1;
	if (len > 32 || net & ~frd_mask4(len))
		return frd_words_fail(words, "dhcp4o6 has no valid prefix; expected one like %s",
				      "192.0.2.0/24");
	if (!frd_words_accept(words, "b4-len"))
		return frd_words_fail(words, "b4-len must follow the addresses; expected %s",
				      "b4-len N, the length of a subscriber's prefix");
	if (frd_take_number(words, "b4-len", 1, 128, &b4_len) ||
	    (frd_words_accept(words, "psid") && frd_take_psid(words, &ports->psid, &ports->len)) ||
	    (frd_words_accept(words, "offset") && frd_take_length(words, "offset", &ports->offset)))
		return -1;
	if (frd_portset_check(ports, &err))
		return frd_words_fail_with(words, &err);
	entry->addr = frd_kea_mapped(net);
	entry->len = 96 + len;
	entry->b4_len = b4_len;
	return frd_parse_end(words, FRD_STATEMENT_VALUE);
}

static int frd_kea_parse_dev(struct frd_words *words, char *dev)
{
	if (!frd_ifname_valid(frd_words_peek(words)))
		return frd_words_refuse(words, "dev", FRD_IFNAME_EXPECTED);
	snprintf(dev, FRD_IFNAME_SIZE, "%s", *words->next++);
	return frd_parse_end(words, FRD_STATEMENT_VALUE);
}

/* Returns 0, -1 with a message in @words, or -ENOMEM. A rule goes to @rules. */
static int frd_kea_parse(struct frd_kea_map *map, struct frd_vec *rules, u32 *offset,
			 struct frd_words *words, u32 line)
{
	bool is_4o6 = frd_words_accept(words, "dhcp4o6");
	struct frd_kea_entry entry = {};
	struct frd_rule rule;

	if (is_4o6 || frd_words_accept(words, "lease")) {
		if (is_4o6 ? frd_kea_parse_4o6(words, &entry) : frd_kea_parse_lease(words, &entry))
			return -1;
		entry.binding.tag = line;
		return frd_vec_add(&map->entries, &entry);
	}
	if (frd_words_accept(words, "rule")) {
		if (frd_parse_rule(words, &rule) || frd_parse_end(words, FRD_STATEMENT_RULE))
			return -1;
		rule.tag = line;
		return frd_vec_add(rules, &rule);
	}
	if (frd_words_accept(words, "offset"))
		return frd_take_number(words, "offset", 0, FRD_OFFSET_MAX, offset) ?:
		       frd_parse_end(words, FRD_STATEMENT_VALUE);
	if (frd_words_accept(words, "dev"))
		return frd_kea_parse_dev(words, map->dev);
	return frd_words_fail(words,
			      "unknown word %s; expected dev, lease, rule, offset or dhcp4o6",
			      frd_quote(*words->next).s);
}

/* The offset is known only at the end of the file. */
static void frd_kea_add_rules(struct frd_kea_map *map, struct frd_draft *draft,
			      const struct frd_vec *rules, u32 offset)
{
	struct frd_rule *rule = rules->items;
	struct frd_error err;
	int ret = 0;

	for (size_t i = 0; i < rules->count && !ret; i++, rule++) {
		if (!rule->has_offset)
			rule->offset = offset;
		rule->has_offset = true;
		ret = frd_ruleset_add(&map->rules, rule, false, &err);
	}
	ret = ret ?: frd_ruleset_index(&map->rules, &frd_modes[FRD_MODE_MAP_E], &err);
	if (ret)
		frd_draft_note_error(draft, 0, &err);
	draft->aborted |= ret == -ENOMEM;
}

static int frd_kea_lease_order(const void *one, const void *other)
{
	const struct frd_kea_entry *a = one, *b = other;

	return memcmp(&a->addr, &b->addr, sizeof(a->addr)) ?: (int)a->len - (int)b->len;
}

static int frd_kea_entry_order(const void *one, const void *other)
{
	const struct frd_kea_entry *a = one, *b = other;

	return frd_kea_lease_order(a, b) ?: a->binding.tag < b->binding.tag ? -1 : 1;
}

/* Of the statements for one lease, the last holds. */
static void frd_kea_sort(struct frd_vec *entries, const char *path)
{
	struct frd_kea_entry *all = entries->items;
	size_t kept = 0;

	frd_vec_sort(entries, sizeof(*all), frd_kea_entry_order);
	for (size_t i = 0; i < entries->count; i++) {
		if (i + 1 == entries->count || frd_kea_lease_order(&all[i], &all[i + 1]))
			all[kept++] = all[i];
		else if (i - kept < FRD_KEA_REPEATS_SHOWN)
			fprintf(stderr, "%s:%u: warning: this replaces the lease of line %u\n",
				path, all[i + 1].binding.tag, all[i].binding.tag);
	}
	entries->count = kept;
}

void frd_kea_map_read(struct frd_kea_map *map, struct frd_draft *draft)
{
	struct frd_reader *reader = frd_reader_open(draft->path);
	struct frd_vec rules = {};
	struct frd_words words;
	u32 line, offset = 0;
	int more = 1;

	if (!reader) {
		frd_draft_note(draft, 0, 0, "%s", strerror(errno));
		draft->aborted = true;
		return;
	}
	while (more > 0 && !frd_draft_full(draft) && !draft->aborted) {
		int ret;

		more = frd_reader_next(reader, &words, &line);
		ret = more > 0 ? frd_kea_parse(map, &rules, &offset, &words, line) : more;
		if (ret)
			frd_draft_note(draft, line, 0, "%s",
				       ret == -ENOMEM ? "out of memory" : words.message);
		draft->aborted = ret == -ENOMEM || (ret && !line);
	}
	frd_reader_close(reader);
	if (!draft->problem_count && !*map->dev)
		frd_draft_note(draft, 0, 0, "dev is missing; add dev DEV, the lwAFTR");
	if (!draft->problem_count)
		frd_kea_add_rules(map, draft, &rules, offset);
	if (!draft->problem_count)
		frd_kea_sort(&map->entries, draft->path);
	frd_vec_free(&rules);
}

/* RFC 7596 section 5.1, which leaves a whole address as it is. */
static struct frd_binding frd_kea_entry_binding(const struct frd_kea_entry *entry)
{
	struct frd_u128 b4 = frd_u128_from(&entry->addr);
	struct frd_binding binding = entry->binding;

	frd_add_iid(&b4, entry->len, FRD_IID_RFC7597, ntohl(binding.ipv4), binding.ports.psid);
	if (frd_addr6_any(&binding.b4))
		frd_u128_to(&binding.b4, b4);
	return binding;
}

static const struct frd_kea_entry *frd_kea_map_entry(const struct frd_kea_map *map,
						     struct in6_addr addr, u32 len)
{
	struct frd_kea_entry key = { .addr = addr, .len = len };

	return !map->entries.count ? NULL : bsearch(&key, map->entries.items, map->entries.count,
						    sizeof(key), frd_kea_lease_order);
}

/* The narrowest dhcp4o6 statement that has @ipv4, or NULL. */
static const struct frd_kea_entry *frd_kea_map_pool(const struct frd_kea_map *map, __be32 ipv4)
{
	const struct frd_kea_entry *pool = NULL;

	for (int len = 32; len >= 0 && !pool; len--)
		pool = frd_kea_map_entry(map, frd_kea_mapped(ipv4 & frd_mask4(len)), 96 + len);
	return pool && pool->b4_len ? pool : NULL;
}

static void frd_kea_warn_pool(const char *path, const struct frd_kea_entry *pool, u32 line,
			      u32 *count)
{
	if (pool && (*count)++ < FRD_KEA_REPEATS_SHOWN)
		fprintf(stderr,
			"%s:%u: warning: the pool of line %u has this IPv4 address too, and its leases replace any binding with their ports\n",
			path, line, pool->binding.tag);
}

static void frd_kea_check_pools(const struct frd_kea_map *map, const char *path)
{
	const struct frd_kea_entry *all = map->entries.items, *end = all + map->entries.count;
	bool has_pool = false;
	u32 count = 0;

	for (const struct frd_kea_entry *pool = all; pool < end; pool++) {
		has_pool |= pool->b4_len;
		for (u32 i = 0; pool->b4_len && i < map->rules.count; i++) {
			const struct frd_rule *rule = &map->rules.rules[i];

			if (!((rule->ipv4 ^ pool->addr.s6_addr32[3]) & frd_mask4(rule->ipv4_len) &
			      frd_mask4(pool->len - 96)))
				frd_kea_warn_pool(path, pool, rule->tag, &count);
		}
	}
	for (; has_pool && all < end; all++)
		if (!all->b4_len)
			frd_kea_warn_pool(path, frd_kea_map_pool(map, all->binding.ipv4),
					  all->binding.tag, &count);
}

void frd_kea_map_check(const struct frd_kea_map *map, struct frd_draft *draft)
{
	const struct frd_kea_entry *entry = map->entries.items;
	struct frd_error err;
	u32 overlaps = 0;

	for (size_t i = 0; i < map->entries.count; i++, entry++) {
		struct frd_binding binding = frd_kea_entry_binding(entry);
		int ret = entry->b4_len ? 0 :
			  frd_config_add_binding(&draft->change.cfg, &binding, &err);

		if (ret && ret != -EEXIST)
			frd_draft_note_error(draft, binding.tag, &err);
		else if (ret && overlaps++ < FRD_KEA_REPEATS_SHOWN)
			fprintf(stderr,
				"%s:%u: warning: the ports overlap those of line %u; only one of the leases can be bound at a time\n",
				draft->path, err.tag, err.other);
	}
	frd_kea_check_pools(map, draft->path);
}

static int frd_kea_apply_rule(const struct frd_rule *rule, const struct frd_kea_lease *lease,
			      struct frd_binding *binding, struct frd_error *err)
{
	u32 end = rule->ipv6_len + rule->ea_len;
	struct frd_ce ce;

	*binding = (struct frd_binding){ .tag = rule->tag };
	if (lease->len < end)
		return frd_fail(err, "the prefix is too short for its rule's ea-len",
				"expected /%u or longer", end);
	if (!frd_prefix6_masked(&lease->addr, lease->len))
		return frd_fail(err, "the prefix has bits set past its length",
				"expected only the first %u", lease->len);
	frd_rule_ce_of_prefix(rule, FRD_IID_RFC7597, &lease->addr, &ce);
	if (!frd_prefix6_has(&lease->addr, lease->len, &ce.ipv6))
		return frd_fail(err, "the prefix lacks the address that its rule gives the B4",
				"expected the enclosing /%u", end);
	if (ce.ipv4_len < 32)
		return frd_fail(err, "the rule gives an IPv4 prefix, and a binding has one address",
				"expected ea-len %u or more", 32 - rule->ipv4_len);
	binding->ipv4 = ce.ipv4;
	binding->ports = ce.ports;
	binding->b4 = ce.ipv6;
	binding->br = rule->br;
	return 0;
}

static void frd_kea_set_lifetime(struct frd_binding *binding, const struct frd_kea_lease *lease)
{
	if (lease->seconds <= (binding->lifetime ?: FRD_LIFETIME_MAX))
		binding->lifetime = lease->seconds;
}

int frd_kea_map_find(const struct frd_kea_map *map, const struct frd_kea_lease *lease,
		     struct frd_binding *binding, struct frd_error *err)
{
	const struct frd_kea_entry *entry = frd_kea_map_entry(map, lease->addr, lease->len);
	const struct frd_rule *rule = NULL;

	if (!entry && lease->is_prefix)
		rule = frd_ruleset_match6(&map->rules, &lease->addr, lease->len);
	if (!entry && !rule)
		return 0;
	if (entry)
		*binding = frd_kea_entry_binding(entry);
	if (entry ? frd_portset_check(&binding->ports, err) :
		    frd_kea_apply_rule(rule, lease, binding, err))
		return -1;
	frd_kea_set_lifetime(binding, lease);
	return 1;
}

/* Kea does not pass on the tunnel's address, option 109, so it is built as RFC 7596 builds it. */
int frd_kea_map_find_4o6(const struct frd_kea_map *map, const struct frd_kea_lease *lease,
			 const struct in6_addr *source, struct frd_binding *binding,
			 struct frd_error *err)
{
	struct frd_u128 prefix = frd_u128_from(source), mask;
	__be32 ipv4 = lease->addr.s6_addr32[3];
	const struct frd_kea_entry *pool = frd_kea_map_pool(map, ipv4);
	struct frd_kea_entry one;

	if (!pool)
		return 0;
	one = (struct frd_kea_entry){ .len = pool->b4_len, .binding = pool->binding };
	one.binding.ipv4 = ipv4;
	*binding = one.binding;
	if (!lease->held)
		return 1;
	if (!frd_addr6_usable(source))
		return frd_fail(err, "its query came from no global IPv6 address",
				"expected a unicast address in option 88");
	mask = frd_mask6(one.len);
	frd_u128_to(&one.addr, (struct frd_u128){ prefix.hi & mask.hi, prefix.lo & mask.lo });
	*binding = frd_kea_entry_binding(&one);
	frd_kea_set_lifetime(binding, lease);
	return 1;
}

void frd_kea_map_release(struct frd_kea_map *map)
{
	if (map->index) {
		munmap(map->index, map->index_size);
	} else {
		frd_vec_free(&map->entries);
		frd_ruleset_free(&map->rules);
	}
	*map = (struct frd_kea_map){};
}
