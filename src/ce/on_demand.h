/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CE_ON_DEMAND_H
#define FRD_CE_ON_DEMAND_H

#include "dev/feature.h"

/* With `on-demand`, queues a CE's packets while it has no IPv4 address. */
extern const struct frd_feature_ops frd_on_demand_ops;

/* Needs RCU. */
enum frd_demand_state frd_on_demand_state(const struct frd_dev *fd);

/* Runs frd_demand_step() on the device's state machine. Needs RTNL. */
int frd_on_demand_step(struct frd_dev *fd, enum frd_demand_step step, u32 seconds,
		       struct frd_error *err);

#endif
