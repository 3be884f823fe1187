/* SPDX-License-Identifier: GPL-2.0 */
/* Soliciting and receiving one link's router advertisements. Times are in milliseconds. */
#ifndef FRD_RA_SOCKET_H
#define FRD_RA_SOCKET_H

#include "netlink/link.h"
#include "ra.h"

/**
 * struct frd_ra_socket - the router advertisements of one link
 * @fd: the socket, or -1 if it could not be opened
 * @link: the interface; its index is 0 for none
 * @table: the prefixes
 * @received: whether any valid advertisement has arrived
 * @solicits: how many more solicitations may be sent
 * @due: when the next may be sent
 */
struct frd_ra_socket {
	int fd;
	struct frd_link link;
	struct frd_ra_table table;
	bool received;
	u32 solicits;
	u64 due;
};

/* A failure is only a warning, since DNS may still give a prefix. */
void frd_ra_open(struct frd_ra_socket *ra);
void frd_ra_close(struct frd_ra_socket *ra);

/* Clears the table, and starts soliciting on @link. */
void frd_ra_restart(struct frd_ra_socket *ra, const struct frd_link *link);

/* Reads advertisements, and sends a solicitation if one is due. Returns when to call again. */
u64 frd_ra_run(struct frd_ra_socket *ra, u64 now);

#endif
