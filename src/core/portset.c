// SPDX-License-Identifier: GPL-2.0
/* Validates a port set, and enumerates its ranges and ports. */
#include "portset.h"

int frd_portset_check(const struct frd_portset *set, struct frd_error *err)
{
	unsigned int room = 15;

	if (set->offset != FRD_OFFSET_4RD) {
		if (set->offset > FRD_OFFSET_MAX)
			return frd_fail_range(err, "offset is out of range", "", 0, FRD_OFFSET_MAX,
					      set->offset);
		room = 16 - set->offset;
	}
	if (set->len > room)
		return frd_fail_range(err, set->offset && set->offset != FRD_OFFSET_4RD ?
				      "psid is too long for a 16-bit port at this offset" :
				      "psid is too long for a 16-bit port", "/", 0, room, set->len);
	if (set->psid >> set->len)
		return frd_fail(err, "psid is too large for its length",
				"expected 0 to %u for %u bits, got %u",
				(1U << set->len) - 1, set->len, set->psid);
	return 0;
}

u32 frd_portset_ranges(const struct frd_portset *set)
{
	if (!set->len || !set->offset)
		return 1;
	if (set->offset == FRD_OFFSET_4RD)
		return set->len <= 12 ? 4 : 16 - set->len;
	return (1U << set->offset) - 1;
}

struct frd_port_range frd_portset_range(const struct frd_portset *set, u32 i)
{
	u32 head_len = set->offset, head = head_len ? i + 1 : 0;
	u32 tail_len, first;

	if (!set->len)
		return (struct frd_port_range){ 0, 0xffff };
	if (set->offset == FRD_OFFSET_4RD) {
		head_len = frd_portset_ranges(set) - i;
		head = 1;
	}
	tail_len = 16 - head_len - set->len;
	first = (head << set->len | set->psid) << tail_len;
	return (struct frd_port_range){ first, first + (1U << tail_len) - 1 };
}

static u32 frd_portset_first_size(const struct frd_portset *set)
{
	struct frd_port_range range = frd_portset_range(set, 0);

	return range.last - range.first + 1;
}

u32 frd_portset_size(const struct frd_portset *set)
{
	u32 ranges = frd_portset_ranges(set);

	/* Each 4rd range is twice the size of the one before. */
	if (set->offset == FRD_OFFSET_4RD)
		ranges = (1U << ranges) - 1;
	return ranges * frd_portset_first_size(set);
}

u16 frd_portset_port(const struct frd_portset *set, u32 i)
{
	u32 size = frd_portset_first_size(set), range = 0;

	if (set->offset != FRD_OFFSET_4RD)
		return frd_portset_range(set, i / size).first + i % size;
	for (; i >= size; size *= 2, range++)
		i -= size;
	return frd_portset_range(set, range).first + i;
}

bool frd_portsets_overlap(const struct frd_portset *a,
			  const struct frd_portset *b)
{
	u32 shift_a = 16 - a->offset - a->len, shift_b = 16 - b->offset - b->len;
	u32 mask_a = ((1U << a->len) - 1) << shift_a;
	u32 mask_b = ((1U << b->len) - 1) << shift_b;
	/* If the sets share any port, they share the highest port that matches both PSIDs. */
	u16 port = a->psid << shift_a | b->psid << shift_b | ~(mask_a | mask_b);

	return frd_portset_has(a, port) && frd_portset_has(b, port);
}
