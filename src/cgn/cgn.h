/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_CGN_H
#define FRD_CGN_CGN_H

#include "dev/feature.h"

/* Manages a PLAT's session table, which is charged to the caller's memory cgroup. */
extern const struct frd_feature_ops frd_cgn_ops;

/* frd_config_is_plat(), in a form that lets the compiler drop calls into this folder. */
static inline bool frd_uses_cgn(const struct frd_config *cfg)
{
	return IS_ENABLED(CONFIG_4RD_CGN) && frd_config_is_plat(cfg);
}

#endif
