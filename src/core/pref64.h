/* SPDX-License-Identifier: GPL-2.0 */
/* IPv4 addresses inside IPv6 ones: RFC 6052. */
#ifndef FRD_CORE_PREF64_H
#define FRD_CORE_PREF64_H

#include "addr.h"
#include "error.h"

static inline bool frd_pref64_length_ok(unsigned int len)
{
	return len == 96 || (len >= 32 && len <= 64 && len % 8 == 0);
}

int frd_pref64_check(const struct in6_addr *prefix, unsigned int len,
		     struct frd_error *err);

/* RFC 7600's BR mapping rule, which takes the place of such a prefix in mode 4rd-u. */
static inline bool frd_is_br_rule(const struct in6_addr *prefix, unsigned int len)
{
	return len == FRD_4RD_IPV4_AT && frd_4rd_has_tag(prefix);
}

int frd_br_rule_check(const struct in6_addr *prefix, unsigned int len, struct frd_error *err);

/* 64:ff9b::/96. */
static inline bool frd_pref64_is_well_known(const struct in6_addr *prefix,
					    unsigned int len)
{
	return prefix->s6_addr32[0] == htonl(0x0064ff9b) && len == 96 &&
	       !(prefix->s6_addr32[1] | prefix->s6_addr32[2]);
}

/* Section 2.2. The embedded IPv4 address skips bits 64 to 71. */
static inline void frd_pref64_embed(const struct in6_addr *prefix, unsigned int len,
				    __be32 addr, struct in6_addr *to)
{
	struct frd_u128 n;
	u64 bits = ntohl(addr);

	if (len == 96) {
		*to = *prefix;
		to->s6_addr32[3] = addr;
		return;
	}
	n = frd_u128_from(prefix);
	n.hi |= bits >> (len - 32);
	n.lo = frd_low_bits(bits, len - 32) << (88 - len);
	frd_u128_to(to, n);
}

/* Section 2.3. The caller has matched the prefix; the suffix is ignored. */
static inline __be32 frd_pref64_extract(const struct in6_addr *from, unsigned int len)
{
	struct frd_u128 n;

	if (len == 96)
		return from->s6_addr32[3];
	n = frd_u128_from(from);
	return htonl(n.hi << (len - 32) | frd_low_bits(n.lo >> (88 - len), len - 32));
}

/* Whether @addr is for use inside a site: RFC 1918, 3927, 6598 and 7335. */
bool frd_addr4_private(__be32 addr);

/* Whether @addr is unicast, and neither private nor reserved (240/4). */
static inline bool frd_addr4_global(__be32 addr)
{
	return frd_addr4_unicast(addr) && ntohl(addr) >> 28 != 0xf && !frd_addr4_private(addr);
}

/*
 * Section 3.1: whether @addr may be embedded in the Well-Known Prefix. The benchmarking block
 * 198.18/15 may not. The documentation blocks may, as in the RFC's own examples.
 */
static inline bool frd_addr4_wkp_allowed(__be32 addr)
{
	return frd_addr4_global(addr) && (addr & frd_mask4(15)) != htonl(0xc6120000);
}

#endif
