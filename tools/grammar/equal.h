/* SPDX-License-Identifier: GPL-2.0 */
/* Comparing configurations, so that a renewed lease can leave a device alone. */
#ifndef FRD_EQUAL_H
#define FRD_EQUAL_H

#include "core/config.h"

/* Whether two CEs were given the same statements, in any order. */
bool frd_config_same(const struct frd_config *a, const struct frd_config *b);

#endif
