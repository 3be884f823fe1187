/* SPDX-License-Identifier: GPL-2.0 */
/* One run of this program at a time. */
#ifndef FRD_LOCK_H
#define FRD_LOCK_H

/*
 * Waits for other runs of this program in the same network namespace. The
 * kernel makes each change whole by itself, but some commands first read what
 * they change, and some change the host's addresses and routes as well.
 */
void frd_lock(void);

/* Exiting does this too. */
void frd_unlock(void);

#endif
