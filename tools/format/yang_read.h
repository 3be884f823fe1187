/* SPDX-License-Identifier: GPL-2.0 */
/* The two ways that YANG data is written. Each walks a whole file through a model. */
#ifndef FRD_YANG_READ_H
#define FRD_YANG_READ_H

#include "yang.h"

/* A comment that has lost its end would take in every entry up to the end of the next. */
#define FRD_COMMENT_IN_COMMENT \
	"a comment is not closed before the next opens in line %u; add its */"

/* RFC 7951. Names lose the prefixes in @modules, which ends with NULL. */
void frd_tree_read_json(struct frd_draft *draft, struct frd_reader *reader,
			const struct frd_node *model, const char *const *modules);

/* Snabb's: "name value;" and "name { ... }", with YANG's quotes and comments. */
void frd_tree_read_braces(struct frd_draft *draft, struct frd_reader *reader,
			  const struct frd_node *model);

#endif
