// SPDX-License-Identifier: GPL-2.0
#include "reader.h"

#include <endian.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/progress.h"

/* The fuzzer makes it smaller, so that short inputs cross from one to the next. */
#ifndef FRD_READ_SIZE
#define FRD_READ_SIZE	(64 << 10)
#endif
/* Enough to see a whole line and its ending, or that the line is too long. */
#define FRD_LOOKAHEAD	(FRD_LINE_MAX + 8)
/* More than any statement has, so dropping the rest cannot make a line valid. */
#define FRD_WORDS_MAX	32
#define FRD_REPLACEMENT	0xfffd
/* A full disk, or a writer that dies, leaves a multiple of this. */
#define FRD_BLOCK_SIZE	4096

/**
 * struct frd_reader - a file being read
 * @fd: the file
 * @line: lines read so far
 * @size: the file's, or 0 if it is not known
 * @done: bytes read so far
 * @is_tty: the file is a terminal
 * @mid_line: the last chunk did not end its line
 * @terminated: the text decoded so far ends a line
 * @started: the encoding is known
 * @ended: the file has no more bytes
 * @unit: bytes in a code unit: 1, or 2 for UTF-16, or 4 for UTF-32
 * @big_endian: their order
 * @next: the start of the next line in @text
 * @end: the end of @text, which always holds a newline to stop a scan
 * @raw_len: bytes in @raw
 * @raw: what has been read but not decoded
 * @text: UTF-8, or bytes of some code page
 * @row: the words of the last line, which lie in @text
 */
struct frd_reader {
	int fd;
	u32 line;
	u64 size, done;
	bool is_tty, mid_line, terminated, started, ended;
	unsigned int unit;
	bool big_endian;
	char *next, *end;
	size_t raw_len;
	u8 raw[FRD_READ_SIZE];
	char text[FRD_READ_SIZE + FRD_READ_SIZE / 2 * 3 + 2 + sizeof(u64)];
	char *row[FRD_WORDS_MAX];
};

struct frd_reader *frd_reader_open(const char *path)
{
	struct frd_reader *reader = calloc(1, sizeof(*reader));
	struct stat file;

	if (!reader)
		return NULL;
	reader->fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
	if (reader->fd < 0) {
		free(reader);
		return NULL;
	}
	if (!fstat(reader->fd, &file) && S_ISREG(file.st_mode))
		reader->size = file.st_size;
	reader->is_tty = isatty(reader->fd);
	reader->next = reader->text;
	reader->end = reader->text;
	return reader;
}

void frd_reader_close(struct frd_reader *reader)
{
	frd_progress_clear();
	close(reader->fd);
	free(reader);
}

/*
 * A byte-order mark, or else the zero bytes of a first character that is
 * ASCII, show the encoding. The mark itself is later read as a blank.
 */
static void frd_reader_detect(struct frd_reader *reader)
{
	const u8 *b = reader->raw;
	bool little = reader->raw_len >= 2 && ((b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1]));
	bool big = reader->raw_len >= 2 && ((b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1]));

	reader->started = true;
	reader->unit = little || big ? 2 : 1;
	reader->big_endian = big;
	if (reader->raw_len < 4)
		return;
	if (little && !b[2] && !b[3]) {
		reader->unit = 4;
	} else if (!b[0] && !b[1] && b[3]) {
		reader->unit = 4;
		reader->big_endian = true;
	}
}

static u32 frd_reader_unit(const struct frd_reader *reader, size_t at)
{
	const u8 *bytes = reader->raw + at;
	u32 code = 0;

	for (unsigned int i = 0; i < reader->unit; i++)
		code = code << 8 | bytes[reader->big_endian ? i : reader->unit - 1 - i];
	return code;
}

