/* SPDX-License-Identifier: GPL-2.0 */
/* The file of saved sessions. docs/nat-fleet.md has its layout. */
#ifndef FRD_SESSION_FILE_H
#define FRD_SESSION_FILE_H

#include "netlink/session.h"

/* Twice what a device holds, since sessions end and begin while it is saved. */
#define FRD_SESSION_FILE_MAX (2 * FRD_SESSIONS_MAX)

/**
 * struct frd_session_file - one that is being written, or has been read
 * @mode: FRD_MODE_464XLAT or FRD_MODE_DS_LITE
 * @pref64_len: a PLAT's; 0 for an AFTR
 * @pref64: likewise
 * @time: of saving, in nanoseconds since 1970. The sessions' lifetimes count from it.
 * @count: the number of sessions
 * @crc: of the bytes so far
 * @error: the errno of the first write that failed
 * @records: what has been read
 */
struct frd_session_file {
	u32 mode, pref64_len;
	struct in6_addr pref64;
	u64 time;
	u32 count, crc;
	int error;
	u8 *records;
};

/* The caller sets the fields up to @time, and at the end checks ferror() and errno. */
void frd_session_file_begin(struct frd_session_file *file, FILE *out);
void frd_session_file_put(struct frd_session_file *file, FILE *out, const struct frd_session *s);
void frd_session_file_end(struct frd_session_file *file, FILE *out);

/* Reads and checks all of @in. After a failure, which @why explains, there is nothing to free. */
int frd_session_file_read(struct frd_session_file *file, FILE *in, struct frd_message *why);

struct frd_session frd_session_file_get(const struct frd_session_file *file, u32 index);
void frd_session_file_release(struct frd_session_file *file);

#endif
