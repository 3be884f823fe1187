/* SPDX-License-Identifier: GPL-2.0 */
/* Bindings that are added to a live table, or deleted from it, all or none. */
#ifndef FRD_BATCH_H
#define FRD_BATCH_H

#include "netlink/link.h"

/**
 * struct frd_batch - the changes; all zero but for @add
 * @add: they are additions
 * @bindings: struct frd_binding, each tagged with its line of standard input, or 0
 * @added: for additions, the same as a table
 */
struct frd_batch {
	bool add;
	struct frd_vec bindings;
	struct frd_config added;
};

/* These check all that can be checked without a device, and print what is wrong. */
int frd_batch_read_words(struct frd_batch *batch, int count, char *const *row);
int frd_batch_read_input(struct frd_batch *batch);

/* Checks additions against a device's settings. */
int frd_batch_check(const struct frd_batch *batch, const struct frd_link *link,
		    struct frd_config *cfg);

/* Makes the changes in order. If one is refused, it undoes those before it. */
int frd_batch_apply(struct frd_batch *batch, struct frd_kernel *k, const struct frd_link *link);

void frd_batch_release(struct frd_batch *batch);

#endif
