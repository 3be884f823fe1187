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

struct frd_trie_node;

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

/* The cost does not depend on the number of rules. */
enum frd_owner frd_ruleset_find(const struct frd_ruleset *set, enum frd_iid iid,
				__be32 addr, int port,
				const struct frd_rule **rule, struct frd_ce *ce);

#endif
