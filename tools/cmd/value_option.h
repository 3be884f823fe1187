/* SPDX-License-Identifier: GPL-2.0 */
/* The options that take a number or a file. */
#ifndef FRD_VALUE_OPTION_H
#define FRD_VALUE_OPTION_H

#include "usage.h"

/* Returns how many words one of them took at @arg, which may be none, or -1. */
int frd_value_option(struct frd_call *call, char **arg);

/* Refuses them, and --watch, where they have no meaning. */
int frd_check_value_options(const struct frd_command *command, const struct frd_call *call);

#endif
