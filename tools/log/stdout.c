// SPDX-License-Identifier: GPL-2.0
/* The log on standard output, as text or JSON. */
#include <limits.h>
#include <poll.h>
#include <stdio_ext.h>

#include "sink.h"

/* An upper bound on a line that comes in company. */
#define FRD_LINE_MAX 512

static bool frd_stdout_takes(const struct frd_sink *sink, const struct frd_log_event *event)
{
	return event->type != FRD_LOG_MARK && !(sink->style->quiet && frd_log_event_is_nat(event));
}

/* O_NONBLOCK would affect whoever shares the file. A pipe that polls writable takes PIPE_BUF. */
static int frd_stdout_write(struct frd_sink *sink, const struct frd_log_event *const *events,
			    u32 count)
{
	struct pollfd fd = { sink->fd, POLLOUT, 0 };
	u32 done = 0;

	if (poll(&fd, 1, 0) < 1)
		return -EAGAIN;
	do {
		if (sink->style->json)
			frd_log_event_describe(events[done]);
		else
			frd_log_event_write(stdout, events[done]);
	} while (++done < count && __fpending(stdout) <= PIPE_BUF - FRD_LINE_MAX);
	/* stdio has discarded the lines, so no error may look like one to try again after. */
	if (fflush(stdout) || ferror(stdout))
		return errno == EAGAIN || errno == ENOBUFS ? -EIO : -errno;
	return done;
}

const struct frd_sink_ops frd_sink_stdout = {
	.name = "stdout",
	.takes = frd_stdout_takes,
	.write = frd_stdout_write,
};
