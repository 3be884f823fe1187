/* SPDX-License-Identifier: GPL-2.0 */
/* What a service tells a device that has on-demand. */
#ifndef FRD_DEMAND_STEP_H
#define FRD_DEMAND_STEP_H

#include "netlink/device.h"

/* How long packets go on waiting after an acquire, in milliseconds. */
#define FRD_SETTLE_MS		200
#define FRD_SETTLE_MS_MAX	10000

/*
 * The module ends the step by itself after @seconds. Returns 1 if the device's state has changed,
 * so that the step does not apply.
 */
int frd_demand_send_step(struct frd_kernel *k, const struct frd_link *link,
			 enum frd_demand_step step, u32 seconds);

#endif
