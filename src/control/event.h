/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_EVENT_H
#define FRD_CONTROL_EVENT_H

#include "dev/device.h"

/* Neither function sleeps. */
void frd_notify(const struct frd_dev *fd, enum frd_event event);
void frd_notify_binding(const struct frd_dev *fd, enum frd_event event,
			const struct frd_binding *binding);

#endif
