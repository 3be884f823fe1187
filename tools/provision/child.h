/* SPDX-License-Identifier: GPL-2.0 */
/* The operator's commands, run without a shell. */
#ifndef FRD_CHILD_H
#define FRD_CHILD_H

#include "util/text.h"

#define FRD_CHILD_WORDS_MAX	64
/* Between SIGTERM and SIGKILL. */
#define FRD_CHILD_GRACE_SECONDS	1

/* @role names the command in messages. */
struct frd_child {
	const char *role;
	char *words[FRD_CHILD_WORDS_MAX + 1];
};

/* Splits @line at blanks, in place. Nothing is quoted or expanded. */
int frd_child_parse(struct frd_child *child, char *line);

/*
 * Runs the command, and kills its process group after @seconds, or on SIGTERM or SIGINT.
 * Its output goes to standard error. Returns 0 if its status is 0; otherwise prints an
 * error about the device @name, and returns -1.
 */
int frd_child_run(const struct frd_child *child, const char *name, u32 seconds);

#endif
