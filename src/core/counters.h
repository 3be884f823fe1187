/* SPDX-License-Identifier: GPL-2.0 */
/* The counters' names, which are part of the interface. */
#ifndef FRD_CORE_COUNTERS_H
#define FRD_CORE_COUNTERS_H

#include "env.h"

/* Indexed by enum frd_counter, from 1. */
extern const char *const frd_counter_names[__FRD_C_MAX];

static inline bool frd_counter_is_drop(enum frd_counter counter)
{
	return !strncmp(frd_counter_names[counter], "drop_", 5);
}

#endif
