/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The events that wait for a sink. Each sink reads at its own pace, so one that is slow or away
 * holds up no other. When the queue is full, the oldest event is lost to those that lack it.
 */
#ifndef FRD_LOG_QUEUE_H
#define FRD_LOG_QUEUE_H

#include <poll.h>

#include "sink.h"

#define FRD_COLLECTORS_MAX	8
#define FRD_SINKS_MAX		(1 + FRD_COLLECTORS_MAX)

enum frd_reader_state {
	FRD_READER_READY,
	FRD_READER_BLOCKED,	/* until its file is writable */
	FRD_READER_AWAY,	/* ICMP has refused a datagram */
	FRD_READER_PROBED,	/* a mark has been sent since, and not refused so far */
	FRD_READER_CLOSED,
};

/**
 * struct frd_reader - a sink's place in the queue
 * @sink: the sink
 * @next: the number of the first event that it has not dealt with
 * @due: no write comes before this, in nanoseconds of CLOCK_MONOTONIC
 * @missed: the loss that its own log does not show yet
 * @untold: the loss of this sink alone that the other logs do not show yet
 * @state: what it waits for
 * @error: the errno of its present trouble, or 0
 */
struct frd_reader {
	struct frd_sink sink;
	u64 next, due;
	struct frd_log_loss missed, untold;
	enum frd_reader_state state;
	int error;
};

/**
 * struct frd_queue - the caller sets the members up to @rate, and then opens it
 * @style: the formats' options
 * @readers: the first is standard output, which frd_queue_open() sets up
 * @count: how many @readers
 * @size: the most events that wait
 * @rate: the most events a second for a collector over UDP
 * @events: a ring
 * @head: the number of the next event to come
 * @tail: that of the oldest
 * @base: that of one which has place 0 in the ring
 * @tell_due: when to tell of the readers' untold loss
 * @repeat: a sink may lack a deterministic record; the caller clears it
 */
struct frd_queue {
	struct frd_log_style style;
	struct frd_reader readers[FRD_SINKS_MAX];
	u32 count, size, rate;
	struct frd_log_event *events;
	u64 head, tail, base, tell_due;
	bool repeat;
};

/* Prints why it cannot, and returns -1. */
int frd_queue_open(struct frd_queue *q);

/* Whether some sink that logs mappings can take @count more without loss. */
bool frd_queue_has_room(const struct frd_queue *q, u32 count);

/* Takes over the text of a deterministic record. */
void frd_queue_add(struct frd_queue *q, const struct frd_log_event *event);
void frd_queue_add_loss(struct frd_queue *q, struct frd_log_loss loss);

/*
 * Writes a share of what waits. Fills @q->count of @fds, and returns the time on CLOCK_MONOTONIC
 * at which to call again if none of them becomes ready.
 */
u64 frd_queue_write(struct frd_queue *q, struct pollfd *fds);

/* As poll(), until @due at the latest. */
void frd_queue_wait(struct pollfd *fds, u32 count, u64 due);

static inline bool frd_queue_stdout_failed(const struct frd_queue *q)
{
	return q->readers[0].state == FRD_READER_CLOSED;
}

/* Writes until all is written, or no sink has taken anything for a while. Returns which. */
bool frd_queue_flush(struct frd_queue *q);

/* Writes the rest, and then `stop` if asked. Returns -1 if a sink did not take it all. */
int frd_queue_close(struct frd_queue *q, bool stop);

#endif
