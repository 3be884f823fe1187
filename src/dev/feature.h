/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_FEATURE_H
#define FRD_DEV_FEATURE_H

#include "dev/device.h"

/**
 * struct frd_feature_ops - an optional part of a device; control/feature.c lists them
 * @start: acquires whatever @cfg needs and the device does not have yet. It is called
 *	before @cfg takes effect, and is the only operation that may fail. May be NULL.
 * @reconfigure: applies the device's current configuration, which has replaced @old, and
 *	releases unneeded resources. After a refused change, @old is still the current
 *	configuration, so the call undoes @start.
 * @stop: releases everything that can be freed quickly. The part need not have been started.
 * @keep_while_down: the part lasts from ndo_init to ndo_uninit. If false, it lasts
 *	from ndo_open to ndo_stop.
 *
 * All operations are called under RTNL. @start may also be called under the device's lock.
 */
struct frd_feature_ops {
	int (*start)(struct frd_dev *fd, const struct frd_config *cfg);
	void (*reconfigure)(struct frd_dev *fd, const struct frd_config *old);
	void (*stop)(struct frd_dev *fd);
	bool keep_while_down;
};

#endif
