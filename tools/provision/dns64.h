/* SPDX-License-Identifier: GPL-2.0 */
/* The NAT64 prefix in a DNS64's reply for ipv4only.arpa: RFC 7050. No I/O. */
#ifndef FRD_DNS64_H
#define FRD_DNS64_H

#include "pref64.h"

/* In seconds, for a negative answer without an SOA record. */
#define FRD_DNS64_NEGATIVE_TTL 60

/*
 * Sets @found to the current prefix if the reply has it, since servers rotate their records;
 * otherwise to the first that is accepted, or to none. Its lifetime is the TTL.
 * Returns false, and leaves @found alone, if the reply reports a failure, or is malformed or
 * truncated before it gives a prefix.
 */
bool frd_dns64_read(const u8 *bytes, size_t len, const struct frd_pref64_filter *filter,
		    struct frd_pref64 *found);

/* Whether the reply has the TC bit. */
bool frd_dns_truncated(const u8 *bytes, size_t len);

#endif
