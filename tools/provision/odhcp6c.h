/* SPDX-License-Identifier: GPL-2.0 */
/* The variables that odhcp6c gives its script. */
#ifndef FRD_ODHCP6C_H
#define FRD_ODHCP6C_H

#include "lease.h"

/* Whether the environment has any of them. */
bool frd_odhcp6c_present(void);

/* Fills an empty @lease, or returns -1 with a message in its offer. */
int frd_odhcp6c_read(struct frd_lease *lease);

#endif
