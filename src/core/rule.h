/* SPDX-License-Identifier: GPL-2.0 */
/* One mapping rule: section 4 of the 4rd draft, and RFC 7597 section 5. */
#ifndef FRD_CORE_RULE_H
#define FRD_CORE_RULE_H

#include "addr.h"
#include "mode.h"
#include "portset.h"

#define FRD_MAP_OFFSET 6
#define FRD_4RD_U_OFFSET 4

/* The earliest bit at which either interface ID layout has the IPv4 address. */
#define FRD_IID_IPV4_FROM 72

/*
 * Precomputed by frd_rule_prepare() for the data path. To get the EA bits, append the PSID to
 * the IPv4 address, shift right by @ea_shift and apply @ea_mask.
 */
struct frd_rule_calc {
	struct frd_u128 base;	/* the IPv6 prefix and suffix */
	u64 iid_mask, ea_mask;
	__be32 ipv4_mask;
	u8 ipv4_len, psid_len;	/* of a CE */
	u8 ea_psid_len;		/* how many EA bits are PSID bits */
	u8 ea_shift, ea_end;
	bool cnp;		/* whether an address ends in RFC 7600's CNP */
};

/*
 * A CE's IPv4 address and PSID are the concatenation of the IPv4 prefix, @psid and the EA
 * bits. frd_rule_prepare() fills in the mode's @offset and @mesh if the user gave none. The
 * caller chooses @tag, which identifies the rule in an error. @br is all zero if the rule has no
 * relay of its own.
 */
struct frd_rule {
	struct in6_addr ipv6;
	u64 suffix;
	__be32 ipv4;
	u32 tag;
	u16 psid;
	u8 ipv6_len, ipv4_len, ea_len, psid_len, suffix_len, offset;
	bool mesh, has_offset, has_mesh;
	struct frd_rule_calc calc;
	struct in6_addr br;
};

/* One CE's addresses and ports. Without a public address, @ipv4 and @ipv4_len are 0. */
struct frd_ce {
	struct in6_addr ipv6;
	__be32 ipv4;
	u8 ipv4_len;
	struct frd_portset ports;
};

/* Fills in the mode's defaults and validates. */
int frd_rule_prepare(struct frd_rule *rule, const struct frd_mode *mode,
		     struct frd_error *err);

/* Compares only the fields that the user gave, not defaults or derived values. */
bool frd_rule_equal(const struct frd_rule *a, const struct frd_rule *b);

static inline bool frd_rule_same_ipv6(const struct frd_rule *a,
				      const struct frd_rule *b)
{
	return a->ipv6_len == b->ipv6_len && frd_addr6_equal(&a->ipv6, &b->ipv6);
}

/* Derives a CE from its delegated @prefix, which must match @rule and include the EA bits. */
void frd_rule_ce_of_prefix(const struct frd_rule *rule, enum frd_iid iid,
			   const struct in6_addr *prefix, struct frd_ce *ce);

/*
 * Derives a CE from its IPv4 address and PSID, which must both be within @rule. The caller adds
 * any CNP, so that the other modes' packets do not pay for the test.
 */
static __always_inline void frd_rule_ce(const struct frd_rule *rule, enum frd_iid iid,
					__be32 addr, u16 psid, struct frd_ce *ce)
{
	const struct frd_rule_calc *calc = &rule->calc;
	struct frd_u128 ipv6 = calc->base;
	u64 ea;

	ce->ipv4 = addr & calc->ipv4_mask;
	ce->ipv4_len = calc->ipv4_len;
	ce->ports = (struct frd_portset){ psid, calc->psid_len, rule->offset };

	ea = ((u64)ntohl(addr) << calc->psid_len | psid) >> calc->ea_shift;
	frd_u128_put(&ipv6, ea & calc->ea_mask, calc->ea_end);
	ipv6.lo |= frd_iid(iid, ntohl(ce->ipv4), psid) & calc->iid_mask;
	frd_u128_to(&ce->ipv6, ipv6);
}

/* Derives a CE from @addr, within @rule, and @port. False if no CE of @rule has the port. */
static __always_inline bool frd_rule_ce_of_port(const struct frd_rule *rule, enum frd_iid iid,
						__be32 addr, int port, struct frd_ce *ce)
{
	int psid = frd_port_psid(port, rule->calc.psid_len, rule->offset);

	if (psid < 0 || psid >> rule->calc.ea_psid_len != rule->psid)
		return false;
	frd_rule_ce(rule, iid, addr, psid, ce);
	return true;
}

#endif
