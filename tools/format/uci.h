/* SPDX-License-Identifier: GPL-2.0 */
/* One interface of /etc/config/network, as it is being converted. */
#ifndef FRD_UCI_H
#define FRD_UCI_H

#include "foreign.h"
#include "uci_file.h"

/**
 * struct frd_uci - the conversion
 * @draft: where statements and problems go
 * @file: the first section
 * @section: the one to convert
 * @needs_dev: the result has prefix auto
 */
struct frd_uci {
	struct frd_draft *draft;
	struct frd_uci_item *file, *section;
	bool needs_dev;
};

/* Marks the option as used. If it is absent, the field has no text and the section's line. */
struct frd_field frd_uci_take(struct frd_uci *uci, const char *name);

/* These leave @value alone if the field is absent, and return -1 after noting a problem. */
int frd_uci_number(struct frd_draft *draft, const struct frd_field *field, u32 max, u32 *value);
int frd_uci_bool(struct frd_draft *draft, const struct frd_field *field, bool *value);

void frd_uci_prefix_auto(struct frd_uci *uci);

/* The options of proto map. */
void frd_uci_map(struct frd_uci *uci);

#endif
