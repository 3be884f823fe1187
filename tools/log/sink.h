/* SPDX-License-Identifier: GPL-2.0 */
/* A place that the log goes to: standard output, or a collector. No write waits. */
#ifndef FRD_LOG_SINK_H
#define FRD_LOG_SINK_H

#include <sys/socket.h>

#include "event.h"

#define FRD_SINK_BATCH		64
/* What fits IPv6's least MTU after the headers. */
#define FRD_DATAGRAM_MAX	1232

struct frd_sink;

/**
 * struct frd_sink_ops - a format
 * @name: for messages
 * @port: the default UDP port, or NULL
 * @takes: whether the event belongs in this log
 * @write: writes the first few of at most FRD_SINK_BATCH events, and returns how many, or a
 *	negative errno. Only mappings, blocks and the module's other events come in company.
 * @sent_since: the number of events in and after a datagram, of which ICMP has quoted the start
 */
struct frd_sink_ops {
	const char *name, *port;
	bool (*takes)(const struct frd_sink *sink, const struct frd_log_event *event);
	int (*write)(struct frd_sink *sink, const struct frd_log_event *const *events, u32 count);
	u32 (*sent_since)(const struct frd_sink *sink, const char *quote, size_t len);
};

extern const struct frd_sink_ops frd_sink_stdout, frd_sink_ipfix, frd_sink_syslog;

/**
 * struct frd_log_style - the options that the formats read
 * @domain: the IPFIX Observation Domain ID of the NAT's events
 * @template_seconds: an IPFIX template is sent again after this long
 * @json: standard output gets JSON
 * @quiet: standard output gets no mappings or blocks
 */
struct frd_log_style {
	u32 domain, template_seconds;
	bool json, quiet;
};

/**
 * struct frd_sink - one log
 * @ops: its format
 * @style: options of that
 * @name: the format and the address
 * @addr: the collector
 * @addr_len: 0 for standard output
 * @fd: -1 while a collector's socket is closed
 * @sequence: the number of the next event, from 0. Lost events use up numbers too.
 * @options_sequence: the same for IPFIX's Options Data Records
 * @templates: a bit for each IPFIX template that the collector should have
 * @templates_due: when to clear those, in frd_now_ms()
 * @lost: all events that this log lacks
 * @first_lost: when the first of them was counted, in nanoseconds since 1970
 * @last_lost: the same for the last
 */
struct frd_sink {
	const struct frd_sink_ops *ops;
	const struct frd_log_style *style;
	struct frd_text name;
	struct sockaddr_storage addr;
	socklen_t addr_len;
	int fd;
	u64 sequence;
	u32 options_sequence, templates;
	u64 templates_due;
	u64 lost, first_lost, last_lost;
};

static inline bool frd_sink_is_udp(const struct frd_sink *sink)
{
	return sink->addr_len && sink->addr.ss_family != AF_UNIX;
}

/* Reads HOST[:PORT], or for syslog a path. Prints why it cannot, and returns -1. */
int frd_sink_set_address(struct frd_sink *sink, const char *option, const char *word);

/* Opens the collector's socket if that is closed. Returns 0 or a negative errno. */
int frd_sink_connect(struct frd_sink *sink);
void frd_sink_close(struct frd_sink *sink);

/* Reads the ICMP errors. Returns the last one's errno, and the events they show lost; or 0. */
int frd_sink_refusal(struct frd_sink *sink, u32 *lost);

#endif
