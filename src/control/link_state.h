/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_LINK_STATE_H
#define FRD_CONTROL_LINK_STATE_H

#include "dev/device.h"

/*
 * Refuses a `dev`, `fastpath` or `xdp` of @cfg that names no usable interface. @old may be NULL.
 * With @may_wait, the interface need not exist yet. Needs RTNL.
 */
int frd_check_ifnames(const struct frd_dev *fd, const struct frd_config *cfg,
		      const struct frd_config *old, bool may_wait, struct frd_error *err);

/* The path MTU if @link, which may be NULL, is the `dev` interface. Needs RTNL or RCU. */
u32 frd_link_path_mtu(const struct frd_config *cfg, const struct net_device *link);

/* Updates the device's @link and @path_mtu, and returns the MTU that it should have. Needs RTNL. */
u32 frd_update_link(struct frd_dev *fd, const struct frd_config *cfg);

/* Calls frd_update_link(), then applies the MTU, carrier and solicited-node group. Needs RTNL. */
void frd_sync_link_state(struct frd_dev *fd);

/* Needs the device's lock. */
void frd_update_carrier(struct frd_dev *fd);

/* Why the device has no carrier, or NULL. */
const char *frd_no_carrier_reason(const struct frd_dev *fd);

/* frd_no_carrier_reason() as an enum. Valid only if that function returns a reason. */
enum frd_missing frd_missing_kind(const struct frd_dev *fd);

#endif
