// SPDX-License-Identifier: GPL-2.0
#include "queue.h"

#include <sys/param.h>
#include <unistd.h>

#include "util/clock.h"

#define FRD_MS			(1000 * 1000ULL)
#define FRD_NEVER		(~0ULL)
#define FRD_TURN_EVENTS		4096	/* for one sink, before the kernel is read again */
#define FRD_BURST_NS		(25 * FRD_MS)
#define FRD_FULL_QDISC_NS	(10 * FRD_MS)
#define FRD_RETRY_NS		(1000 * FRD_MS)
#define FRD_NEIGHBOUR_NS	(4000 * FRD_MS)	/* ARP and ND give up after three seconds */
#define FRD_PATIENCE_NS		(5000 * FRD_MS)

#define frd_for_each_reader(q, r) \
	for (typeof(&(q)->readers[0]) r = (q)->readers; r < (q)->readers + (q)->count; r++)

static struct frd_log_event *frd_queue_at(const struct frd_queue *q, u64 number)
{
	return &q->events[(number - q->base) % q->size];
}

int frd_queue_open(struct frd_queue *q)
{
	q->readers[0].sink = (struct frd_sink){
		.ops = &frd_sink_stdout,
		.name = { "stdout" },
		.fd = STDOUT_FILENO,
	};
	frd_for_each_reader(q, r) {
		/* The network may come up later, but a missing local socket is a mistake. */
		int ret = frd_sink_is_udp(&r->sink) ? 0 : frd_sink_connect(&r->sink);

		if (ret)
			return frd_complain("%s: %s", r->sink.name.s, strerror(-ret));
		r->sink.style = &q->style;
	}
	q->events = calloc(q->size, sizeof(*q->events));
	return q->events ? 0 : frd_complain("out of memory for %s",
					    frd_count_text(q->size, "event").s);
}

static void frd_loss_merge(struct frd_log_loss *to, const struct frd_log_loss *loss)
{
	to->count += loss->count;
	to->inexact |= loss->inexact;
}

/* @alone is false for the kernel's loss, of which the other logs know already. */
static void frd_reader_lose(struct frd_reader *r, const struct frd_log_loss *loss, bool alone)
{
	frd_loss_merge(&r->missed, loss);
	if (alone)
		frd_loss_merge(&r->untold, loss);
	r->sink.lost += loss->count;
	r->sink.last_lost = frd_clock_ns(CLOCK_REALTIME);
	r->sink.first_lost = r->sink.first_lost ?: r->sink.last_lost;
}

static bool frd_reader_takes(const struct frd_reader *r, const struct frd_log_event *event)
{
	if (event->body == FRD_BODY_LOSS && event->loss.sink == r->sink.name.s)
		return false;
	return r->sink.ops->takes(&r->sink, event);
}

static bool frd_event_is_kernel_loss(const struct frd_log_event *event)
{
	return event->body == FRD_BODY_LOSS && !event->loss.sink;
}

/* Steps over the next event without writing it. */
static void frd_reader_skip(struct frd_queue *q, struct frd_reader *r)
{
	const struct frd_log_event *event = frd_queue_at(q, r->next++);
	struct frd_log_loss loss = { .count = 1 };
	bool kernel = frd_event_is_kernel_loss(event);

	if (!frd_reader_takes(r, event) || event->type >= FRD_LOG_START ||
	    (event->body == FRD_BODY_LOSS && !kernel))
		return;
	if (kernel)
		loss = event->loss;
	frd_reader_lose(r, &loss, !kernel);
	r->sink.sequence += loss.count;
	q->repeat |= event->body == FRD_BODY_WORDS;
}

/* Frees the events before @number. */
static void frd_queue_release(struct frd_queue *q, u64 number)
{
	for (; q->tail < number; q->tail++)
		if (frd_queue_at(q, q->tail)->body == FRD_BODY_WORDS)
			free(frd_queue_at(q, q->tail)->words.text);
	/* So only a backlog touches more than the first pages. */
	if (q->tail == q->head)
		q->base = q->head;
}

void frd_queue_add(struct frd_queue *q, const struct frd_log_event *event)
{
	if (q->head - q->tail == q->size) {
		frd_for_each_reader(q, r)
			if (r->next == q->tail && r->state != FRD_READER_CLOSED)
				frd_reader_skip(q, r);
		frd_queue_release(q, q->tail + 1);
	}
	*frd_queue_at(q, q->head++) = *event;
}

static struct frd_log_event frd_loss_event(struct frd_log_loss loss)
{
	struct frd_log_event event = frd_log_event_make(FRD_LOG_LOST);

	event.body = FRD_BODY_LOSS;
	event.loss = loss;
	return event;
}

