/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_BINDING_STATS_H
#define FRD_DEV_BINDING_STATS_H

#include "core/decide.h"
#include "dev/stats.h"

/* In the order of FRD_A_BINDING_RX_PACKETS and the three after it. */
struct frd_binding_counters {
	u64 values[4];
};

struct frd_binding_stats *frd_binding_stats_new(struct frd_dev *fd);
void frd_binding_stats_free(struct frd_binding_stats *binding_stats);

/* Counts a packet for its subscriber. Needs RCU. */
void frd_binding_stats_add(const struct frd_dev *fd, const struct frd_config *cfg,
			   const struct frd_flow *flow, enum frd_direction dir, unsigned int len);

struct frd_binding_counters frd_binding_stats_read(const struct frd_dev *fd,
						   const struct frd_binding *binding);

/* Frees the counters of one binding. */
void frd_binding_stats_del(const struct frd_dev *fd, const struct frd_binding *binding);

/* Queues work to free the counters that the current configuration does not use. */
void frd_binding_stats_prune(const struct frd_dev *fd);

#endif
