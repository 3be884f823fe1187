/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_PREFIX_AUTO_H
#define FRD_CONTROL_PREFIX_AUTO_H

#include "dev/device.h"

void frd_follow_init(struct frd_dev *fd);

/* frd_config_resolve(), with what the host's addresses are now. */
int frd_follow_resolve(const struct frd_dev *fd, struct frd_config *cfg,
		       struct frd_error *err);

/* The path MTU with @link, or NULL, as the `dev` interface. Needs RTNL or the RCU read lock. */
u32 frd_follow_path_mtu(const struct frd_config *cfg, const struct net_device *link);

/* Keeps looking, if a running device depends on either. Needs its lock. */
void frd_follow_schedule(struct frd_dev *fd);

#endif
