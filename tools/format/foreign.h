/* SPDX-License-Identifier: GPL-2.0 */
/* The readers of other tools' configurations, and what they share; see docs/moving.md. */
#ifndef FRD_FOREIGN_H
#define FRD_FOREIGN_H

#include "field.h"

void frd_jool_read(struct frd_draft *draft, struct frd_reader *reader);
void frd_tayga_read(struct frd_draft *draft, struct frd_reader *reader);
void frd_uci_read(struct frd_draft *draft, struct frd_reader *reader);

/* Adds the statement that @row spells, up to its first NULL. A problem is laid to @from. */
void frd_give_row(struct frd_draft *draft, const struct frd_field *from, const char *const *row);

#define frd_give_words(draft, from, ...) \
	frd_give_row(draft, from, (const char *const[]){ __VA_ARGS__, NULL })

/* Warns that @field does not carry over. @advice may be NULL. */
void frd_field_warn_omitted(struct frd_draft *draft, const struct frd_field *field,
			    const char *advice);

/*
 * Gives what both Jool and Tayga do unless told otherwise, and warns of each. The mode and
 * every other statement must have been given.
 */
void frd_give_translator_defaults(struct frd_draft *draft, const char *tool);

#endif
