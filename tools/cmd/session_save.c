// SPDX-License-Identifier: GPL-2.0
#include "session_save.h"

#include <unistd.h>

#include "core/counters.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/lock.h"
#include "util/progress.h"
#include "util/replace.h"

/* Clocks that differ by less are not worth a warning. */
#define FRD_CLOCK_SLACK_MS	2000
#define FRD_NS_PER_MS		1000000

struct frd_saving {
	struct frd_session_file file;
	FILE *out;
	u64 start_ms;
	u32 elapsed;
};

/* Why the module leaves a session out. */
static const char *const frd_left_out_causes[__FRD_C_MAX] = {
	[FRD_C_DROP_SOURCE_UNOWNED] = "not of this device's subscribers",
	[FRD_C_DROP_NO_OWNER] = "the configuration does not allow the mapping",
	[FRD_C_DROP_NAT_EXHAUSTED] = "in conflict with another mapping",
	[FRD_C_DROP_NAT_QUOTA] = "over a subscriber's quota",
	[FRD_C_DROP_NAT_SESSION_QUOTA] = "over a subscriber's limit of sessions",
	[FRD_C_DROP_NAT_INBOUND_LIMIT] = "over the limit of inbound sessions",
	[FRD_C_DROP_NAT_MAX_SESSIONS] = "over max-sessions",
};

static int frd_require_sessions(const char *name, const struct frd_settings *s)
{
	if (!frd_settings_are_cgn(s))
		return frd_complain("%s: only a PLAT or an AFTR has sessions", name);
	if (s->mode == FRD_MODE_464XLAT && !s->pref64_len)
		return frd_complain("%s: a PLAT without pref64 has no sessions", name);
	return 0;
}

static bool frd_file_suits(const struct frd_session_file *file, const struct frd_settings *s)
{
	return file->mode == s->mode && file->pref64_len == s->pref64_len &&
	       frd_addr6_equal(&file->pref64, &s->pref64);
}

static void frd_save_one(const struct frd_session *session, void *data)
{
	struct frd_session saved = *session;
	struct frd_saving *saving = data;

	if (!(saving->file.count % FRD_NEST_SESSIONS)) {
		saving->elapsed = (frd_now_ms() - saving->start_ms) / 1000;
		frd_progress("saving", saving->file.count, "session", -1);
	}
	/* A slow pipe can make the listing long, and lifetimes count from its start. */
	saved.expires += saving->elapsed;
	frd_session_file_put(&saving->file, saving->out, &saved);
}

/* After a failure the trailer is missing, so that the far end of a pipe refuses the rest. */
static int frd_save_all(struct frd_saving *saving, struct frd_kernel *k,
			const struct frd_device *dev, const struct nlmsghdr *filter)
{
	struct frd_session_file *file = &saving->file;
	struct frd_device after;
	int ret;

	file->mode = dev->cfg.settings.mode;
	file->pref64_len = dev->cfg.settings.pref64_len;
	file->pref64 = dev->cfg.settings.pref64;
	file->time = frd_clock_ns(CLOCK_REALTIME);
	saving->start_ms = frd_now_ms();
	frd_session_file_begin(file, saving->out);
	ret = frd_sessions_each(k, &dev->link, filter, frd_save_one, saving);
	frd_progress_clear();
	if (ret || frd_device_find(k, dev->link.name, &after))
		return -1;
	if (!frd_file_suits(file, &after.cfg.settings))
		return frd_complain("%s: its mode or pref64 changed meanwhile", dev->link.name);
	if (file->count > FRD_SESSION_FILE_MAX)
		return frd_complain("%s: a file holds at most %u sessions", dev->link.name,
				    FRD_SESSION_FILE_MAX);
	frd_session_file_end(file, saving->out);
	return 0;
}

int frd_sessions_save(const struct frd_call *call, const struct nlmsghdr *filter)
{
	struct frd_saving saving = { .out = stdout };
	bool piped = !strcmp(call->save, "-");
	struct frd_device dev;
	int ret;

	if (piped && isatty(STDOUT_FILENO))
		return frd_complain("saved sessions are binary; give a file, or use a pipe");
	if (frd_device_find(call->k, call->args[0], &dev) ||
	    frd_require_sessions(dev.link.name, &dev.cfg.settings))
		return -1;
	if (piped)
		return frd_save_all(&saving, call->k, &dev, filter);

	saving.out = frd_replace_begin(call->save);
	if (!saving.out)
		return -1;
	ret = frd_save_all(&saving, call->k, &dev, filter);
	if (frd_replace_finish(saving.out, call->save, ret))
		return -1;
	if (call->json) {
		frd_json_object(NULL);
		frd_json_string("ifname", dev.link.name);
		frd_json_number("sessions", saving.file.count);
		frd_json_object_end();
	} else {
		printf("%s: saved %s\n", dev.link.name,
		       frd_count_text(saving.file.count, "session").s);
	}
	return 0;
}

static struct frd_text frd_input_name(const char *path)
{
	return frd_word_text(strcmp(path, "-") ? path : "standard input");
}

