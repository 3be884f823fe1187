/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_STEER_H
#define FRD_STEER_H

#include "device.h"

/* Both need RTNL. Stopping waits for an RCU grace period. */
int frd_steer_start(struct frd_dev *fd);
void frd_steer_stop(struct frd_dev *fd);

#endif
