/* SPDX-License-Identifier: GPL-2.0 */
/* A socket for one netlink multicast group, read in batches, with a count of what it drops. */
#ifndef FRD_LOG_LISTENER_H
#define FRD_LOG_LISTENER_H

#include "event.h"
#include "netlink/socket.h"

#define FRD_LISTENER_BATCH 128

/**
 * struct frd_listener - all zero at first
 * @nl: the socket
 * @drops: the kernel's count of its drops, as far as they have been reported
 * @drained: the last read emptied it
 * @overrun: the kernel has signalled a loss since it was last empty
 * @counted: some drops have been reported since then
 */
struct frd_listener {
	struct frd_nl nl;
	u32 drops;
	bool drained, overrun, counted;
};

/* @buffer is for SO_RCVBUF. Returns 0 or a negative errno. */
int frd_listener_join(struct frd_nl *nl, u32 id, int buffer);

/* Passes at most FRD_LISTENER_BATCH small messages to @reader. Returns 0 or a negative errno. */
int frd_listener_read(struct frd_listener *l, frd_nl_reader *reader, void *data);

/* What has been dropped since the last call. */
struct frd_log_loss frd_listener_loss(struct frd_listener *l);

#endif
