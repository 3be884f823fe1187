/* SPDX-License-Identifier: GPL-2.0 */
/* A set of mapping rules, with longest prefix match. */
#ifndef FRD_CORE_RULESET_H
#define FRD_CORE_RULESET_H

#include "rule.h"

/* The result of looking up the subscriber that an IPv4 address and port belong to. */
enum frd_owner {
	FRD_OWNER_FOUND,
	FRD_OWNER_NO_ADDR,	/* no rule or binding covers the address */
	FRD_OWNER_NO_PSID,	/* the address is shared; the port is unassigned or absent */
};

#define FRD_TRIE_CHILD 0x8000

/*
 * A slot is 0 for no match, a rule's index plus 1, or FRD_TRIE_CHILD ORed with a node's index.
 * @offset, the PSID offset, is read only in the first node below a full address. @tag is that
 * of the rule that created the node.
 */
struct frd_trie_node {
	u16 slots[256];
	u32 tag;
	u8 offset;
};

/* Read-only once frd_ruleset_index() has run. All zero is empty. */
struct frd_ruleset {
	struct frd_rule *rules;
	struct frd_trie_node *nodes;
	u32 count, capacity;
	u32 node_count, node_capacity;
	u32 common;	/* the bytes that every rule's IPv4 prefix begins with */
	u16 start;	/* the trie slot for those bytes, where lookups start */
	u8 common_len;	/* in bits */
	u8 ea_end_max;	/* the last IPv6 bit that is an EA bit in any rule */
};

void frd_ruleset_free(struct frd_ruleset *set);

/* Copies the rules, without the index, into an empty set. */
int frd_ruleset_copy(struct frd_ruleset *to, const struct frd_ruleset *from,
		     struct frd_error *err);

/*
 * A rule's key is its IPv6 prefix. A different rule with the same key is replaced if @replace
 * is set; otherwise the result is -EEXIST.
 */
int frd_ruleset_add(struct frd_ruleset *set, const struct frd_rule *rule,
		    bool replace, struct frd_error *err);
int frd_ruleset_del(struct frd_ruleset *set, const struct frd_rule *rule,
		    struct frd_error *err);

/* Prepares each rule for @mode, refuses ambiguous pairs, builds the index. */
int frd_ruleset_index(struct frd_ruleset *set, const struct frd_mode *mode,
		      struct frd_error *err);

/* The rule with the longest IPv6 prefix that contains the delegated @prefix, or NULL. */
const struct frd_rule *frd_ruleset_match6(const struct frd_ruleset *set,
					  const struct in6_addr *prefix,
					  unsigned int len);

/* Descends from @slot by up to @bytes of @bits, from the top, and stops at a leaf. */
static inline u16 frd_trie_walk(const struct frd_ruleset *set, u16 slot, u32 bits,
				int bytes)
{
	for (; bytes && slot & FRD_TRIE_CHILD; bytes--, bits <<= 8)
		slot = set->nodes[slot & ~FRD_TRIE_CHILD].slots[bits >> 24];
	return slot;
}

/* The inline form of frd_ruleset_find(), for the data path. It leaves out any CNP. */
static __always_inline enum frd_owner
__frd_ruleset_find(const struct frd_ruleset *set, enum frd_iid iid, __be32 addr, int port,
		   const struct frd_rule **rule, struct frd_ce *ce)
{
	u32 bits = ntohl(addr);
	u16 slot;

	if (!set->count || (u64)(bits ^ set->common) >> (32 - set->common_len))
		return FRD_OWNER_NO_ADDR;
	slot = frd_trie_walk(set, set->start, bits << set->common_len, 4 - set->common_len / 8);
	if (!slot)
		return FRD_OWNER_NO_ADDR;
	if (slot & FRD_TRIE_CHILD) {
		int head = frd_port_head(port, set->nodes[slot & ~FRD_TRIE_CHILD].offset);

		slot = head < 0 ? 0 : frd_trie_walk(set, slot, (u32)port << (16 + head), 2);
		if (!slot)
			return FRD_OWNER_NO_PSID;
	}
	*rule = &set->rules[slot - 1];
	return frd_rule_ce_of_port(*rule, iid, addr, port, ce) ?
	       FRD_OWNER_FOUND : FRD_OWNER_NO_PSID;
}

/* Finds the rule and CE for @addr and @port. The cost does not grow with the rule count. */
enum frd_owner frd_ruleset_find(const struct frd_ruleset *set, enum frd_iid iid,
				__be32 addr, int port,
				const struct frd_rule **rule, struct frd_ce *ce);

#endif
