/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_PREROUTING_H
#define FRD_PATH_PREROUTING_H

#include "dev/device.h"

/* Both functions need RTNL. frd_prerouting_stop() waits for an RCU grace period. */
int frd_prerouting_start(struct frd_dev *fd);
void frd_prerouting_stop(struct frd_dev *fd);

#endif
