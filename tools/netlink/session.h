/* SPDX-License-Identifier: GPL-2.0 */
/* The sessions of a PLAT or an AFTR, as netlink carries them. */
#ifndef FRD_NETLINK_SESSION_H
#define FRD_NETLINK_SESSION_H

#include "device.h"

/* @remote_port is 0 for ICMP, and @state for all but TCP. */
struct frd_session {
	struct frd_static mapping;
	__be32 remote;
	u16 remote_port;
	u32 state, expires;
	bool is_static, inbound, unconfirmed;
};

typedef void frd_session_visitor(const struct frd_session *session, void *data);

/* Calls @visit for each session that matches the attributes in @filter, and stores none. */
int frd_sessions_each(struct frd_kernel *k, const struct frd_link *link,
		      const struct nlmsghdr *filter, frd_session_visitor *visit, void *data);

#endif
