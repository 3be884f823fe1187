/* SPDX-License-Identifier: GPL-2.0 */
/* One line on a terminal's standard error, while a long job runs. */
#ifndef FRD_PROGRESS_H
#define FRD_PROGRESS_H

#include "core/env.h"

/* Call often; it draws only now and then. @percent is negative if unknown. */
void frd_progress(const char *doing, u32 count, const char *noun, int percent);

/* Takes the line away, so that something else can be printed. */
void frd_progress_clear(void);

#endif
