/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_GC_H
#define FRD_CGN_GC_H

#include "dev/device.h"

/* Both need RTNL. */

/* Gives the device the state that @cfg needs, charged to the caller's cgroup. */
int frd_plat_prepare(struct frd_dev *fd, const struct frd_config *cfg);

/* Ends what the change from @old to @cfg leaves no place for. NULL for @cfg ends all. */
void frd_plat_changed(struct frd_dev *fd, const struct frd_config *old,
		      const struct frd_config *cfg);

#endif
