/* SPDX-License-Identifier: GPL-2.0 */
/* The grammar: from words to one statement. */
#ifndef FRD_PARSE_H
#define FRD_PARSE_H

#include "core/config.h"
#include "words.h"

enum frd_statement_kind {
	FRD_STATEMENT_VALUE,	/* @settings gives @id, and nothing else */
	FRD_STATEMENT_DEFAULT,	/* @id is reset */
	FRD_STATEMENT_EMPTY,	/* @id is a list that is given as empty */
	FRD_STATEMENT_RULE,
	FRD_STATEMENT_BINDING,
	FRD_STATEMENT_RECORD,
	FRD_STATEMENT_CLEAR,	/* @table is the attribute of one to empty */
};

struct frd_statement {
	enum frd_statement_kind kind;
	enum frd_setting id;
	union {
		struct frd_settings settings;
		struct frd_rule rule;
		struct frd_binding binding;
		struct frd_record record;
		int table;
	};
};

/*
 * Takes the words of one statement; there must be at least one. After a failure
 * @id still names the setting that was meant, or is 0.
 */
int frd_parse_statement(struct frd_words *words, struct frd_statement *statement);

/* Fails if any word is left after a statement of this kind. */
int frd_parse_end(struct frd_words *words, enum frd_statement_kind kind);

/* What follows the keyword. With @partial, b4 may be left out. */
int frd_parse_rule(struct frd_words *words, struct frd_rule *rule);
int frd_parse_binding(struct frd_words *words, struct frd_binding *binding,
		      bool partial);

/* Refuses ::, since in a binding all zero means that the address was left out. */
int frd_parse_nonzero_ipv6(struct frd_words *words, const char *of, struct in6_addr *addr);

#endif
