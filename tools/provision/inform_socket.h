/* SPDX-License-Identifier: GPL-2.0 */
/* Information-requests beside another DHCPv6 client. Times are in milliseconds. */
#ifndef FRD_INFORM_SOCKET_H
#define FRD_INFORM_SOCKET_H

#include "inform.h"
#include "netlink/link.h"

/**
 * struct frd_inform_socket - the exchanges on one link; starts all zero but for a given DUID
 * @fd: the socket
 * @link: the interface; its index is 0 for none
 * @inform: the current exchange
 * @duid_given: @inform's DUID is the user's, and not made from the link's address
 * @rt: the retransmission timeout, or 0 between exchanges
 * @max_rt: INF_MAX_RT
 * @started: when the last exchange's first request was sent
 * @due: when the next request is sent
 * @status: the status code of the last reply on this link
 * @error: the errno of the last request, or 0 if it was sent
 * @len: the length of @message, or 0 if this link has given none
 * @message: the last successful reply
 */
struct frd_inform_socket {
	int fd;
	struct frd_link link;
	struct frd_inform inform;
	bool duid_given;
	u32 rt, max_rt;
	u64 started, due;
	u16 status;
	int error;
	size_t len;
	u8 message[UINT16_MAX];
};

int frd_inform_open(struct frd_inform_socket *s);
void frd_inform_close(struct frd_inform_socket *s);

/* Forgets the last reply, and starts asking on @link. */
void frd_inform_restart(struct frd_inform_socket *s, const struct frd_link *link, u64 now);

/* Has the next request sent at about @when, unless it is due sooner. */
void frd_inform_ask_by(struct frd_inform_socket *s, u64 when);

/* Reads replies, and sends a request if one is due. Returns whether @s->message is new. */
bool frd_inform_run(struct frd_inform_socket *s, u64 now);

#endif
