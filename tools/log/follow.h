/* SPDX-License-Identifier: GPL-2.0 */
/* monitor's loop: from the kernel's events to the queue, across reloads of device and module. */
#ifndef FRD_LOG_FOLLOW_H
#define FRD_LOG_FOLLOW_H

#include "netlink/link.h"
#include "queue.h"

/*
 * Logs until SIGINT or SIGTERM, or until standard output fails. @only is the one device to log, or
 * all zero. With @marks, the log has `start` and `stop`. It opens and closes @q.
 */
int frd_log_follow(struct frd_kernel *k, struct frd_queue *q, const struct frd_link *only,
		   bool marks);

#endif
