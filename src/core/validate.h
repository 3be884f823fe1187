/* SPDX-License-Identifier: GPL-2.0 */
/* Validation of settings and records against the mode, the role and each other. */
#ifndef FRD_CORE_VALIDATE_H
#define FRD_CORE_VALIDATE_H

#include "config.h"

/* The caller has set @cfg's mode and role, and has checked each value by itself. */
int frd_validate_settings(const struct frd_config *cfg, struct frd_error *err);
int frd_validate_records(const struct frd_config *cfg, struct frd_error *err);

/* A mask of the tunnel-only settings if @mode translates, else the translator-only ones. */
u64 frd_unusable_settings(const struct frd_mode *mode);

#endif
