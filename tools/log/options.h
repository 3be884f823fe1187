/* SPDX-License-Identifier: GPL-2.0 */
/* monitor's command line. */
#ifndef FRD_LOG_OPTIONS_H
#define FRD_LOG_OPTIONS_H

#include "queue.h"

/*
 * Sets up @q, which is all zero, from @args, which end with NULL. @dev gets the word that is no
 * option, if any. Returns the number of options, or prints what is wrong and returns -1.
 */
int frd_log_take_options(char *const *args, struct frd_queue *q, const char **dev);

#endif
