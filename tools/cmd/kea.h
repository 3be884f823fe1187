/* SPDX-License-Identifier: GPL-2.0 */
/* What the kea commands share. */
#ifndef FRD_KEA_H
#define FRD_KEA_H

#include "commands.h"
#include "kea/map.h"

/* @word is the one argument that is no option. It and @state may be NULL. */
struct frd_kea_args {
	const char *word, *state;
	bool print, skip_damaged;
};

enum frd_kea_option {
	FRD_KEA_OPT_MAP = 1,
	FRD_KEA_OPT_STATE = 2,
	FRD_KEA_OPT_PRINT = 4,
	FRD_KEA_OPT_SKIP_DAMAGED = 8,
};

/* Takes the @allowed options, and gives the draft the map's path. -1 is wrong usage. */
int frd_kea_take_args(const struct frd_call *call, u32 allowed, struct frd_kea_args *args);

#endif
