/* SPDX-License-Identifier: GPL-2.0 */
/* The clock for lifetimes, which goes on while the host is suspended. */
#ifndef FRD_CLOCK_H
#define FRD_CLOCK_H

#include <time.h>

#include "core/env.h"

static inline u64 frd_now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

#endif
