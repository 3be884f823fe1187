/* SPDX-License-Identifier: GPL-2.0 */
/* States and lifetimes of a carrier NAT's sessions: RFC 6146 section 3.5. */
#ifndef FRD_CORE_SESSION_H
#define FRD_CORE_SESSION_H

#include "settings.h"

/* The flags in byte 13 of a TCP header. */
#define FRD_TCP_FIN 0x01
#define FRD_TCP_SYN 0x02
#define FRD_TCP_RST 0x04
#define FRD_TCP_ACK 0x10

enum frd_side {
	FRD_SIDE_IPV6,
	FRD_SIDE_IPV4,
};

/* The next state, and whether to restart the session's lifetime. */
struct frd_tcp_step {
	enum frd_tcp_state state;
	bool refresh;
};

/* A SYN with RST set does not count, since no host would accept it. */
static inline bool frd_tcp_is_syn(u8 flags)
{
	return (flags & (FRD_TCP_SYN | FRD_TCP_RST)) == FRD_TCP_SYN;
}

/* Section 3.5.2.2: the transition for a segment with @flags that arrives from @side. */
struct frd_tcp_step frd_tcp_step(enum frd_tcp_state state, enum frd_side side, u8 flags);

/* A session's lifetime, in seconds from its last refresh. @state is used only for TCP. */
u32 frd_session_lifetime(const struct frd_settings *s, u8 protocol,
			 enum frd_tcp_state state);

#endif
