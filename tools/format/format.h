/* SPDX-License-Identifier: GPL-2.0 */
/* The formats that a configuration comes in; docs/formats.md describes them. */
#ifndef FRD_FORMAT_H
#define FRD_FORMAT_H

#include "file.h"

/**
 * struct frd_format - one format
 * @name: its word on the command line, and its files' suffix
 * @title: its name in a sentence
 * @content: what a file must have at least one of
 * @read: adds a file's statements, or its problems, to a draft; NULL if the format is left out
 * @write: prints a resolved draft, or returns -1 after saying why not; may be NULL
 * @foreign: another tool's whole configuration, which only convert reads unless told to
 * @has_parts: --from may add :PART to its name
 */
struct frd_format {
	const char *name, *title, *content;
	void (*read)(struct frd_draft *draft, struct frd_reader *reader);
	int (*write)(const struct frd_draft *draft);
	bool foreign, has_parts;
};

extern const struct frd_format frd_format_conf, frd_format_csv, frd_format_json, frd_format_snabb;
extern const struct frd_format frd_format_jool, frd_format_tayga, frd_format_uci;

const struct frd_format *frd_format_find(const char *name);

/* The same for an option's value, which may be NULL. Says why if it returns NULL. */
const struct frd_format *frd_format_named(const char *name, bool to_write);

/* Returns the format that was used: @format, or if that is NULL the detected one. */
const struct frd_format *frd_file_read(struct frd_draft *draft, const char *path,
				       const struct frd_format *format);

/* Resolves a file by itself, without requiring the br that a device would supply. */
void frd_file_resolve(struct frd_draft *draft, const struct frd_format *format);

/* Warns if the resolved file could pass no traffic by itself. */
void frd_file_warn_incomplete(const struct frd_draft *draft);

#endif
