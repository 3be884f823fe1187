/* SPDX-License-Identifier: GPL-2.0 */
/* Which words go with which mode and role, and with each other. */
#ifndef FRD_CORE_FIT_H
#define FRD_CORE_FIT_H

#include "config.h"

/* These take a configuration whose mode and role are known, and whose values are sound. */
int frd_fit_settings(const struct frd_config *cfg, struct frd_error *err);
int frd_fit_records(const struct frd_config *cfg, struct frd_error *err);

/* The bits of the settings that serve only the way across IPv6 that @mode does not take. */
u64 frd_fit_other_way(const struct frd_mode *mode);

#endif
