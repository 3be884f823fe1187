/* SPDX-License-Identifier: GPL-2.0 */
/* Statements gathered from a file or a command line, and what is wrong with them. */
#ifndef FRD_DRAFT_H
#define FRD_DRAFT_H

#include "change.h"
#include "parse.h"
#include "reader.h"

#define FRD_PROBLEMS_MAX 20

/*
 * A tag says where a statement is: its line in a file, or the number of its
 * first word on a command line. Both count from 1, and 0 is nowhere. What a
 * device already has in its tables is numbered from FRD_TAG_DEVICE.
 */
#define FRD_TAG_DEVICE 0x80000000

struct frd_problem {
	u32 tag, other;
	char message[FRD_MESSAGE_SIZE];
};

/**
 * struct frd_draft - a configuration being read; all zero is the empty one
 * @change: what the statements say
 * @path: the file, or NULL
 * @part: what follows the colon in --from FORMAT:PART, or NULL
 * @converting: the file may be another tool's without --from saying so
 * @row: the command line, or NULL
 * @device: the configuration that the change is being applied to, or NULL
 * @tags: where each setting was given
 * @kinds: the kind of each setting's statement
 * @ifname_tags: where each name of fastpath, and then of xdp, was given
 * @unparsed: settings whose statement could not be parsed
 * @implied: settings that a file returns to their defaults by leaving them out
 * @item: the name of the list entry being read, or NULL
 * @item_number: its place in the list, since a whole list may be on one line
 * @has_content: the file has at least one statement, or its equivalent
 * @only_rules: the file is a table of rules, whose mode and role yield to a device's
 * @aborted: some of the input was not read
 * @problem_count: how many @problems there are
 * @problems: in the order of their tags
 */
struct frd_draft {
	struct frd_change change;
	const char *path, *part;
	bool converting;
	char *const *row;
	const struct frd_config *device;
	u32 tags[__FRD_A_SET_MAX];
	enum frd_statement_kind kinds[__FRD_A_SET_MAX];
	u32 ifname_tags[2][FRD_FASTPATHS_MAX];
	u64 unparsed, implied;
	const char *item;
	u32 item_number;
	bool has_content, only_rules, aborted;
	u32 problem_count;
	struct frd_problem problems[FRD_PROBLEMS_MAX];
};

static inline bool frd_draft_full(const struct frd_draft *draft)
{
	return draft->problem_count == FRD_PROBLEMS_MAX;
}

/* None of these prints; they add to the problems. */
__printf(4, 5)
void frd_draft_note(struct frd_draft *draft, u32 tag, u32 other, const char *format, ...);
void frd_draft_add(struct frd_draft *draft, struct frd_statement *statement, u32 tag);
void frd_draft_read_lines(struct frd_draft *draft, struct frd_reader *reader);
void frd_draft_read_words(struct frd_draft *draft, int count, char *const *row);

/* For a format with no closing mark: notes a file that seems to have been cut short. */
void frd_draft_check_end(struct frd_draft *draft, const struct frd_reader *reader);

/* Notes one of the core's errors, at @tag unless the error names a statement. */
void frd_draft_note_error(struct frd_draft *draft, u32 tag, const struct frd_error *err);

/* These two read a command line one statement at a time. */
void frd_draft_begin_words(struct frd_draft *draft, struct frd_words *words, int count,
			   char *const *row);
void frd_draft_read_statement(struct frd_draft *draft, struct frd_words *words);

/* Takes the statements as a whole configuration, and resolves it. */
void frd_draft_resolve(struct frd_draft *draft);

/* Takes them as a change to @cfg, which is then resolved. */
void frd_draft_apply(struct frd_draft *draft, struct frd_config *cfg);

/* Makes it a problem if the resolved configuration could pass no traffic. */
void frd_draft_require_complete(struct frd_draft *draft);

/* Prints the problems on standard error, and returns -1 if there are any. */
int frd_draft_report(const struct frd_draft *draft);

static inline void frd_draft_release(struct frd_draft *draft)
{
	frd_change_release(&draft->change);
}

#endif