int frd_sessions_load(struct frd_session_file *file, const char *path)
{
	FILE *in = strcmp(path, "-") ? fopen(path, "re") : stdin;
	const char *reason = strerror(errno);
	struct frd_message why;
	int ret;

	if (!in)
		return frd_complain("%s: %s", frd_input_name(path).s, reason);
	ret = frd_session_file_read(file, in, &why);
	if (in != stdin)
		fclose(in);
	return ret ? frd_complain("%s: %s", frd_input_name(path).s, why.s) : 0;
}

int frd_restore_begin(struct frd_restore *r, const struct frd_call *call)
{
	u64 now, saved;

	*r = (struct frd_restore){ .call = call, .name = frd_input_name(call->restore) };
	if (frd_sessions_load(&r->file, call->restore))
		return -1;
	r->read_ms = frd_now_ms();
	now = frd_clock_ns(CLOCK_REALTIME) / FRD_NS_PER_MS;
	saved = r->file.time / FRD_NS_PER_MS;
	if (call->has_age)
		r->age_ms = call->age * 1000ULL;
	else if (saved <= now)
		r->age_ms = now - saved;
	else if (saved - now > FRD_CLOCK_SLACK_MS)
		frd_warn("%s was saved at %s, %s ahead of this host's clock; it is taken as new",
			 r->name.s, frd_time_text(r->file.time).s,
			 frd_count_text((saved - now) / 1000, "second").s);
	return 0;
}

int frd_restore_check(const struct frd_restore *r, const char *name, const struct frd_settings *s)
{
	const struct frd_session_file *file = &r->file;

	if (frd_require_sessions(name, s))
		return -1;
	if (frd_file_suits(file, s))
		return 0;
	if (file->mode != s->mode)
		return frd_complain("%s: it is for mode %s, but %s has mode %s", r->name.s,
				    frd_modes[file->mode].name, name, frd_settings_mode(s)->name);
	return frd_complain("%s: it is for pref64 %s, but %s has %s", r->name.s,
			    frd_prefix6_text(&file->pref64, file->pref64_len).s, name,
			    frd_prefix6_text(&s->pref64, s->pref64_len).s);
}

int frd_restore_send(struct frd_restore *r, const struct frd_link *link)
{
	struct frd_session batch[FRD_NEST_SESSIONS];
	u32 next = 0;

	while (next < r->file.count) {
		u64 age = (r->age_ms + frd_now_ms() - r->read_ms) / 1000;
		u32 count = 0;

		while (next < r->file.count && count < ARRAY_SIZE(batch)) {
			batch[count] = frd_session_file_get(&r->file, next++);
			if (batch[count].expires > age)
				batch[count++].expires -= age;
			else
				r->expired++;
		}
		if (count && frd_sessions_add(r->call->k, link, batch, count, &r->sum))
			return -1;
		frd_progress("restoring", next, "session", next * 100ULL / r->file.count);
	}
	frd_progress_clear();
	return 0;
}

static void frd_report_left_out(bool json, const char *reason, u64 count, const char *cause)
{
	if (count && json)
		frd_json_number(reason, count);
	else if (count)
		printf("  left out %llu: %s%s%s\n", (unsigned long long)count, reason,
		       cause ? ", " : "", cause ?: "");
}

static void frd_restore_report(const struct frd_restore *r, const char *name)
{
	bool json = r->call->json;

	if (json) {
		frd_json_object(NULL);
		frd_json_string("ifname", name);
		frd_json_string("saved", frd_time_text(r->file.time).s);
		frd_json_number("age", r->age_ms / 1000);
		frd_json_number("sessions", r->file.count);
		frd_json_number("restored", r->sum.added);
		frd_json_object("left_out");
	} else {
		printf("%s: restored %u of %s, saved %s ago\n", name, r->sum.added,
		       frd_count_text(r->file.count, "session").s,
		       frd_count_text(r->age_ms / 1000, "second").s);
	}
	frd_report_left_out(json, "expired", r->expired,
			    r->call->has_age ? NULL : "by this host's clock; --age overrides it");
	for (int id = 1; id < __FRD_C_MAX; id++)
		frd_report_left_out(json, frd_counter_names[id], r->sum.left_out[id],
				    frd_left_out_causes[id]);
	if (json) {
		frd_json_object_end();
		frd_json_object_end();
	}
}

int frd_restore_finish(struct frd_restore *r, const char *name, int result)
{
	if (!result)
		frd_restore_report(r, name);
	frd_session_file_release(&r->file);
	return result;
}

int frd_sessions_restore(const struct frd_call *call)
{
	const char *name = call->args[0];
	struct frd_restore restore;
	struct frd_device dev;
	int ret;

	if (frd_restore_begin(&restore, call))
		return -1;
	frd_lock();
	ret = frd_device_find(call->k, name, &dev) ?:
	      frd_restore_check(&restore, name, &dev.cfg.settings) ?:
	      frd_restore_send(&restore, &dev.link);
	frd_unlock();
	if (ret && restore.sum.added)
		frd_complain("%s: stopped after restoring %s", name,
			     frd_count_text(restore.sum.added, "session").s);
	return frd_restore_finish(&restore, name, ret);
}
