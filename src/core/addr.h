/* SPDX-License-Identifier: GPL-2.0 */
/* Bit fields of addresses, and the interface ID formats. */
#ifndef FRD_CORE_ADDR_H
#define FRD_CORE_ADDR_H

#include "env.h"

/* An IPv6 address as a number. */
struct frd_u128 {
	u64 hi, lo;
};

static inline struct frd_u128 frd_u128_from(const struct in6_addr *a)
{
	return (struct frd_u128){
		(u64)ntohl(a->s6_addr32[0]) << 32 | ntohl(a->s6_addr32[1]),
		(u64)ntohl(a->s6_addr32[2]) << 32 | ntohl(a->s6_addr32[3]),
	};
}

static inline void frd_u128_to(struct in6_addr *a, struct frd_u128 n)
{
	a->s6_addr32[0] = htonl(n.hi >> 32);
	a->s6_addr32[1] = htonl((u32)n.hi);
	a->s6_addr32[2] = htonl(n.lo >> 32);
	a->s6_addr32[3] = htonl((u32)n.lo);
}

/* The lowest @n bits, for @n up to 64. */
static inline u64 frd_low_bits(u64 val, unsigned int n)
{
	return n < 64 ? val & (BIT_ULL(n) - 1) : val;
}

static inline struct frd_u128 frd_mask6(unsigned int len)
{
	if (len <= 64)
		return (struct frd_u128){ ~frd_low_bits(~0ULL, 64 - len), 0 };
	return (struct frd_u128){ ~0ULL, ~frd_low_bits(~0ULL, 128 - len) };
}

static inline __be32 frd_mask4(unsigned int len)
{
	return htonl((u32)(~0ULL << (32 - len)));
}

/* ORs @val into @n so that its last bit is bit @end; the most significant is bit 1. */
static inline void frd_u128_put(struct frd_u128 *n, u64 val, unsigned int end)
{
	if (end > 64) {
		n->lo |= val << (128 - end);
		n->hi |= end < 128 ? val >> (end - 64) : 0;
	} else if (end) {
		n->hi |= val << (64 - end);
	}
}

/* The @len bits of @n that end at bit @end. */
static inline u64 frd_u128_get(struct frd_u128 n, unsigned int len,
			       unsigned int end)
{
	if (end <= 64)
		return end ? frd_low_bits(n.hi >> (64 - end), len) : 0;
	return frd_low_bits(n.lo >> (128 - end) |
			    (end < 128 ? n.hi << (end - 64) : 0), len);
}

static inline bool frd_addr6_equal(const struct in6_addr *a,
				   const struct in6_addr *b)
{
	u64 x[2], y[2];

	__builtin_memcpy(x, a, sizeof(x));
	__builtin_memcpy(y, b, sizeof(y));
	return !((x[0] ^ y[0]) | (x[1] ^ y[1]));
}

static inline bool frd_addr6_any(const struct in6_addr *a)
{
	return !(a->s6_addr32[0] | a->s6_addr32[1] |
		 a->s6_addr32[2] | a->s6_addr32[3]);
}

/* Whether @a is not unspecified, loopback, IPv4-mapped, link-local or multicast. */
static inline bool frd_addr6_usable(const struct in6_addr *a)
{
	u32 top = ntohl(a->s6_addr32[0]);

	if (top || a->s6_addr32[1])
		return top >> 24 != 0xff && top >> 22 != 0xfe80 >> 6;
	return a->s6_addr32[2] ? a->s6_addr32[2] != htonl(0xffff) : ntohl(a->s6_addr32[3]) > 1;
}

/* Whether @addr is outside 0/8, 127/8 and 224/4, and is not the broadcast address. */
static inline bool frd_addr4_unicast(__be32 addr)
{
	u8 top = ntohl(addr) >> 24;

	if (top && top < 0xe0)
		return top != 127;
	return top >= 0xf0 && addr != htonl(~0U);
}

/* 169.254/16, which no router forwards: RFC 3927 section 2.7. */
static inline bool frd_addr4_link_local(__be32 addr)
{
	return (addr & htonl(0xffff0000)) == htonl(0xa9fe0000);
}

