/* SPDX-License-Identifier: GPL-2.0 */
/* DHCPv6 options, from their bytes. No I/O, and no state outside the offer. */
#ifndef FRD_OPTIONS_H
#define FRD_OPTIONS_H

#include "offer.h"
#include "util/bytes.h"

/* Takes the next option out of @list, which is the body of @parent, or of none if 0. */
int frd_options_next(struct frd_offer *offer, unsigned int parent, struct frd_bytes *list,
		     u16 *option, struct frd_bytes *body);

/*
 * Adds a run of options, each with its code and length, to @offer. Those that are
 * not about IPv4 are skipped. After -1 the offer is good only for its message.
 */
int frd_options_read(struct frd_offer *offer, const u8 *bytes, size_t len);

/* The same for what follows the header of one @option. */
int frd_options_read_one(struct frd_offer *offer, unsigned int option, const u8 *bytes,
			 size_t len);

#endif
