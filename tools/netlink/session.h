/* SPDX-License-Identifier: GPL-2.0 */
/* The sessions of a PLAT or an AFTR, as netlink carries them. */
#ifndef FRD_NETLINK_SESSION_H
#define FRD_NETLINK_SESSION_H

#include "device.h"

/* How many sessions of the largest size fit in one nest, with room to spare. */
#define FRD_NEST_SESSIONS 512

/* @remote_port is 0 for ICMP, and @state for all but TCP. */
struct frd_session {
	struct frd_static mapping;
	__be32 remote;
	u16 remote_port;
	u32 state, expires;
	bool is_static, inbound, unconfirmed;
};

/* @left_out is indexed by the reason, an enum frd_counter. */
struct frd_sessions_added {
	u32 added;
	u64 left_out[__FRD_C_MAX];
};

typedef void frd_session_visitor(const struct frd_session *session, void *data);

/* Calls @visit for each session that matches the attributes in @filter, and stores none. */
int frd_sessions_each(struct frd_kernel *k, const struct frd_link *link,
		      const struct nlmsghdr *filter, frd_session_visitor *visit, void *data);

/* Sends at most FRD_NEST_SESSIONS, and adds the module's answer to @sum. */
int frd_sessions_add(struct frd_kernel *k, const struct frd_link *link,
		     const struct frd_session *sessions, u32 count, struct frd_sessions_added *sum);

#endif
