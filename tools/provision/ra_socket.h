/* SPDX-License-Identifier: GPL-2.0 */
/* Soliciting and hearing one link's router advertisements. Times are in milliseconds. */
#ifndef FRD_ADVERT_H
#define FRD_ADVERT_H

#include "netlink/link.h"
#include "ra.h"

/**
 * struct frd_adverts - what the link's routers say
 * @fd: the socket, or -1 if there can be none
 * @link: the interface; its index is 0 for none
 * @table: the prefixes
 * @heard: whether any valid advertisement has come
 * @solicits: how many more solicitations may be sent
 * @due: when the next may be
 */
struct frd_adverts {
	int fd;
	struct frd_link link;
	struct frd_ra_table table;
	bool heard;
	u32 solicits;
	u64 due;
};

/* A failure is only a warning, since DNS may still tell. */
void frd_adverts_open(struct frd_adverts *ra);
void frd_adverts_close(struct frd_adverts *ra);

/* Forgets all, and starts on @link. */
void frd_adverts_restart(struct frd_adverts *ra, const struct frd_link *link);

/* Reads what has come, and solicits if it is time. Returns when it next has work. */
u64 frd_adverts_run(struct frd_adverts *ra, u64 now);

#endif
