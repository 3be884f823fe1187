// SPDX-License-Identifier: GPL-2.0
/* The address scanners must agree with libc's. */
#include "fuzz.h"
#include "util/scan.h"

static void require_agreement(int family, const char *text, const char *end, const void *ours,
			      size_t size)
{
	struct in6_addr theirs;
	bool valid = inet_pton(family, text, &theirs) == 1;

	require(valid == (end && !*end), "libc %s '%s'", valid ? "takes" : "refuses", text);
	require(!valid || !memcmp(ours, &theirs, size), "libc reads '%s' otherwise", text);
}

void fuzz_address(const u8 *data, size_t size)
{
	char *text = string_of(data, size);
	struct in6_addr ipv6;
	__be32 ipv4;

	require_agreement(AF_INET, text, frd_scan_ipv4(text, &ipv4), &ipv4, sizeof(ipv4));
	require_agreement(AF_INET6, text, frd_scan_ipv6(text, &ipv6), &ipv6, sizeof(ipv6));
	free(text);
}
