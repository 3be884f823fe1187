/* SPDX-License-Identifier: GPL-2.0 */
/* Bytes as DHCPv6 clients write them. */
#ifndef FRD_HEX_H
#define FRD_HEX_H

#include "core/env.h"

/* No DHCPv6 message is longer. */
#define FRD_HEX_MAX 65535

/*
 * Reads pairs of digits, or bytes between colons, where dhclient leaves out a
 * leading zero. Returns how many @bytes there are, or -1 if @text is neither.
 */
int frd_hex_read(const char *text, u8 bytes[FRD_HEX_MAX]);

#endif
