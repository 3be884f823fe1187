/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_PREFIX_AUTO_H
#define FRD_CONTROL_PREFIX_AUTO_H

#include "dev/device.h"

/* Runs frd_config_resolve() with the host's current addresses. */
int frd_resolve_with_host(const struct frd_dev *fd, struct frd_config *cfg,
			  struct frd_error *err);

/* Whether resolving @cfg again would find another address. */
bool frd_host_prefix_changed(const struct frd_dev *fd, const struct frd_config *cfg);

#endif
