/* SPDX-License-Identifier: GPL-2.0 */
/* A set of rules, and longest match in it. */
#ifndef FRD_CORE_RULESET_H
#define FRD_CORE_RULESET_H

#include "rule.h"

/* The answer to "whose address and port are these?". */
enum frd_owner {
	FRD_OWNER_FOUND,
	FRD_OWNER_OUTSIDE,	/* no table has the address */
	FRD_OWNER_NOBODY,	/* a shared address, and nobody's port or none */
};

#define FRD_TRIE_CHILD 0x8000

/*
 * A slot is 0, a rule's index plus 1, or FRD_TRIE_CHILD and a node's index.
 * @offset serves the first node past the address: where its ports' PSIDs begin.
 */
struct frd_trie_node {
	u16 slots[256];
	u32 tag;
	u8 offset;
};

/* Edited, then indexed, and from then on only read. All zero is empty. */
struct frd_ruleset {
	struct frd_rule *rules;
	struct frd_trie_node *nodes;
	u32 count, capacity;
	u32 node_count, node_capacity;
	u32 stem;	/* the bytes that every rule's IPv4 prefix begins with */
	u16 fork;	/* the slot that they lead to */
	u8 stem_len;	/* in bits */
	u8 reach;	/* the last IPv6 bit that any rule's EA bits take */
};

void frd_ruleset_free(struct frd_ruleset *set);

/* Copies the rules, without the index, into an empty set. */
int frd_ruleset_copy(struct frd_ruleset *to, const struct frd_ruleset *from,
		     struct frd_error *err);

/*
 * A rule is named by its IPv6 prefix. A different rule of the same name is
 * replaced if @replace is set, and is otherwise -EEXIST.
 */
int frd_ruleset_add(struct frd_ruleset *set, const struct frd_rule *rule,
		    bool replace, struct frd_error *err);
int frd_ruleset_del(struct frd_ruleset *set, const struct frd_rule *rule,
		    struct frd_error *err);

/* Prepares each rule for @mode, refuses ambiguous pairs, builds the index. */
int frd_ruleset_index(struct frd_ruleset *set, const struct frd_mode *mode,
		      struct frd_error *err);

/* The longest rule that holds all of a delegated prefix, or NULL. */
const struct frd_rule *frd_ruleset_match6(const struct frd_ruleset *set,
					  const struct in6_addr *prefix,
					  unsigned int len);

/* Follows @bits from the top, a byte at a time, while @slot names a node. */
static inline u16 frd_trie_walk(const struct frd_ruleset *set, u16 slot, u32 bits,
				int bytes)
{
	for (; bytes && slot & FRD_TRIE_CHILD; bytes--, bits <<= 8)
		slot = set->nodes[slot & ~FRD_TRIE_CHILD].slots[bits >> 24];
	return slot;
}

/* frd_ruleset_find(), for a caller that counts instructions. */
static __always_inline enum frd_owner
__frd_ruleset_find(const struct frd_ruleset *set, enum frd_iid iid, __be32 addr, int port,
		   const struct frd_rule **rule, struct frd_ce *ce)
{
	u32 bits = ntohl(addr);
	u16 slot;

	if (!set->count || (u64)(bits ^ set->stem) >> (32 - set->stem_len))
		return FRD_OWNER_OUTSIDE;
	slot = frd_trie_walk(set, set->fork, bits << set->stem_len, 4 - set->stem_len / 8);
	if (!slot)
		return FRD_OWNER_OUTSIDE;
	if (slot & FRD_TRIE_CHILD) {
		int head = frd_port_head(port, set->nodes[slot & ~FRD_TRIE_CHILD].offset);

		slot = head < 0 ? 0 : frd_trie_walk(set, slot, (u32)port << (16 + head), 2);
		if (!slot)
			return FRD_OWNER_NOBODY;
	}
	*rule = &set->rules[slot - 1];
	return frd_rule_ce_of_port(*rule, iid, addr, port, ce) ?
	       FRD_OWNER_FOUND : FRD_OWNER_NOBODY;
}

/* The cost does not depend on the number of rules. */
enum frd_owner frd_ruleset_find(const struct frd_ruleset *set, enum frd_iid iid,
				__be32 addr, int port,
				const struct frd_rule **rule, struct frd_ce *ce);

#endif
