/* SPDX-License-Identifier: GPL-2.0 */
/* Reading a file in UTF-8, UTF-16 or UTF-32, as lines of words or as plain text. */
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

/* A line with its newline, if it has one, or with @partial only a part of one. */
struct frd_chunk {
	char *text;
	size_t len;
	bool partial;
};

/*
 * The same for formats that have their own syntax, and lines of any length.
 * Every line ending becomes a newline, and blanks other than tabs become spaces.
 */
int frd_reader_chunk(struct frd_reader *reader, struct frd_chunk *chunk,
		     struct frd_words *words, u32 *line);

/* The start of the file, which stays unread; or NULL, with a message in @words. */
const char *frd_reader_head(struct frd_reader *reader, struct frd_words *words);

/* At the end of the file: its last line if that seems to have been cut short, or else 0. */
u32 frd_reader_cut_line(const struct frd_reader *reader);

/* Overwrites the blank at @at, unless it is a tab, with spaces. Returns the next character. */
char *frd_blank_to_spaces(char *at);

#endif
