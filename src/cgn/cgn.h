/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_CGN_H
#define FRD_CGN_CGN_H

#include "dev/feature.h"

/*
 * Manages the session table, which is charged to the caller's memory cgroup. Once made, it lasts
 * until frd_cgn_free(), since emptying it takes too long for RTNL.
 */
extern const struct frd_feature_ops frd_cgn_ops;

/* Waits until the sessions that the last change forbids have ended. Call without RTNL. */
void frd_cgn_wait(struct frd_dev *fd);

/* For the device's destructor, which runs without RTNL. */
void frd_cgn_free(struct frd_dev *fd);

/* These two let the compiler drop calls into this folder. */
static inline bool frd_uses_cgn(const struct frd_config *cfg)
{
	return IS_ENABLED(CONFIG_4RD_CGN) && cfg->is_cgn;
}

static inline bool frd_uses_aftr(const struct frd_config *cfg)
{
	return IS_ENABLED(CONFIG_4RD_CGN) && cfg->is_aftr;
}

#endif
