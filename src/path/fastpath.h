/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_FASTPATH_H
#define FRD_PATH_FASTPATH_H

#include "dev/device.h"

/* Hooks the interfaces that a running device names, and no others. Needs RTNL. */
void frd_fastpath_sync(struct frd_dev *fd);

#endif
