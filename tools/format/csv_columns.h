/* SPDX-License-Identifier: GPL-2.0 */
/* What a CSV header calls its columns. */
#ifndef FRD_CSV_COLUMNS_H
#define FRD_CSV_COLUMNS_H

#include "csv_cells.h"

#define FRD_TITLE_LINES_MAX 64

/**
 * struct frd_header - a row, taken as a header
 * @separator: the one that gave the most known names
 * @rules: it has ea_len, so its rows are rules and not bindings
 * @cells: how many cells it has
 * @known: how many of them are known names
 * @place: each column's cell, counted from 1, or 0
 */
struct frd_header {
	char separator;
	bool rules;
	u32 cells, known;
	u32 place[FRD_COLUMNS];
};

/* A header's cell in lower case, with a space around each word; "PSID-Len" is " psid len ". */
struct frd_text frd_column_words(const char *cell);

/* The column that @cell names in @header's kind of table, or FRD_COLUMNS. */
enum frd_column frd_column_named(const struct frd_header *header, const char *cell);

/* A column that @header lacks and that @cell is one typo away from, or FRD_COLUMNS. */
enum frd_column frd_column_mistyped(const struct frd_header *header, const char *cell);

/* What this program calls it. */
const char *frd_column_name(const struct frd_header *header, enum frd_column column);

/* @row has at most FRD_LINE_MAX bytes. */
void frd_header_read(struct frd_header *header, const char *row);

static inline bool frd_header_complete(const struct frd_header *header)
{
	return header->place[FRD_COLUMN_IPV4] && header->place[FRD_COLUMN_IPV6];
}

#endif
