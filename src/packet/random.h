/* SPDX-License-Identifier: GPL-2.0 */
/* Call these with bottom halves disabled. */
#ifndef FRD_PACKET_RANDOM_H
#define FRD_PACKET_RANDOM_H

#include <linux/types.h>

u16 frd_random_u16(void);

static inline u32 frd_random_u32(void)
{
	return (u32)frd_random_u16() << 16 | frd_random_u16();
}

/* An IPv4 ID. */
static inline __be16 frd_new_id(void)
{
	return (__force __be16)frd_random_u16();
}

#endif
