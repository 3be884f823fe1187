/* SPDX-License-Identifier: GPL-2.0 */
/* From a file, however it was saved, to lines of words in UTF-8. */
#ifndef FRD_READER_H
#define FRD_READER_H

#include "words.h"

#define FRD_LINE_MAX 4096	/* bytes */

struct frd_reader;

/* "-" is standard input. Returns NULL and sets errno on failure. */
struct frd_reader *frd_reader_open(const char *path);
void frd_reader_close(struct frd_reader *reader);

/*
 * Points @words at the next line that has any, until the next call. Returns 1,
 * 0 at the end, or -1 with a message in @words, after which reading must stop.
 * @line becomes the line's number, or 0 for a failure that belongs to no line.
 */
int frd_reader_next(struct frd_reader *reader, struct frd_words *words, u32 *line);

#endif
