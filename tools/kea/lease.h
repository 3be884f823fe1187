/* SPDX-License-Identifier: GPL-2.0 */
/* One of Kea's leases, as the hook or the lease file tells of it. */
#ifndef FRD_KEA_LEASE_H
#define FRD_KEA_LEASE_H

#include "core/addr.h"
#include "util/text.h"

/* RFC 8415 section 7.7. */
#define FRD_KEA_INFINITY 0xffffffff

/**
 * struct frd_kea_lease - an address or a delegated prefix
 * @addr: the address; IPv4-mapped for a DHCPv4 lease
 * @len: 128 for an address
 * @is_prefix: it is of an IA_PD
 * @held: a client has it; it has not been released, declined or expired
 * @seconds: its valid lifetime, or in the lease file what is left of that
 */
struct frd_kea_lease {
	struct in6_addr addr;
	u8 len;
	bool is_prefix, held;
	u32 seconds;
};

static inline struct in6_addr frd_kea_mapped(__be32 addr)
{
	return (struct in6_addr){ .s6_addr32 = { 0, 0, htonl(0xffff), addr } };
}

static inline struct frd_text frd_kea_lease_text(const struct frd_kea_lease *lease)
{
	if (IN6_IS_ADDR_V4MAPPED(&lease->addr))
		return frd_ipv4_text(lease->addr.s6_addr32[3]);
	return lease->is_prefix ? frd_prefix6_text(&lease->addr, lease->len) :
				  frd_ipv6_text(&lease->addr);
}

/* Kea writes only plain decimal numbers. */
static inline bool frd_kea_number(const char *text, u64 max, u64 *value)
{
	size_t digits = strspn(text, "0123456789");

	if (!digits || digits > 19 || text[digits] || (digits > 1 && *text == '0'))
		return false;
	*value = strtoull(text, NULL, 10);
	return *value <= max;
}

#endif
