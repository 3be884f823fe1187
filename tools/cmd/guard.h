/* SPDX-License-Identifier: GPL-2.0 */
/* Comparing a load with the device that it replaces, and holding it to --max-loss. */
#ifndef FRD_GUARD_H
#define FRD_GUARD_H

#include "commands.h"
#include "diff.h"

/**
 * struct frd_guard - one load
 * @call: the command, whose draft is loaded
 * @diff: the latest comparison
 * @compared: whether there is one
 * @refused: whether it was over the limit
 */
struct frd_guard {
	const struct frd_call *call;
	struct frd_diff diff;
	bool compared, refused;
};

/* Compares. With --max-loss it may refuse, and the lock is held from here on. */
int frd_guard_check(struct frd_guard *guard, const struct frd_link *link);

/* Commits what is staged, unless the device has changed so that it loses too much by now. */
int frd_guard_commit(struct frd_guard *guard, const struct frd_link *link);

/* Unlocks, and prints the counts if the load was made or refused for them. Returns @result. */
int frd_guard_finish(struct frd_guard *guard, int result);

#endif
