/* SPDX-License-Identifier: GPL-2.0 */
/* The XDP program, through libbpf. These return a negative errno and print nothing. */
#ifndef FRD_PROGRAM_H
#define FRD_PROGRAM_H

#include "util/text.h"

/* False after `make WITH_BPF=n`. Everything below then returns -EOPNOTSUPP. */
bool frd_program_is_built(void);

/* Loads a copy with a map of its own, and returns its descriptor. */
int frd_program_load(void);

/*
 * Returns a descriptor of the loaded program @id, or -EEXIST if that is not a copy of this one.
 * @holder becomes the index of the 4rd device that has taken it, or 0.
 */
int frd_program_open(u32 id, u32 *holder);

/*
 * Replaces an interface's native program atomically, unless that is not @from. Either descriptor
 * may be negative, for none. @reason becomes the extended ack, or empty.
 */
int frd_program_replace(u32 ifindex, int from, int to, struct frd_message *reason);

#endif
