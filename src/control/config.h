/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_CONFIG_H
#define FRD_CONTROL_CONFIG_H

#include "dev/device.h"

/* An empty configuration. */
struct frd_config *frd_config_new(void);

/* A copy of the device's that shares its bindings, or NULL. Needs RTNL. */
struct frd_config *frd_config_dup(const struct frd_dev *fd);

/* Frees one, with the tables that it owns, once no packet can be using it. */
void frd_config_free_rcu(struct frd_config *cfg);

/*
 * Makes a resolved @cfg the device's; the caller retires the old one. Needs RTNL, and
 * the lock of a device that is registered.
 */
void frd_config_swap(struct frd_dev *fd, struct frd_config *cfg);

/* Lets dumps and loads see that the configuration has changed. Needs the device's lock. */
void frd_next_generation(struct frd_dev *fd);

#endif
