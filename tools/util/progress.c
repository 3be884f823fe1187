// SPDX-License-Identifier: GPL-2.0
#include "progress.h"

#include <time.h>
#include <unistd.h>

/* Also the wait before the first drawing, so that a short job shows nothing. */
#define FRD_PROGRESS_MS 200

static int frd_progress_width;

static bool frd_progress_due(void)
{
	static bool started, terminal;
	static u64 last;
	struct timespec now;
	u64 ms;

	if (!started)
		terminal = isatty(STDERR_FILENO);
	started = true;
	if (!terminal || clock_gettime(CLOCK_MONOTONIC, &now))
		return false;
	ms = now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
	last = last ?: ms;
	if (ms - last < FRD_PROGRESS_MS)
		return false;
	last = ms;
	return true;
}

void frd_progress(const char *doing, u32 count, const char *noun, int percent)
{
	char line[80];
	int len;

	if (!frd_progress_due())
		return;
	len = snprintf(line, sizeof(line), "%.16s: %u %.24s%s", doing, count, noun,
		       count == 1 ? "" : "s");
	if (percent >= 0)
		len += snprintf(line + len, sizeof(line) - len, ", %d%%", percent);
	/* Erase with spaces, since not every terminal takes escape sequences. */
	fprintf(stderr, "\r%-*s", frd_progress_width, line);
	frd_progress_width = len;
}

void frd_progress_clear(void)
{
	if (frd_progress_width)
		fprintf(stderr, "\r%*s\r", frd_progress_width, "");
	frd_progress_width = 0;
}
