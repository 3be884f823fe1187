/* SPDX-License-Identifier: GPL-2.0 */
/* How much a carrier NAT's pools hold, apart from deterministic ranges. */
#ifndef FRD_CAPACITY_H
#define FRD_CAPACITY_H

#include "core/config.h"

/* The number of blocks of @size ports, in one pool of a resolved @cfg or in all. 0 if @size is. */
u64 frd_pool_capacity(const struct frd_config *cfg, const struct frd_pool *pool, u32 size);
u64 frd_pools_capacity(const struct frd_config *cfg, u32 size);

#endif
