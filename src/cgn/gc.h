/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_GC_H
#define FRD_CGN_GC_H

#include "cgn/session.h"

/* Which sessions to end. */
enum frd_gc_target {
	FRD_GC_EXPIRED,
	FRD_GC_DISALLOWED,	/* those whose mapping the pools and statics do not allow */
	FRD_GC_ALL,
};

void frd_gc_init(struct frd_cgn *cgn);

/* Starts the periodic work that ends expired sessions, unless it is running. */
void frd_gc_schedule(struct frd_cgn *cgn);

/* Ends sessions at once, and leaves the periodic work stopped. May sleep. */
void frd_gc_flush(struct frd_cgn *cgn, enum frd_gc_target target);

#endif
