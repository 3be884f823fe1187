/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_GC_H
#define FRD_CGN_GC_H

#include "cgn/session.h"

struct frd_gc *frd_gc_new(struct frd_cgn *cgn);

/* Schedules the periodic deletion of expired sessions, unless it is already pending. */
void frd_gc_schedule(struct frd_gc *gc);

/* Starts to delete the sessions that the current configuration does not allow. Needs RTNL. */
void frd_gc_request(struct frd_gc *gc);

/* Waits until that is done. Call without RTNL. */
void frd_gc_wait(struct frd_gc *gc);

/* Stops for good, without waiting for a run to finish. */
void frd_gc_stop(struct frd_gc *gc);

/* After frd_gc_stop(), and once no packet is left, deletes every session. */
void frd_gc_free(struct frd_gc *gc);

#endif
