/* SPDX-License-Identifier: GPL-2.0 */
/* One entry of the log: an event of the module, or what monitor has to say itself. */
#ifndef FRD_LOG_EVENT_H
#define FRD_LOG_EVENT_H

#include "netlink/attr.h"
#include "util/text.h"

/* The longest part of a deterministic record. With its header it fits a syslog datagram. */
#define FRD_LOG_WORDS_MAX 900

/* These follow the values of enum frd_event. */
enum {
	FRD_LOG_LOST = FRD_EVENT_BLOCK_DEL + 1,
	FRD_LOG_DETERMINISTIC,
	FRD_LOG_START,
	FRD_LOG_STOP,
	FRD_LOG_MARK,	/* a sign of life, and a probe for a collector that is away */
};

enum frd_log_body {
	FRD_BODY_NONE,
	FRD_BODY_BINDING,
	FRD_BODY_MAPPING,
	FRD_BODY_BLOCK,
	FRD_BODY_LOSS,
	FRD_BODY_WORDS,
};

struct frd_log_block {
	struct frd_ipv6_prefix subscriber;
	__be32 ipv4;
	struct frd_port_range ports;
};

/**
 * struct frd_log_loss - events that a log lacks
 * @count: how many
 * @total: how many that log has lacked since monitor started
 * @sink: the name of that log, or NULL if every log lacks them
 * @inexact: there may be more than @count
 * @nat: they may have been about mappings or blocks
 */
struct frd_log_loss {
	u64 count, total;
	const char *sink;
	bool inexact, nat;
};

/* Part @part, from 1, of the statements that decide the deterministic ranges. */
struct frd_log_words {
	char *text;
	u32 part, parts;
};

/* @time is in nanoseconds since 1970. @ifname is empty if the event is about no device. */
struct frd_log_event {
	u64 time;
	u32 ifindex;
	u8 type, body;
	bool kernel_time;
	char ifname[FRD_IFNAME_SIZE];
	union {
		struct frd_binding binding;
		struct frd_static mapping;
		struct frd_log_block block;
		struct frd_log_loss loss;
		struct frd_log_words words;
	};
};

static inline bool frd_log_event_is_nat(const struct frd_log_event *event)
{
	return event->body == FRD_BODY_MAPPING || event->body == FRD_BODY_BLOCK;
}

/* With the present time, and no device or body. */
struct frd_log_event frd_log_event_make(u8 type);

/* Returns false unless @nlh is an event that this version knows. */
bool frd_log_event_read(const struct nlmsghdr *nlh, struct frd_log_event *event);

const char *frd_log_event_name(const struct frd_log_event *event);

/* Each writes one line; JSON goes to standard output. */
void frd_log_event_write(FILE *out, const struct frd_log_event *event);
void frd_log_event_describe(const struct frd_log_event *event);

#endif
