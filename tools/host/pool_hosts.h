/* SPDX-License-Identifier: GPL-2.0 */
/* The addresses of a pool that are assigned to the host. */
#ifndef FRD_POOL_HOSTS_H
#define FRD_POOL_HOSTS_H

#include "netlink/device.h"

/*
 * Fills in @pools->hosts as the module would for @dev. If there are too many, *@extra is the first
 * that is left out, and otherwise 0. @extra may be NULL.
 */
int frd_pools_find_hosts(struct frd_kernel *k, const struct frd_device *dev,
			 struct frd_pools *pools, __be32 *extra);

/* Adds the records to @dev->cfg, resolves it, and finds its pools' hosts. */
int frd_device_get_pools(struct frd_kernel *k, struct frd_device *dev, __be32 *extra);

#endif
