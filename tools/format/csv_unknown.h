/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a column that is not understood can be skipped without changing a binding or a rule. */
#ifndef FRD_CSV_UNKNOWN_H
#define FRD_CSV_UNKNOWN_H

#include "csv_columns.h"

/**
 * struct frd_unknown - a column that is not understood
 * @cell: its place in a row, counted from 0
 * @like: a column that the header lacks and that its name suggests, or FRD_COLUMNS
 * @seen: a bit for each number up to 16 that it has held
 * @nameless: its header cell is empty
 * @foreign: its name has no ASCII letter
 * @unpaired: it and the next column are known to be no first and last port
 * @name: its name, quoted
 */
struct frd_unknown {
	u32 cell;
	enum frd_column like;
	u32 seen;
	bool nameless, foreign, unpaired;
	struct frd_text name;
};

void frd_unknown_init(struct frd_unknown *unknown, const struct frd_header *header, u32 cell,
		      const char *name);

/*
 * Notes a problem and returns -1 if @text, in a row with @fields, looks as if it matters. @next is
 * the cell after it if that is unknown too, or else "".
 */
int frd_unknown_check(struct frd_draft *draft, struct frd_unknown *unknown,
		      const struct frd_header *header, const struct frd_field *fields,
		      const char *text, const char *next);

#endif
