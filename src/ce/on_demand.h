/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CE_ON_DEMAND_H
#define FRD_CE_ON_DEMAND_H

#include "dev/feature.h"

/* Holds a CE's packets back while it has no IPv4 address, with `on-demand`. */
extern const struct frd_feature_ops frd_on_demand_ops;

/* Needs RCU. */
enum frd_demand_state frd_on_demand_state(const struct frd_dev *fd);

/* frd_demand_step(), for a device. Needs RTNL. */
int frd_on_demand_step(struct frd_dev *fd, enum frd_demand_step step, u32 seconds,
		       struct frd_error *err);

#endif
