// SPDX-License-Identifier: GPL-2.0
/* Random numbers, failing allocations and shared assertions. */
#include <malloc.h>

#include "unit.h"

static unsigned short random_state[3];
static int allocations_left = NEVER;

void seed(unsigned int n)
{
	random_state[0] = 0x4d0;
	random_state[1] = n;
	random_state[2] = n >> 16;
	/* The binding table draws its hash seed from random(). */
	srandom(n);
}

/* POSIX fixes the algorithm of jrand48(), but not that of random(). */
u64 random_bits(unsigned int len)
{
	u64 high = (u32)jrand48(random_state), low = (u32)jrand48(random_state);

	return len ? (high << 32 | low) >> (64 - len) : 0;
}

u32 random_in(u32 low, u32 high)
{
	return low + random_bits(48) % ((u64)high - low + 1);
}

void fail_allocations_after(int n)
{
	allocations_left = n;
}

/*
 * Overrides libc's, to inject failures. The core allocates only with posix_memalign(), and
 * libcheck never does.
 */
int posix_memalign(void **ptr, size_t alignment, size_t size)
{
	*ptr = allocations_left ? memalign(alignment, size) : NULL;
	if (allocations_left > 0)
		allocations_left--;
	return *ptr ? 0 : ENOMEM;
}

void expect_ipv4(__be32 got, const char *wanted)
{
	char text[INET_ADDRSTRLEN];

	ck_assert_str_eq(inet_ntop(AF_INET, &got, text, sizeof(text)), wanted);
}

void expect_ipv6(const struct in6_addr *got, const char *wanted)
{
	struct in6_addr addr = ipv6_of(wanted);
	char text[INET6_ADDRSTRLEN];

	ck_assert_msg(IN6_ARE_ADDR_EQUAL(got, &addr), "%s is not %s",
		      inet_ntop(AF_INET6, got, text, sizeof(text)), wanted);
}

void expect_error(const struct frd_error *err, const char *what, const char *hint)
{
	ck_assert_msg(err->what, "no error, in place of '%s'", what);
	ck_assert_msg(strstr(err->what, what), "'%s' lacks '%s'", err->what, what);
	ck_assert_msg(strstr(err->hint, hint), "'%s' lacks '%s'", err->hint, hint);
}