void frd_queue_add_loss(struct frd_queue *q, struct frd_log_loss loss)
{
	struct frd_log_event event = frd_loss_event(loss);

	frd_queue_add(q, &event);
}

bool frd_queue_has_room(const struct frd_queue *q, u32 count)
{
	if (q->style.quiet && q->count == 1)
		return true;
	for (u32 i = q->style.quiet; i < q->count; i++)
		if (q->head - q->readers[i].next + count <= q->size)
			return true;
	return false;
}

static void frd_reader_trouble(struct frd_reader *r, int error, u64 now)
{
	if (!r->error)
		frd_warn("%s: %s; events wait for it", r->sink.name.s, strerror(error));
	r->error = error;
	r->sink.templates = 0;
	r->due = now + FRD_RETRY_NS;
}

static bool frd_reader_refused(struct frd_reader *r, u64 now)
{
	bool known = r->state == FRD_READER_AWAY || r->state == FRD_READER_PROBED;
	u32 lost;
	int error = frd_sink_refusal(&r->sink, &lost);

	if (!error)
		return false;
	if (lost && !known)
		frd_reader_lose(r, &(struct frd_log_loss){ .count = lost, .inexact = true }, true);
	frd_reader_trouble(r, error, now);
	r->state = FRD_READER_AWAY;
	return true;
}

/* Returns how many were written. The others stay in the queue. */
static u32 frd_reader_write(struct frd_reader *r, const struct frd_log_event *const *events,
			    u32 count, u64 now)
{
	int ret = frd_sink_connect(&r->sink) ?: r->sink.ops->write(&r->sink, events, count);

	if (ret > 0)
		return ret;
	if (ret == -EAGAIN && r->state == FRD_READER_READY) {
		r->state = FRD_READER_BLOCKED;
	} else if (ret == -EAGAIN || ret == -ENOBUFS) {
		r->due = now + FRD_FULL_QDISC_NS;
	} else if (!r->sink.addr_len) {
		r->state = FRD_READER_CLOSED;
		r->error = -ret;
	} else if (!frd_reader_refused(r, now)) {
		/* A new socket finds a daemon that has restarted, or a new source address. */
		frd_reader_trouble(r, -ret, now);
		frd_sink_close(&r->sink);
	}
	return 0;
}

static bool frd_reader_write_one(struct frd_reader *r, struct frd_log_event event, u64 now)
{
	const struct frd_log_event *one = &event;

	return frd_reader_write(r, &one, 1, now);
}

/* Writes the next batch, and returns how many events it has dealt with. */
static u32 frd_reader_step(struct frd_queue *q, struct frd_reader *r, u64 now)
{
	const struct frd_log_event *events[FRD_SINK_BATCH];
	u64 numbers[FRD_SINK_BATCH], first = r->next;
	u32 count = 0, done;

	for (u64 n = first; n < q->head && count < FRD_SINK_BATCH; n++) {
		const struct frd_log_event *event = frd_queue_at(q, n);
		bool own = event->type >= FRD_LOG_LOST;

		if (!frd_reader_takes(r, event)) {
			r->next += !count;
			continue;
		}
		if (own && count)
			break;
		if (frd_event_is_kernel_loss(event)) {
			frd_reader_skip(q, r);
			break;
		}
		numbers[count] = n;
		events[count++] = event;
		if (own)
			break;
	}
	done = count ? frd_reader_write(r, events, count, now) : 0;
	if (!done)
		return r->next - first;
	r->next = numbers[done - 1] + 1;
	r->error = 0;
	if (frd_sink_is_udp(&r->sink))
		r->due = MAX(r->due, now - FRD_BURST_NS) + (u64)done * FRD_NS_PER_SECOND / q->rate;
	return r->next - first;
}

static bool frd_reader_idle(const struct frd_queue *q, const struct frd_reader *r)
{
	return r->state == FRD_READER_CLOSED ||
	       (r->state == FRD_READER_READY && r->next == q->head && !r->missed.count);
}

/* UDP never says that a collector is back, so it counts as back once a mark draws no error. */
static void frd_reader_probe(struct frd_queue *q, struct frd_reader *r, u64 now)
{
	if (r->state == FRD_READER_PROBED) {
		r->state = FRD_READER_READY;
		q->repeat = true;
	} else if (frd_reader_write_one(r, frd_log_event_make(FRD_LOG_MARK), now)) {
		r->state = FRD_READER_PROBED;
		r->due = now + (r->error == EHOSTUNREACH ? FRD_NEIGHBOUR_NS : FRD_RETRY_NS);
	}
}

