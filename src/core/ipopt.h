/* SPDX-License-Identifier: GPL-2.0 */
/* The list of options in an IPv4 header: RFC 791. */
#ifndef FRD_CORE_IPOPT_H
#define FRD_CORE_IPOPT_H

#include "env.h"

#define FRD_OPTION_END		0
#define FRD_OPTION_NOP		1
#define FRD_OPTIONS_MAX		40

/* A copy of all the options of one header. @len is a multiple of 4. */
struct frd_ip_options {
	u8 bytes[FRD_OPTIONS_MAX];
	u32 len;
};

/* The length of the option at @opt; 0 at the end of the list, or -1 if it is malformed. */
static inline int frd_option_len(const u8 *opt, const u8 *end)
{
	if (opt >= end || *opt == FRD_OPTION_END)
		return 0;
	if (*opt == FRD_OPTION_NOP)
		return 1;
	return end - opt < 2 || opt[1] < 2 || opt[1] > end - opt ? -1 : opt[1];
}

#endif
