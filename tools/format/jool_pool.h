/* SPDX-License-Identifier: GPL-2.0 */
/* Jool's pool4 has an entry for each protocol, where a pool is for all three. */
#ifndef FRD_JOOL_POOL_H
#define FRD_JOOL_POOL_H

#include "file.h"
#include "util/vec.h"

struct frd_jool_entry {
	struct frd_pool pool;
	u8 protocol;
};

/* Gives the ports that TCP and UDP both have, so never one that Jool was not given. */
void frd_jool_give_pools(struct frd_draft *draft, const struct frd_vec *entries);

/* Gives what stands for an empty pool4. The statics must have been given. */
void frd_jool_give_host(struct frd_draft *draft);

#endif
