/* SPDX-License-Identifier: GPL-2.0 */
/* What every format needs of its file: the next line, errors and warnings. */
#ifndef FRD_FILE_H
#define FRD_FILE_H

#include "grammar/draft.h"

#define FRD_CONFIG_DIR		"/etc/4rd/"
#define FRD_CONFIG_SUFFIX	".conf"

/* Notes why the file could not be opened, which is in errno. */
void frd_file_unopened(struct frd_draft *draft);

/* Prints at once, unless the same was said before. @line may be 0. */
__printf(3, 4)
void frd_file_warn(const struct frd_draft *draft, u32 line, const char *format, ...);

/* Warns of each setting given that is not among the bits of @written, and of lifetimes. */
void frd_file_warn_omitted(const struct frd_draft *draft, const char *format, u64 written);

/* Notes a problem after which nothing more can be read, and returns -1. */
__printf(3, 4)
int frd_file_stop(struct frd_draft *draft, u32 line, const char *format, ...);

/* The next chunk of text. False at the end, after a failure, or with enough problems. */
bool frd_file_chunk(struct frd_draft *draft, struct frd_reader *reader, struct frd_chunk *chunk,
		    u32 *line);

#endif
