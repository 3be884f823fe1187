// SPDX-License-Identifier: GPL-2.0
/* stats --watch: the counters' rates, again and again. */
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "commands.h"
#include "core/counters.h"
#include "util/clock.h"
#include "util/json.h"

#define FRD_NS_PER_MS		1000000
#define FRD_WATCH_DEFAULT_MS	1000
#define FRD_CLEAR_SCREEN	"\033[H\033[J"

/* @first has the counters as they were when the device was first seen. */
struct frd_sample {
	struct frd_link link;
	const char *state;
	u64 counters[__FRD_C_MAX], first[__FRD_C_MAX];
};

/* @samples were taken at @taken, on the monotonic clock, @seconds after the ones before. */
struct frd_watch {
	const struct frd_call *call;
	struct frd_vec samples;
	u64 taken;
	double seconds;
	struct frd_text time;
	bool screen;
};

/* The device that was named may be absent. */
static int frd_watch_devices(const struct frd_call *call, struct frd_vec *devices)
{
	struct frd_device dev;
	int ret;

	/* A module that has been loaded again has another number. */
	call->k->family = 0;
	devices->count = 0;
	if (!call->count)
		return frd_device_list(call->k, NULL, devices);
	ret = frd_device_lookup(call->k, call->args[0], &dev);
	if (!ret && frd_vec_add(devices, &dev))
		return frd_complain("out of memory");
	return ret == -ENODEV ? 0 : ret;
}

static int frd_watch_sample(struct frd_watch *watch)
{
	struct frd_vec devices = {};
	/* The module may go between two requests; the second try then finds no device. */
	int ret = frd_watch_devices(watch->call, &devices) ?
		  frd_watch_devices(watch->call, &devices) : 0;
	const struct frd_device *dev = devices.items;
	u64 now = frd_clock_ns(CLOCK_MONOTONIC);

	watch->seconds = (double)(now - watch->taken) / FRD_NS_PER_SECOND;
	watch->taken = now;
	watch->time = frd_time_text(frd_clock_ns(CLOCK_REALTIME));
	watch->samples = (struct frd_vec){};
	for (size_t i = 0; i < devices.count && !ret; i++, dev++) {
		struct frd_sample sample = { .link = dev->link, .state = frd_device_status(dev) };

		memcpy(sample.counters, dev->counters, sizeof(sample.counters));
		memcpy(sample.first, dev->counters, sizeof(sample.first));
		if (frd_vec_add(&watch->samples, &sample))
			ret = frd_complain("out of memory");
	}
	frd_vec_free(&devices);
	return ret;
}

/* A new device may get the index of an old one, but then its counters have started again. */
static bool frd_sample_follows(const struct frd_sample *old, const struct frd_sample *new)
{
	if (old->link.index != new->link.index)
		return false;
	for (int id = 1; id < __FRD_C_MAX; id++)
		if (new->counters[id] < old->counters[id])
			return false;
	return true;
}

/* The sample in @vec that is of the same device as @sample, which is the newer unless @is_old. */
static const struct frd_sample *frd_sample_find(const struct frd_vec *vec,
						const struct frd_sample *sample, bool is_old)
{
	const struct frd_sample *other = vec->items;

	for (size_t i = 0; i < vec->count; i++, other++)
		if (is_old ? frd_sample_follows(sample, other) : frd_sample_follows(other, sample))
			return other;
	return NULL;
}

static void frd_watch_begin(const struct frd_watch *watch, const struct frd_sample *sample,
			    const char *state)
{
	if (watch->call->json) {
		frd_json_object(NULL);
		frd_json_string("time", watch->time.s);
		frd_json_string("ifname", sample->link.name);
		frd_json_string("state", state);
	} else if (watch->screen) {
		printf("\n%s: %s", frd_word_text(sample->link.name).s, state);
	} else {
		printf("%s %s %s", watch->time.s, frd_word_text(sample->link.name).s, state);
	}
}

static void frd_watch_end(const struct frd_watch *watch)
{
	if (watch->call->json)
		frd_json_object_end();
	else
		putchar('\n');
}

static struct frd_text frd_rate_text(const struct frd_watch *watch, u64 count)
{
	static const char *const units[] = { "", "k", "M", "G", "T" };
	double rate = count / watch->seconds;
	struct frd_text text;
	u32 unit = 0;

	for (; rate >= 999.5 && unit < ARRAY_SIZE(units) - 1; unit++)
		rate /= 1000;
	snprintf(text.s, sizeof(text.s), "%.3g%s", rate, units[unit]);
	return text;
}

static void frd_watch_json(const struct frd_watch *watch, const u64 *rise)
{
	frd_json_real("seconds", watch->seconds);
	frd_json_object("rates");
	for (int id = 1; id < __FRD_C_MAX; id++)
		frd_json_real(frd_counter_names[id], rise[id] / watch->seconds);
	frd_json_object_end();
}

