/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_FEATURE_H
#define FRD_CONTROL_FEATURE_H

#include "dev/feature.h"

/* Refuses a resolved @cfg that asks for a part that the module was built without. */
int frd_features_check(struct frd_config *cfg, struct frd_error *err);

/* The functions below need RTNL. See struct frd_feature_ops. */

/* For ndo_init and ndo_uninit: start and stop the parts that a device keeps while it is down. */
int frd_features_init(struct frd_dev *fd);
void frd_features_uninit(struct frd_dev *fd);

/* Start or reconfigure the parts with keep_while_down, or all parts if the device is running. */
int frd_features_start(struct frd_dev *fd, const struct frd_config *cfg, struct frd_error *err);
void frd_features_reconfigure(struct frd_dev *fd, const struct frd_config *old);

/* For ndo_stop: stops the parts without keep_while_down. */
void frd_features_stop(struct frd_dev *fd);

#endif
