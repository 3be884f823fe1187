/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_BINDING_STATS_H
#define FRD_DEV_BINDING_STATS_H

#include "core/decide.h"
#include "dev/stats.h"

/* In the order of FRD_A_BINDING_RX_PACKETS and the three after it. */
struct frd_usage {
	u64 values[4];
};

struct frd_tallies *frd_tallies_new(struct frd_dev *fd);
void frd_tallies_free(struct frd_tallies *tallies);

/* Counts a packet for its subscriber. Needs RCU. */
void frd_usage_add(const struct frd_dev *fd, const struct frd_config *cfg,
		   const struct frd_flow *flow, enum frd_direction dir, unsigned int len);

struct frd_usage frd_usage_read(const struct frd_dev *fd,
				const struct frd_binding *binding);

/* Forgets one binding's counters, or soon all that the configuration has no use for. */
void frd_usage_forget(const struct frd_dev *fd, const struct frd_binding *binding);
void frd_usage_prune(const struct frd_dev *fd);

#endif
