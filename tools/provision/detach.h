/* SPDX-License-Identifier: GPL-2.0 */
/* A background process that outlives a DHCPv6 client's hook. */
#ifndef FRD_DETACH_H
#define FRD_DETACH_H

#include "core/env.h"

/*
 * Forks a process that has no open files, and kills the one that had this @job on this interface.
 * The caller holds frd_lock(), so that one is not in the middle of a change. Returns 0 in the new
 * process; 1 or -errno in the caller.
 */
int frd_detach(const char *job, u32 ifindex);

/* Ends the new process. */
__attribute((__noreturn__)) void frd_detached_exit(int ret);

#endif
