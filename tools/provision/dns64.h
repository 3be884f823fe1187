/* SPDX-License-Identifier: GPL-2.0 */
/* The question for ipv4only.arpa, and the prefix in its answer: RFC 7050. No I/O. */
#ifndef FRD_DNS64_H
#define FRD_DNS64_H

#include "pref64.h"

#define FRD_DNS64_QUERY_SIZE	31
/* For a negative answer that does not say. */
#define FRD_DNS64_NEGATIVE_TTL	60

enum frd_dns64_result {
	FRD_DNS64_STRAY,	/* no answer to this query */
	FRD_DNS64_FAILED,	/* the server could not or would not say, or is not understood */
	FRD_DNS64_ANSWERED,
};

void frd_dns64_query(u8 *bytes, u16 id);

/*
 * An answer fills @found with the current prefix if it has that, since servers rotate
 * their records; else with the first that is taken, or none. Its lifetime is the TTL.
 */
enum frd_dns64_result frd_dns64_read(const u8 *bytes, size_t len, u16 id,
				     const struct frd_wish *wish, struct frd_found *found);

#endif
