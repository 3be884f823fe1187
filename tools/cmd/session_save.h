/* SPDX-License-Identifier: GPL-2.0 */
/* Saving a carrier NAT's sessions, and restoring them. */
#ifndef FRD_SESSION_SAVE_H
#define FRD_SESSION_SAVE_H

#include "commands.h"
#include "format/session_file.h"

/**
 * struct frd_restore - a file on its way into a device
 * @call: the command
 * @file: what was read
 * @name: of the file, for messages
 * @age_ms: how old the file was when it had been read
 * @read_ms: when that was, by frd_now_ms()
 * @expired: sessions whose lifetime has passed
 * @sum: what the device made of the others
 */
struct frd_restore {
	const struct frd_call *call;
	struct frd_session_file file;
	struct frd_text name;
	u64 age_ms, read_ms;
	u32 expired;
	struct frd_sessions_added sum;
};

/* sessions --save, with the attributes of its filter, and sessions --restore. */
int frd_sessions_save(const struct frd_call *call, const struct nlmsghdr *filter);
int frd_sessions_restore(const struct frd_call *call);

/* Reads and checks a whole file, or standard input for "-". */
int frd_sessions_load(struct frd_session_file *file, const char *path);

/* The steps of restoring, in order. The last prints the counts if @result is 0, and returns it. */
int frd_restore_begin(struct frd_restore *r, const struct frd_call *call);
int frd_restore_check(const struct frd_restore *r, const char *name, const struct frd_settings *s);
int frd_restore_send(struct frd_restore *r, const struct frd_link *link);
int frd_restore_finish(struct frd_restore *r, const char *name, int result);

#endif
