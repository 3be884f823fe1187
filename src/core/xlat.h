/* SPDX-License-Identifier: GPL-2.0 */
/* Address mapping and source validation for translated packets. */
#ifndef FRD_CORE_XLAT_H
#define FRD_CORE_XLAT_H

#include "decide.h"

#define FRD_DUMMY_IPV4 0xc0000008	/* RFC 7600 section 4.8 */

/* The IPv6 extension headers that translation skips. */
static inline bool frd_is_extension(u8 protocol)
{
	return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
	       protocol == IPPROTO_FRAGMENT || protocol == IPPROTO_DSTOPTS;
}

static inline bool frd_in_pref64(const struct frd_config *cfg, const struct in6_addr *addr)
{
	const struct frd_settings *s = &cfg->settings;
	u32 rest = ntohl(addr->s6_addr32[1] ^ s->pref64.s6_addr32[1]);

	if (addr->s6_addr32[0] != s->pref64.s6_addr32[0])
		return false;
	if (s->pref64_len == 96)
		return !rest && addr->s6_addr32[2] == s->pref64.s6_addr32[2];
	if (s->pref64_len == FRD_4RD_IPV4_AT)
		return !rest && frd_4rd_has_tag(addr);
	return s->pref64_len && !((u64)rest >> (64 - s->pref64_len));
}

/* Whether @addr maps to one of this CE's IPv4 addresses. If so, *@ipv4 is that address. */
bool frd_xlat_is_own(const struct frd_config *cfg, const struct in6_addr *addr, __be32 *ipv4);

/* Whether @addr maps to an IPv4 address by pref64 or an EAM. */
bool frd_xlat_is_mapped(const struct frd_config *cfg, const struct in6_addr *addr);

/*
 * Decides on an IPv6 packet that is to be translated. Fills in the addresses of @flow and
 * returns FRD_C_NONE, or returns the drop reason. On a PLAT, the session lookup sets the
 * source later.
 */
enum frd_counter frd_xlat_in(const struct frd_config *cfg, struct frd_flow *flow,
			     bool fragment, const struct frd_ends *ends);

#endif
