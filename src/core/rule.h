/* SPDX-License-Identifier: GPL-2.0 */
/* One mapping rule: section 4 of the 4rd draft, and RFC 7597 section 5. */
#ifndef FRD_CORE_RULE_H
#define FRD_CORE_RULE_H

#include "addr.h"
#include "mode.h"
#include "portset.h"

#define FRD_MAP_OFFSET 6

/*
 * The IPv4 prefix, then @psid, then the EA bits spell a CE's address and PSID.
 * Unless they were given, frd_rule_prepare() takes @offset and @mesh from the
 * mode. @tag is the caller's, for naming the rule in an error.
 */
struct frd_rule {
	struct in6_addr ipv6;
	u64 suffix;
	__be32 ipv4;
	u32 tag;
	u16 psid;
	u8 ipv6_len, ipv4_len, ea_len, psid_len, suffix_len, offset;
	bool mesh, has_offset, has_mesh;
};

/* What one CE owns. Without a public address, @ipv4 and @ipv4_len are 0. */
struct frd_ce {
	struct in6_addr ipv6;
	__be32 ipv4;
	u8 ipv4_len;
	struct frd_portset ports;
};

/* Fills in the mode's defaults and validates. */
int frd_rule_prepare(struct frd_rule *rule, const struct frd_mode *mode,
		     struct frd_error *err);

/* Compares what was given. */
bool frd_rule_equal(const struct frd_rule *a, const struct frd_rule *b);

static inline bool frd_rule_same_ipv6(const struct frd_rule *a,
				      const struct frd_rule *b)
{
	return a->ipv6_len == b->ipv6_len && frd_addr6_equal(&a->ipv6, &b->ipv6);
}

/* The length of a CE's IPv4 prefix or, past 32, of its address and PSID. */
static inline unsigned int frd_rule_ce_len(const struct frd_rule *rule)
{
	return rule->ipv4_len + rule->psid_len + rule->ea_len;
}

/* The CE of @prefix, which lies within the rule and holds all the EA bits. */
void frd_rule_ce_of_prefix(const struct frd_rule *rule, enum frd_iid iid,
			   const struct in6_addr *prefix, struct frd_ce *ce);

/* The CE of an address within the rule. False if the port is nobody's. */
bool frd_rule_ce_of_port(const struct frd_rule *rule, enum frd_iid iid,
			 __be32 addr, int port, struct frd_ce *ce);

#endif
