/* SPDX-License-Identifier: GPL-2.0 */
/* The syntax of OpenWrt's UCI files. Only sections of type interface are kept. */
#ifndef FRD_UCI_FILE_H
#define FRD_UCI_FILE_H

#include "field.h"
#include "util/vec.h"

enum frd_uci_kind {
	FRD_UCI_SECTION,	/* @field has its name */
	FRD_UCI_OPTION,
	FRD_UCI_LIST,
	FRD_UCI_END,
};

/* A section is followed by its options. @used is for whoever reads them. */
struct frd_uci_item {
	struct frd_field field;
	enum frd_uci_kind kind;
	bool used;
};

/* @items point into @text, and the last is FRD_UCI_END. */
struct frd_uci_file {
	char *text;
	struct frd_vec items;
};

/* Returns -1 after noting a problem. The file must be freed either way. */
int frd_uci_file_read(struct frd_uci_file *file, struct frd_draft *draft,
		      struct frd_reader *reader);
void frd_uci_file_free(struct frd_uci_file *file);

static inline bool frd_uci_in_section(const struct frd_uci_item *item)
{
	return item->kind == FRD_UCI_OPTION || item->kind == FRD_UCI_LIST;
}

/* The option's last value, which is the one that counts; or "". */
const char *frd_uci_value(const struct frd_uci_item *section, const char *name);

#endif