static inline bool frd_prefix6_has(const struct in6_addr *prefix,
				   unsigned int len, const struct in6_addr *a)
{
	struct frd_u128 p = frd_u128_from(prefix), n = frd_u128_from(a);
	struct frd_u128 mask = frd_mask6(len);

	return !((p.hi ^ n.hi) & mask.hi) && !((p.lo ^ n.lo) & mask.lo);
}

static inline struct in6_addr frd_prefix6_of(const struct in6_addr *addr, unsigned int len)
{
	struct frd_u128 n = frd_u128_from(addr), mask = frd_mask6(len);
	struct in6_addr prefix;

	frd_u128_to(&prefix, (struct frd_u128){ n.hi & mask.hi, n.lo & mask.lo });
	return prefix;
}

/* Whether no bit is set past @len. */
static inline bool frd_prefix6_masked(const struct in6_addr *prefix,
				      unsigned int len)
{
	struct frd_u128 p = frd_u128_from(prefix), mask = frd_mask6(len);

	return !(p.hi & ~mask.hi) && !(p.lo & ~mask.lo);
}

/*
 * The interface ID of RFC 7597 section 6, or of draft-ietf-softwire-map-03,
 * which has the same fields one byte further left.
 */
static inline u64 frd_iid(enum frd_iid layout, u32 ipv4, u16 psid)
{
	return ((u64)ipv4 << 16 | psid) << (layout == FRD_IID_DRAFT03 ? 8 : 0);
}

/* Adds the interface ID to @prefix. A prefix longer than /64 overwrites the top of the ID. */
static inline void frd_add_iid(struct frd_u128 *prefix, unsigned int len,
			       enum frd_iid iid, u32 ipv4, u16 psid)
{
	prefix->lo |= frd_iid(iid, ipv4, psid) & ~frd_mask6(len).lo;
}

/* RFC 7600's interface ID is the tag, the IPv4 address and the CNP: section 4.5. */
#define FRD_4RD_TAG	0x0300
#define FRD_4RD_IPV4_AT	80
#define FRD_4RD_CNP_AT	112

static inline bool frd_4rd_has_tag(const struct in6_addr *addr)
{
	return addr->s6_addr16[4] == htons(FRD_4RD_TAG);
}

static inline __be32 frd_4rd_ipv4(const struct in6_addr *addr)
{
	__be32 ipv4;

	__builtin_memcpy(&ipv4, &addr->s6_addr[FRD_4RD_IPV4_AT / 8], sizeof(ipv4));
	return ipv4;
}

static inline void frd_4rd_set_ipv4(struct in6_addr *addr, __be32 ipv4)
{
	__builtin_memcpy(&addr->s6_addr[FRD_4RD_IPV4_AT / 8], &ipv4, sizeof(ipv4));
}

static inline __be16 frd_4rd_cnp(const struct in6_addr *addr)
{
	return addr->s6_addr16[FRD_4RD_CNP_AT / 16];
}

/* The Checksum Neutrality Preserver cancels the prefix and the tag in a pseudo-header. */
static inline void frd_4rd_set_cnp(struct in6_addr *addr)
{
	u32 one = ntohl(addr->s6_addr32[0]), two = ntohl(addr->s6_addr32[1]);
	u32 sum = (one >> 16) + (u16)one + (two >> 16) + (u16)two + FRD_4RD_TAG;

	sum = (sum >> 16) + (u16)sum;
	addr->s6_addr16[FRD_4RD_CNP_AT / 16] = htons((u16)~(sum + (sum >> 16)));
}

/*
 * The address of a CLAT with `prefix auto`: the host's address with fixed bits of the
 * interface ID inverted. So it is as stable as the host's address, and differs between hosts.
 */
static inline void frd_clat_address(const struct in6_addr *host, struct in6_addr *to)
{
	struct frd_u128 n = frd_u128_from(host);

	n.lo ^= 0x0464c1a700000000ULL;
	frd_u128_to(to, n);
}

#endif
