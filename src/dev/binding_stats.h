/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_BINDING_STATS_H
#define FRD_DEV_BINDING_STATS_H

#include "dev/stats.h"
#include "packet/packet.h"

/* In the order of FRD_A_BINDING_RX_PACKETS and the three after it. */
struct frd_usage {
	u64 values[4];
};

struct frd_tallies *frd_tallies_new(struct frd_dev *fd);
void frd_tallies_free(struct frd_tallies *tallies);

void frd_usage_add(const struct frd_packet *pkt, enum frd_direction dir,
		   unsigned int len);

static inline void frd_usage_count(const struct frd_packet *pkt,
				   enum frd_direction dir, unsigned int len)
{
	if (unlikely(pkt->cfg->settings.binding_counters))
		frd_usage_add(pkt, dir, len);
}

struct frd_usage frd_usage_read(const struct frd_dev *fd,
				const struct frd_binding *binding);

/* Forgets one binding's counters, or soon all that the configuration has no use for. */
void frd_usage_forget(const struct frd_dev *fd, const struct frd_binding *binding);
void frd_usage_prune(const struct frd_dev *fd);

#endif
