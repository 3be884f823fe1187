// SPDX-License-Identifier: GPL-2.0
#include "clock.h"

u64 frd_clock_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (u64)now.tv_sec * FRD_NS_PER_SECOND + now.tv_nsec;
}

struct frd_text frd_time_text(u64 ns)
{
	time_t seconds = ns / FRD_NS_PER_SECOND;
	struct frd_text text;
	struct tm fields;
	size_t len = strftime(text.s, sizeof(text.s), "%FT%T", gmtime_r(&seconds, &fields));

	sprintf(text.s + len, ".%03uZ", (unsigned int)(ns % FRD_NS_PER_SECOND / 1000000));
	return text;
}
