/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Numbers and addresses from text. Each returns where its value ends, or NULL if
 * there is none. Addresses are those that inet_pton() accepts; it is not used
 * because it would be the largest cost of loading a binding.
 */
#ifndef FRD_SCAN_H
#define FRD_SCAN_H

#include "core/env.h"

/* Decimal or 0x hex, and never octal. */
const char *frd_scan_number(const char *s, u64 *value);

const char *frd_scan_ipv4(const char *s, __be32 *addr);
const char *frd_scan_ipv6(const char *s, struct in6_addr *addr);

#endif
