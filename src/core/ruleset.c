// SPDX-License-Identifier: GPL-2.0
/*
 * The rule table and its index. The index is a trie with a stride of 8 bits over a 48-bit key:
 * the IPv4 address, then the port's bits from the PSID onwards. Only rules for part of one
 * address go deeper than the fourth level.
 */
#include "ruleset.h"

#include "array.h"

#define FRD_KEY_BITS	48

void frd_ruleset_free(struct frd_ruleset *set)
{
	frd_free(set->rules);
	frd_free(set->nodes);
	memset(set, 0, sizeof(*set));
}

static int frd_ruleset_append(struct frd_ruleset *set,
			      const struct frd_rule *rule,
			      struct frd_error *err)
{
	struct frd_rule *rules = frd_array_grow(set->rules, set->count,
						&set->capacity, sizeof(*rule));

	if (!rules)
		return frd_no_memory(err);
	set->rules = rules;
	rules[set->count++] = *rule;
	return 0;
}

int frd_ruleset_copy(struct frd_ruleset *to, const struct frd_ruleset *from,
		     struct frd_error *err)
{
	int ret = 0;

	for (u32 i = 0; i < from->count && !ret; i++)
		ret = frd_ruleset_append(to, &from->rules[i], err);
	return ret;
}

static struct frd_rule *frd_ruleset_by_ipv6(const struct frd_ruleset *set,
					    const struct frd_rule *rule)
{
	for (u32 i = 0; i < set->count; i++)
		if (frd_rule_same_ipv6(&set->rules[i], rule))
			return &set->rules[i];
	return NULL;
}

int frd_ruleset_add(struct frd_ruleset *set, const struct frd_rule *rule,
		    bool replace, struct frd_error *err)
{
	struct frd_rule *old = frd_ruleset_by_ipv6(set, rule);

	if (old && !replace && !frd_rule_equal(old, rule)) {
		frd_fail(err, "another rule has the same IPv6 prefix",
			 "remove one of the two");
		frd_error_set_tags(err, rule->tag, old->tag);
		return -EEXIST;
	}
	if (old) {
		*old = *rule;
		return 0;
	}
	if (set->count == FRD_RULES_MAX) {
		frd_fail(err, "too many rules", "expected at most %u",
			 FRD_RULES_MAX);
		frd_error_set_tag(err, rule->tag);
		return -ENOSPC;
	}
	return frd_ruleset_append(set, rule, err);
}

int frd_ruleset_del(struct frd_ruleset *set, const struct frd_rule *rule,
		    struct frd_error *err)
{
	struct frd_rule *old = frd_ruleset_by_ipv6(set, rule);

	if (!old) {
		frd_fail(err, "no rule has that IPv6 prefix",
			 "expected the prefix of an existing rule");
		return -ENOENT;
	}
	set->count--;
	memmove(old, old + 1, (set->rules + set->count - old) * sizeof(*old));
	return 0;
}

/* A rule's PSID is part of the key only if its IPv4 prefix is a /32. */
static unsigned int frd_rule_key_len(const struct frd_rule *rule)
{
	return rule->ipv4_len + (rule->ipv4_len == 32 ? rule->psid_len : 0);
}

static u64 frd_rule_key(const struct frd_rule *rule)
{
	u64 key = (u64)ntohl(rule->ipv4) << 16;

	if (rule->ipv4_len == 32)
		key |= (u32)rule->psid << (16 - rule->psid_len);
	return key;
}

/* The byte of @key that follows its first @depth bits. */
static u8 frd_key_byte(u64 key, unsigned int depth)
{
	return key >> (FRD_KEY_BITS - 8 - depth);
}

/* Adds a node whose slots are all @value, and returns its index. */
static int frd_trie_add_node(struct frd_ruleset *set, u16 value,
			     const struct frd_rule *rule)
{
	struct frd_trie_node *node;

	node = frd_array_grow(set->nodes, set->node_count, &set->node_capacity,
			      sizeof(*node));
	if (!node)
		return -ENOMEM;
	set->nodes = node;
	node += set->node_count;
	for (u32 i = 0; i < ARRAY_SIZE(node->slots); i++)
		node->slots[i] = value;
	node->offset = rule->offset;
	node->tag = rule->tag;
	return set->node_count++;
}

/* The caller inserts shorter keys first, so a rule overwrites only less specific ones. */
static int frd_trie_insert(struct frd_ruleset *set, const struct frd_rule *rule,
			   struct frd_error *err)
{
	unsigned int len = frd_rule_key_len(rule), depth;
	u64 key = frd_rule_key(rule);
	int at = 0;
	u16 *slot;

