/* SPDX-License-Identifier: GPL-2.0 */
/* The table of subcommands, and the help that is made from it. */
#ifndef FRD_USAGE_H
#define FRD_USAGE_H

#include "commands.h"

#define FRD_MANY (-1)

/**
 * struct frd_command - a row of the table
 * @name: the first word
 * @verb: the second, or NULL
 * @run: what it does, or NULL if this build leaves it out
 * @min_args: how many arguments it needs
 * @max_args: how many it takes, or FRD_MANY
 * @usage: the arguments
 * @summary: one line for the list of commands
 * @details: more for its own help, or NULL
 * @grammar: whether its help lists the statements
 * @file: whether it reads a file, and so takes --from
 */
struct frd_command {
	const char *name, *verb;
	int (*run)(const struct frd_call *call);
	int min_args, max_args;
	const char *usage, *summary, *details;
	bool grammar, file;
};

/* Ends with a row that has no name. */
extern const struct frd_command frd_commands[];

void frd_usage_all(FILE *out);

/* These cover each row that is called @name. */
void frd_usage_lines(FILE *out, const char *name);
void frd_usage_details(FILE *out, const char *name);

#endif
