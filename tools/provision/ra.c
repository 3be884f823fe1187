// SPDX-License-Identifier: GPL-2.0
#include "ra.h"

#include <netinet/icmp6.h>

#include "util/bytes.h"

#define FRD_ND_OPT_PREF64	38
#define FRD_ND_OPT_UNIT		8
#define FRD_PREF64_BYTES	12

/* RFC 8781 section 4. The top 13 bits count 8-second units, so unshifted they are seconds. */
static bool frd_ra_read_pref64(struct frd_bytes body, struct frd_pref64 *found)
{
	static const u8 lengths[8] = { 96, 64, 56, 48, 40, 32 };
	u16 field;

	if (!frd_bytes_take_u16(&body, &field) ||
	    !frd_bytes_take(&body, &found->prefix, FRD_PREF64_BYTES) || body.left)
		return false;
	found->lifetime = field & ~7;
	found->len = lengths[field & 7];
	return frd_pref64_normalize(found);
}

/* RFC 4861 section 6.1.2. */
int frd_ra_read(const u8 *bytes, size_t len, struct frd_pref64 *found)
{
	struct frd_bytes rest = { bytes, len }, body;
	struct nd_router_advert header;
	struct nd_opt_hdr option;
	int count = 0;

	if (!frd_bytes_take(&rest, &header, sizeof(header)) ||
	    header.nd_ra_type != ND_ROUTER_ADVERT || header.nd_ra_code)
		return -1;
	while (rest.left) {
		if (!frd_bytes_take(&rest, &option, sizeof(option)) || !option.nd_opt_len)
			return -1;
		body.at = rest.at;
		body.left = option.nd_opt_len * FRD_ND_OPT_UNIT - sizeof(option);
		if (!frd_bytes_take(&rest, NULL, body.left))
			return -1;
		if (option.nd_opt_type == FRD_ND_OPT_PREF64 && count < FRD_RA_PREFIXES_MAX)
			count += frd_ra_read_pref64(body, &found[count]);
	}
	return count;
}

const struct frd_ra_entry *frd_ra_oldest(struct frd_ra_table *table, u64 now)
{
	u32 kept = 0;

	for (u32 i = 0; i < table->count; i++)
		if (table->entries[i].expires > now)
			table->entries[kept++] = table->entries[i];
	table->count = kept;
	return kept ? table->entries : NULL;
}

void frd_ra_update(struct frd_ra_table *table, const struct in6_addr *router,
		   const struct frd_pref64 *found, u64 now)
{
	u32 i = 0;

	frd_ra_oldest(table, now);
	while (i < table->count && !(frd_pref64_equal(&table->entries[i].found, found) &&
				     frd_addr6_equal(&table->entries[i].router, router)))
		i++;
	if (i == FRD_RA_PREFIXES_MAX)
		return;
	table->count += i == table->count;
	table->entries[i] = (struct frd_ra_entry){
		*found, *router, now + found->lifetime * 1000ULL
	};
}
