/* SPDX-License-Identifier: GPL-2.0 */
/* Writing a private file that appears whole or not at all. One at a time. */
#ifndef FRD_REPLACE_H
#define FRD_REPLACE_H

#include "text.h"

/* Opens a new file beside @path, with mode 0600. Returns NULL after a failure. */
FILE *frd_replace_begin(const char *path);

/* Closes @out, and renames it to @path unless @result, or a write, was a failure. */
int frd_replace_finish(FILE *out, const char *path, int result);

#endif
