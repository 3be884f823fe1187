/* SPDX-License-Identifier: GPL-2.0 */
/* RFC 7422 section 3: the record of the statements from which calc finds a port's subscriber. */
#ifndef FRD_LOG_DETERMINISTIC_H
#define FRD_LOG_DETERMINISTIC_H

#include "netlink/device.h"
#include "queue.h"

/* @logged has the last record of each deterministic device. All zero but for @k and @q. */
struct frd_recorder {
	struct frd_kernel *k;
	struct frd_queue *q;
	struct frd_vec logged;
};

/* Logs the record of a device if it has changed, or with @again in any case. Returns 0 or -1. */
int frd_recorder_check(struct frd_recorder *recorder, const struct frd_link *link, bool again);

/* Logs the end of the ranges of a device that has gone. */
void frd_recorder_forget(struct frd_recorder *recorder, u32 ifindex);

/* The same for each device that is not among @links, which are struct frd_link. */
void frd_recorder_keep_only(struct frd_recorder *recorder, const struct frd_vec *links);

void frd_recorder_release(struct frd_recorder *recorder);

#endif
