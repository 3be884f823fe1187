/* SPDX-License-Identifier: GPL-2.0 */
/* What both ends do to pppd's IPCP, so that it opens and closes within one session. */
#ifndef FRD_PPP_IPCP_H
#define FRD_PPP_IPCP_H

#include "compat.h"
#include "core/env.h"

#define FRD_LOG "IPv4 on demand: "

/* The header of RFC 1661 section 5, and the @len bytes of @data after it. */
struct frd_control {
	u8 code, id;
	int len;
	const u8 *data;
};

/**
 * struct frd_ipcp_ops - one end of the link
 * @start: the peer is authenticated, and pppd would have opened IPCP
 * @stop: LCP has gone down, and IPCP with it
 * @receive: an IPCP packet has come. Returns whether pppd is to see it.
 * @rejected: the peer has sent a Protocol-Reject for IPCP; may be NULL
 * @changed: IPCP may be in another state
 */
struct frd_ipcp_ops {
	void (*start)(void);
	void (*stop)(void);
	bool (*receive)(const struct frd_control *packet);
	void (*rejected)(void);
	void (*changed)(void);
};

void frd_ipcp_take_over(const struct frd_ipcp_ops *ops);

/* Opens IPCP as pppd would have, and calls no operation again in this session. */
void frd_ipcp_hand_back(void);

/* To the Closed state at once, sending nothing. */
void frd_ipcp_reset(void);

/* How long IPCP takes to give up, if it sends its request @tries times. */
int frd_ipcp_seconds(int tries);

static inline bool frd_fsm_negotiates(const fsm *f)
{
	return f->state == REQSENT || f->state == ACKRCVD || f->state == ACKSENT;
}

/* It asks to close, or answers a Configure-Request as the Closed state does. */
static inline bool frd_ipcp_peer_is_closed(const struct frd_control *packet)
{
	return packet->code == TERMREQ || (packet->code == TERMACK &&
		frd_fsm_negotiates(ipcp_fsm) && packet->id == ipcp_fsm->reqid);
}

#endif
