/* SPDX-License-Identifier: GPL-2.0 */
/* The life of a PLAT's session: RFC 6146 section 3.5. */
#ifndef FRD_CORE_SESSION_H
#define FRD_CORE_SESSION_H

#include "settings.h"

/* Of byte 13 of a TCP header. */
#define FRD_TCP_FIN 0x01
#define FRD_TCP_SYN 0x02
#define FRD_TCP_RST 0x04
#define FRD_TCP_ACK 0x10

enum frd_side {
	FRD_SIDE_IPV6,
	FRD_SIDE_IPV4,
};

/* @refresh says that the lifetime starts again. */
struct frd_tcp_step {
	enum frd_tcp_state state;
	bool refresh;
};

/* No host would take a SYN that comes with RST. */
static inline bool frd_tcp_opens(u8 flags)
{
	return (flags & (FRD_TCP_SYN | FRD_TCP_RST)) == FRD_TCP_SYN;
}

/* Section 3.5.2.2: what a segment with @flags does, coming from @side. */
struct frd_tcp_step frd_tcp_step(enum frd_tcp_state state, enum frd_side side, u8 flags);

/* In seconds since the last refresh. @state is read only for TCP. */
u32 frd_session_lifetime(const struct frd_settings *s, u8 protocol,
			 enum frd_tcp_state state);

#endif
