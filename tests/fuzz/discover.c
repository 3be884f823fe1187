// SPDX-License-Identifier: GPL-2.0
/* DNS answers and router advertisements: a prefix that they give must be usable. */
#include "fuzz.h"
#include "provision/dns64.h"
#include "provision/ra.h"

/* RFC 6052 section 2.2. */
static void require_pref64(const struct frd_pref64 *found)
{
	u8 len = found->len;

	require(len == 96 || (len >= 32 && len <= 64 && len % 8 == 0), "the length is %u", len);
	for (u32 i = 0; i < sizeof(found->prefix); i++)
		require(!found->prefix.s6_addr[i] || (i < len / 8 && i != 8), "byte %u is set", i);
}

void fuzz_dns(const u8 *data, size_t size)
{
	struct frd_pref64_filter filter = {};
	struct frd_pref64 found;

	if (!frd_dns64_read(data, size, &filter, &found))
		return;
	require(!(found.lifetime >> 31), "the TTL is %u", found.lifetime);
	if (!found.len)
		return;
	require_pref64(&found);
	require(memmem(data, size, &found.prefix, found.len / 8), "the prefix is made up");
	filter.current = found;
	require(frd_dns64_read(data, size, &filter, &found) &&
		frd_pref64_equal(&found, &filter.current), "the current prefix is not kept");
}

void fuzz_ra(const u8 *data, size_t size)
{
	struct frd_pref64 found[FRD_RA_PREFIXES_MAX];
	int count = frd_ra_read(data, size, found);
	const struct frd_ra_entry *entry;
	struct frd_ra_table table = {};
	u64 now = 0;

	/* Two routers say it, to fill the table. */
	for (int i = 0; i < 2 * count; i++) {
		struct in6_addr router = { .s6_addr = { 0xfe, 0x80, [15] = i / count } };

		require_pref64(&found[i % count]);
		/* RFC 8781 section 4. */
		require(found[i % count].lifetime <= 65528, "the lifetime is too long");
		frd_ra_update(&table, &router, &found[i % count], now);
	}
	while ((entry = frd_ra_oldest(&table, now))) {
		require(entry->expires > now, "an expired prefix is chosen");
		now = entry->expires;
	}
}
