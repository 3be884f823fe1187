// SPDX-License-Identifier: GPL-2.0
/*
 * The log's text as syslog messages: RFC 5424 over UDP (RFC 5426), or to a local socket in the
 * form that syslog(3) uses. That function itself waits for a slow daemon, and reports no error.
 */
#include <ctype.h>
#include <syslog.h>
#include <unistd.h>

#include "sink.h"
#include "util/clock.h"

/* RFC 5424 section 7.3.1: it runs from 1 to this, and starts again. */
#define FRD_SEQUENCE_ID		"[meta sequenceId=\""
#define FRD_SEQUENCE_ID_MAX	2147483647

#define FRD_HOSTNAME_SIZE	65

struct frd_syslog_origin {
	char hostname[FRD_HOSTNAME_SIZE];
	int pid;
};

static void frd_syslog_get_origin(struct frd_syslog_origin *origin)
{
	char *name = origin->hostname;
	bool valid = !gethostname(name, FRD_HOSTNAME_SIZE) && *name;

	for (const char *c = name; valid && *c; c++)
		valid = isgraph((u8)*c);
	if (!valid)
		memcpy(name, "-", 2);
	origin->pid = getpid();
}

static void frd_syslog_format(FILE *out, const struct frd_sink *sink,
			      const struct frd_syslog_origin *origin,
			      const struct frd_log_event *event, u64 sequence)
{
	int priority = LOG_DAEMON | (event->type == FRD_LOG_LOST ? LOG_WARNING : LOG_INFO);

	if (frd_sink_is_udp(sink))
		fprintf(out, "<%d>1 %s %s 4rdctl %d %s " FRD_SEQUENCE_ID "%u\"] ", priority,
			frd_time_text(event->time).s, origin->hostname, origin->pid,
			frd_log_event_name(event), (u32)(sequence % FRD_SEQUENCE_ID_MAX + 1));
	else
		fprintf(out, "<%d>4rdctl[%d]: ", priority, origin->pid);
	frd_log_event_write(out, event);
}

static int frd_syslog_write(struct frd_sink *sink, const struct frd_log_event *const *events,
			    u32 count)
{
	static char text[FRD_SINK_BATCH * FRD_DATAGRAM_MAX];
	struct mmsghdr messages[FRD_SINK_BATCH] = {};
	FILE *out = fmemopen(text, sizeof(text), "w");
	struct iovec iov[FRD_SINK_BATCH];
	struct frd_syslog_origin origin;
	char *line = text;
	int sent;

	if (!out)
		return -errno;
	frd_syslog_get_origin(&origin);
	for (u32 i = 0; i < count; i++)
		frd_syslog_format(out, sink, &origin, events[i], sink->sequence + i);
	fclose(out);
	for (u32 i = 0; i < count; line += iov[i++].iov_len + 1) {
		iov[i] = (struct iovec){ line, strcspn(line, "\n") };
		messages[i].msg_hdr.msg_iov = &iov[i];
		messages[i].msg_hdr.msg_iovlen = 1;
	}
	sent = sendmmsg(sink->fd, messages, count, 0);
	if (sent < 0)
		return -errno;
	sink->sequence += sent;
	return sent;
}

static bool frd_syslog_takes(const struct frd_sink *sink, const struct frd_log_event *event)
{
	return event->type != FRD_LOG_MARK;
}

static u32 frd_syslog_sent_since(const struct frd_sink *sink, const char *quote, size_t len)
{
	const char *field = strstr(quote, FRD_SEQUENCE_ID);
	char *end = NULL;
	u64 id = field ? strtoul(field + strlen(FRD_SEQUENCE_ID), &end, 10) : 0;

	if (!id || id > FRD_SEQUENCE_ID_MAX || *end != '"')
		return 1;
	return (sink->sequence + FRD_SEQUENCE_ID_MAX - (id - 1)) % FRD_SEQUENCE_ID_MAX;
}

const struct frd_sink_ops frd_sink_syslog = {
	.name = "syslog",
	.port = "514",
	.takes = frd_syslog_takes,
	.write = frd_syslog_write,
	.sent_since = frd_syslog_sent_since,
};
