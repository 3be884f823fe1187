/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_PUBLISH_H
#define FRD_CONTROL_PUBLISH_H

#include "dev/device.h"

extern struct workqueue_struct *frd_workqueue;

int frd_publish_register(void);
void frd_publish_unregister(void);

/* An empty configuration. */
struct frd_config *frd_config_new(void);

/* A copy of the device's that shares its bindings, or NULL. Needs RTNL. */
struct frd_config *frd_config_edit(const struct frd_dev *fd);

/* Frees one, with the tables that it owns, once no packet can be using it. */
void frd_config_retire(struct frd_config *cfg);

/* Gives a device that is not yet registered its first @cfg. */
int frd_publish_first(struct frd_dev *fd, struct frd_config *cfg,
		      struct frd_error *err);

/*
 * Resolves @cfg, makes it the device's, and takes it over. On failure nothing
 * has changed and the caller keeps @cfg. @generation, unless 0, must be the
 * device's. With @may_wait, @cfg may name interfaces that do not exist yet.
 * Needs RTNL.
 */
int frd_publish_config(struct frd_dev *fd, struct frd_config *cfg, u32 generation,
		       bool may_wait, struct frd_error *err);

int frd_publish_start(struct frd_dev *fd);
void frd_publish_stop(struct frd_dev *fd);

/* Brings link, MTU, carrier and fast path up to date. Needs RTNL. */
void frd_follow_underlay(struct frd_dev *fd);

/* These need the device's lock. */
void frd_next_generation(struct frd_dev *fd);
void frd_update_carrier(struct frd_dev *fd);

/* Why the device has no carrier, or NULL. */
const char *frd_why_no_carrier(const struct frd_dev *fd);

#endif
