/* SPDX-License-Identifier: GPL-2.0 */
/* Kea's lease file: the CSV journal of its memfile backend, and the files of its cleanup. */
#ifndef FRD_KEA_MEMFILE_H
#define FRD_KEA_MEMFILE_H

#include "lease.h"
#include "util/vec.h"

#define FRD_KEA_FILES 4

/* @file numbers the files in the order in which they were written. */
struct frd_kea_row {
	struct frd_kea_lease lease;
	u32 file, line;
};

/**
 * struct frd_kea_memfile - the leases; all zero but for the first three
 * @path: the file that Kea's configuration names
 * @now: the time, in seconds since 1970
 * @skip_damaged: a row that cannot be read is only a warning
 * @rows: struct frd_kea_row: the last for each address, sorted. The caller frees it.
 */
struct frd_kea_memfile {
	const char *path;
	u64 now;
	bool skip_damaged;
	struct frd_vec rows;
};

/* Returns 0, or -1 after saying what is wrong. Kea and its cleanup may be running. */
int frd_kea_memfile_read(struct frd_kea_memfile *leases);

/* The lease, held or not, that has @addr or the prefix around it; or NULL. */
const struct frd_kea_row *frd_kea_memfile_find(const struct frd_kea_memfile *leases,
					       const struct in6_addr *addr);

/* Prints a line that begins with the place of @row. Returns -1. */
__printf(3, 4)
int frd_kea_row_complain(const struct frd_kea_memfile *leases, const struct frd_kea_row *row,
			 const char *format, ...);

#endif