/* Characters outside the Basic Multilingual Plane are valid only in comments, so are replaced. */
static char *frd_utf8_encode(char *out, u32 code)
{
	if (code > 0xffff || code >> 11 == 0xd800 >> 11)
		code = FRD_REPLACEMENT;
	if (code < 0x80) {
		*out++ = code;
		return out;
	}
	if (code < 0x800) {
		*out++ = 0xc0 | code >> 6;
	} else {
		*out++ = 0xe0 | code >> 12;
		*out++ = 0x80 | (code >> 6 & 0x3f);
	}
	*out++ = 0x80 | (code & 0x3f);
	return out;
}

static void frd_reader_decode(struct frd_reader *reader)
{
	size_t at = 0;

	if (reader->unit == 1) {
		at = reader->raw_len;
		reader->end = mempcpy(reader->end, reader->raw, at);
	}
	for (; at + reader->unit <= reader->raw_len; at += reader->unit)
		reader->end = frd_utf8_encode(reader->end, frd_reader_unit(reader, at));
	reader->raw_len -= at;
	memmove(reader->raw, reader->raw + at, reader->raw_len);
}

/* Reads until @wanted bytes of text, at most FRD_READ_SIZE, are at hand. */
static int frd_reader_fill(struct frd_reader *reader, long wanted, struct frd_words *words)
{
	size_t left = reader->end - reader->next;

	reader->next = memmove(reader->text, reader->next, left);
	reader->end = reader->text + left;
	while (!reader->ended && reader->end - reader->text < wanted) {
		ssize_t got = read(reader->fd, reader->raw + reader->raw_len,
				   sizeof(reader->raw) - reader->raw_len);

		if (got < 0 && errno == EINTR)
			continue;
		if (got < 0 && errno == EISDIR)
			return frd_words_fail(words, "this is a directory; expected a file");
		if (got < 0)
			return frd_words_fail(words, "%s", strerror(errno));
		reader->ended = !got;
		reader->raw_len += got;
		reader->done += got;
		if (!reader->started && (reader->ended || reader->raw_len >= 4))
			frd_reader_detect(reader);
		if (reader->started)
			frd_reader_decode(reader);
		if (got && reader->end > reader->text)
			reader->terminated = reader->end[-1] == '\n' || reader->end[-1] == '\r';
	}
	memcpy(reader->end, "\n", sizeof("\n"));
	if (reader->line && !reader->is_tty)
		frd_progress("reading", reader->done >> 20, "megabyte",
			     reader->done <= reader->size && reader->size ?
			     (int)(reader->done * 100 / reader->size) : -1);
	if (reader->ended && reader->raw_len)
		return frd_words_fail(words,
				      "the file looks like UTF-%u but ends inside a character",
				      8 * reader->unit);
	return 0;
}

/* Spaces of any width, and the invisible marks that come with pasted text. */
static bool frd_code_is_blank(u32 code)
{
	return code == 0xa0 || (code >= 0x2000 && code <= 0x200f) || code == 0x202f ||
	       code == 0x205f || code == 0x2060 || code == 0x3000 || code == 0xfeff;
}

/* The length of the blank at @at, or 0. A lone 0xa0 is a code page's no-break space. */
static unsigned int frd_blank_len(const char *at)
{
	unsigned int len;
	u32 code;

	if (*at == ' ' || *at == '\t' || *at == '\f' || *at == '\v' || *at == '\xa0')
		return 1;
	if (!(*at & 0x80))
		return 0;
	len = frd_utf8_decode(at, &code);
	return frd_code_is_blank(code) ? len : 0;
}

static bool frd_ends_statement(char c)
{
	return c == '\n' || c == '\r' || c == '#' || !c;
}

/* Finds the first byte that is not from '$' to 0x7f, eight at a time. */
static char *frd_skip_plain(char *at)
{
	const u64 ones = 0x0101010101010101;

	for (;; at += sizeof(u64)) {
		u64 bytes, stops;

		memcpy(&bytes, at, sizeof(bytes));
		bytes = le64toh(bytes);
		stops = ((bytes - ones * '$') | bytes) & ones * 0x80;
		if (stops)
			return at + __builtin_ctzll(stops) / 8;
	}
}

