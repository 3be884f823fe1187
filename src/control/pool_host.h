/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_POOL_HOST_H
#define FRD_CONTROL_POOL_HOST_H

#include "dev/device.h"

/* Sets the hosts of @set, which is indexed and is to be the device's. Needs RTNL or its lock. */
void frd_pools_find_hosts(const struct frd_dev *fd, struct frd_pools *set);

/* Whether that would find other hosts than the device has. Needs the device's lock. */
bool frd_pool_hosts_changed(struct frd_dev *fd);

#endif
