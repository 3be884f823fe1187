/* SPDX-License-Identifier: GPL-2.0 */
/* The cells of a CSV row, and what a header calls them. */
#ifndef FRD_CSV_COLUMNS_H
#define FRD_CSV_COLUMNS_H

#include "field.h"

#define FRD_CELLS_MAX		256
#define FRD_TITLE_LINES_MAX	64
#define FRD_SEPARATORS		",;\t|"

/**
 * struct frd_header - a row, taken as a header
 * @separator: the one that gave the most known names
 * @cells: how many cells it has
 * @known: how many of them are known names
 * @place: each column's cell, counted from 1, or 0
 */
struct frd_header {
	char separator;
	u32 cells, known;
	u32 place[FRD_COLUMNS];
};

/* Splits @row in place, unquoted and trimmed. Counts cells past the most, but drops them. */
u32 frd_cells_split(char *row, char separator, char *cells[FRD_CELLS_MAX]);

/* Whether @row ends inside a quoted cell. */
bool frd_cells_open(const char *row, char separator);

/* The column that a header's cell names, or FRD_COLUMNS. */
enum frd_column frd_column_named(const char *cell);

/* What this program calls it. */
const char *frd_column_name(enum frd_column column);

/* @row has at most FRD_LINE_MAX bytes. */
void frd_header_read(struct frd_header *header, const char *row);

static inline bool frd_header_complete(const struct frd_header *header)
{
	return header->place[FRD_COLUMN_IPV4] && header->place[FRD_COLUMN_B4];
}

#endif
