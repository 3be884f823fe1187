/* SPDX-License-Identifier: GPL-2.0 */
/* An lwAFTR's bindings, or MAP rules, as a table: RFC 4180, and what spreadsheets make of it. */
#ifndef FRD_CSV_H
#define FRD_CSV_H

#include "file.h"

void frd_csv_read(struct frd_draft *draft, struct frd_reader *reader);
int frd_csv_write(const struct frd_draft *draft);

#endif