static void frd_watch_line(const struct frd_watch *watch, const u64 *rise)
{
	printf(": rx %s packets/s %s bit/s, tx %s packets/s %s bit/s, dropped %s/s",
	       frd_rate_text(watch, rise[FRD_C_RX_PACKETS]).s,
	       frd_rate_text(watch, rise[FRD_C_RX_BYTES] * 8).s,
	       frd_rate_text(watch, rise[FRD_C_TX_PACKETS]).s,
	       frd_rate_text(watch, rise[FRD_C_TX_BYTES] * 8).s,
	       frd_rate_text(watch, rise[FRD_C_RX_DROPPED] + rise[FRD_C_TX_DROPPED]).s);
	for (int id = 1; id < __FRD_C_MAX; id++)
		if (rise[id] && frd_counter_is_drop(id))
			printf(", %s %s/s", frd_counter_names[id],
			       frd_rate_text(watch, rise[id]).s);
}

/* A counter that has moved stays on the screen, so that a short burst can be read. */
static void frd_watch_table(const struct frd_watch *watch, const struct frd_sample *sample,
			    const u64 *rise)
{
	printf("\n  %-22s %10s %16s", "", "a second", "while watching");
	for (int id = 1; id < __FRD_C_MAX; id++) {
		u64 total = sample->counters[id] - sample->first[id];

		if (total || id <= FRD_C_TX_DROPPED)
			printf("\n  %-22s %10s %16llu", frd_counter_names[id],
			       frd_rate_text(watch, rise[id]).s, (unsigned long long)total);
		if (id == FRD_C_RX_BYTES || id == FRD_C_TX_BYTES)
			printf("   %s bit/s", frd_rate_text(watch, rise[id] * 8).s);
	}
}

static void frd_watch_rates(const struct frd_watch *watch, const struct frd_sample *old,
			    const struct frd_sample *new)
{
	u64 rise[__FRD_C_MAX];

	for (int id = 1; id < __FRD_C_MAX; id++)
		rise[id] = new->counters[id] - old->counters[id];
	if (watch->call->json)
		frd_watch_json(watch, rise);
	else if (watch->screen)
		frd_watch_table(watch, new, rise);
	else
		frd_watch_line(watch, rise);
}

/* @before has the samples of the last round. */
static void frd_watch_print(struct frd_watch *watch, const struct frd_vec *before)
{
	const struct frd_sample *old = before->items;
	struct frd_sample *new = watch->samples.items;

	if (watch->screen)
		printf(FRD_CLEAR_SCREEN "%s%s\n", watch->time.s,
		       watch->samples.count ? "" : ": no device");
	for (size_t i = 0; i < before->count; i++, old++) {
		if (frd_sample_find(&watch->samples, old, true))
			continue;
		frd_watch_begin(watch, old, "gone");
		frd_watch_end(watch);
	}
	for (size_t i = 0; i < watch->samples.count; i++, new++) {
		old = frd_sample_find(before, new, false);
		frd_watch_begin(watch, new, old ? new->state : "new");
		if (old) {
			memcpy(new->first, old->first, sizeof(new->first));
			frd_watch_rates(watch, old, new);
		}
		frd_watch_end(watch);
	}
}

/* Returns false as soon as the output's reader has gone, even if there is nothing to write. */
static bool frd_watch_wait(u64 until)
{
	struct pollfd out = { .fd = STDOUT_FILENO };

	for (u64 now; (now = frd_clock_ns(CLOCK_MONOTONIC)) < until;)
		if (poll(&out, 1, (until - now + FRD_NS_PER_MS - 1) / FRD_NS_PER_MS) > 0)
			return false;
	return true;
}

/* There is nothing to undo, and only whole lines have been written. */
static void frd_watch_stop(int number)
{
	_exit(0);
}

int frd_stats_watch(const struct frd_call *call)
{
	u64 interval = (u64)(call->interval_ms ?: FRD_WATCH_DEFAULT_MS) * FRD_NS_PER_MS;
	const char *term = getenv("TERM");
	struct frd_watch watch = {
		.call = call,
		.screen = !call->json && isatty(STDOUT_FILENO) && term && strcmp(term, "dumb"),
	};
	static char buffer[4 * BUFSIZ];
	struct frd_vec before = {};
	struct frd_link link;
	int ret;

	if (call->count && frd_link_find(call->k, call->args[0], &link))
		return -1;
	signal(SIGINT, frd_watch_stop);
	signal(SIGTERM, frd_watch_stop);
	setvbuf(stdout, buffer, watch.screen ? _IOFBF : _IOLBF, sizeof(buffer));
	while (!(ret = frd_watch_sample(&watch))) {
		frd_watch_print(&watch, &before);
		frd_vec_free(&before);
		before = watch.samples;
		watch.samples = (struct frd_vec){};
		if (fflush(stdout) || ferror(stdout) || !frd_watch_wait(watch.taken + interval))
			break;
	}
	/* A reader such as head ends the watch by closing the pipe. */
	if (errno == EPIPE)
		clearerr(stdout);
	frd_vec_free(&before);
	frd_vec_free(&watch.samples);
	return ret;
}
