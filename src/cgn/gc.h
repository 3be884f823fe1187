/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_GC_H
#define FRD_CGN_GC_H

#include "cgn/session.h"

/* Which sessions to end. */
enum frd_purpose {
	FRD_END_EXPIRED,
	FRD_END_HOMELESS,	/* those whose mapping the pools and statics do not allow */
	FRD_END_ALL,
};

void frd_gc_init(struct frd_plat *plat);

/* Starts the periodic work that ends expired sessions, unless it is running. */
void frd_sweep_later(struct frd_plat *plat);

/* Ends sessions at once, and leaves the periodic work stopped. May sleep. */
void frd_plat_purge(struct frd_plat *plat, enum frd_purpose purpose);

#endif
