/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the time, and writing it. */
#ifndef FRD_CLOCK_H
#define FRD_CLOCK_H

#include <time.h>

#include "text.h"

#define FRD_NS_PER_SECOND 1000000000

u64 frd_clock_ns(clockid_t clock);

/* RFC 3339, in UTC, from nanoseconds since 1970. */
struct frd_text frd_time_text(u64 ns);

/* For lifetimes: it goes on while the host is suspended. */
static inline u64 frd_now_ms(void)
{
	return frd_clock_ns(CLOCK_BOOTTIME) / 1000000;
}

#endif
