// SPDX-License-Identifier: GPL-2.0
#include "scan.h"

#define FRD_IPV6_GROUPS 8

/* A digit's value plus one, so that all else is zero. */
static const u8 frd_digits[256] = {
	['0'] = 1, 2, 3, 4, 5, 6, 7, 8, 9, 10,
	['A'] = 11, 12, 13, 14, 15, 16,
	['a'] = 11, 12, 13, 14, 15, 16,
};

/* More than any base if @c is no digit. */
static unsigned int frd_digit(char c)
{
	return frd_digits[(u8)c] - 1U;
}

const char *frd_scan_number(const char *s, u64 *value)
{
	unsigned int base = 10;
	const char *start;
	u64 sum = 0;

	if (s[0] == '0' && (s[1] == 'x' || s[1] == 'X')) {
		base = 16;
		s += 2;
	}
	for (start = s; frd_digit(*s) < base; s++)
		if (__builtin_mul_overflow(sum, base, &sum) ||
		    __builtin_add_overflow(sum, frd_digit(*s), &sum))
			return NULL;
	*value = sum;
	return s == start ? NULL : s;
}

const char *frd_scan_ipv4(const char *s, __be32 *addr)
{
	u32 sum = 0;

	for (int i = 0; i < 4; i++) {
		unsigned int part;

		if (i && *s++ != '.')
			return NULL;
		part = frd_digit(*s++);
		if (part > 9)
			return NULL;
		for (; frd_digit(*s) <= 9; s++) {
			/* Other programs read a leading zero as octal. */
			if (!part)
				return NULL;
			part = part * 10 + frd_digit(*s);
			if (part > 255)
				return NULL;
		}
		sum = sum << 8 | part;
	}
	*addr = htonl(sum);
	return s;
}

/* Moves the groups from @gap on to the end, and puts zeros in their place. */
static bool frd_ipv6_expand(__be16 *groups, int count, int gap)
{
	if (gap < 0)
		return count == FRD_IPV6_GROUPS;
	if (count == FRD_IPV6_GROUPS)
		return false;
	for (int to = FRD_IPV6_GROUPS; count > gap;) {
		groups[--to] = groups[--count];
		groups[count] = 0;
	}
	return true;
}

const char *frd_scan_ipv6(const char *s, struct in6_addr *addr)
{
	__be16 *groups = memset(addr, 0, sizeof(*addr));
	int count = 0, gap = -1;

	if (s[0] == ':' && s[1] == ':') {
		gap = 0;
		s += 2;
	}
	while (frd_digit(*s) < 16) {
		const char *start = s;
		unsigned int group = 0;
		__be32 ipv4 = 0;

		do
			group = (group << 4) + frd_digit(*s++);
		while (frd_digit(*s) < 16);
		if (*s == '.' && count <= FRD_IPV6_GROUPS - 2) {
			s = frd_scan_ipv4(start, &ipv4);
			memcpy(groups + count, &ipv4, sizeof(ipv4));
			count += 2;
			break;
		}
		if (s - start > 4 || count == FRD_IPV6_GROUPS)
			return NULL;
		groups[count++] = htons(group);
		if (*s != ':')
			break;
		if (*++s == ':' && gap < 0) {
			gap = count;
			s++;
		} else if (frd_digit(*s) >= 16) {
			return NULL;
		}
	}
	return frd_ipv6_expand(groups, count, gap) ? s : NULL;
}
