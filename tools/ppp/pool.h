/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Addresses that all the pppd processes of a host share. An address is in use while its file is
 * locked, so the kernel returns it to the pool however its holder ends.
 */
#ifndef FRD_PPP_POOL_H
#define FRD_PPP_POOL_H

#include "util/vec.h"

#define FRD_POOL_DIR "/var/run/4rd-ppp"

/**
 * struct frd_pool - all zero is empty
 * @ranges: the addresses
 * @size: how many there are
 * @last: the index of the one that this process took last, plus one
 * @lock: that address's file, while it is held
 */
struct frd_pool {
	struct frd_vec ranges;
	u32 size, last;
	int lock;
};

bool frd_pool_may_lend(__be32 addr);

/* @text is an address, or FIRST-LAST. Returns what is wrong with it, or NULL. */
const char *frd_pool_add(struct frd_pool *pool, const char *text);

/* The last address again, if that is free. Returns 0, -EBUSY if none is, or another errno. */
int frd_pool_take(struct frd_pool *pool, __be32 *addr);

void frd_pool_return(struct frd_pool *pool);

#endif
