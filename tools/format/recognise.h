/* SPDX-License-Identifier: GPL-2.0 */
/* Telling another tool's file by a line that it always has. */
#ifndef FRD_RECOGNISE_H
#define FRD_RECOGNISE_H

#include "format.h"

/**
 * struct frd_sign - a line that gives a file away
 * @pattern: for fnmatch(), against the line without its indentation
 * @among: the format that the file would otherwise be taken for, or NULL for any
 * @format: the one that reads it, or NULL
 * @title: otherwise, what the file is
 * @advice: and what to do with it
 */
struct frd_sign {
	const char *pattern;
	const struct frd_format *among, *format;
	const char *title, *advice;
};

const struct frd_sign *frd_sign_find(const char *line, const struct frd_format *among);

/* Notes what the file is, and how to convert it. */
void frd_sign_refuse(struct frd_draft *draft, const struct frd_sign *sign);

#endif
