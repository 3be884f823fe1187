/* SPDX-License-Identifier: GPL-2.0 */
/* --max-loss and --interval. */
#ifndef FRD_NUMBER_OPTION_H
#define FRD_NUMBER_OPTION_H

#include "usage.h"

/* Returns how many words one of them took at @arg, which may be none, or -1. */
int frd_number_option(struct frd_call *call, char **arg);

/* Refuses them, and --watch, where they have no meaning. */
int frd_check_number_options(const struct frd_command *command, const struct frd_call *call);

#endif
