/* SPDX-License-Identifier: GPL-2.0 */
/* Port sets: RFC 7597 section 5.1, and section 4.3 of the 4rd draft. */
#ifndef FRD_CORE_PORTSET_H
#define FRD_CORE_PORTSET_H

#include "error.h"

/* In 4rd the PSID follows a head of 1, 01, 001 or 0001, not a fixed offset. */
#define FRD_OFFSET_4RD	0xff
#define FRD_OFFSET_MAX	15
#define FRD_NO_PORT	(-1)

/* With @len 0 the set holds every port, whatever the offset. */
struct frd_portset {
	u16 psid;
	u8 len;
	u8 offset;
};

struct frd_port_range {
	u16 first, last;
};

/* How many bits of @port precede the PSID, or -1 if no set holds the port. */
static inline int frd_port_head(int port, u8 offset)
{
	if (port < 0)
		return -1;
	if (offset == FRD_OFFSET_4RD)
		return port < 0x1000 ? -1 : __builtin_clz(port) - 15;
	return offset && !(port >> (16 - offset)) ? -1 : offset;
}

/* The PSID whose set contains @port (which may be FRD_NO_PORT), or -1 if none does. */
static inline int frd_port_psid(int port, u8 len, u8 offset)
{
	int head;

	if (!len)
		return 0;
	head = frd_port_head(port, offset);
	if (head < 0 || head + len > 16)
		return -1;
	return (port >> (16 - head - len)) & ((1 << len) - 1);
}

static inline bool frd_portset_has(const struct frd_portset *set, int port)
{
	return frd_port_psid(port, set->len, set->offset) == set->psid;
}

int frd_portset_check(const struct frd_portset *set, struct frd_error *err);

/* Ranges and ports are numbered from 0, in ascending order. */
u32 frd_portset_ranges(const struct frd_portset *set);
struct frd_port_range frd_portset_range(const struct frd_portset *set, u32 i);
u32 frd_portset_size(const struct frd_portset *set);
u16 frd_portset_port(const struct frd_portset *set, u32 i);

/* Neither set may have FRD_OFFSET_4RD. */
bool frd_portsets_overlap(const struct frd_portset *a,
			  const struct frd_portset *b);

#endif