static void frd_reader_run(struct frd_queue *q, struct frd_reader *r, u64 now)
{
	if (r->state == FRD_READER_BLOCKED)
		r->state = FRD_READER_READY;
	for (u32 done = 0; !frd_reader_refused(r, now) && done < FRD_TURN_EVENTS;) {
		if (frd_reader_idle(q, r) || r->state == FRD_READER_BLOCKED || r->due > now)
			break;
		r->missed.total = r->sink.lost;
		if (r->state != FRD_READER_READY)
			frd_reader_probe(q, r, now);
		else if (!r->missed.count)
			done += frd_reader_step(q, r, now);
		else if (frd_reader_write_one(r, frd_loss_event(r->missed), now))
			r->missed = (struct frd_log_loss){};
	}
}

/* Returns whether there is more to tell. */
static bool frd_queue_tell(struct frd_queue *q, u64 now)
{
	bool due = now >= q->tell_due, more = false;

	frd_for_each_reader(q, r) {
		struct frd_log_loss loss = r->untold;

		if (!loss.count || !due)
			continue;
		r->untold = (struct frd_log_loss){};
		loss.total = r->sink.lost;
		loss.sink = r->sink.name.s;
		frd_queue_add_loss(q, loss);
		q->tell_due = now + FRD_RETRY_NS;
	}
	frd_for_each_reader(q, r)
		more |= r->untold.count != 0;
	return more;
}

u64 frd_queue_write(struct frd_queue *q, struct pollfd *fds)
{
	u64 now = frd_clock_ns(CLOCK_MONOTONIC), oldest, due;

	frd_for_each_reader(q, r)
		if (r->state != FRD_READER_CLOSED)
			frd_reader_run(q, r, now);
	due = frd_queue_tell(q, now) ? q->tell_due : FRD_NEVER;
	oldest = q->head;
	frd_for_each_reader(q, r) {
		bool blocked = r->state == FRD_READER_BLOCKED;

		*fds = (struct pollfd){ -1, blocked ? POLLOUT : 0, 0 };
		/* An ICMP error is POLLERR, which needs no asking for. */
		if (blocked || frd_sink_is_udp(&r->sink))
			fds->fd = r->sink.fd;
		fds++;
		if (r->state != FRD_READER_CLOSED)
			oldest = MIN(oldest, r->next);
		if (!blocked && !frd_reader_idle(q, r))
			due = MIN(due, r->due);
	}
	frd_queue_release(q, oldest);
	return due;
}

void frd_queue_wait(struct pollfd *fds, u32 count, u64 due)
{
	u64 now = frd_clock_ns(CLOCK_MONOTONIC);

	poll(fds, count, due > now ? MIN((due - now) / FRD_MS, 60000) + 1 : 0);
}

bool frd_queue_flush(struct frd_queue *q)
{
	u64 deadline = 0, progress = FRD_NEVER;
	struct pollfd fds[FRD_SINKS_MAX];

	for (;;) {
		u64 due = frd_queue_write(q, fds), now = frd_clock_ns(CLOCK_MONOTONIC), sum = 0;
		bool idle = true;

		frd_for_each_reader(q, r) {
			idle &= frd_reader_idle(q, r);
			sum += r->next;
		}
		if (sum != progress)
			deadline = now + FRD_PATIENCE_NS;
		progress = sum;
		if (idle || now >= deadline)
			return idle;
		frd_queue_wait(fds, q->count, MIN(due, deadline));
	}
}

/* Counts what the sinks have not taken as lost. Returns -1 if there is any. */
static int frd_queue_abandon(struct frd_queue *q)
{
	int ret = 0;

	frd_for_each_reader(q, r) {
		if (frd_reader_idle(q, r))
			continue;
		while (r->next < q->head)
			frd_reader_skip(q, r);
		if (r->missed.count)
			ret = frd_complain("%s: its log lacks the last %s", r->sink.name.s,
					   frd_count_text(r->missed.count, "event").s);
		r->state = FRD_READER_CLOSED;
		frd_sink_close(&r->sink);
	}
	return ret;
}

int frd_queue_close(struct frd_queue *q, bool stop)
{
	struct frd_log_event last;
	int ret;

	frd_queue_flush(q);
	ret = frd_queue_abandon(q);
	frd_queue_tell(q, FRD_NEVER);
	last = frd_log_event_make(FRD_LOG_STOP);
	if (stop)
		frd_queue_add(q, &last);
	frd_queue_flush(q);
	ret |= frd_queue_abandon(q);
	frd_for_each_reader(q, r)
		frd_sink_close(&r->sink);
	frd_queue_release(q, q->head);
	free(q->events);
	/* main() reports a failure of standard output by errno. */
	errno = q->readers[0].error;
	return ret;
}
