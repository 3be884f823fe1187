/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_PUBLISH_H
#define FRD_CONTROL_PUBLISH_H

#include "dev/device.h"

/* Gives a device that is not yet registered its first @cfg. */
int frd_publish_first(struct frd_dev *fd, struct frd_config *cfg,
		      struct frd_error *err);

/*
 * Resolves @cfg, makes it the device's configuration, and takes ownership of it. On failure
 * nothing has changed and the caller still owns @cfg. @generation, unless 0, must equal the
 * device's. With @may_wait, @cfg may name interfaces that do not exist yet. Needs RTNL.
 */
int frd_publish_config(struct frd_dev *fd, struct frd_config *cfg, u32 generation,
		       bool may_wait, struct frd_error *err);

int frd_publish_start(struct frd_dev *fd);
void frd_publish_stop(struct frd_dev *fd);

/* Releases RTNL, and waits for the sessions that a change to @changed ends, unless that is NULL. */
void frd_publish_rtnl_unlock(struct frd_dev *changed);

#endif
