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
int frd_detach_with(const char *job, u32 ifindex, bool keep_stderr, const void *state, size_t size);

static inline int frd_detach(const char *job, u32 ifindex)
{
	return frd_detach_with(job, ifindex, false, NULL, 0);
}

/* In the new process, under frd_lock(): replaces the @state that it started with. */
int frd_job_write(const void *state, size_t size);

/* Kills the process with @job on interface 0. Returns whether there was one, with its @state. */
bool frd_job_end(const char *job, void *state, size_t size);

/* Ends the new process. */
__attribute((__noreturn__)) void frd_detached_exit(int ret);

#endif
