/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_POSTROUTING_H
#define FRD_PATH_POSTROUTING_H

#include "dev/device.h"

/* Both functions need RTNL. frd_postrouting_stop() waits for an RCU grace period. */
int frd_postrouting_start(struct frd_dev *fd);
void frd_postrouting_stop(struct frd_dev *fd);

#endif
