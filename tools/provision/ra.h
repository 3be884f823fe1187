/* SPDX-License-Identifier: GPL-2.0 */
/* The PREF64 option of router advertisements: RFC 8781. No I/O. */
#ifndef FRD_RA_H
#define FRD_RA_H

#include "pref64.h"

#define FRD_RA_PREFIXES_MAX 16

/*
 * Reads an ICMPv6 message into @found, an array of FRD_RA_PREFIXES_MAX.
 * Returns the number of prefixes, or -1 if the message is not a valid advertisement.
 */
int frd_ra_read(const u8 *bytes, size_t len, struct frd_pref64 *found);

/* A prefix that one router has advertised. Times are in milliseconds, on any one clock. */
struct frd_ra_entry {
	struct frd_pref64 found;
	struct in6_addr router;
	u64 expires;
};

/* The prefixes of one link, the oldest first. All zero is empty. */
struct frd_ra_table {
	struct frd_ra_entry entries[FRD_RA_PREFIXES_MAX];
	u32 count;
};

/* Renews, adds or withdraws a prefix. A full table takes no new one. */
void frd_ra_update(struct frd_ra_table *table, const struct in6_addr *router,
		   const struct frd_pref64 *found, u64 now);

/* Removes expired entries, and returns the oldest of the rest, or NULL. */
const struct frd_ra_entry *frd_ra_oldest(struct frd_ra_table *table, u64 now);

#endif
