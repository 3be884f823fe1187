/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_GC_H
#define FRD_CGN_GC_H

#include "cgn/session.h"

/* Which sessions to delete. */
enum frd_gc_target {
	FRD_GC_EXPIRED,
	FRD_GC_DISALLOWED,	/* those that the pools and static mappings do not allow */
	FRD_GC_ALL,
};

void frd_gc_init(struct frd_cgn *cgn);

/* Schedules the periodic deletion of expired sessions, unless it is already pending. */
void frd_gc_schedule(struct frd_cgn *cgn);

/* Deletes the @target sessions synchronously, and leaves the periodic work stopped. May sleep. */
void frd_gc_flush(struct frd_cgn *cgn, enum frd_gc_target target);

#endif
