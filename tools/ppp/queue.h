/* SPDX-License-Identifier: GPL-2.0 */
/* The packets that wait for an address. The kernel keeps them, in a netfilter queue. */
#ifndef FRD_PPP_QUEUE_H
#define FRD_PPP_QUEUE_H

#include "netlink/socket.h"
#include "unreachable.h"

/**
 * struct frd_held - one packet
 * @id: the kernel's number for it
 * @stale: it caught a connection of the old address just before that was forgotten
 * @len: how much of @head there is
 * @head: its first bytes
 */
struct frd_held {
	__be32 id;
	bool stale;
	u16 len;
	u8 head[FRD_QUOTE_MAX];
};

/* @old is the address that was given back last, or 0. @bytes is the size of the @count packets. */
struct frd_queue {
	struct frd_nl nl;
	u16 number;
	__be32 old;
	u32 count, bytes;
	struct frd_held held[FRD_DEMAND_PACKETS_MAX];
};

/* Takes a queue number that is free. Returns 0 or a negative errno. */
int frd_queue_open(struct frd_queue *queue);

/* Learns of the packets that have come, without waiting. */
void frd_queue_read(struct frd_queue *queue);

/* Lets them all go on, now that the interface has @addr. */
void frd_queue_release(struct frd_queue *queue, __be32 addr);

/* Drops them all, and tells their senders. */
void frd_queue_refuse(struct frd_queue *queue);

#endif
