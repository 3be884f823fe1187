// SPDX-License-Identifier: GPL-2.0
/* The TCP states of a carrier NAT's session, and how long each lasts. */
#include "session.h"

struct frd_tcp_step frd_tcp_step(enum frd_tcp_state state, enum frd_side side, u8 flags)
{
	bool six = side == FRD_SIDE_IPV6, syn = frd_tcp_is_syn(flags);
	enum frd_tcp_state init = six ? FRD_TCP_V6_INIT : FRD_TCP_V4_INIT;
	enum frd_tcp_state fin = six ? FRD_TCP_V6_FIN : FRD_TCP_V4_FIN;

	switch (state) {
	case FRD_TCP_CLOSED:
		if (syn)
			return (struct frd_tcp_step){ init, true };
		break;
	case FRD_TCP_V4_INIT:
	case FRD_TCP_V6_INIT:
		if (syn && state != init)
			return (struct frd_tcp_step){ FRD_TCP_ESTABLISHED, true };
		return (struct frd_tcp_step){ state, syn && six };
	case FRD_TCP_ESTABLISHED:
		if (flags & FRD_TCP_RST)
			return (struct frd_tcp_step){ FRD_TCP_TRANS, true };
		return (struct frd_tcp_step){ flags & FRD_TCP_FIN ? fin : state, true };
	case FRD_TCP_V4_FIN:
	case FRD_TCP_V6_FIN:
		/*
		 * RFC 6146 ignores a RST in these states, which would hold the port for two
		 * hours.
		 */
		if (flags & FRD_TCP_RST)
			state = FRD_TCP_TRANS;
		else if (flags & FRD_TCP_FIN && state != fin)
			state = FRD_TCP_BOTH_FIN;
		return (struct frd_tcp_step){ state, true };
	case FRD_TCP_BOTH_FIN:
		/*
		 * RFC 6146 stays in this state on any segment. A new connection on the same
		 * ports would then be cut off when the old session expires.
		 */
		if (syn && !(flags & FRD_TCP_ACK))
			return (struct frd_tcp_step){ init, true };
		break;
	case FRD_TCP_TRANS:
		if (!(flags & FRD_TCP_RST))
			return (struct frd_tcp_step){ FRD_TCP_ESTABLISHED, true };
		break;
	}
	return (struct frd_tcp_step){ state, false };
}

u32 frd_session_lifetime(const struct frd_settings *s, u8 protocol,
			 enum frd_tcp_state state)
{
	if (protocol != IPPROTO_TCP)
		return protocol == IPPROTO_UDP ? s->udp_timeout : s->icmp_timeout;
	if (state == FRD_TCP_ESTABLISHED || state == FRD_TCP_V4_FIN || state == FRD_TCP_V6_FIN)
		return s->tcp_timeout;
	return s->tcp_trans_timeout;
}
