/* SPDX-License-Identifier: GPL-2.0 */
/* The cells of a CSV row. */
#ifndef FRD_CSV_CELLS_H
#define FRD_CSV_CELLS_H

#include "field.h"

#define FRD_CELLS_MAX	256
#define FRD_SEPARATORS	",;\t|"

enum frd_quotes {
	FRD_QUOTES_CLOSED,
	FRD_QUOTES_OPEN,	/* the row ends inside a quoted cell */
	FRD_QUOTES_STRAY,	/* quotes hold a separator or a newline, but not their whole cell */
};

enum frd_quotes frd_cells_quotes(const char *row, char separator);

/* Splits @row in place, unquoted and trimmed. Counts cells past the most, but drops them. */
u32 frd_cells_split(char *row, char separator, char *cells[FRD_CELLS_MAX]);

/* Whether @text, whatever its quotes, has a cell that is an address or prefix of @family. */
bool frd_cells_hold(const char *text, int family);

#endif
