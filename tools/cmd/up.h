/* SPDX-License-Identifier: GPL-2.0 */
/* What up and down do once they know the device. The caller holds frd_lock(). */
#ifndef FRD_UP_H
#define FRD_UP_H

#include "netlink/device.h"

/* @cfg is resolved and complete. Fills @link, and warns of the device's problems. */
int frd_up(struct frd_kernel *k, const char *name, struct frd_link *link,
	   const struct frd_config *cfg);

/* @link has a mark. */
int frd_down(struct frd_kernel *k, struct frd_link *link);

#endif