static char *frd_skip_word(char *at)
{
	u32 code;

	for (;;) {
		at = frd_skip_plain(at);
		if (*at == ' ' || frd_ends_statement(*at) || frd_blank_len(at))
			return at;
		at += frd_utf8_decode(at, &code) ?: 1;
	}
}

/* Steps over the line ending at @at. */
static int frd_reader_end_line(struct frd_reader *reader, char *at, struct frd_words *words)
{
	if (!*at)
		return frd_words_fail(words, "the line holds a NUL byte; expected a text file");
	if (at < reader->end && *at++ == '\r' && at < reader->end && *at == '\n')
		at++;
	reader->next = at;
	return 0;
}

/* Splits the next line into @row and returns how many words it has, or -1. */
static int frd_reader_split(struct frd_reader *reader, struct frd_words *words)
{
	char *at = reader->next, *stop;
	int count = 0;

	while (!frd_ends_statement(*at)) {
		unsigned int len = (signed char)*at > '#' ? 0 : frd_blank_len(at);

		if (len) {
			*at = '\0';
			at += len;
			continue;
		}
		if (count < FRD_WORDS_MAX)
			reader->row[count++] = at;
		at = frd_skip_word(at);
		if (*at == ' ')
			*at++ = '\0';
	}
	stop = at;
	if (*at == '#')
		at += strcspn(at, "\r\n");

	if (*at && at - reader->next > FRD_LINE_MAX)
		return frd_words_fail(words, "the line is too long; expected at most %u bytes",
				      FRD_LINE_MAX);
	if (frd_reader_end_line(reader, at, words))
		return -1;
	*stop = '\0';
	return count;
}

/* Returns 1 if there is a line to look at, 0 at the end, or -1. */
static int frd_reader_more(struct frd_reader *reader, struct frd_words *words)
{
	if (!reader->ended && reader->end - reader->next < FRD_LOOKAHEAD &&
	    frd_reader_fill(reader, FRD_LOOKAHEAD, words))
		return -1;
	return reader->next != reader->end;
}

int frd_reader_next(struct frd_reader *reader, struct frd_words *words, u32 *line)
{
	int count = 0;

	while (!count) {
		int more = frd_reader_more(reader, words);

		*line = 0;
		if (more <= 0)
			return more;
		*line = ++reader->line;
		count = frd_reader_split(reader, words);
	}
	if (count < 0)
		return -1;
	frd_words_init(words, count, reader->row);
	return 1;
}

char *frd_blank_to_spaces(char *at)
{
	unsigned int len = *at == '\t' ? 0 : frd_blank_len(at);
	u32 code;

	memset(at, ' ', len);
	return at + (len ?: frd_utf8_decode(at, &code) ?: 1);
}

int frd_reader_chunk(struct frd_reader *reader, struct frd_chunk *chunk,
		     struct frd_words *words, u32 *line)
{
	int more = frd_reader_more(reader, words);
	char *at = reader->next, *limit = at + FRD_LINE_MAX;

	*line = 0;
	if (more <= 0)
		return more;
	reader->line += !reader->mid_line;
	*line = reader->line;
	while (at <= limit && *at && *at != '\n' && *at != '\r')
		at = (signed char)*at >= ' ' ? at + 1 : frd_blank_to_spaces(at);

	reader->mid_line = at > limit;
	*chunk = (struct frd_chunk){ reader->next, at - reader->next, reader->mid_line };
	reader->next = at;
	if (chunk->partial || at == reader->end)
		return 1;
	if (frd_reader_end_line(reader, at, words))
		return -1;
	chunk->text[chunk->len++] = '\n';
	return 1;
}

const char *frd_reader_head(struct frd_reader *reader, struct frd_words *words)
{
	return frd_reader_fill(reader, FRD_READ_SIZE, words) ? NULL : reader->next;
}

u32 frd_reader_cut_line(const struct frd_reader *reader)
{
	return reader->terminated || reader->done % FRD_BLOCK_SIZE ? 0 : reader->line;
}