	for (depth = 0; depth + 8 < len; depth += 8) {
		u8 byte = frd_key_byte(key, depth);
		u16 value = set->nodes[at].slots[byte];

		if (!(value & FRD_TRIE_CHILD)) {
			int child = frd_trie_add_node(set, value, rule);

			if (child < 0)
				return frd_no_memory(err);
			value = FRD_TRIE_CHILD | child;
			set->nodes[at].slots[byte] = value;
		}
		at = value & ~FRD_TRIE_CHILD;
		if (depth >= 24 && set->nodes[at].offset != rule->offset) {
			frd_fail(err, "rules that share an address have different offsets",
				 "expected offset %u, got %u", set->nodes[at].offset,
				 rule->offset);
			frd_error_set_tags(err, rule->tag, set->nodes[at].tag);
			return -EINVAL;
		}
	}

	slot = &set->nodes[at].slots[frd_key_byte(key, depth)];
	if (*slot && frd_rule_key_len(&set->rules[*slot - 1]) == len) {
		frd_fail(err, "another rule has the same IPv4 prefix",
			 "remove one of the two");
		frd_error_set_tags(err, rule->tag, set->rules[*slot - 1].tag);
		return -EEXIST;
	}
	for (u32 i = 0; i < 1U << (depth + 8 - len); i++)
		slot[i] = rule - set->rules + 1;
	return 0;
}

/* Finds the leading bytes that all rules share, so that lookups can skip those levels. */
static void frd_trie_skip_common(struct frd_ruleset *set)
{
	u32 first = ntohl(set->rules[0].ipv4), differ = 0;

	for (u32 i = 0; i < set->count; i++)
		differ |= (ntohl(set->rules[i].ipv4) ^ first) |
			  ~ntohl(frd_mask4(set->rules[i].ipv4_len));
	set->start = FRD_TRIE_CHILD;
	set->common_len = 0;
	while (set->common_len < 24 && set->start & FRD_TRIE_CHILD &&
	       !(differ >> (24 - set->common_len))) {
		const struct frd_trie_node *node = &set->nodes[set->start & ~FRD_TRIE_CHILD];

		set->start = node->slots[(u8)(first >> (24 - set->common_len))];
		set->common_len += 8;
	}
	set->common = first;
}

int frd_ruleset_index(struct frd_ruleset *set, const struct frd_mode *mode,
		      struct frd_error *err)
{
	int ret = 0;

	set->node_count = 0;
	set->ea_end_max = 0;
	for (u32 i = 0; i < set->count && !ret; i++) {
		ret = frd_rule_prepare(&set->rules[i], mode, err);
		if (set->ea_end_max < set->rules[i].calc.ea_end)
			set->ea_end_max = set->rules[i].calc.ea_end;
	}
	if (ret || !set->count)
		return ret;
	if (frd_trie_add_node(set, 0, set->rules) < 0)
		return frd_no_memory(err);

	for (unsigned int len = 0; len <= FRD_KEY_BITS; len++) {
		for (u32 i = 0; i < set->count && !ret; i++)
			if (frd_rule_key_len(&set->rules[i]) == len)
				ret = frd_trie_insert(set, &set->rules[i], err);
		cond_resched();
	}
	if (!ret)
		frd_trie_skip_common(set);
	return ret;
}

const struct frd_rule *frd_ruleset_match6(const struct frd_ruleset *set,
					  const struct in6_addr *prefix,
					  unsigned int len)
{
	const struct frd_rule *best = NULL;

	for (u32 i = 0; i < set->count; i++) {
		const struct frd_rule *rule = &set->rules[i];

		if (rule->ipv6_len <= len &&
		    frd_prefix6_has(&rule->ipv6, rule->ipv6_len, prefix) &&
		    (!best || rule->ipv6_len > best->ipv6_len))
			best = rule;
	}
	return best;
}

enum frd_owner frd_ruleset_find(const struct frd_ruleset *set, enum frd_iid iid,
				__be32 addr, int port,
				const struct frd_rule **rule, struct frd_ce *ce)
{
	enum frd_owner owner = __frd_ruleset_find(set, iid, addr, port, rule, ce);

	if (owner == FRD_OWNER_FOUND && (*rule)->calc.cnp)
		frd_4rd_set_cnp(&ce->ipv6);
	return owner;
}
