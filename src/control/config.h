/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_CONFIG_H
#define FRD_CONTROL_CONFIG_H

#include "dev/device.h"

/* Allocates an empty configuration. */
struct frd_config *frd_config_new(void);

/* Copies the device's configuration, sharing its bindings. Returns NULL on failure. Needs RTNL. */
struct frd_config *frd_config_dup(const struct frd_dev *fd);

/* Frees @cfg, and the tables that it owns, after an RCU grace period. */
void frd_config_free_rcu(struct frd_config *cfg);

/*
 * Makes a resolved @cfg the device's configuration; the caller frees the old one. Needs RTNL
 * and, once the device is registered, the device's lock.
 */
void frd_config_swap(struct frd_dev *fd, struct frd_config *cfg);

/* Lets dumps and loads see that the configuration has changed. Needs the device's lock. */
void frd_next_generation(struct frd_dev *fd);

#endif
