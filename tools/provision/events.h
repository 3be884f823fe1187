/* SPDX-License-Identifier: GPL-2.0 */
/* What a command with --follow waits for: signals, and changes to the host's network. */
#ifndef FRD_EVENTS_H
#define FRD_EVENTS_H

#include <poll.h>

#include "netlink/link.h"
#include "util/clock.h"

/**
 * struct frd_events - the caller clears each flag once it has acted on it
 * @nl: receives the notifications
 * @fds: to poll: the socket of @nl, and a signalfd
 * @uplink: the interface whose carrier matters
 * @has_uplink: frd_events_set_uplink() has been called
 * @hangup: SIGHUP has come
 * @moved: the uplink or its carrier has changed, so this may be another network
 * @changed: an interface, an address, or a default or unreachable route has changed
 */
struct frd_events {
	struct frd_nl nl;
	struct pollfd fds[2];
	struct frd_link uplink;
	bool has_uplink, hangup, moved, changed;
};

/* Follows the interfaces, and the RTNLGRP_* that are bits of @groups. @e starts all zero. */
int frd_events_open(struct frd_events *e, u64 groups);
void frd_events_close(struct frd_events *e);

/* Call it with each fresh reading of the uplink. */
void frd_events_set_uplink(struct frd_events *e, const struct frd_link *uplink);

/* Reads what has come, without waiting. Returns false after SIGINT or SIGTERM. */
bool frd_events_read(struct frd_events *e);

/* As poll(), until @due on frd_now_ms()'s clock at the latest. It may return sooner. */
void frd_poll_until(struct pollfd *fds, u32 count, u64 due);

#endif
