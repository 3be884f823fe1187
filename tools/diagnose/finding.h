/* SPDX-License-Identifier: GPL-2.0 */
/* What a check has found, and how it is printed. */
#ifndef FRD_FINDING_H
#define FRD_FINDING_H

#include "core/settings.h"

/* One for each check, and for each xdp interface. */
#define FRD_FINDINGS_MAX (24 + FRD_FASTPATHS_MAX)

/* @cause is a word for programs, and part of the interface. @message may have several lines. */
struct frd_finding {
	const char *cause;
	char message[1024];
};

struct frd_findings {
	u32 count;
	struct frd_finding items[FRD_FINDINGS_MAX];
};

/* Starts a finding, and returns @list. */
struct frd_findings *frd_begin(struct frd_findings *list, const char *cause);

/* Continues the last one. */
__printf(2, 3)
void frd_say(struct frd_findings *list, const char *format, ...);

#define frd_find(list, cause, ...) frd_say(frd_begin(list, cause), __VA_ARGS__)

void frd_findings_json(const char *key, const struct frd_findings *list);

/* A line each on standard error, after @path if that is not NULL. */
void frd_findings_warn(const struct frd_findings *list, const char *path);

#endif
