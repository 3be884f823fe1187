/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_XDP_H
#define FRD_PATH_XDP_H

#include <uapi/4rd_xdp.h>

#include "dev/device.h"

/* The ndo_xdp_xmit. It takes every frame. */
int frd_xdp_xmit(struct net_device *dev, int n, struct xdp_frame **frames, u32 flags);

/* Whether generic XDP has redirected @skb into the device. */
static inline bool frd_is_xdp_skb(const struct sk_buff *skb)
{
	return IS_ENABLED(CONFIG_4RD_XDP) && skb->protocol == htons(FRD_XDP_ETHERTYPE);
}

/* Gives such a packet back to the interface that it arrived on. Returns as a stage does. */
enum frd_counter frd_xdp_return_skb(struct sk_buff *skb, const struct frd_dev *fd);

/* Frees what the CPUs have kept between bulks. No device may be left. */
void frd_xdp_exit(void);

#endif
