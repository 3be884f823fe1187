/* SPDX-License-Identifier: GPL-2.0 */
/* Section 3.1's external pool: a program that asks RADIUS, or whatever else has the addresses. */
#ifndef FRD_PPP_SCRIPT_H
#define FRD_PPP_SCRIPT_H

#include "core/env.h"

/* Returns an address, or logs why there is none and returns 0. */
__be32 frd_script_acquire(char *path);

void frd_script_release(char *path, __be32 addr);

#endif
