/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_POLL_H
#define FRD_CONTROL_POLL_H

#include "dev/device.h"

void frd_poll_init(struct frd_dev *fd);

/* Starts polling if the device is running and its configuration needs it. Needs fd->lock. */
void frd_poll_schedule(struct frd_dev *fd);

#endif
